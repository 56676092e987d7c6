//! Client certificates: our own authority, and the list of what it has issued.

use std::time::Duration;

use anyhow::{Context, Result};
use p12_keystore::{EncryptionAlgorithm, KeyStore, KeyStoreEntry, MacAlgorithm, PrivateKey, PrivateKeyChain};
use porthole_protocol::{ApiResult, ErrorCode, Timestamp};
use porthole_system::clock::{Dated, days};
use porthole_system::store::{Entry, StateFile, Store, Table, Writer};
use rcgen::{
    BasicConstraints, CertificateParams, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair, KeyUsagePurpose,
    PublicKeyData, SubjectPublicKeyInfo,
};
use serde::{Deserialize, Serialize};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, CertificateSigningRequestDer};
use x509_parser::prelude::{FromDer, X509CertificationRequest};

use super::template;
use crate::auth::grants::tokens::Token;
use crate::auth::secret::Fingerprint;

const FILE: StateFile =
    StateFile { name: "client-certs.json", repair: "delete it, and issue the certificates again" };
pub(super) const AUTHORITY: StateFile = StateFile {
    name: "client-ca.pem",
    repair: "delete it and client-certs.json, and issue the certificates again",
};
const AUTHORITY_LIFE: Duration = days(50 * 365);
/// It ends sooner with its token.
const ENROLLED_LIFE: Duration = days(3650);

/// A certificate counts only while it is listed here, so a lost list lets nobody in.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Issued {
    pub name: String,
    pub fingerprint: Fingerprint,
    pub issued_at: Dated,
    pub expires_at: Dated,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub revoked_at: Option<Dated>,
    /// So it stays, whatever the clock says.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_expired: bool,
}

impl Entry for Issued {
    const FILE: StateFile = FILE;

    fn key(&self) -> String {
        self.fingerprint.as_key()
    }

    fn revoked(self) -> Option<Self> {
        Some(Self { revoked_at: self.revoked_at.or(Some(Dated(porthole_system::clock::now()))), ..self })
    }

    fn is_overdue(&self, now: Timestamp) -> bool {
        !self.has_expired && self.expires_at.0 <= now
    }

    fn expired(self) -> Option<Self> {
        Some(Self { has_expired: true, ..self })
    }
}

impl Issued {
    pub fn is_live(&self, now: Timestamp) -> bool {
        self.revoked_at.is_none() && !self.has_expired && now < self.expires_at.0
    }
}

/// Who gets through a handshake.
#[derive(Debug)]
pub struct Welcome {
    pub certificates: Vec<Fingerprint>,
    /// An invitation is open, so a machine may come without one.
    pub has_open_invitation: bool,
}

/// With those of enrolled machines, which their tokens list.
pub fn together(mut issued: Vec<Issued>, tokens: &[Token]) -> Vec<Issued> {
    issued.extend(tokens.iter().filter_map(|token| {
        let end = token.created_at + ENROLLED_LIFE;
        Some(Issued {
            name: token.name.clone(),
            fingerprint: token.certificate?,
            issued_at: Dated(token.created_at),
            expires_at: Dated(token.grant.expires_at.map_or(end, |at| at.min(end))),
            revoked_at: None,
            has_expired: token.has_expired,
        })
    }));
    issued
}

pub fn list(store: &Store) -> Result<Vec<Issued>> {
    Ok(together(Table::new(store).read()?, &Table::new(store).read()?))
}

/// A new key, and the request that shows it to a server: both in PEM.
pub fn make_request() -> Result<(String, String)> {
    let key = KeyPair::generate()?;
    Ok((key.serialize_pem(), CertificateParams::default().serialize_request(&key)?.pem()?))
}

/// The key that signed a request. Nothing else in that is read.
pub fn key_of_request(pem: &str) -> ApiResult<SubjectPublicKeyInfo> {
    let read = || {
        let der = CertificateSigningRequestDer::from_pem_slice(
            super::identity::pem_text(pem.as_bytes()).trim().as_bytes(),
        )
        .ok()?;
        let (_, request) = X509CertificationRequest::from_der(&der).ok()?;
        request.verify_signature().ok()?;
        SubjectPublicKeyInfo::from_der(request.certification_request_info.subject_pki.raw).ok()
    };
    read().ok_or_else(|| {
        ErrorCode::BadRequest.because(
            "`csr` is not a signing request in PEM that its own ECDSA, RSA or Ed25519 key has signed.",
        )
    })
}

pub struct Authority {
    pub(super) certificate: CertificateDer<'static>,
    key: KeyPair,
}

/// A certificate and its key, on their way to a device.
pub struct Bundle {
    pub record: Issued,
    store: KeyStore,
}

impl Authority {
    pub fn load(store: &Store) -> Result<Option<Self>> {
        store.read(AUTHORITY, |text| {
            let parse = || {
                let key = template::key_in(text)?;
                Some(Self { certificate: CertificateDer::from_pem_slice(text.as_bytes()).ok()?, key })
            };
            parse().context("it should hold a certificate and its key")
        })
    }

    pub fn load_or_make(writer: &Writer, now: Timestamp) -> Result<Self> {
        if let Some(authority) = Self::load(writer)? {
            return Ok(authority);
        }
        let key = KeyPair::generate()?;
        let certificate = Self::params(&key, now)?.self_signed(&key)?;
        writer.write(AUTHORITY, (certificate.pem() + &key.serialize_pem()).as_bytes())?;
        Ok(Self { certificate: certificate.into(), key })
    }

    /// The name comes from the key: a browser offers certificates by their issuer's name, and may know two servers.
    fn params(key: &KeyPair, now: Timestamp) -> Result<CertificateParams> {
        let name = format!("Porthole clients {:.8}", Fingerprint::of(key.public_key_raw()).as_key());
        let mut params = template::params(&name, Vec::new(), now, AUTHORITY_LIFE)?;
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
        Ok(params)
    }

    fn sign(
        &self,
        key: &impl PublicKeyData,
        name: &str,
        now: Timestamp,
        life: Duration,
    ) -> Result<rcgen::Certificate> {
        let mut params = template::params(name, Vec::new(), now, life)?;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        params.use_authority_key_identifier_extension = true;
        // By default it comes from the key, and two requests with one key must not get one certificate.
        params.serial_number = Some(rand::random::<u64>().into());
        Ok(params.signed_by(key, &Issuer::new(Self::params(&self.key, now)?, &self.key))?)
    }

    /// A certificate in PEM for a machine's own key, and its fingerprint.
    pub fn enrol(
        &self,
        key: &SubjectPublicKeyInfo,
        name: &str,
        now: Timestamp,
    ) -> Result<(String, Fingerprint)> {
        self.sign(key, name, now, ENROLLED_LIFE).map(|it| (it.pem(), Fingerprint::of(it.der())))
    }

    pub fn issue(&self, name: &str, now: Timestamp, life: Duration) -> Result<Bundle> {
        let key = KeyPair::generate()?;
        let certificate = self.sign(&key, name, now, life)?;
        let fingerprint = Fingerprint::of(certificate.der());

        // Without the authority's certificate, which a device would offer to trust for every site.
        let chain = [p12_keystore::Certificate::from_der(certificate.der())?];
        let chain = PrivateKeyChain::new(
            fingerprint.as_key().into_bytes(),
            PrivateKey::from_der(key.serialized_der())?,
            chain,
        );
        let mut store = KeyStore::new();
        store.add_entry(name, KeyStoreEntry::PrivateKeyChain(chain));
        let (issued_at, expires_at) = (Dated(now), Dated(now + life));
        Ok(Bundle {
            record: Issued {
                has_expired: false,
                name: name.to_owned(),
                fingerprint,
                issued_at,
                expires_at,
                revoked_at: None,
            },
            store,
        })
    }
}

impl Bundle {
    /// `legacy` picks the old ciphers, which are all that older phones and Macs can open.
    pub fn to_pkcs12(&self, password: &str, legacy: bool) -> Result<Vec<u8>> {
        let (cipher, mac) = match legacy {
            true => (EncryptionAlgorithm::PbeWithShaAnd3KeyTripleDesCbc, MacAlgorithm::HmacSha1),
            false => (EncryptionAlgorithm::PbeWithHmacSha256AndAes256, MacAlgorithm::HmacSha256),
        };
        Ok(self.store.writer(password).encryption_algorithm(cipher).mac_algorithm(mac).write()?)
    }
}
