//! The machines that have joined a hub.

use serde::{Deserialize, Serialize};

use super::{APP_NAME_CHARS, ApiResult, ErrorCode, TerminalId, Timestamp, is_dns_label};

/// Ends the refusal of a request for a machine that is offline.
pub const MACHINE_IS_AWAY: &str = "It comes back by itself once it can reach the hub.";

/// One of the answer to `GET /api/machines`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MachineInfo {
    pub name: String,
    pub online: bool,
    pub last_seen: Option<Timestamp>,
    /// Capabilities by name, as a machine of another release may know other ones.
    pub allows: Vec<String>,
    pub version: String,
    /// Why its link ended, or what has been refused in its name.
    pub problem: Option<String>,
}

/// The answer to `POST /api/machines`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MachineInvitation {
    pub invitation: String,
}

/// Where a hub lists a machine's terminals among its own, their ids are `MACHINE.ID`.
impl TerminalId {
    pub fn on(machine: &str, id: &Self) -> Self {
        Self(format!("{machine}.{id}"))
    }

    /// Its machine unless that is the hub, and its id there.
    pub fn parts(&self) -> (Option<&str>, &str) {
        self.0.split_once('.').map_or((None, &self.0), |(machine, id)| (Some(machine), id))
    }

    pub fn machine(&self) -> Option<&str> {
        self.parts().0
    }
}

/// A machine's name as it is stored, or why it will not do.
pub fn checked_machine_name(text: &str) -> ApiResult<String> {
    Some(text.trim().to_ascii_lowercase()).filter(|name| is_dns_label(name)).ok_or_else(|| {
        ErrorCode::BadRequest.because(format!(
            "A machine's name has up to {APP_NAME_CHARS} letters a to z and digits, with hyphens between them."
        ))
    })
}
