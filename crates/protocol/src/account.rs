use serde::{Deserialize, Serialize};

use super::sign_in::Proof;
use super::{Timestamp, TokenInfo};

/// With this few left, the owner is told to renew them.
pub const FEW_RECOVERY_CODES: usize = 3;

/// The account's factors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Security {
    /// An authenticator app is asked for.
    pub totp: bool,
    pub passkeys: Vec<PasskeyInfo>,
    pub passkey_as_2fa: bool,
    /// `None` while there is no second factor.
    pub recovery_codes_left: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PasskeyInfo {
    pub id: String,
    pub name: String,
    pub registered_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
}

/// One sign-in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DeviceInfo {
    pub id: String,
    pub browser: String,
    pub address: String,
    pub method: Proof,
    pub last_seen: Timestamp,
    pub remembered: bool,
    /// It is the caller's own.
    pub current: bool,
    /// The names of the API tokens that it made.
    pub tokens: Vec<String>,
}

/// The answer to revoking devices.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DevicesRevoked {
    pub ok: bool,
    /// The API tokens that they made, which go on working.
    pub tokens: Vec<TokenInfo>,
}

/// One line of `audit.log`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AuditEntry {
    /// RFC 3339.
    pub time: String,
    pub event: String,
    /// An IP address, or `local` for a command on the host.
    pub address: String,
    pub outcome: Outcome,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub browser: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Success,
    /// A wrong credential. fail2ban counts these, so never one that a foreign page can make a browser send.
    Failure,
    /// Stopped by a limit, unchecked.
    Blocked,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Setting {
    pub key: String,
    pub value: String,
    /// `flag`, `environment`, `.env` or `default`.
    pub source: String,
    pub help: String,
    /// It can be changed over HTTP, and no flag or variable overrides it.
    pub editable: bool,
    /// The values that it takes, if they are few.
    pub choices: Vec<String>,
}

/// The answer to a request that has nothing to say.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Done {
    pub ok: bool,
}

pub const DONE: Done = Done { ok: true };
