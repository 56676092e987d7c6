//! The proxy that `HTTPS_PROXY` and `NO_PROXY` name for an address.

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use http_body_util::Empty;
use hyper::Request;
use hyper::header::{HOST, PROXY_AUTHORIZATION};
use hyper_util::client::proxy::matcher::Matcher;
use hyper_util::rt::TokioIo;
use serde::{Deserialize, Serialize};
use url::Url;

use super::http_client::{self, Stream};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Proxy {
    url: String,
    authorization: Option<String>,
}

impl Proxy {
    /// Plain HTTP never goes through one, as that could read it.
    pub fn for_address(url: &Url) -> Option<Self> {
        let found =
            Matcher::from_env().intercept(&url.as_str().parse().ok()?).filter(|_| url.scheme() == "https")?;
        let authorization = found.basic_auth().and_then(|it| Some(it.to_str().ok()?.to_owned()));
        Some(Self { url: found.uri().to_string(), authorization })
    }

    pub async fn tunnel_to(&self, target: &Url) -> Result<Box<dyn Stream>> {
        let url = Url::parse(&self.url)?;
        ensure!(url.scheme() == "http", "the proxy {url} is no http:// address; check HTTPS_PROXY");
        let stream = http_client::connect(&url, None).await.context("HTTPS_PROXY does not work")?;
        let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
        let authority = format!(
            "{}:{}",
            target.host_str().unwrap_or_default(),
            target.port_or_known_default().unwrap_or_default()
        );
        let mut request = Request::connect(&authority).header(HOST, &authority);
        if let Some(authorization) = &self.authorization {
            request = request.header(PROXY_AUTHORIZATION, authorization);
        }
        let answer = sender.send_request(request.body(Empty::<Bytes>::new())?);
        tokio::spawn(connection.with_upgrades());
        let answer = answer.await.with_context(|| format!("the proxy {url} hung up"))?;
        ensure!(
            answer.status().is_success(),
            "the proxy {url} answers {}; check HTTPS_PROXY",
            answer.status()
        );
        Ok(Box::new(TokioIo::new(hyper::upgrade::on(answer).await?)))
    }
}
