//! What hub and machine tell each other besides the public API. Each message is JSON in a header.

use hyper::header::{HeaderMap, HeaderValue};
use percent_encoding::{CONTROLS, percent_decode, utf8_percent_encode};
use porthole_protocol::{ApiResult, ErrorCode, TerminalId, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Traffic;

/// On the hub: where a machine dials, and where it says that it leaves.
pub const ROUTE: &str = "/api/machine-link";
/// On the machine: where the hub says that the rights of the request's caller have ended.
pub const LAPSE_ROUTE: &str = "/api/machine-link/caller";
/// The two targets of a stream. A port's number follows the second.
pub const API_TUNNEL: &str = "/api";
pub const PORT_TUNNEL: &str = "/ports/";
/// Before a caller's id on the machine, so that it is never taken for one of the machine's own.
pub const DEVICE_PREFIX: &str = "hub:";

/// Of all in this module. It changes only if two releases could not work together.
pub const REVISION: u32 = 1;
pub const HELLO_HEADER: &str = "porthole-machine";
pub const CALLER_HEADER: &str = "porthole-caller";
const HELLO_BYTES: usize = 2000;

/// The machine's, as it dials.
#[derive(Clone, Serialize, Deserialize)]
pub struct Hello {
    pub revision: u32,
    pub version: String,
    pub allows: Vec<String>,
    /// Of its own page.
    pub port: Option<u16>,
    pub traffic: Traffic,
    /// The same for all that one process dials.
    pub run: String,
    /// Of this lane, and of the one that it has given up on.
    pub id: String,
    pub replaces: Option<String>,
}

/// Who a request of the hub's is for. A field that the machine does not know might be a limit, so it refuses that.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HubCaller {
    pub kind: CallerKind,
    pub id: String,
    pub name: String,
    /// Capabilities by name.
    pub can: Vec<String>,
    /// `None` is all.
    pub terminals: Option<Vec<TerminalId>>,
    /// When its rights last grew. It may see no output again from before then.
    pub widened_at: Option<Timestamp>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CallerKind {
    Owner,
    /// A command on the hub's host.
    Command,
    Token,
    Guest,
    /// A guest who may not ask for control.
    Watcher,
}

pub fn as_header(message: &impl Serialize) -> HeaderValue {
    let json = serde_json::to_string(message).unwrap_or_default();
    let encoded = utf8_percent_encode(&json, &const { CONTROLS.add(b'%') }).to_string();
    HeaderValue::try_from(encoded).unwrap_or(HeaderValue::from_static(""))
}

pub fn from_header<T: DeserializeOwned>(value: &HeaderValue) -> Option<T> {
    serde_json::from_slice(&percent_decode(value.as_bytes()).collect::<Vec<_>>()).ok()
}

impl Hello {
    /// This is the one place where a machine of another release is refused.
    pub fn read(headers: &HeaderMap) -> ApiResult<Self> {
        let value = headers.get(HELLO_HEADER).filter(|it| it.len() <= HELLO_BYTES);
        value.and_then(from_header::<Self>).filter(|it| it.revision == REVISION).ok_or_else(|| {
            ErrorCode::BadRequest.because(format!(
                "The hub has Porthole {}, whose link the machine's release does not speak. Upgrade the older of the two.",
                env!("CARGO_PKG_VERSION")
            ))
        })
    }
}
