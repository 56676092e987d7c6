use serde::{Deserialize, Serialize};

use super::TerminalId;

/// What a push service and `NOTIFY_URL` get.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Notice {
    pub title: String,
    pub body: String,
    /// A test is of no terminal.
    pub session_id: Option<TerminalId>,
    pub url: String,
    /// For a browser alone: the terminal needs nobody any more, so its notice is to go.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub settled: bool,
}

/// A browser's `PushSubscription`.
#[derive(Clone, Serialize, Deserialize)]
pub struct PushSubscription {
    pub endpoint: String,
    pub keys: PushKeys,
}

/// Both are in base64url.
#[derive(Clone, Serialize, Deserialize)]
pub struct PushKeys {
    pub p256dh: String,
    pub auth: String,
}

/// The body of `DELETE /api/push/subscriptions`.
#[derive(Serialize, Deserialize)]
pub struct PushEndpoint {
    pub endpoint: String,
}

/// The answer to `GET /api/push/key`.
#[derive(Serialize, Deserialize)]
pub struct PushKey {
    pub key: String,
}
