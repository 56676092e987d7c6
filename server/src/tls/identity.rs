//! The server's certificate and key.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use porthole_app::protocol::Timestamp;
use sha2::{Digest, Sha256};
use tokio_rustls::rustls::client::verify_server_name;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::sign::CertifiedKey;

/// The text of a certificate chain and of its key, which may be the same file's.
#[derive(Clone, PartialEq)]
pub struct Pem {
    pub cert: String,
    pub key: String,
}

impl Pem {
    pub fn read(cert: &Path, key: &Path) -> Result<Self> {
        let read = |name: &str, path: &Path| {
            let bytes = std::fs::read(path).map_err(|error| {
                anyhow!(
                    "cannot read {name}, {} ({error}); check the path and that this user may read it",
                    path.display()
                )
            })?;
            anyhow::Ok(String::from_utf8_lossy(&bytes).replace('\u{feff}', ""))
        };
        Ok(Self { cert: read("TLS_CERT", cert)?, key: read("TLS_KEY", key)? })
    }

    pub fn of_both(text: &str) -> Self {
        Self { cert: text.to_owned(), key: text.to_owned() }
    }
}

pub struct Identity {
    pub(super) key: Arc<CertifiedKey>,
    leaf: CertificateDer<'static>,
    pub expires_at: Timestamp,
    pub is_self_signed: bool,
}

impl Identity {
    pub(super) fn parse(pem: &Pem) -> Result<Self> {
        const NO_CERTIFICATE: &str = "TLS_CERT holds no certificate; give a PEM file, such as fullchain.pem";
        let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.cert.as_bytes()).collect();
        let chain = chain.ok().context(NO_CERTIFICATE)?;
        let leaf = chain.first().context(NO_CERTIFICATE)?.clone();
        let (_, parsed) = x509_parser::parse_x509_certificate(&leaf).ok().context(NO_CERTIFICATE)?;
        let key = PrivateKeyDer::from_pem_slice(pem.key.as_bytes()).ok().context(
            "TLS_KEY holds no private key; give a PEM file without a passphrase, such as privkey.pem",
        )?;
        let key = CertifiedKey::from_der(chain, key, &super::provider()).map_err(|error| {
            anyhow!(
                "TLS_KEY does not go with TLS_CERT ({error}); give the key that the certificate was made for"
            )
        })?;
        Ok(Self {
            key: Arc::new(key),
            expires_at: Timestamp(u64::try_from(parsed.validity().not_after.timestamp()).unwrap_or(0) * 1000),
            is_self_signed: parsed.issuer().as_raw() == parsed.subject().as_raw(),
            leaf,
        })
    }

    /// Its SHA-256, as browsers and openssl show it.
    pub fn fingerprint(&self) -> String {
        Sha256::digest(&self.leaf).iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(":")
    }

    pub fn covers(&self, host: &str) -> bool {
        match (ParsedCertificate::try_from(&self.leaf), ServerName::try_from(host.trim_matches(['[', ']']))) {
            (Ok(certificate), Ok(name)) => verify_server_name(&certificate, &name).is_ok(),
            _ => false,
        }
    }
}
