//! What differs in a git work tree.

use serde::{Deserialize, Serialize};

use super::FilePath;

/// The answer to `GET /api/changes`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Changes {
    /// The work tree, as the routes for files name it.
    pub root: String,
    /// `None` while `HEAD` is detached.
    pub branch: Option<String>,
    /// Other branches, for `base`.
    pub bases: Vec<String>,
    pub files: Vec<Change>,
    /// There are more files than these.
    pub truncated: bool,
}

/// The answer with `unlessVersion`, for a page that follows the disk. It has neither field while nothing has changed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FollowedChanges {
    pub version: String,
    pub changes: Option<Changes>,
    pub problem: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    /// Below the work tree.
    pub path: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old_path: Option<String>,
    /// As `?path=` takes it.
    pub files_path: FilePath,
    pub status: ChangeStatus,
    pub kind: ChangeKind,
    /// Lines, of a text.
    pub added: usize,
    pub removed: usize,
    /// It changes with the file's content.
    pub version: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeStatus {
    Added,
    Modified,
    Deleted,
    Renamed,
    Untracked,
    Conflicted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChangeKind {
    Text,
    Image,
    Binary,
    TooLarge,
    /// A submodule, or another repository within this one.
    Repository,
    Unreadable,
}

/// The answer to `GET /api/changes/diff`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diff {
    pub file: Change,
    pub hunks: Vec<Hunk>,
}

/// Lines count from 1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Hunk {
    pub old_start: usize,
    pub new_start: usize,
    /// Each starts with a space, `-` or `+`, and has no line end.
    pub lines: Vec<String>,
}
