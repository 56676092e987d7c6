//! The passkeys in the state folder.

mod cose;

use anyhow::{Context, Result, bail};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use porthole_protocol::{PasskeyInfo, Timestamp};
use porthole_system::clock::{self, Dated};
use porthole_system::store::{StateFile, Store, Writer};
use serde::{Deserialize, Serialize};
use webauthn_rs::prelude::{AttestationFormat, COSEKey, Credential};
use webauthn_rs_proto::{RegisteredExtensions, UserVerificationPolicy};

pub use cose::PublicKey;

const FILE: StateFile =
    StateFile { name: "passkeys.json", repair: "run `porthole passkey reset` and add them again" };

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Passkey {
    /// The credential's id, in base64url.
    pub id: String,
    #[serde(default = "unnamed")]
    pub name: String,
    /// COSE, in base64.
    public_key: String,
    pub counter: u32,
    #[serde(default = "just_now")]
    registered_at: Dated,
    #[serde(default)]
    transports: Vec<String>,
    /// Missing in a record from another program, until its first use.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backup_eligible: Option<bool>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_used_at: Option<Dated>,
}

fn unnamed() -> String {
    "Imported passkey".to_owned()
}

fn just_now() -> Dated {
    Dated(clock::now())
}

/// Either alphabet, padded or not.
fn decode(text: &str) -> Result<Vec<u8>> {
    Ok(BASE64_URL_SAFE_NO_PAD.decode(text.trim_end_matches('=').replace('+', "-").replace('/', "_"))?)
}

impl Passkey {
    pub fn new(
        credential: &Credential,
        name: String,
        transports: Vec<String>,
        now: Timestamp,
    ) -> Result<Self> {
        Ok(Self {
            id: BASE64_URL_SAFE_NO_PAD.encode(&credential.cred_id),
            name,
            public_key: BASE64_STANDARD.encode(cose::encode(&credential.cred)?),
            counter: credential.counter,
            registered_at: Dated(now),
            transports,
            backup_eligible: Some(credential.backup_eligible),
            last_used_at: None,
        })
    }

    pub fn raw_id(&self) -> Result<Vec<u8>> {
        decode(&self.id)
    }

    pub fn has_id(&self, raw_id: &[u8]) -> bool {
        self.raw_id().is_ok_and(|id| id == raw_id)
    }

    pub fn key(&self) -> Result<PublicKey> {
        PublicKey::parse(&decode(&self.public_key)?)
    }

    /// Names it for people, if no signature of its can be verified.
    pub fn unsupported(&self) -> Option<String> {
        let Ok(PublicKey::Unsupported { algorithm }) = self.key() else { return None };
        Some(format!("the passkey {:?} (id {}, COSE algorithm {algorithm})", self.name, self.id))
    }

    /// The record as webauthn-rs wants it, with the key that it is to check. Whether the user must be verified is
    /// each challenge's to say.
    pub fn credential(&self, key: COSEKey) -> Result<Credential> {
        let transports: Vec<_> = self.transports.iter().filter_map(|name| name.parse().ok()).collect();
        Ok(Credential {
            cred_id: self.raw_id()?,
            cred: key,
            counter: self.counter,
            transports: (!transports.is_empty()).then_some(transports),
            user_verified: false,
            backup_eligible: self.backup_eligible.unwrap_or(false),
            backup_state: false,
            registration_policy: UserVerificationPolicy::Preferred,
            extensions: RegisteredExtensions::none(),
            attestation: Default::default(),
            attestation_format: AttestationFormat::None,
        })
    }

    pub fn info(&self) -> PasskeyInfo {
        PasskeyInfo {
            id: self.id.clone(),
            name: self.name.clone(),
            registered_at: self.registered_at.0,
            last_used_at: self.last_used_at.map(|at| at.0),
        }
    }
}

pub fn load(store: &Store) -> Result<Vec<Passkey>> {
    let passkeys = store.read(FILE, |text| {
        let passkeys: Vec<Passkey> = serde_json::from_str(text)?;
        for (index, passkey) in passkeys.iter().enumerate() {
            let id = passkey.key().and_then(|_| passkey.raw_id()).ok();
            if id.with_context(|| format!("passkey {} has no usable id or key", index + 1))?.is_empty() {
                bail!("passkey {} has no id", index + 1);
            }
        }
        Ok(passkeys)
    });
    Ok(passkeys?.unwrap_or_default())
}

pub fn save(writer: &Writer, passkeys: &[Passkey]) -> Result<()> {
    writer.write_json(FILE, &passkeys)
}
