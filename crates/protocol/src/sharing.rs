use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{QrCode, TerminalId, Timestamp};

/// The body of `POST /api/guest-links`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NewLink {
    pub name: String,
    pub session_ids: Vec<TerminalId>,
    #[serde(default)]
    pub watch_only: bool,
    /// By name.
    #[serde(default)]
    pub apps: Vec<String>,
}

/// A new link, for the only time that its token is shown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct IssuedLink {
    pub id: String,
    pub url: String,
    pub token: String,
    pub qr: QrCode,
}

/// A link that is waiting for its guest, or has one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LinkInfo {
    pub id: String,
    pub name: String,
    pub session_ids: Vec<TerminalId>,
    pub watch_only: bool,
    #[serde(default)]
    pub apps: Vec<String>,
    pub expires_at: Timestamp,
    /// The browser and address that redeemed it.
    pub redeemed_by: Option<String>,
}

/// What a guest is told of their link.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Invitation {
    pub name: String,
    pub watch_only: bool,
    pub expires_at: Timestamp,
    /// The caller is its guest already.
    pub joined: bool,
}

/// Why a guest is one no longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GuestEnd {
    Revoked,
    Expired,
    Left,
}

impl GuestEnd {
    pub fn message(self) -> &'static str {
        match self {
            Self::Revoked => "The owner has revoked this link. Ask them for a new one.",
            Self::Expired => "This link has expired. Ask the owner for a new one.",
            Self::Left => "You have left. To come back, ask the owner for a new link.",
        }
    }
}

/// Something that an API token may do. None implies another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Capability {
    TerminalsRead,
    TerminalsWrite,
    TerminalsManage,
    FilesRead,
    FilesWrite,
    AppsUse,
}

/// Said wherever a capability is given that [`Capability::amounts_to_a_shell`].
pub const SHELL_WARNING: &str = "A write capability amounts to your shell, and so can apps:use: \
    whoever has the token can run anything as you.";

/// Said wherever a token is limited to some terminals.
pub const LIMIT_WARNING: &str =
    "That limits terminals alone: files:read and files:write still reach every file, and apps:use every app.";

impl Capability {
    pub const ALL: [Self; 6] = [
        Self::TerminalsRead,
        Self::TerminalsWrite,
        Self::TerminalsManage,
        Self::FilesRead,
        Self::FilesWrite,
        Self::AppsUse,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::TerminalsRead => "terminals:read",
            Self::TerminalsWrite => "terminals:write",
            Self::TerminalsManage => "terminals:manage",
            Self::FilesRead => "files:read",
            Self::FilesWrite => "files:write",
            Self::AppsUse => "apps:use",
        }
    }

    pub fn is_about_terminals(self) -> bool {
        matches!(self, Self::TerminalsRead | Self::TerminalsWrite | Self::TerminalsManage)
    }

    /// Typing runs anything, and so do writing a shell's start-up file and an app such as Jupyter.
    pub fn amounts_to_a_shell(self) -> bool {
        matches!(self, Self::TerminalsWrite | Self::FilesWrite | Self::AppsUse)
    }
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Capability {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| format!("{text:?} is not one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}

impl TryFrom<String> for Capability {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Capability> for String {
    fn from(capability: Capability) -> Self {
        capability.name().to_owned()
    }
}

/// What a token may do, where, and until when.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Grant {
    pub can: BTreeSet<Capability>,
    /// `None` is every terminal, future ones too.
    pub session_ids: Option<Vec<TerminalId>>,
    /// By name, besides this host.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub machines: Vec<String>,
    pub expires_at: Option<Timestamp>,
}

impl Grant {
    pub fn reaches(&self, terminal: &TerminalId) -> bool {
        self.session_ids.as_ref().is_none_or(|ids| ids.contains(terminal))
            && terminal.machine().is_none_or(|name| self.reaches_machine(name))
    }

    pub fn reaches_machine(&self, name: &str) -> bool {
        self.machines.iter().any(|it| it == name)
    }

    /// What this and `limit` both allow.
    pub fn within(&self, limit: &Self) -> Self {
        let reached = |ids: &Vec<TerminalId>| ids.iter().filter(|id| limit.reaches(id)).cloned().collect();
        Self {
            can: &self.can & &limit.can,
            machines: self.machines.iter().filter(|name| limit.reaches_machine(name)).cloned().collect(),
            session_ids: self.session_ids.as_ref().map(reached).or_else(|| limit.session_ids.clone()),
            expires_at: self.expires_at.into_iter().chain(limit.expires_at).min(),
        }
    }

    /// Whether this allows all that `other` does, time apart.
    pub fn covers(&self, other: &Self) -> bool {
        let reaches_all = other.session_ids.as_ref().map_or(self.session_ids.is_none(), |ids| {
            ids.iter().all(|id| self.reaches(id) || !other.reaches(id))
        });
        reaches_all
            && self.can.is_superset(&other.can)
            && other.machines.iter().all(|name| self.reaches_machine(name))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TokenInfo {
    pub id: String,
    pub name: String,
    #[serde(flatten)]
    pub grant: Grant,
    pub created_at: Timestamp,
    /// `None` for one that a command made.
    #[serde(default)]
    pub made_by: Option<Maker>,
}

/// The sign-in that made a token.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Maker {
    pub device: String,
    pub browser: String,
}

/// The body of `POST /api/tokens`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewToken {
    pub name: String,
    #[serde(flatten)]
    pub grant: Grant,
}

/// A new token, for the only time that it is shown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct IssuedToken {
    pub id: String,
    pub token: String,
}

/// The body of `POST /api/enroll`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Application {
    /// The invitation's.
    pub token: String,
    /// A certificate signing request, in PEM.
    pub csr: String,
    /// It joins as a machine, and does not enrol for a token.
    #[serde(default)]
    pub joins: bool,
}

/// What an enrolled machine gets.
#[derive(Clone, Serialize, Deserialize)]
pub struct Membership {
    #[serde(default)]
    pub name: String,
    pub token: String,
    /// In PEM.
    pub certificate: String,
}
