//! Requests to the authority: an order, validated by TLS-ALPN-01, and the question when to renew.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{Method, Request, Response};
use instant_acme::CertificateIdentifier;
use instant_acme::{
    Account, AuthorizationStatus, BodyWrapper, BytesResponse, ChallengeType, Error, HttpClient, Identifier,
    NewAccount, NewOrder, Order, OrderStatus, Problem, RetryPolicy,
};
use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use porthole_system::clock::{self, days};
use rcgen::{CertificateParams, CustomExtension, DistinguishedName, KeyPair};
use serde::{Deserialize, Serialize};
use tokio_rustls::rustls::RootCertStore;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::sign::CertifiedKey;
use url::Url;

use super::failures::Contact;
use super::renewal::{Advice, Window};
use crate::config::AcmeSettings;
use crate::net::http_client::{self, TlsClient};
use crate::tls::Identity;
use crate::tls::pinned::ServerVerifier;

const REQUEST_TIME: Duration = Duration::from_secs(30);
const POLLING: RetryPolicy = RetryPolicy::new().backoff(1.5).timeout(Duration::from_secs(120));
/// The longest of Let's Encrypt's limits. A later `Retry-After` is a mistake.
const LONGEST_WAIT: Duration = days(7);

/// An account, and the settings that it was made for.
#[derive(Clone, Serialize, Deserialize)]
pub struct Registration {
    directory: String,
    email: Option<String>,
    credentials: serde_json::Value,
}

/// The host that is being validated, and its certificate.
#[derive(Default)]
pub struct Challenge(Mutex<Option<(String, Arc<CertifiedKey>)>>);

impl Challenge {
    pub fn certificate_for(&self, host: &str) -> Option<Arc<CertifiedKey>> {
        self.0.lock().as_ref().filter(|(own, _)| own == host).map(|(_, key)| key.clone())
    }

    fn begin(&self, host: &str, digest: &[u8]) -> Result<()> {
        let (key, mut params) = (KeyPair::generate()?, CertificateParams::new([host.to_owned()])?);
        params.custom_extensions = vec![CustomExtension::new_acme_identifier(digest)];
        let chain = vec![params.self_signed(&key)?.into()];
        let key = http_client::provider().key_provider.load_private_key(key.into())?;
        *self.0.lock() = Some((host.to_owned(), CertifiedKey::new(chain, key).into()));
        Ok(())
    }
}

pub struct Authority<'a> {
    settings: &'a AcmeSettings,
    challenge: &'a Challenge,
    contact: Arc<Mutex<Contact>>,
}

impl<'a> Authority<'a> {
    pub fn new(settings: &'a AcmeSettings, challenge: &'a Challenge) -> Self {
        Self { settings, challenge, contact: Arc::default() }
    }

    pub fn contact(&self) -> Contact {
        *self.contact.lock()
    }

    /// Gives the chain in PEM.
    pub async fn complete(&self, mut order: Order, host: &str, key: &KeyPair) -> Result<String> {
        let validated = self.validate(&mut order, host).await;
        self.challenge.0.lock().take();
        validated?;
        let mut params = CertificateParams::new([host.to_owned()])?;
        params.distinguished_name = DistinguishedName::new();
        order.finalize_csr(params.serialize_request(key)?.der()).await.map_err(in_words)?;
        order.poll_certificate(&POLLING).await.map_err(in_words)
    }

    /// Its renewal information (RFC 9773) for a certificate.
    pub async fn advice(
        &self,
        known: Option<Registration>,
        certificate: Option<&Identity>,
    ) -> Result<Advice> {
        let (known, id) = known.zip(certificate.and_then(id_of)).context("there is nothing to ask about")?;
        let account = Account::builder_with_http(self.wire()?)
            .from_credentials(serde_json::from_value(known.credentials)?);
        let (info, ask_after) = account.await?.renewal_info(&id).await?;
        let at =
            |time: time::OffsetDateTime| Timestamp(u64::try_from(time.unix_timestamp()).unwrap_or(0) * 1000);
        Ok(Advice {
            window: Window { start: at(info.suggested_window.start), end: at(info.suggested_window.end) },
            ask_after,
        })
    }

    /// An account that had to be made goes to `keep`. An order that names what it replaces is exempt from some limits.
    pub async fn open(
        &self,
        known: Option<Registration>,
        keep: impl Fn(Registration),
        host: &str,
        replaced: Option<&Identity>,
    ) -> Result<Order> {
        let (directory, email) = (self.settings.directory.to_string(), self.settings.email.clone());
        let names = [Identifier::Dns(host.to_owned())];
        let known = known.filter(|it| it.directory == directory && it.email == email);
        if let Some(credentials) = known.and_then(|it| serde_json::from_value(it.credentials).ok()) {
            let account = Account::builder_with_http(self.wire()?)
                .from_credentials(credentials)
                .await
                .map_err(in_words)?;
            // It is refused if an order that was cut short has named the same certificate.
            if let Some(id) = replaced.and_then(id_of)
                && let Ok(order) = account.new_order(&NewOrder::new(&names).replaces(id)).await
            {
                return Ok(order);
            }
            match account.new_order(&NewOrder::new(&names)).await {
                Err(Error::Api(problem)) if has_lost_account(&problem) => {}
                order => return order.map_err(in_words),
            }
        }
        let contact = email.as_ref().map(|address| format!("mailto:{address}"));
        let contact = Vec::from_iter(contact.as_deref());
        let new =
            NewAccount { contact: &contact, terms_of_service_agreed: true, only_return_existing: false };
        let made = Account::builder_with_http(self.wire()?).create(&new, directory.clone(), None).await;
        let (account, credentials) = made.map_err(in_words)?;
        keep(Registration { directory, email, credentials: serde_json::to_value(credentials)? });
        account.new_order(&NewOrder::new(&names)).await.map_err(in_words)
    }

    async fn validate(&self, order: &mut Order, host: &str) -> Result<()> {
        let mut authorizations = order.authorizations();
        while let Some(authorization) = authorizations.next().await {
            let mut authorization = authorization.map_err(in_words)?;
            if authorization.status == AuthorizationStatus::Pending {
                let challenge = authorization.challenge(ChallengeType::TlsAlpn01);
                let mut challenge = challenge.context("the authority does not offer TLS-ALPN-01")?;
                self.challenge.begin(host, challenge.key_authorization().digest().as_ref())?;
                challenge.set_ready().await.map_err(in_words)?;
            }
        }
        let outcome = order.poll_ready(&POLLING).await.map_err(in_words);
        if matches!(outcome, Ok(OrderStatus::Ready)) {
            return Ok(());
        }
        // The order says only that it has failed.
        if let Some(Ok(mut authorization)) = order.authorizations().next().await
            && let Ok(state) = authorization.refresh().await
            && let Some(problem) = state.challenges.iter().find_map(|challenge| challenge.error.clone())
        {
            bail!(
                "{} (the name must lead to this server's port 443, with no proxy between)",
                in_words(problem.into())
            );
        }
        outcome.and(Err(anyhow!("the authority has refused the order")))
    }

    fn wire(&self) -> Result<Box<dyn HttpClient>> {
        let config =
            http_client::trusting(ServerVerifier::new(self.roots(), None)?)?.with_no_client_auth().into();
        let tls_client = TlsClient { config, cure: "ACME_CA can name a certificate to trust" };
        Ok(Box::new(Wire { tls_client, contact: self.contact.clone() }))
    }

    fn roots(&self) -> Result<RootCertStore> {
        let Some(path) = &self.settings.ca else { return http_client::system_roots() };
        let bytes =
            std::fs::read(path).with_context(|| format!("cannot read ACME_CA, {}", path.display()))?;
        let (text, mut roots) = (crate::tls::identity::pem_text(&bytes), RootCertStore::empty());
        roots.add_parsable_certificates(CertificateDer::pem_slice_iter(text.as_bytes()).flatten());
        ensure!(!roots.is_empty(), "ACME_CA, {}, holds no certificate in PEM form", path.display());
        Ok(roots)
    }
}

fn id_of(certificate: &Identity) -> Option<CertificateIdentifier<'static>> {
    CertificateIdentifier::try_from(&certificate.leaf).ok().map(CertificateIdentifier::into_owned)
}

fn has_lost_account(problem: &Problem) -> bool {
    problem
        .r#type
        .as_ref()
        .is_some_and(|kind| kind.ends_with(":accountDoesNotExist") || kind.ends_with(":unauthorized"))
}

fn in_words(error: Error) -> anyhow::Error {
    match error {
        Error::Api(Problem { detail: Some(detail), .. }) => anyhow!("the authority says: {detail:.400}"),
        Error::Json(_) => anyhow!("the answer is not an ACME authority's (check ACME_DIRECTORY)"),
        other => other.into(),
    }
}

/// Carries the crate's requests, and notes what it does not pass on.
#[derive(Clone)]
struct Wire {
    tls_client: TlsClient,
    contact: Arc<Mutex<Contact>>,
}

impl Wire {
    async fn send(&self, request: Request<BodyWrapper<Bytes>>) -> Result<Response<Bytes>> {
        let (head, body) = request.into_parts();
        let url = Url::parse(&head.uri.to_string())?;
        let stream = http_client::connect(&url, Some(&self.tls_client)).await?;
        self.contact.lock().counts |= head.method == Method::POST;
        let request = Request::from_parts(head, Full::new(body.collect().await?.to_bytes()));
        let answer = http_client::exchange(stream, http_client::aimed_at(&url, request)?).await?;
        if let Some(time) =
            http_client::retry_after(&answer, clock::now()).filter(|_| !answer.status().is_success())
        {
            self.contact.lock().not_before = time.min(clock::now() + LONGEST_WAIT);
        }
        Ok(answer)
    }
}

impl HttpClient for Wire {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, Error>> + Send>> {
        let wire = self.clone();
        Box::pin(async move {
            let answer = tokio::time::timeout(REQUEST_TIME, wire.send(request)).await;
            let answer = answer.unwrap_or_else(|_| Err(anyhow!("the authority does not answer")));
            answer.map(|it| it.map(Full::new).into()).map_err(|why| Error::Other(format!("{why:#}").into()))
        })
    }
}
