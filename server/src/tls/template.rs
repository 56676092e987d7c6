//! What every certificate of our making has.

use std::time::Duration;

use anyhow::{Context, Result};
use porthole_protocol::Timestamp;
use porthole_system::clock::{days, to_moment};
use rcgen::{CertificateParams, DistinguishedName, DnType, KeyPair};
use tokio_rustls::rustls::pki_types::PrivateKeyDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;

/// The longest life that Apple's systems accept.
pub const LONGEST_DAYS: u64 = 825;

/// It is valid from yesterday, for devices whose clocks are behind.
pub fn params(name: &str, hosts: Vec<String>, now: Timestamp, life: Duration) -> Result<CertificateParams> {
    let moment = |time| to_moment(time).context("that date is out of range");
    let mut params = CertificateParams::new(hosts)?;
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::CommonName, name);
    params.not_before = moment(now)? - days(1);
    params.not_after = moment(now + life)?;
    Ok(params)
}

/// The private key in a PEM text, which may hold certificates too.
pub fn key_in(pem: &str) -> Option<KeyPair> {
    KeyPair::try_from(&PrivateKeyDer::from_pem_slice(pem.as_bytes()).ok()?).ok()
}
