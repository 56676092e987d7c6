//! Judges a client's certificate in the handshake: our authority signed it, and it is not revoked.

use std::sync::Arc;

use anyhow::{Context, Result};
use porthole_app::protocol::Timestamp;
use tokio_rustls::rustls::client::danger::HandshakeSignatureValid;
use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, RootCertStore, SignatureScheme,
};

use super::clients::{self, Authority};
use crate::auth::secret::Fingerprint;
use crate::store::Store;

#[derive(Debug)]
struct Verifier {
    signed: Arc<dyn ClientCertVerifier>,
    live: Vec<Fingerprint>,
}

pub fn of(store: &Store, now: Timestamp) -> Result<Arc<dyn ClientCertVerifier>> {
    let authority = Authority::load(store)?
        .context("TLS_CLIENT_CERTS is set, and there is no certificate; run `porthole cert issue NAME`")?;
    let mut roots = RootCertStore::empty();
    roots.add(authority.certificate)?;
    Ok(Arc::new(Verifier {
        signed: WebPkiClientVerifier::builder_with_provider(roots.into(), super::provider()).build()?,
        live: clients::list(store)?.iter().filter(|it| it.is_live(now)).map(|it| it.fingerprint).collect(),
    }))
}

impl ClientCertVerifier for Verifier {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.signed.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let verified = self.signed.verify_client_cert(certificate, intermediates, now)?;
        self.live
            .contains(&Fingerprint::of(certificate))
            .then_some(verified)
            .ok_or(CertificateError::Revoked.into())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.signed.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.signed.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.signed.supported_verify_schemes()
    }
}
