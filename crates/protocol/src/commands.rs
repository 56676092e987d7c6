use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::limits::{RUN_LINE_BYTES, RUN_WAIT, RUN_WAIT_MAX};
use super::{ApiResult, ClientId, ErrorCode, Timestamp};

/// One of the answer to `GET /api/sessions/{id}/commands`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Command {
    pub command: String,
    /// Where it started.
    pub cwd: String,
    /// This and the end are `None` while it runs.
    pub exit_code: Option<i32>,
    pub started_at: Timestamp,
    pub ended_at: Option<Timestamp>,
}

/// The body of `POST /api/sessions/{id}/run`.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RunRequest {
    command: String,
    timeout_seconds: Option<f64>,
    /// The caller's tab or socket, if that holds the lock.
    pub client_id: Option<ClientId>,
}

/// Its answer.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RunResult {
    pub output: String,
    /// `None` if it still runs.
    pub exit_code: Option<i32>,
    /// The output lacks its start.
    pub truncated: bool,
}

impl RunRequest {
    /// The command and how long to wait for it, or why they will not do.
    pub fn checked(&self) -> ApiResult<(String, Duration)> {
        let bad = |why: String| Err(ErrorCode::BadRequest.because(why));
        let command = self.command.replace("\r\n", "\n");
        let command = command.trim_start_matches('\u{feff}').trim_end_matches('\n');
        if let Some(control) = command.chars().find(|c| c.is_control() && !matches!(c, '\n' | '\t')) {
            return bad(format!(
                "`command` cannot hold the control character {control:?}; nothing was typed. Send keys to …/input."
            ));
        }
        if command.trim().is_empty() {
            return bad("`command` cannot be empty.".to_owned());
        }
        if command.len() > RUN_LINE_BYTES {
            return Err(ErrorCode::TooLarge.because(format!(
                "A command has {RUN_LINE_BYTES} bytes at most. Upload it as a script, and run that."
            )));
        }
        match self.timeout_seconds.map_or(Ok(RUN_WAIT), Duration::try_from_secs_f64) {
            Ok(wait) if wait <= RUN_WAIT_MAX => Ok((command.to_owned(), wait)),
            _ => bad(format!("`timeoutSeconds` must be from 0 to {}.", RUN_WAIT_MAX.as_secs())),
        }
    }
}
