//! What is in a file, for the viewer and the editor.

use serde::{Deserialize, Serialize};

use super::{FilePath, TerminalId, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ContentKind {
    Text,
    Image,
    Pdf,
    Binary,
    TooLarge,
    Folder,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileContent {
    pub kind: ContentKind,
    pub size: u64,
    #[serde(default)]
    pub modified: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub document: Option<Document>,
}

/// A text file. It is saved in the same form.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Document {
    /// Each line ends in `\n`, whatever it ends in on the disk.
    pub text: String,
    /// Of the bytes that the text began as. `None` if there is no such file.
    pub version: Option<String>,
    /// A file that exists keeps its line ends and its byte-order mark, with the encoding that this names.
    #[serde(default)]
    pub format: TextFormat,
    #[serde(default)]
    pub read_only: bool,
    /// Set if it is read-only as it is not text in that encoding: a sentence that says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoding_problem: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct TextFormat {
    /// A WHATWG label. Empty is UTF-8.
    pub encoding: String,
    pub bom: bool,
    /// The commonest.
    pub line_end: LineEnd,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LineEnd {
    #[default]
    Lf,
    CrLf,
    Cr,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Saved {
    pub version: String,
}

/// A line of a terminal's output, which may name files.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OutputLine {
    pub session_id: TerminalId,
    pub text: String,
    pub origin: Option<OutputOrigin>,
}

/// The command that has printed a line, as the page's marks show it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OutputOrigin {
    /// The last line of the command, with its prompt.
    pub typed: String,
    pub later_commands: usize,
}

/// A file that such a line names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mention {
    /// In code points; `end` is the first that is not part of it.
    pub start: usize,
    pub end: usize,
    pub path: FilePath,
    pub line: u32,
    pub column: u32,
}

/// The body of `POST /api/open`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OpenRequest {
    /// Absolute, or else from `FILES_ROOT`.
    pub path: String,
    #[serde(default)]
    pub line: u32,
    #[serde(default)]
    pub column: u32,
}

/// A place in a file. Lines and columns count from 1, and 0 is none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Spot {
    /// Unless it is on the page's own server.
    pub machine: Option<String>,
    pub path: FilePath,
    /// In Markdown: a heading, as a link names it after `#`.
    pub anchor: String,
    pub line: u32,
    pub column: u32,
}

impl From<FilePath> for Spot {
    fn from(path: FilePath) -> Self {
        Self { path, ..Self::default() }
    }
}

impl From<Mention> for Spot {
    fn from(Mention { path, line, column, .. }: Mention) -> Self {
        Self { line, column, ..path.into() }
    }
}
