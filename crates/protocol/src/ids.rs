use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::limits::CLIENT_ID_CHARS;

/// Names a terminal for as long as it exists, and is never used again.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TerminalId(pub String);

impl fmt::Display for TerminalId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Tells one caller's tabs apart. It carries no rights.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct ClientId(String);

impl ClientId {
    /// An id from a random number.
    pub fn from_number(number: u64) -> Self {
        Self(format!("{number:x}"))
    }
}

impl TryFrom<String> for ClientId {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
        if (1..=CLIENT_ID_CHARS).contains(&text.len()) && text.bytes().all(allowed) {
            Ok(Self(text))
        } else {
            Err(format!("an id is 1 to {CLIENT_ID_CHARS} letters, digits, dashes and underscores"))
        }
    }
}

impl FromStr for ClientId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.to_owned().try_into()
    }
}

impl fmt::Display for ClientId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// What a participant may do with a terminal's lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    Owner,
    /// A token that may write.
    Script,
    /// A guest who may ask for control.
    Guest,
    /// A guest or a token that may only watch.
    Watcher,
}

impl Role {
    /// It takes a free lock without asking, and so may size a free terminal.
    pub fn writes_freely(self) -> bool {
        matches!(self, Self::Owner | Self::Script)
    }
}

/// One tab of one caller: what watches a terminal and can hold its lock.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Participant {
    pub role: Role,
    /// The public id of the caller's sign-in, link or token. The server sets it, and the role, from the credential.
    pub device: String,
    pub client_id: ClientId,
    /// For people: "Firefox on Android".
    pub name: String,
}
