//! A ZIP of files and folders, written as it is read. Nothing is compressed, so the link sets the pace.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt as _;
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, Metadata, MetadataExt};
use porthole_app::protocol::{ApiError, FilePath};
use rawzip::extra_fields::ExtraFieldId;
use rawzip::path::EntryPath;
use rawzip::time::UtcDateTime;
use rawzip::{Header, ZipArchiveWriter};

use super::{Files, Problem, Result, checked, read_in};

const REPORT: &str = "PORTHOLE-LEFT-OUT.txt";
const READ_BYTES: usize = 128 << 10;
/// Each level holds two descriptors and some stack.
const DEPTH: usize = 100;

enum Item {
    File(File),
    Folder(Dir, Metadata),
}

struct Archive<'a, W> {
    files: &'a Files,
    /// What the names in the archive are relative to.
    base: PathBuf,
    zip: ZipArchiveWriter<W>,
    left_out: String,
}

/// ZIP flags a name as UTF-8 only in a form that takes `\` and `:` for separators.
fn entry_path(bytes: &[u8]) -> EntryPath<'_> {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(['\\', ':']) => EntryPath::conformant(text),
        _ => EntryPath::verbatim(bytes),
    }
}

/// The time as a field for an entry's own header: without some field there, `unzip` overlooks its UTF-8 flag.
fn time_field(modified: i64) -> [u8; 5] {
    let [a, b, c, d] = (modified.clamp(0, u32::MAX.into()) as u32).to_le_bytes();
    [1, a, b, c, d]
}

impl Files {
    fn item(&self, folder: &Dir, name: &OsStr, metadata: Metadata) -> Result<Item> {
        Ok(if metadata.is_dir() {
            Item::Folder(self.enter(folder, name)?, metadata)
        } else {
            Item::File(read_in(folder, name)?)
        })
    }

    fn item_at(&self, path: &Path) -> Result<Item> {
        let (place, metadata) = self.target(path)?;
        self.item(&place.folder, &place.name, metadata)
    }

    /// Refuses what is out of reach or missing. What merely cannot be read is left out later, unless it is all there is.
    pub fn check_selection(&self, paths: &[FilePath]) -> Result<()> {
        match paths {
            [] => Err(Problem::Root),
            [only] => self.item_at(&checked(only)?).map(drop),
            _ => paths.iter().try_for_each(|path| {
                let place = self.place(&checked(path)?)?;
                Ok(place.folder.symlink_metadata(place.name).map(drop)?)
            }),
        }
    }

    pub fn archive(&self, paths: &[FilePath], out: impl Write) -> io::Result<()> {
        let mut paths: Vec<_> = paths.iter().flat_map(checked).collect();
        paths.sort();
        paths.dedup_by(|path, before| path.starts_with(before));
        let mut folders = paths.first().into_iter().flat_map(|first| first.ancestors().skip(1));
        let base =
            folders.find(|folder| paths.iter().all(|path| path.starts_with(folder))).map(Path::to_owned);
        let mut archive = Archive {
            files: self,
            base: base.unwrap_or_default(),
            zip: ZipArchiveWriter::new(out),
            left_out: String::new(),
        };
        for path in &paths {
            archive.add(path, self.item_at(path))?;
        }
        let report = std::mem::take(&mut archive.left_out);
        if !report.is_empty() {
            archive.add_file(
                REPORT.as_bytes(),
                0o100644,
                crate::clock::now().0 as i64 / 1000,
                report.as_bytes(),
            )?;
        }
        archive.zip.finish().map_err(io::Error::other)?.flush()
    }
}

impl<W: Write> Archive<'_, W> {
    fn leave_out(&mut self, name: &Path, why: &str) -> io::Result<()> {
        self.left_out += &format!("{name:?}: {why}\n");
        Ok(())
    }

    fn add(&mut self, path: &Path, item: Result<Item>) -> io::Result<()> {
        let name = path.strip_prefix(&self.base).unwrap_or(path);
        let (folder, metadata) = match item {
            Err(problem) => return self.leave_out(name, &ApiError::from(problem).error),
            Ok(Item::Folder(..)) if name.iter().count() > DEPTH => {
                return self.leave_out(name, "It is nested too deeply.");
            }
            Ok(Item::Folder(folder, metadata)) => (folder, metadata),
            Ok(Item::File(file)) => {
                let metadata = file.metadata()?;
                // No more than it has now, as a log may grow for ever.
                let content = BufReader::with_capacity(READ_BYTES, file.take(metadata.len()));
                return self.add_file(
                    name.as_os_str().as_bytes(),
                    metadata.mode(),
                    metadata.mtime(),
                    content,
                );
            }
        };
        if !name.as_os_str().is_empty() {
            let name = [name.as_os_str().as_bytes(), b"/"].concat();
            let entry = self.zip.new_dir(entry_path(&name)).unix_permissions(metadata.mode());
            entry
                .last_modified(UtcDateTime::from_unix(metadata.mtime()))
                .extra_field(ExtraFieldId::EXTENDED_TIMESTAMP, &time_field(metadata.mtime()), Header::LOCAL)
                .and_then(|entry| entry.create())
                .map_err(io::Error::other)?;
        }
        for entry in folder.entries()? {
            let (name, files) = (entry?.file_name(), self.files);
            let inner = path.join(&name);
            match folder.symlink_metadata(&name) {
                Ok(link) if link.is_symlink() => match files.item_at(&inner) {
                    Ok(Item::Folder(..)) => self.leave_out(
                        inner.strip_prefix(&self.base).unwrap_or(&inner),
                        "It is a link to a folder.",
                    )?,
                    other => self.add(&inner, other)?,
                },
                other => self.add(
                    &inner,
                    other.map_err(Problem::from).and_then(|it| files.item(&folder, &name, it)),
                )?,
            }
        }
        Ok(())
    }

    fn add_file(&mut self, name: &[u8], mode: u32, modified: i64, mut content: impl Read) -> io::Result<()> {
        let entry = self
            .zip
            .new_file(entry_path(name))
            .unix_permissions(mode)
            .last_modified(UtcDateTime::from_unix(modified))
            .extra_field(ExtraFieldId::EXTENDED_TIMESTAMP, &time_field(modified), Header::LOCAL);
        let (mut entry, config) = entry.and_then(|entry| entry.start()).map_err(io::Error::other)?;
        let mut data = config.wrap(&mut entry);
        io::copy(&mut content, &mut data)?;
        let (_, descriptor) = data.finish().map_err(io::Error::other)?;
        entry.finish(descriptor).map(drop).map_err(io::Error::other)
    }
}
