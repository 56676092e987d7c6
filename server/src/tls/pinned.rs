//! Judges a server: an authority vouches for it, or it has the key that an invitation named.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use tokio_rustls::rustls::client::WebPkiServerVerifier;
use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::crypto::{
    WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature,
};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use crate::auth::secret::Fingerprint;
use crate::net::http_client::provider;

/// The fingerprint of a certificate's public key.
pub fn pin_of(certificate: &CertificateDer) -> Option<Fingerprint> {
    Some(Fingerprint::of(&ParsedCertificate::try_from(certificate).ok()?.subject_public_key_info()))
}

#[derive(Debug)]
pub struct ServerVerifier {
    authorities: Option<Arc<WebPkiServerVerifier>>,
    pin: Option<Fingerprint>,
    takes_any_key: bool,
    algorithms: WebPkiSupportedAlgorithms,
    went_by_pin: AtomicBool,
}

impl ServerVerifier {
    /// With a pin it does without authorities, if there are none.
    pub fn new(roots: Result<RootCertStore>, pin: Option<Fingerprint>) -> Result<Arc<Self>> {
        let authorities = roots.and_then(|roots| {
            Ok(WebPkiServerVerifier::builder_with_provider(roots.into(), provider()).build()?)
        });
        Ok(Arc::new(Self {
            authorities: if pin.is_some() { authorities.ok() } else { Some(authorities?) },
            pin,
            takes_any_key: false,
            algorithms: provider().signature_verification_algorithms,
            went_by_pin: AtomicBool::new(false),
        }))
    }

    /// For a server on loopback that could as well do without TLS.
    pub fn of_any_key() -> Arc<Self> {
        let algorithms = provider().signature_verification_algorithms;
        Arc::new(Self {
            authorities: None,
            pin: None,
            takes_any_key: true,
            algorithms,
            went_by_pin: false.into(),
        })
    }

    /// Whether a server has passed that no authority vouched for.
    pub fn went_by_pin(&self) -> bool {
        self.went_by_pin.load(Ordering::Relaxed)
    }
}

impl ServerCertVerifier for ServerVerifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let vouched =
            self.authorities.as_ref().map(|it| it.verify_server_cert(leaf, intermediates, name, ocsp, now));
        match (vouched, self.pin) {
            (Some(Ok(verified)), _) => Ok(verified),
            _ if self.takes_any_key => Ok(ServerCertVerified::assertion()),
            (_, Some(pin)) if pin_of(leaf) == Some(pin) => {
                self.went_by_pin.store(true, Ordering::Relaxed);
                Ok(ServerCertVerified::assertion())
            }
            (Some(Err(why)), None) => Err(why),
            _ => Err(Error::General("its key is not the one in the invitation".to_owned())),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
