use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::limits::{RUN_LINE_BYTES, RUN_WAIT, RUN_WAIT_MAX};
use super::{ApiResult, ClientId, ErrorCode, Timestamp};
use super::{StatusState, Terminal};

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
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RunRequest {
    pub command: String,
    pub timeout_seconds: Option<f64>,
    /// The same again waits for the same run, and types nothing.
    pub run_id: Option<String>,
    /// The caller's tab or socket, if that holds the lock.
    pub client_id: Option<ClientId>,
}

/// Its answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RunResult {
    pub output: String,
    /// `None` if it still runs.
    pub exit_code: Option<i32>,
    /// The output lacks its start.
    pub truncated: bool,
    /// It has ended with no exit code that is known.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ended: bool,
}

impl RunResult {
    pub fn has_ended(&self) -> bool {
        self.ended || self.exit_code.is_some()
    }
}

/// The body of `POST /api/sessions/{id}/wait`. Any one of its conditions meets it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct WaitRequest {
    pub status: Vec<StatusState>,
    /// A status counts only if it began after this serial, and then even if it has passed.
    pub after: Option<u64>,
    /// A regular expression.
    pub text: Option<String>,
    pub exit: bool,
    pub timeout_seconds: Option<f64>,
}

/// Its answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WaitResult {
    pub met: bool,
    pub terminal: Terminal,
}

fn checked_wait(seconds: Option<f64>) -> ApiResult<Duration> {
    let wait =
        seconds.map_or(Ok(RUN_WAIT), Duration::try_from_secs_f64).ok().filter(|wait| *wait <= RUN_WAIT_MAX);
    wait.ok_or_else(|| {
        ErrorCode::BadRequest
            .because(format!("`timeoutSeconds` must be from 0 to {}.", RUN_WAIT_MAX.as_secs()))
    })
}

impl WaitRequest {
    /// How long to wait, or why it will not do.
    pub fn checked(&self) -> ApiResult<Duration> {
        match &self.text {
            Some(text) if text.len() > RUN_LINE_BYTES => {
                Err(ErrorCode::TooLarge.because(format!("`text` has {RUN_LINE_BYTES} bytes at most.")))
            }
            None if self.status.is_empty() && !self.exit => {
                Err(ErrorCode::BadRequest.because("Give `status`, `text` or `exit` to wait for."))
            }
            _ => checked_wait(self.timeout_seconds),
        }
    }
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
        if self.run_id.as_ref().is_some_and(|id| id.trim().is_empty()) {
            return bad("`runId` cannot be empty.".to_owned());
        }
        Ok((command.to_owned(), checked_wait(self.timeout_seconds)?))
    }
}
