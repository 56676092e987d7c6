//! Bearer secrets: 256 random bits, stored only as hashes.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

/// It has neither `Debug` nor `Display`, so it cannot slip into a log.
pub struct Secret(String);

impl Secret {
    pub fn generate() -> Self {
        Self(BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 32]>()))
    }

    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.0)
    }

    pub fn reveal(self) -> String {
        self.0
    }
}

/// The SHA-256 of a secret. A fast hash will do, as the secret cannot be guessed.
#[derive(Clone, Copy, Debug, Eq, Serialize, Deserialize)]
pub struct Fingerprint(#[serde(with = "hex")] [u8; 32]);

impl Fingerprint {
    pub fn of(secret: &str) -> Self {
        Self(Sha256::digest(secret).into())
    }
}

impl PartialEq for Fingerprint {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

/// A name for a record that may be shown and logged.
pub fn public_id() -> String {
    hex::encode(rand::random::<[u8; 8]>())
}
