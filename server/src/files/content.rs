//! Opening a file to be shown, and saving its text.

mod encoding;
mod in_place;
mod line_ends;

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::MetadataExt as _;

use cap_std::fs::MetadataExt;
use encoding_rs::{Encoding, UTF_8};
use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use porthole_protocol::limits::{SHOWN_BYTES, TEXT_BYTES};
use porthole_protocol::{ContentKind, Document, FileContent, FilePath, TextFormat};
use rustix::fs::{Access, AtFlags, OFlags};
use sha2::{Digest, Sha256};

use super::attributes::take_after;
use super::{Files, Location, Problem, Result, checked, identity, open_in, read_in};
use encoding::{Decoded, Stored};

/// A browser shows these, and none of them can hold a script. SVG can, so it counts as text.
const IMAGES: [&str; 8] = ["png", "jpg", "jpeg", "gif", "webp", "avif", "bmp", "ico"];

/// So that of two saves from the same version only one gets through.
static SAVING: Mutex<()> = Mutex::new(());

pub(super) fn is_image(path: &std::path::Path) -> bool {
    path.extension().is_some_and(|own| IMAGES.iter().any(|image| own.eq_ignore_ascii_case(image)))
}

/// By content, as a clock is too coarse and `touch` changes nothing.
fn version_of(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

/// `None` if it is too large to edit.
fn read_whole(file: File) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    file.take(TEXT_BYTES + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= TEXT_BYTES).then_some(bytes))
}

/// A rename would replace a file whatever its mode.
fn check_writable(place: &Location) -> Result<()> {
    Ok(rustix::fs::accessat(&place.folder, &place.name, Access::WRITE_OK, AtFlags::empty())?)
}

/// A save makes a new file in the folder, and only root can give that to another owner.
fn can_be_saved(place: &Location, owner: u32) -> bool {
    let own = rustix::process::geteuid();
    check_writable(place).is_ok()
        && rustix::fs::accessat(&place.folder, ".", Access::WRITE_OK, AtFlags::empty()).is_ok()
        && (own.is_root() || own.as_raw() == owner)
}

fn encoding_named(label: &str) -> Result<&'static Encoding> {
    let named = Encoding::for_label_no_replacement(label.as_bytes());
    if label.trim().is_empty() { Ok(UTF_8) } else { named.ok_or(Problem::UnknownEncoding) }
}

impl Files {
    /// A text whose version is `known` comes without its document.
    pub fn content(&self, path: &FilePath, known: &str, encoding: &str) -> Result<FileContent> {
        let (path, chosen) = (checked(path)?, encoding_named(encoding)?);
        let (place, metadata) = self.target(&path)?;
        let modified = Timestamp(
            metadata.mtime().saturating_mul(1000).saturating_add(metadata.mtime_nsec() / 1_000_000).max(0)
                as u64,
        );
        let only = |kind| Ok(FileContent { kind, size: metadata.len(), modified, document: None });
        if metadata.is_dir() {
            return only(ContentKind::Folder);
        }
        let file = read_in(&place.folder, &place.name)?;
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match extension.as_str() {
            _ if metadata.len() > SHOWN_BYTES => return only(ContentKind::TooLarge),
            "pdf" => return only(ContentKind::Pdf),
            _ if is_image(&path) => return only(ContentKind::Image),
            _ => {}
        }
        let Some(bytes) = read_whole(file)? else { return only(ContentKind::TooLarge) };
        let version = version_of(&bytes);
        if version == known {
            return only(ContentKind::Text);
        }
        let Some(Decoded { text, stored, is_exact }) = encoding::decode(&bytes, chosen) else {
            return only(ContentKind::Binary);
        };
        let (name, line_end) = (stored.encoding.name(), line_ends::commonest(&text));
        let problem = || {
            format!(
                "This file is not valid {name}, or would not be saved exactly as that, so it is read-only."
            )
        };
        let document = Document {
            format: TextFormat { encoding: name.to_lowercase(), bom: stored.bom, line_end },
            encoding_problem: (!is_exact).then(problem),
            text: line_ends::plain(&text),
            version: Some(version),
            read_only: !is_exact || !can_be_saved(&place, metadata.uid()),
        };
        Ok(FileContent {
            kind: ContentKind::Text,
            size: bytes.len() as u64,
            modified,
            document: Some(document),
        })
    }

    /// The file's bytes, if it is as `version` says. No version says that there is no file.
    fn unchanged(&self, path: &FilePath, version: Option<&str>) -> Result<Option<Vec<u8>>> {
        let file = match self.read(path) {
            Err(Problem::Io(error)) if error.kind() == ErrorKind::NotFound => {
                return if version.is_none() { Ok(None) } else { Err(Problem::Deleted) };
            }
            other => other?,
        };
        let bytes = read_whole(file)?.filter(|bytes| version == Some(&version_of(bytes)));
        bytes.map(Some).ok_or(Problem::Changed)
    }

    /// Gives the new version.
    pub fn save(&self, path: &FilePath, document: &Document) -> Result<String> {
        // No encoding takes less than a byte for a character, and only a CRLF can become one.
        if (document.text.chars().count() - document.text.matches("\r\n").count()) as u64 > TEXT_BYTES {
            return Err(Problem::TooMuchText);
        }
        let (_turn, version) = (SAVING.lock(), document.version.as_deref());
        let old = self.unchanged(path, version)?;
        let (format, chosen) = (&document.format, encoding_named(&document.format.encoding)?);
        let (text, stored) = match &old {
            Some(old) => {
                let Decoded { text: old, stored, is_exact } =
                    encoding::decode(old, chosen).ok_or(Problem::NotText)?;
                if !is_exact {
                    return Err(Problem::NotInEncoding(stored.encoding.name()));
                }
                (line_ends::restore(&document.text, &old, line_ends::commonest(&old)), stored)
            }
            None => (
                line_ends::restore(&document.text, "", format.line_end),
                Stored { encoding: chosen, bom: format.bom },
            ),
        };
        let bytes = encoding::encode(&text, stored).map_err(|character| {
            let line = document.text.split('\n').take_while(|line| !line.contains(character)).count() + 1;
            Problem::Unencodable { character, line, encoding: stored.encoding.name() }
        })?;
        if bytes.len() as u64 > TEXT_BYTES {
            return Err(Problem::TooMuchText);
        }

        if let Some(old) = &old
            && let (place, metadata) = self.target(&checked(path)?)?
            && metadata.nlink() > 1
        {
            let file = open_in(&place.folder, &place.name, OFlags::WRONLY)?;
            if identity(&file.metadata()?) != identity(&metadata) {
                return Err(Problem::Changed);
            }
            in_place::overwrite(&file.into_std(), old, &bytes)?;
            return Ok(version_of(&bytes));
        }
        let mut draft = self.draft(path, old.is_some(), bytes.len() as u64)?;
        draft.file.write_all(&bytes)?;
        if old.is_some() {
            let (place, metadata) = self.target(&checked(path)?)?;
            check_writable(&place)?;
            // Again, as writing takes the set-user-ID bit off.
            take_after(&draft.file, &place, &metadata)?;
            let own = draft.file.metadata()?;
            if (own.uid(), own.gid()) != (metadata.uid(), metadata.gid()) {
                return Err(Problem::OtherOwner);
            }
        }
        // The disk may take its time, so the last look comes after it.
        draft.file.sync_all()?;
        self.unchanged(path, version)?;
        self.finish(draft).map(|()| version_of(&bytes))
    }
}
