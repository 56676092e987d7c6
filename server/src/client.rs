//! A command's way to the public API: this host's by a Unix socket, or another's by its address and a token.

pub mod attach;
pub mod terminals;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HOST};
use hyper::http::HeaderValue;
use hyper::{Method, Request, StatusCode};
use porthole_protocol::{ApiError, ErrorCode};
use porthole_system::process::{API_SOCKET, Role};
use porthole_system::store::Store;
use tokio::time::timeout;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{self, AlertDescription};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Error;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use url::{Position, Url};

use crate::auth::enrolled::{self, Enrolment};
use crate::config;
use crate::hub::Joined;
use crate::net::http_client::{self, Stream, TlsClient};
use crate::net::proxy::Proxy;
use crate::tls::pinned::ServerVerifier;

const TOKEN_VARIABLE: &str = "PORTHOLE_TOKEN";
/// Room for the longest history as text.
const ANSWER_BYTES: usize = 1 << 30;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(20);

pub type Socket = WebSocketStream<Box<dyn Stream>>;

/// A refusal of the server's is an [`ApiError`] inside the error.
#[derive(Clone)]
pub enum Client {
    Local(Store),
    Remote(Arc<Remote>),
    /// Through its hub, by its name.
    Machine(Arc<Client>, String),
}

pub struct Remote {
    /// It ends in a slash.
    base: Url,
    authorization: Option<HeaderValue>,
    tls: Option<TlsClient>,
    proxy: Option<Proxy>,
    /// What to say if the server wants a credential that this lacks.
    if_turned_away: &'static str,
}

fn bearer(token: &str) -> Option<HeaderValue> {
    let mut value = HeaderValue::try_from(format!("Bearer {token}")).ok()?;
    value.set_sensitive(true);
    Some(value)
}

impl Client {
    /// The server that this machine has enrolled with under that name, or else the one at that address.
    pub fn remote(name_or_address: &str) -> Result<Self> {
        let (all, token) =
            (enrolled::load(&Store::locate()?)?, std::env::var(TOKEN_VARIABLE).unwrap_or_default());
        if let Some(enrolment) = all.iter().find(|it| it.is_named(name_or_address)) {
            return Self::enrolled(enrolment);
        }
        let (base, token) = (base_of(name_or_address)?, config::tidy(&token));
        if let Some(enrolment) = all.iter().rfind(|it| token.is_empty() && it.url == base.as_str()) {
            return Self::enrolled(enrolment);
        }
        ensure!(
            !token.is_empty(),
            "--on needs a name from `porthole enrol`, or a token in {TOKEN_VARIABLE}; make one there with `porthole token create`"
        );
        let authorization =
            bearer(token).with_context(|| format!("{TOKEN_VARIABLE} has characters that no token has"))?;
        let tls_client = || {
            let config = http_client::trusting(ServerVerifier::new(http_client::system_roots(), None)?)?
                .with_no_client_auth();
            anyhow::Ok(TlsClient {
                config: config.into(),
                cure: "SSL_CERT_FILE can name a certificate to trust",
            })
        };
        let tls = (base.scheme() == "https").then(tls_client).transpose()?;
        let if_turned_away =
            "The server does not take the token in PORTHOLE_TOKEN, or requires a client certificate.";
        Ok(Self::Remote(
            Remote { base, authorization: Some(authorization), tls, proxy: None, if_turned_away }.into(),
        ))
    }

    fn enrolled(enrolment: &Enrolment) -> Result<Self> {
        Self::with_certificate(
            enrolment,
            None,
            "The server has ended this machine's enrolment. Get a new invitation, and enrol again.",
        )
    }

    pub fn of_hub(Joined { enrolment, proxy, .. }: &Joined) -> Result<Self> {
        let proxy = Proxy::for_address(&base_of(&enrolment.url)?).or(proxy.clone());
        Self::with_certificate(
            enrolment,
            proxy,
            "the hub has removed this machine; run `porthole leave`, and join again",
        )
    }

    fn with_certificate(
        Enrolment { url, token, certificate, key, pin, .. }: &Enrolment,
        proxy: Option<Proxy>,
        if_turned_away: &'static str,
    ) -> Result<Self> {
        let tls_client = || {
            let chain = vec![CertificateDer::from_pem_slice(certificate.as_bytes())?];
            let config = http_client::trusting(ServerVerifier::new(http_client::system_roots(), *pin)?)?;
            let config =
                config.with_client_auth_cert(chain, PrivateKeyDer::from_pem_slice(key.as_bytes())?)?;
            anyhow::Ok(TlsClient {
                config: config.into(),
                cure: "if the server has a new key, get a new invitation",
            })
        };
        let base = base_of(url)?;
        let tls = (base.scheme() == "https").then(tls_client).transpose()?;
        Ok(Self::Remote(Remote { base, authorization: bearer(token), tls, proxy, if_turned_away }.into()))
    }

    /// For a machine that has an invitation and nothing else.
    pub fn newcomer(
        url: &Url,
        proxy: Option<Proxy>,
        judge: impl FnOnce() -> Result<Arc<ServerVerifier>>,
    ) -> Result<Self> {
        let tls_client = || {
            let config = http_client::trusting(judge()?)?.with_no_client_auth();
            anyhow::Ok(TlsClient { config: config.into(), cure: "the invitation was not sent" })
        };
        let base = base_of(url.as_str())?;
        let tls = (base.scheme() == "https").then(tls_client).transpose()?;
        let if_turned_away = "This invitation is wrong, used or lapsed. Get a new one.";
        Ok(Self::Remote(Remote { base, authorization: None, tls, proxy, if_turned_away }.into()))
    }

    pub fn on_machine(self, name: &str) -> Result<Self> {
        Ok(Self::Machine(self.into(), porthole_protocol::checked_machine_name(name)?))
    }

    pub fn is_local(&self) -> bool {
        matches!(self, Self::Local(_))
    }

    /// Whether this host's shells have ended for good, as after `stop --all`.
    pub fn has_ended_all(&self) -> bool {
        let roles = [Role::Server, Role::Keeper, Role::Holder];
        matches!(self, Self::Local(store) if roles.iter().all(|role| role.running(store).is_none()))
    }

    pub async fn connect(&self) -> Result<Box<dyn Stream>> {
        match self {
            Self::Machine(hub, _) => Box::pin(hub.connect()).await,
            Self::Remote(remote) => match &remote.proxy {
                Some(proxy) => {
                    http_client::secure(
                        proxy.tunnel_to(&remote.base).await?,
                        &remote.base,
                        remote.tls.as_ref(),
                    )
                    .await
                }
                None => http_client::connect(&remote.base, remote.tls.as_ref()).await,
            },
            Self::Local(store) => {
                if let Ok(stream) = store.connect(API_SOCKET).await {
                    return Ok(Box::new(stream));
                }
                // This waits for a server that is starting.
                crate::control::status(store)
                    .await?
                    .context("Porthole is not running; run `porthole start`")?;
                let other = |_| {
                    anyhow!(
                        "no server of this release runs for {}; run `porthole restart`",
                        store.folder().display()
                    )
                };
                Ok(Box::new(store.connect(API_SOCKET).await.map_err(other)?))
            }
        }
    }

    /// The authority and the path of a route, which has no slash at its start.
    fn address(&self, route: &str) -> (&str, String) {
        match self {
            Self::Machine(hub, name) => hub.address(&format!("machines/{name}/{route}")),
            Self::Local(_) => ("localhost", format!("/{route}")),
            Self::Remote(it) => {
                (&it.base[Position::BeforeHost..Position::AfterPort], format!("{}{route}", it.base.path()))
            }
        }
    }

    fn as_remote(&self) -> Option<&Remote> {
        match self {
            Self::Local(_) => None,
            Self::Remote(remote) => Some(remote),
            Self::Machine(hub, _) => hub.as_remote(),
        }
    }

    fn authorize<T>(&self, mut request: Request<T>) -> Request<T> {
        if let Some(remote) = self.as_remote() {
            request.headers_mut().extend(remote.authorization.clone().map(|value| (AUTHORIZATION, value)));
        }
        request
    }

    /// Gives the body of a success. A redirect is not followed, as the token would go with it.
    pub async fn call(&self, method: Method, route: &str, json: Vec<u8>) -> Result<Bytes> {
        self.call_within(method, route, json, REQUEST_TIMEOUT).await
    }

    async fn call_within(&self, method: Method, route: &str, json: Vec<u8>, time: Duration) -> Result<Bytes> {
        let (authority, path) = self.address(route);
        let request = Request::builder().method(method).uri(path).header(HOST, authority);
        let request = request.header(CONTENT_TYPE, "application/json").body(Full::new(Bytes::from(json)))?;
        let exchange = async {
            let answer =
                http_client::exchange_up_to(self.connect().await?, self.authorize(request), ANSWER_BYTES)
                    .await;
            let (head, body) = answer.map_err(|why| self.explain(why))?.into_parts();
            if head.status.is_success() { Ok(body) } else { Err(self.refusal(head.status, &body)) }
        };
        timeout(time, exchange).await.map_err(|_| anyhow!("the server does not answer"))?
    }

    pub async fn socket(&self, route: &str) -> Result<Socket> {
        self.socket_over(self.connect().await?, route, None, None).await
    }

    pub async fn socket_over(
        &self,
        stream: Box<dyn Stream>,
        route: &str,
        header: Option<(&'static str, HeaderValue)>,
        config: Option<tokio_tungstenite::tungstenite::protocol::WebSocketConfig>,
    ) -> Result<Socket> {
        let (authority, path) = self.address(route);
        let mut request = self.authorize(format!("ws://{authority}{path}").into_client_request()?);
        header.map(|(name, value)| request.headers_mut().insert(name, value));
        match tokio_tungstenite::client_async_with_config(request, stream, config).await {
            Ok((socket, _)) => Ok(socket),
            Err(Error::Http(answer)) => {
                Err(self.refusal(answer.status(), answer.body().as_deref().unwrap_or_default()))
            }
            Err(other) => Err(self.explain(other.into())),
        }
    }

    fn turned_away(&self) -> anyhow::Error {
        let why = self.as_remote().map_or("The server has refused.", |it| it.if_turned_away);
        ErrorCode::Unauthorized.because(why).into()
    }

    /// A client certificate is refused after the handshake seems done, by an alert where the answer should be.
    fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        use AlertDescription::{CertificateExpired, CertificateRequired, CertificateRevoked, UnknownCA};
        let causes = error
            .chain()
            .filter_map(|cause| cause.downcast_ref::<std::io::Error>()?.get_ref()?.downcast_ref());
        match causes.last() {
            Some(rustls::Error::AlertReceived(
                CertificateExpired | CertificateRequired | CertificateRevoked | UnknownCA,
            )) => self.turned_away(),
            _ => error,
        }
    }

    fn refusal(&self, status: StatusCode, body: &[u8]) -> anyhow::Error {
        match (status, serde_json::from_slice::<ApiError>(body)) {
            (StatusCode::UNAUTHORIZED, _) => self.turned_away(),
            (_, Ok(error)) => ApiError { error: printable(&error.error), ..error }.into(),
            (_, Err(_)) => anyhow!("the answer is {status}, and not Porthole's; check the address"),
        }
    }
}

/// Another's text, such that it cannot steer the user's terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn base_of(address: &str) -> Result<Url> {
    let address = config::tidy(address);
    let whole = if address.contains("://") { address.to_owned() } else { format!("https://{address}") };
    let mut base =
        Url::parse(&whole).map_err(|why| anyhow!("--on is {address:?}, which is no address ({why})"))?;
    match base.scheme() {
        _ if !base.username().is_empty() || base.password().is_some() => {
            bail!("--on takes no user name or password; put a token in {TOKEN_VARIABLE}")
        }
        "https" => {}
        "http" if config::is_loopback(&base) => {}
        "http" => bail!("over plain HTTP anyone on the network could read the token; use https://"),
        _ => bail!("--on is {address:?}; give an address that starts with https://"),
    }
    base.set_path(&format!("{}/", base.path().trim_end_matches('/')));
    base.set_query(None);
    base.set_fragment(None);
    Ok(base)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_taken_as_people_write_it_and_never_in_the_clear() {
        for (written, base) in [
            ("example.com", "https://example.com/"),
            (" \"HTTPS://Example.com:8443/term\" ", "https://example.com:8443/term/"),
            ("https://example.com/term/?a#b", "https://example.com/term/"),
            ("http://[::1]:5174", "http://[::1]:5174/"),
        ] {
            assert_eq!(base_of(written).unwrap().as_str(), base);
        }
        for bad in [
            "http://example.com",
            "http://localhost.example.com",
            "ftp://example.com",
            "https://a:b@example.com",
            "",
        ] {
            assert!(base_of(bad).is_err(), "{bad}");
        }
    }
}
