//! A secret that the page keeps in its origin's storage, and sends with each request over plain HTTP.
//!
//! A browser sends a host's cookies to every port of that host. So the page's cookies are sealed with this key, which no
//! other port can read, and neither is any use without the other.

use axum::http::request::Parts;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use porthole_protocol::page_key::{HEADER, PARAMETER};
use sha2::{Digest, Sha256};

use crate::auth::secret::Secret;

/// A sealed value is a nonce, this, and the token under a pad that is made of the nonce and the key.
const SEPARATOR: char = '.';

pub struct PageKey([u8; 32]);

impl PageKey {
    pub fn of(request: &Parts) -> Option<Self> {
        let mut pairs = request.uri.query().unwrap_or_default().split('&');
        let in_query = || pairs.find_map(|pair| pair.strip_prefix(PARAMETER)?.strip_prefix('='));
        let text = request.headers.get(HEADER).and_then(|it| it.to_str().ok()).or_else(in_query)?;
        hex::FromHex::from_hex(text).ok().map(Self)
    }

    fn digest(&self, purpose: &str, input: &str) -> [u8; 32] {
        Sha256::new().chain_update(self.0).chain_update(purpose).chain_update(input).finalize().into()
    }

    /// Doing it twice gives `text` back.
    fn apply_pad(&self, nonce: &str, text: &str) -> Option<String> {
        let mut bytes: [u8; 32] = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?.try_into().ok()?;
        bytes.iter_mut().zip(self.digest("pad", nonce)).for_each(|(byte, pad)| *byte ^= pad);
        Some(BASE64_URL_SAFE_NO_PAD.encode(bytes))
    }

    pub fn seal(&self, token: Secret) -> String {
        let nonce = BASE64_URL_SAFE_NO_PAD.encode(rand::random::<[u8; 15]>());
        format!("{nonce}{SEPARATOR}{}", self.apply_pad(&nonce, &token.reveal()).unwrap_or_default())
    }

    /// With another key than sealed it, this gives a token that nobody has.
    pub fn unseal(&self, value: &str) -> Option<String> {
        value.split_once(SEPARATOR).and_then(|(nonce, text)| self.apply_pad(nonce, text))
    }

    /// The token that replaces one which a browser has had unsealed. As it is computed, tabs that ask at the same moment
    /// get the same, and a lost answer costs nothing.
    pub fn successor(&self, token: &str) -> Secret {
        Secret::from_bytes(self.digest("successor", token))
    }
}

pub fn is_sealed(value: &str) -> bool {
    value.contains(SEPARATOR)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_its_key_unseals_a_token_and_no_two_seals_are_alike() {
        let (key, other, token) = (PageKey([1; 32]), PageKey([2; 32]), || Secret::from_bytes([3; 32]));
        let sealed = key.seal(token());
        assert!(is_sealed(&sealed) && !is_sealed(&token().reveal()));
        assert_eq!(key.unseal(&sealed), Some(token().reveal()));
        assert_ne!(other.unseal(&sealed), Some(token().reveal()));
        assert_ne!(sealed[21..], key.seal(token())[21..]);
        assert_ne!(key.successor("a").reveal(), other.successor("a").reveal());
    }
}
