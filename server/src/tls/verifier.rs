//! Judges a client's certificate in the handshake: our authority signed it, and it is not revoked.

use std::sync::Arc;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use porthole_system::store::{Stamp, Store};
use tokio_rustls::rustls::client::danger::HandshakeSignatureValid;
use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, RootCertStore, SignatureScheme,
};

use super::clients::{AUTHORITY, Authority, Welcome};
use crate::auth::secret::Fingerprint;

#[derive(Debug)]
struct Verifier {
    signed: Arc<dyn ClientCertVerifier>,
    welcome: Welcome,
}

/// Our authority, as its file was when it last changed.
#[derive(Default)]
pub struct Trust(Mutex<Option<(Stamp, Arc<dyn ClientCertVerifier>)>>);

impl Trust {
    /// An error while the file is missing or damaged, whatever it held before.
    pub fn verifier(&self, store: &Store, welcome: Welcome) -> Result<Arc<dyn ClientCertVerifier>> {
        let mut known = self.0.lock();
        let stamp = Stamp::of(&store.path(AUTHORITY.name));
        let signed = match known.take() {
            Some((before, signed)) if before == stamp => signed,
            _ => signed_by_authority(store)?,
        };
        *known = Some((stamp, signed.clone()));
        Ok(Arc::new(Verifier { signed, welcome }))
    }
}

fn signed_by_authority(store: &Store) -> Result<Arc<dyn ClientCertVerifier>> {
    let authority = Authority::load(store)?
        .context("TLS_CLIENT_CERTS is set, and there is no certificate; run `porthole cert issue NAME`")?;
    let mut roots = RootCertStore::empty();
    roots.add(authority.certificate)?;
    Ok(WebPkiClientVerifier::builder_with_provider(roots.into(), crate::net::http_client::provider())
        .build()?)
}

impl ClientCertVerifier for Verifier {
    fn client_auth_mandatory(&self) -> bool {
        !self.welcome.has_open_invitation
    }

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
        self.welcome
            .certificates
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
