use serde::{Deserialize, Serialize};

use super::limits::{COLS_MIN, GRID_MAX, INPUT_BYTES, LABEL_CHARS};
use super::lock::Lock;
use super::{ApiResult, ClientId, ErrorCode, FilePath, Participant, TerminalId, Timestamp, cells};
use crate::TerminalStatus;

/// A terminal's size. Any numbers may arrive; they are clamped on the way in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "AnyGrid")]
pub struct Grid {
    cols: u16,
    rows: u16,
}

#[derive(Deserialize)]
struct AnyGrid {
    cols: f64,
    rows: f64,
}

impl From<AnyGrid> for Grid {
    fn from(any: AnyGrid) -> Self {
        Self::clamped(any.cols, any.rows)
    }
}

impl Default for Grid {
    fn default() -> Self {
        Self { cols: 80, rows: 24 }
    }
}

impl Grid {
    pub fn clamped(cols: f64, rows: f64) -> Self {
        Self { cols: (cols as u16).clamp(COLS_MIN, GRID_MAX), rows: (rows as u16).clamp(1, GRID_MAX) }
    }

    /// The size that a window asks for. One that measures nothing is hidden, and asks for none.
    pub fn of_window(cols: f64, rows: f64) -> Option<Self> {
        (cols >= 1.0 && rows >= 1.0).then(|| Self::clamped(cols, rows))
    }

    pub fn cols(self) -> u16 {
        self.cols
    }

    pub fn rows(self) -> u16 {
        self.rows
    }
}

/// A terminal as the list shows it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Terminal {
    pub id: TerminalId,
    pub label: String,
    /// Someone has chosen that label.
    #[serde(default)]
    pub named: bool,
    pub cols: u16,
    pub rows: u16,
    pub scrollback_lines: u32,
    /// Pictures take room on its screen. It is always true.
    pub pictures: bool,
    /// It sends no notices.
    #[serde(default)]
    pub muted: bool,
    pub created_at: Timestamp,
    /// Set once the shell has ended; 128 plus the number of the signal, if one ended it.
    pub exit_code: Option<i32>,
    #[cfg_attr(not(target_family = "wasm"), serde(flatten))]
    #[cfg_attr(target_family = "wasm", serde(rename = ""))]
    pub activity: Activity,
    #[cfg_attr(not(target_family = "wasm"), serde(flatten))]
    #[cfg_attr(target_family = "wasm", serde(rename = ""))]
    pub private: PrivateFacts,
    pub lock: Lock,
    pub viewers: Vec<Participant>,
}

/// What a guest is not told of a terminal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct PrivateFacts {
    /// It is blocked, or has called since the owner last looked.
    pub needs_you: bool,
    /// Its folder, as the shell names it.
    pub cwd: Option<String>,
    pub project: Option<Project>,
    /// After a reboot: the command that goes on with what was running.
    pub rerun: Option<String>,
    /// The script or the agent that has opened it.
    pub opened_by: Option<String>,
}

/// A git work tree.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Project {
    pub name: String,
    /// Absolute.
    pub root: String,
    /// `None` while `HEAD` is detached.
    pub branch: Option<String>,
}

/// What goes on in a terminal, for those who do not have it open. It lags by a fraction of a second.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Activity {
    /// As a program has set it, cut to fit a list.
    pub title: String,
    /// The program in the foreground, unless that is the shell.
    pub program: Option<String>,
    /// The position after all its output.
    pub output_end: u64,
    /// How often it has been found to have called: by the bell, a notification, or the end of a long command.
    pub alerts: u64,
    /// The latest alert's text; a bell has none.
    pub alert: String,
    /// The shell's command that runs, or else its last, cut to fit a list. Empty if there is none on the screen.
    #[serde(default)]
    pub command: String,
    /// `None` while that runs.
    #[serde(default)]
    pub command_exit_code: Option<i32>,
    /// As a program has reported it with OSC 9;4.
    #[serde(default)]
    pub progress: Option<Progress>,
    #[serde(default)]
    pub status: Option<TerminalStatus>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Progress {
    pub state: ProgressState,
    pub percent: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum ProgressState {
    Running,
    Failed,
    Indeterminate,
    Paused,
}

/// The body of `POST /api/sessions`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct NewTerminal {
    pub label: Option<String>,
    #[serde(serialize_with = "cells::whole_if_any")]
    pub cols: Option<f64>,
    #[serde(serialize_with = "cells::whole_if_any")]
    pub rows: Option<f64>,
    /// The caller's tab that starts with the lock.
    pub client_id: Option<ClientId>,
    /// Answers with the first terminal if there is one, so that tabs that start together open only one.
    pub only_if_none: bool,
    /// The folder that its shell starts in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cwd: Option<String>,
    /// Without `cwd`: the terminal in whose folder it starts, if that can be done.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beside: Option<TerminalId>,
    /// A program and its arguments, in place of a shell.
    #[cfg_attr(target_family = "wasm", serde(skip))]
    pub command: Option<Vec<String>>,
    #[cfg_attr(target_family = "wasm", serde(skip))]
    pub env: Option<std::collections::BTreeMap<String, String>>,
    /// Who asks, by their own account. A token is known by its name, whatever it says.
    #[cfg_attr(target_family = "wasm", serde(skip))]
    pub opened_by: Option<String>,
}

/// The body of `PATCH /api/sessions/{id}`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct TerminalChange {
    pub label: Option<String>,
    /// The new place in the list, from 0.
    pub position: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub muted: Option<bool>,
    /// Turns down the offer in `rerun`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub dismiss_rerun: bool,
    #[serde(serialize_with = "cells::whole_if_any")]
    pub cols: Option<f64>,
    #[serde(serialize_with = "cells::whole_if_any")]
    pub rows: Option<f64>,
    /// The caller's tab; while the lock is held, only its holder may change the size.
    pub client_id: Option<ClientId>,
}

/// The body of `POST /api/sessions/{id}/input`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct TypeRequest {
    #[serde(default)]
    pub data: String,
    /// By their names, after `data`.
    #[cfg_attr(not(target_family = "wasm"), serde(default))]
    #[cfg_attr(target_family = "wasm", serde(skip))]
    pub keys: Vec<String>,
    /// Nothing is typed while the terminal asks for a password or a permission.
    #[serde(default)]
    pub unless_owner_is_asked: bool,
    /// The caller's tab or socket, if that holds the lock.
    pub client_id: Option<ClientId>,
    /// Nothing is typed if the status's `serial` has grown beyond this.
    pub if_status: Option<u64>,
    /// Nothing is typed unless the terminal asks for a password, with its echo off.
    #[serde(default)]
    pub secret: bool,
    /// Enter follows if the program reads whole lines.
    #[serde(default)]
    pub enter_if_canonical: bool,
    /// It goes as a bracketed paste without control characters, and only if the program takes that and is not blocked.
    #[serde(default)]
    pub paste: bool,
}

/// Its answer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct TypeResult {
    pub ok: bool,
    /// Of the status, just after the input.
    pub serial: u64,
}

/// The answer to `GET /api/sessions/{id}/info`. What the system does not tell is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ProcessInfo {
    /// The shell's process id.
    pub pid: i32,
    /// What closing the terminal would end, besides the shell.
    pub running: Option<String>,
    pub cwd: Option<String>,
    /// The same folder for the routes of files, if it is within their reach.
    pub files_path: Option<FilePath>,
    /// The same for its project, or for as much of that as is within their reach.
    pub project_path: Option<FilePath>,
    pub uptime_seconds: u64,
    /// This and the memory are of the shell and all that descends from it.
    pub cpu_seconds: Option<f64>,
    pub memory_bytes: Option<u64>,
}

/// A name that a person typed, trimmed, or why it will not do.
pub fn checked_label(text: &str) -> ApiResult<String> {
    let label = text.trim();
    let problem = if label.is_empty() {
        "cannot be empty".to_owned()
    } else if label.chars().count() > LABEL_CHARS {
        format!("can have {LABEL_CHARS} characters at most")
    } else if label.chars().any(char::is_control) {
        "cannot contain line breaks or control characters".to_owned()
    } else {
        return Ok(label.to_owned());
    };
    Err(ErrorCode::BadRequest.because(format!("A name {problem}.")))
}

pub fn check_input_size(bytes: usize) -> ApiResult<()> {
    let too_large = || {
        format!(
            "An input message has {} KiB at most; none of this one was written. Split it.",
            INPUT_BYTES / 1024
        )
    };
    if bytes > INPUT_BYTES { Err(ErrorCode::TooLarge.because(too_large())) } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_size_is_clamped() {
        let read = |json| serde_json::from_str::<Grid>(json).map(|grid| (grid.cols, grid.rows)).unwrap();
        assert_eq!(read(r#"{"cols":0,"rows":-3}"#), (2, 1));
        assert_eq!(read(r#"{"cols":100000,"rows":1e300}"#), (500, 500));
        assert_eq!(read(r#"{"cols":80.6,"rows":24}"#), (80, 24));
        assert_eq!(Grid::of_window(0.0, 24.0), None);
        assert_eq!(Grid::of_window(f64::NAN, 24.0), None);
    }
}
