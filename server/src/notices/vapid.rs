//! The key by which push services know this server (RFC 8292).

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use porthole_protocol::Timestamp;
use porthole_system::store::{StateFile, Store, Writer};
use serde_json::json;
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use url::Url;

use super::endpoint::is_public_name;

const FILE: StateFile = StateFile {
    name: "push-key.pem",
    repair: "delete it, and open the page on each device that gets notices",
};
/// Half of the most that is allowed, for clocks that differ.
const CLAIM_LIFE: Duration = Duration::from_secs(12 * 3600);

/// Apple refuses a contact whose name is not a public one. This name is reserved, and reaches nobody.
const NO_CONTACT: &str = "mailto:porthole@example.com";

pub struct Vapid(EcdsaKeyPair);

impl Vapid {
    fn parse(pem: &str) -> Result<Self> {
        let der = PrivatePkcs8KeyDer::from_pem_slice(pem.as_bytes()).ok();
        let key = der.and_then(|der| {
            EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, der.secret_pkcs8_der()).ok()
        });
        key.map(Self).context("it should hold a P-256 key")
    }

    pub fn load(store: &Store) -> Result<Option<Self>> {
        store.read(FILE, Self::parse)
    }

    pub fn load_or_make(writer: &Writer) -> Result<Self> {
        if let Some(key) = Self::load(writer)? {
            return Ok(key);
        }
        let pem = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?.serialize_pem();
        writer.write(FILE, pem.as_bytes())?;
        Self::parse(&pem)
    }

    pub fn public(&self) -> String {
        BASE64.encode(self.0.public_key())
    }

    /// The `Authorization` of a request to this endpoint. Some services insist on a contact, for which `site` stands.
    pub fn authorization(&self, endpoint: &Url, site: &Url, now: Timestamp) -> Result<String> {
        let claims = json!({
            "aud": endpoint.origin().ascii_serialization(),
            "exp": (now + CLAIM_LIFE).0 / 1000,
            "sub": contact(site),
        });
        let signed = format!(
            "{}.{}",
            BASE64.encode(r#"{"typ":"JWT","alg":"ES256"}"#),
            BASE64.encode(claims.to_string())
        );
        let signature = self
            .0
            .sign(&SystemRandom::new(), signed.as_bytes())
            .map_err(|_| anyhow!("the push key cannot sign"))?;
        Ok(format!("vapid t={signed}.{}, k={}", BASE64.encode(signature), self.public()))
    }
}

fn contact(site: &Url) -> String {
    site.domain()
        .filter(|name| is_public_name(name))
        .map_or(NO_CONTACT.to_owned(), |name| format!("https://{name}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_contact_is_never_a_private_name_or_an_address() {
        let contact = |site: &str| super::contact(&site.parse().unwrap());
        assert_eq!(contact("https://shell.example.org:8443/x/"), "https://shell.example.org");
        for site in ["http://localhost:3000", "https://box.local", "https://192.0.2.1", "https://box"] {
            assert_eq!(contact(site), super::NO_CONTACT);
        }
    }
}
