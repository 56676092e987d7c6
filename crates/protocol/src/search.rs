//! What a search finds, in terminals and in files.

use serde::{Deserialize, Serialize};

use super::{ApiResult, ErrorCode, FilePath, TerminalId, Timestamp};

pub const QUERY_CHARS: usize = 500;
/// Of a longer line, a hit has this much around its match.
pub const EXCERPT_BYTES: usize = 300;

/// The answer to `GET /api/search`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TerminalHits {
    /// The latest first.
    pub commands: Vec<CommandHit>,
    pub lines: Vec<LineHit>,
    pub truncated: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct CommandHit {
    pub session_id: TerminalId,
    pub text: String,
    pub cwd: String,
    pub exit_code: Option<i32>,
    pub started_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct LineHit {
    pub session_id: TerminalId,
    pub text: String,
}

/// The answer to `GET /api/files/find`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FileHits {
    pub matches: Vec<FileHit>,
    pub truncated: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileHit {
    /// Below `FILES_ROOT`.
    pub path: String,
    /// The true path, where that is not UTF-8.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub raw: Option<FilePath>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
}

pub fn checked_query(text: &str) -> ApiResult<&str> {
    match text.trim_start_matches('\u{feff}').trim() {
        "" => Err(ErrorCode::BadRequest.because("Give some text to look for.")),
        query if query.chars().count() > QUERY_CHARS => {
            Err(ErrorCode::TooLarge.because(format!("A search has {QUERY_CHARS} characters at most.")))
        }
        query => Ok(query),
    }
}

/// The part of a line around the byte at `at`. An ellipsis stands for what is left out.
pub fn excerpt(line: &str, at: usize) -> String {
    let boundary =
        |from: usize| (from..line.len()).find(|&at| line.is_char_boundary(at)).unwrap_or(line.len());
    let start = boundary(at.saturating_sub(EXCERPT_BYTES / 4).min(line.len().saturating_sub(EXCERPT_BYTES)));
    let end = boundary(start + EXCERPT_BYTES);
    let mark = |is_cut| if is_cut { "…" } else { "" };
    format!("{}{}{}", mark(start > 0), &line[start..end], mark(end < line.len()))
}
