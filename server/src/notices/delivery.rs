//! Sends a request until it is taken, refused for good, or no longer worth it (RFC 8030).

use std::net::IpAddr;
use std::time::Duration;

use anyhow::{Result, anyhow};
use bytes::Bytes;
use http_body_util::Full;
use hyper::{Request, StatusCode};
use porthole_system::clock;
use url::Url;

use crate::net::http_client::{self, TlsClient};
use crate::tls::pinned::ServerVerifier;

const ANSWER_TIMEOUT: Duration = Duration::from_secs(15);
/// Before each further try, unless the other side names a longer one.
const RETRY_PAUSES: [Duration; 4] =
    [Duration::from_secs(1), Duration::from_secs(5), Duration::from_secs(30), Duration::from_secs(180)];
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

const REASON_CHARS: usize = 200;
/// A shorter part of an address is a word, and no token.
const SECRET_BYTES: usize = 12;

pub struct Delivery {
    pub url: Url,
    pub request: Request<Bytes>,
    pub may_be_at: fn(&Url, IpAddr) -> bool,
}

pub enum DeliveryError {
    /// The address is no more.
    Gone,
    Refused(String),
    Later {
        why: String,
        pause: Duration,
    },
}

impl DeliveryError {
    pub fn why(&self) -> &str {
        match self {
            Self::Gone => "it no longer knows that address",
            Self::Refused(why) | Self::Later { why, .. } => why,
        }
    }
}

impl Delivery {
    pub async fn send_once(&self) -> Result<(), DeliveryError> {
        let outcome = tokio::time::timeout(ANSWER_TIMEOUT, self.exchange())
            .await
            .unwrap_or_else(|_| Err(anyhow!("it does not answer")));
        outcome.unwrap_or_else(|why| {
            Err(DeliveryError::Later { why: format!("{why:#}"), pause: Duration::ZERO })
        })
    }

    /// `is_wanted` is asked before each further try.
    pub async fn send(&self, is_wanted: impl Fn() -> bool) -> Result<(), DeliveryError> {
        for least in RETRY_PAUSES {
            match self.send_once().await {
                Err(DeliveryError::Later { pause, .. }) if pause <= LONGEST_PAUSE => {
                    tokio::time::sleep(pause.max(least)).await
                }
                outcome => return outcome,
            }
            if !is_wanted() {
                return Ok(());
            }
        }
        self.send_once().await
    }

    /// What a refusal's body says, in brackets. The address's path is a secret, which it may repeat.
    fn reason_in(&self, body: &[u8]) -> String {
        let json = serde_json::from_slice::<serde_json::Value>(body).unwrap_or_default();
        let field = ["reason", "message", "error"].into_iter().find_map(|name| json[name].as_str());
        let mut text = field.map_or_else(|| String::from_utf8_lossy(body).into_owned(), str::to_owned);
        for secret in self.url.path().split('/').chain(self.url.query()).filter(|it| it.len() >= SECRET_BYTES)
        {
            text = text.replace(secret, "…");
        }
        let text: String = text.replace(char::is_control, " ").trim().chars().take(REASON_CHARS).collect();
        if text.is_empty() || text.starts_with('<') { String::new() } else { format!(" ({text})") }
    }

    async fn exchange(&self) -> Result<Result<(), DeliveryError>> {
        let mut addresses = http_client::addresses(&self.url).await?;
        addresses.retain(|address| (self.may_be_at)(&self.url, address.ip()));
        if addresses.is_empty() {
            return Ok(Err(DeliveryError::Refused("its name leads to no public address".to_owned())));
        }
        let tls_client = || {
            let config = http_client::trusting(ServerVerifier::new(
                tokio::task::block_in_place(http_client::system_roots),
                None,
            )?)?
            .with_no_client_auth();
            anyhow::Ok(TlsClient {
                config: config.into(),
                cure: "SSL_CERT_FILE can name a certificate to trust",
            })
        };
        let stream = http_client::connect_at(
            &addresses,
            &self.url,
            (self.url.scheme() == "https").then(tls_client).transpose()?.as_ref(),
        )
        .await?;
        let answer = http_client::exchange(
            stream,
            http_client::aimed_at(&self.url, self.request.clone().map(Full::new))?,
        )
        .await?;
        let (why, now) =
            (format!("its answer is {}{}", answer.status(), self.reason_in(answer.body())), clock::now());
        Ok(match answer.status() {
            status if status.is_success() => Ok(()),
            StatusCode::NOT_FOUND | StatusCode::GONE => Err(DeliveryError::Gone),
            status
                if status.is_server_error()
                    || matches!(status, StatusCode::TOO_MANY_REQUESTS | StatusCode::REQUEST_TIMEOUT) =>
            {
                Err(DeliveryError::Later {
                    why,
                    pause: http_client::retry_after(&answer, now).unwrap_or(now).since(now),
                })
            }
            _ => Err(DeliveryError::Refused(why)),
        })
    }
}
