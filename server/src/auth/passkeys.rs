//! The passkeys in the state folder.

use anyhow::{Context, Result, bail};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use porthole_app::protocol::{PasskeyInfo, Timestamp};
use serde::{Deserialize, Serialize};
use serde_cbor_2::Value as Cbor;
use webauthn_rs::prelude::{AttestationFormat, COSEKey, COSEKeyType, Credential};
use webauthn_rs_proto::{RegisteredExtensions, UserVerificationPolicy};

use crate::clock::Dated;
use crate::store::{StateFile, Store, Writer};

const FILE: StateFile =
    StateFile { name: "passkeys.json", repair: "run `porthole passkey reset` and add them again" };

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Passkey {
    /// The credential's id, in base64url.
    pub id: String,
    pub name: String,
    /// COSE, in base64.
    public_key: String,
    pub counter: u32,
    registered_at: Dated,
    #[serde(default)]
    transports: Vec<String>,
    /// Missing in a record from another program, until its first use.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backup_eligible: Option<bool>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_used_at: Option<Dated>,
}

/// Either alphabet, padded or not.
fn decode(text: &str) -> Result<Vec<u8>> {
    Ok(BASE64_URL_SAFE_NO_PAD.decode(text.trim_end_matches('=').replace('+', "-").replace('/', "_"))?)
}

/// RFC 9053's labels: 1 is the key's type, 3 its algorithm, and the negative ones its parts.
fn to_cose(key: &COSEKey) -> Result<Vec<u8>> {
    let (number, bytes) = (|number: i128| Cbor::Integer(number), |bytes: &[u8]| Cbor::Bytes(bytes.to_vec()));
    let (kind, parts) = match &key.key {
        COSEKeyType::EC_OKP(okp) => (1, vec![number(okp.curve.clone() as i128), bytes(&okp.x)]),
        COSEKeyType::EC_EC2(ec) => (2, vec![number(ec.curve.clone() as i128), bytes(&ec.x), bytes(&ec.y)]),
        COSEKeyType::RSA(rsa) => (3, vec![bytes(&rsa.n), bytes(&rsa.e)]),
    };
    let head = [(1, number(kind)), (3, number(key.type_ as i128))];
    let entries = head.into_iter().chain((1..).map(|label| -label).zip(parts));
    Ok(serde_cbor_2::to_vec(&Cbor::Map(entries.map(|(label, value)| (number(label), value)).collect()))?)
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
            public_key: BASE64_STANDARD.encode(to_cose(&credential.cred)?),
            counter: credential.counter,
            registered_at: Dated(now),
            transports,
            backup_eligible: Some(credential.backup_eligible),
            last_used_at: None,
        })
    }

    pub fn has_id(&self, raw_id: &[u8]) -> bool {
        decode(&self.id).is_ok_and(|id| id == raw_id)
    }

    /// The record as webauthn-rs wants it. Whether the user must be verified is each challenge's to say.
    pub fn credential(&self) -> Result<Credential> {
        let cose: Cbor = serde_cbor_2::from_slice(&decode(&self.public_key)?)?;
        let transports: Vec<_> = self.transports.iter().filter_map(|name| name.parse().ok()).collect();
        Ok(Credential {
            cred_id: decode(&self.id)?,
            cred: COSEKey::try_from(&cose)?,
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
            if passkey
                .credential()
                .ok()
                .with_context(|| format!("passkey {} has no usable id or key", index + 1))?
                .cred_id
                .is_empty()
            {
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
