use serde::{Deserialize, Serialize};

use super::{ApiResult, ErrorCode, TerminalId};

/// The longest label that DNS has.
pub const APP_NAME_CHARS: usize = 63;

/// The body of `POST /api/apps`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NewApp {
    pub name: String,
    pub port: u16,
    /// Without it, an app that exists stays as it is.
    pub public_host: Option<bool>,
    /// Whose port it is, unless this host's.
    pub machine: Option<String>,
}

/// A loopback port that has a host name of its own.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AppInfo {
    pub name: String,
    pub port: u16,
    pub url: String,
    /// Its requests name the host of `url`, and not `localhost`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub public_host: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub machine: Option<String>,
}

/// A port on which a program in a terminal listens.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OpenPort {
    pub session_id: TerminalId,
    pub port: u16,
    pub program: String,
}

/// One label of a host name, in lower case.
pub fn is_dns_label(text: &str) -> bool {
    (1..=APP_NAME_CHARS).contains(&text.len())
        && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
        && !text.starts_with('-')
        && !text.ends_with('-')
}

/// An app's name as it is stored, or why it will not do.
pub fn checked_app_name(text: &str) -> ApiResult<String> {
    let name = text.trim().to_ascii_lowercase();
    // A browser reads such a label as an encoding of another.
    if is_dns_label(&name) && !name.starts_with("xn--") {
        return Ok(name);
    }
    Err(ErrorCode::BadRequest.because(format!(
        "An app's name is part of a host name: up to {APP_NAME_CHARS} letters a to z and digits, with hyphens between them."
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_one_label_in_any_letter_case() {
        assert_eq!(checked_app_name(" Web-2\r\n").unwrap(), "web-2");
        assert!(checked_app_name(&"a".repeat(63)).is_ok());
        for bad in ["", "a.b", "-a", "a-", "a_b", "a b", "a/b", "*", "é", "xn--a", &"a".repeat(64)] {
            assert!(checked_app_name(bad).is_err(), "{bad}");
        }
    }
}
