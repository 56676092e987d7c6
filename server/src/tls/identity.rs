//! The server's certificate and key.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use porthole_protocol::Timestamp;
use sha2::{Digest, Sha256};
use tokio_rustls::rustls::client::verify_server_name;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::sign::{CertifiedKey, SigningKey};
use tokio_rustls::rustls::{Error, InconsistentKeys, SignatureScheme};

use super::pinned::pin_of;
use crate::auth::secret::Fingerprint;

pub const COMMON_KEYS: &str = "get a certificate for an ECDSA P-256 or RSA 2048 key";
/// What Chrome offers to verify.
const BROWSER_SCHEMES: [SignatureScheme; 3] = [
    SignatureScheme::ECDSA_NISTP256_SHA256,
    SignatureScheme::ECDSA_NISTP384_SHA384,
    SignatureScheme::RSA_PSS_SHA256,
];

/// The text of a certificate chain and of its key, which may be the same file's.
#[derive(Clone, PartialEq)]
pub struct Pem {
    pub cert: String,
    pub key: String,
}

/// A chain that was joined from several files may have a byte-order mark before each certificate.
pub fn pem_text(bytes: &[u8]) -> String {
    porthole_system::text::decode(bytes).replace('\u{feff}', "")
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
            anyhow::Ok(pem_text(&bytes))
        };
        Ok(Self { cert: read("TLS_CERT", cert)?, key: read("TLS_KEY", key)? })
    }

    pub fn of_both(text: &str) -> Self {
        Self { cert: text.to_owned(), key: text.to_owned() }
    }
}

pub struct Identity {
    pub(super) key: Arc<CertifiedKey>,
    pub(super) leaf: CertificateDer<'static>,
    pub expires_at: Timestamp,
    pub is_self_signed: bool,
    /// Why a browser may fail to connect, though other clients can.
    pub doubt: Option<String>,
}

fn signing_key(text: &str) -> Result<Arc<dyn SigningKey>> {
    ensure!(
        !text.contains("BEGIN ENCRYPTED PRIVATE KEY") && !text.contains("Proc-Type: 4,ENCRYPTED"),
        "TLS_KEY is encrypted with a passphrase; give a copy without one: openssl pkey -in FILE -out COPY"
    );
    let unsupported = format!(
        "TLS_KEY is of an unsupported kind, or damaged (supported are RSA of 2048 to 8192 bits, ECDSA on P-256, \
         P-384 or P-521, Ed25519 and ML-DSA); {COMMON_KEYS}"
    );
    match PrivateKeyDer::from_pem_slice(text.as_bytes()) {
        Ok(key) => {
            crate::net::http_client::provider().key_provider.load_private_key(key).ok().context(unsupported)
        }
        Err(_) if text.contains("BEGIN OPENSSH PRIVATE KEY") => {
            bail!("TLS_KEY is an SSH key; give the PEM key that the certificate was made for")
        }
        Err(_) if text.contains("PRIVATE KEY-----") => bail!(unsupported),
        Err(_) => bail!("TLS_KEY holds no private key in PEM form; give a PEM file, such as privkey.pem"),
    }
}

fn doubt(key: &dyn SigningKey) -> Option<String> {
    let known =
        [(SignatureScheme::ECDSA_NISTP521_SHA512, "a P-521"), (SignatureScheme::ED25519, "an Ed25519")];
    let kind =
        known.iter().find(|(scheme, _)| key.choose_scheme(&[*scheme]).is_some()).map_or("a rare", |it| it.1);
    let is_common = key.choose_scheme(&BROWSER_SCHEMES).is_some();
    (!is_common).then(|| format!("TLS_KEY is {kind} key, which Chrome and Edge refuse"))
}

impl Identity {
    pub(super) fn parse(pem: &Pem) -> Result<Self> {
        const NO_CERTIFICATE: &str = "TLS_CERT holds no certificate; give a PEM file, such as fullchain.pem";
        let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem.cert.as_bytes()).collect();
        let chain = chain.ok().context(NO_CERTIFICATE)?;
        let leaf = chain.first().context(NO_CERTIFICATE)?.clone();
        let (_, parsed) = x509_parser::parse_x509_certificate(&leaf).ok().context(NO_CERTIFICATE)?;
        let key = CertifiedKey::new(chain, signing_key(&pem.key)?);
        match key.keys_match() {
            Ok(()) | Err(Error::InconsistentKeys(InconsistentKeys::Unknown)) => {}
            Err(Error::InconsistentKeys(_)) => bail!(
                "TLS_KEY does not go with TLS_CERT; give the key that the file's first certificate was made for"
            ),
            Err(error) => bail!(
                "TLS_CERT cannot be used ({error}); get an X.509 version 3 certificate that names its hosts"
            ),
        }
        Ok(Self {
            doubt: doubt(&*key.key),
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

    /// Of its public key, which a new certificate may keep.
    pub fn pin(&self) -> Option<Fingerprint> {
        pin_of(&self.leaf)
    }

    pub fn covers(&self, host: &str) -> bool {
        match (ParsedCertificate::try_from(&self.leaf), ServerName::try_from(host.trim_matches(['[', ']']))) {
            (Ok(certificate), Ok(name)) => verify_server_name(&certificate, &name).is_ok(),
            _ => false,
        }
    }
}
