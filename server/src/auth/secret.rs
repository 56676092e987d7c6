//! Bearer secrets: 256 random bits, stored only as hashes.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

/// It has neither `Debug` nor `Display`, so it cannot slip into a log.
pub struct Secret(String);

impl Secret {
    /// In characters.
    pub const LENGTH: usize = 43;

    pub fn generate() -> Self {
        Self::from_bytes(rand::random())
    }

    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(BASE64_URL_SAFE_NO_PAD.encode(bytes))
    }

    /// One that has the form of ours.
    pub fn given_back(text: String) -> Option<Self> {
        (text.len() == Self::LENGTH && BASE64_URL_SAFE_NO_PAD.decode(&text).is_ok()).then_some(Self(text))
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
    pub fn of(secret: &(impl AsRef<[u8]> + ?Sized)) -> Self {
        Self(Sha256::digest(secret).into())
    }

    pub fn as_key(self) -> String {
        hex::encode(self.0)
    }

    pub fn from_key(key: &str) -> Option<Self> {
        hex::FromHex::from_hex(key).ok().map(Self)
    }
}

impl PartialEq for Fingerprint {
    fn eq(&self, other: &Self) -> bool {
        self.0.ct_eq(&other.0).into()
    }
}

impl std::hash::Hash for Fingerprint {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

/// A name for a record that may be shown and logged.
pub fn public_id() -> String {
    hex::encode(rand::random::<[u8; 8]>())
}

/// A code that people type: Crockford's base 32, which has no letters that look alike. Five bits a character.
pub fn typable_code(characters: usize) -> String {
    const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
    (0..characters).map(|_| char::from(ALPHABET[rand::random_range(0..ALPHABET.len())])).collect()
}

/// `ABCD-EFGH`.
pub fn in_groups(code: &str) -> String {
    code.as_bytes().chunks(4).map(String::from_utf8_lossy).collect::<Vec<_>>().join("-")
}

/// A code as it was made, however it was typed: in any case, with any separators, or with O for 0 and I or L for 1.
pub fn plain_code(typed: &str) -> String {
    let plain = |c: char| match c.to_ascii_uppercase() {
        'O' => '0',
        'I' | 'L' => '1',
        other => other,
    };
    typed.chars().filter(|c| c.is_alphanumeric()).map(plain).collect()
}
