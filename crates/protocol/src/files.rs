use std::fmt;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde::{Deserialize, Serialize};

use super::Timestamp;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// A path or a name, which on Unix is any bytes. It is written percent-encoded, as `?path=` takes it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct FilePath(pub Vec<u8>);

impl FilePath {
    #[must_use]
    pub fn join(&self, name: &[u8]) -> Self {
        Self(if self.0.is_empty() { name.to_vec() } else { [&self.0[..], b"/", name].concat() })
    }

    pub fn names(&self) -> impl DoubleEndedIterator<Item = &[u8]> {
        self.0.split(|&byte| byte == b'/').filter(|name| !matches!(*name, b"" | b"."))
    }

    /// The path of the first `count` names.
    #[must_use]
    pub fn up_to(&self, count: usize) -> Self {
        self.names().take(count).fold(Self::default(), |path, name| path.join(name))
    }

    /// For people; what is not UTF-8 shows as U+FFFD.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.0).into_owned()
    }
}

impl fmt::Display for FilePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        percent_encode(&self.0, ESCAPED).fmt(f)
    }
}

impl From<String> for FilePath {
    fn from(encoded: String) -> Self {
        Self(percent_decode_str(&encoded).collect())
    }
}

impl From<FilePath> for String {
    fn from(path: FilePath) -> Self {
        path.to_string()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FileKind {
    Folder,
    File,
    /// A FIFO, a socket, a device, or a link that leads nowhere or out of reach.
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileEntry {
    pub name: String,
    /// The true name, where that is not UTF-8.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub raw: Option<FilePath>,
    pub kind: FileKind,
    pub size: u64,
    pub modified: Timestamp,
    /// It is a symbolic link; the other fields are its target's.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub link: bool,
}

impl FileEntry {
    pub fn true_name(&self) -> &[u8] {
        self.raw.as_ref().map_or(self.name.as_bytes(), |raw| &raw.0)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FolderListing {
    pub entries: Vec<FileEntry>,
}

/// Where an upload or a new folder is, as a shell would name it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stored {
    pub absolute: FilePath,
}

/// Names in one folder: more than a URL could hold.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileSelection {
    pub folder: FilePath,
    pub names: Vec<FilePath>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SelectionId {
    pub id: String,
}

/// What the ZIP of a selection lacks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LeftOut {
    pub count: usize,
    /// The first of them, and why.
    pub first: String,
}
