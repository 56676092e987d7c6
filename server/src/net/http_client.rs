//! Requests to other servers, each on a connection of its own. No redirect is followed.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, anyhow};
use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::header::{HOST, RETRY_AFTER};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use porthole_protocol::Timestamp;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::client::WantsClientCert;
use tokio_rustls::rustls::client::danger::ServerCertVerifier;
use tokio_rustls::rustls::crypto::{CryptoProvider, aws_lc_rs};
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{ClientConfig, ConfigBuilder, RootCertStore};
use url::{Position, Url};

/// Far more than an authority or a push service has to say.
const ANSWER_BYTES: usize = 16 << 20;

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(aws_lc_rs::default_provider())
}

/// The system's authorities, or else those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name.
pub fn system_roots() -> Result<RootCertStore> {
    let (found, mut roots) = (rustls_native_certs::load_native_certs(), RootCertStore::empty());
    roots.add_parsable_certificates(found.certs);
    let why = found.errors.first().map(|why| format!(" ({why})")).unwrap_or_default();
    Some(roots).filter(|roots| !roots.is_empty()).with_context(|| {
        format!("there is no certificate to trust{why}; install ca-certificates, or check SSL_CERT_FILE")
    })
}

pub fn trusting(
    verifier: Arc<dyn ServerCertVerifier>,
) -> Result<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let builder = ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    Ok(builder.dangerous().with_custom_certificate_verifier(verifier))
}

/// How to check a server, and what to do if the check fails.
#[derive(Clone)]
pub struct TlsClient {
    pub config: Arc<ClientConfig>,
    pub cure: &'static str,
}

fn host_of(url: &Url) -> &str {
    url.host_str().unwrap_or_default().trim_matches(['[', ']'])
}

pub async fn addresses(url: &Url) -> Result<Vec<SocketAddr>> {
    let found =
        tokio::net::lookup_host((host_of(url), url.port_or_known_default().unwrap_or_default())).await;
    Ok(found.with_context(|| format!("cannot reach {}", url.origin().ascii_serialization()))?.collect())
}

pub async fn connect(url: &Url, tls: Option<&TlsClient>) -> Result<Box<dyn Stream>> {
    connect_at(&addresses(url).await?, url, tls).await
}

/// For a caller who has looked at the addresses, which another look-up might change.
pub async fn connect_at(
    addresses: &[SocketAddr],
    url: &Url,
    tls: Option<&TlsClient>,
) -> Result<Box<dyn Stream>> {
    let stream = TcpStream::connect(addresses)
        .await
        .with_context(|| format!("cannot reach {}", url.origin().ascii_serialization()))?;
    stream.set_nodelay(true)?;
    secure(Box::new(stream), url, tls).await
}

pub async fn secure(stream: Box<dyn Stream>, url: &Url, tls: Option<&TlsClient>) -> Result<Box<dyn Stream>> {
    let (host, site) = (host_of(url), url.origin().ascii_serialization());
    let Some(TlsClient { config, cure }) = tls else { return Ok(stream) };
    let stream =
        TlsConnector::from(config.clone()).connect(ServerName::try_from(host.to_owned())?, stream).await;
    Ok(Box::new(stream.map_err(|why| anyhow!("no trusted connection to {site} ({why}); {cure}"))?))
}

pub async fn exchange(stream: Box<dyn Stream>, request: Request<Full<Bytes>>) -> Result<Response<Bytes>> {
    exchange_up_to(stream, request, ANSWER_BYTES).await
}

pub async fn exchange_up_to(
    stream: Box<dyn Stream>,
    request: Request<Full<Bytes>>,
    most_bytes: usize,
) -> Result<Response<Bytes>> {
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    let answer = sender.send_request(request);
    tokio::spawn(connection);
    let (head, body) = answer.await.context("the server hung up")?.into_parts();
    let body = Limited::new(body, most_bytes).collect().await;
    Ok(Response::from_parts(head, body.map_err(|why| anyhow!("the answer is cut off ({why})"))?.to_bytes()))
}

/// Gives a request the path and the `Host` of an address.
pub fn aimed_at<B>(url: &Url, mut request: Request<B>) -> Result<Request<B>> {
    *request.uri_mut() = url[Position::BeforePath..Position::AfterQuery].parse()?;
    request.headers_mut().insert(HOST, url[Position::BeforeHost..Position::AfterPort].parse()?);
    Ok(request)
}

pub fn retry_after<B>(answer: &Response<B>, now: Timestamp) -> Option<Timestamp> {
    let text = answer.headers().get(RETRY_AFTER)?.to_str().ok()?.trim();
    let at_date =
        || Some(Timestamp(0) + httpdate::parse_http_date(text).ok()?.duration_since(UNIX_EPOCH).ok()?);
    text.parse().ok().map(|seconds| now + Duration::from_secs(seconds)).or_else(at_date)
}
