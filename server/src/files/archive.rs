//! A ZIP of files and folders, written as it is read. Nothing is compressed, so the link sets the pace.

mod names;
mod zip;

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt as _;
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, Metadata, MetadataExt};
use porthole_protocol::LeftOut;
use porthole_protocol::{ApiError, FilePath};

use super::draft::is_temporary;
use super::{Files, Problem, Result, checked, read_in};
use names::Names;
use zip::{Entry, Zip};

const LEFT_OUT: &str = "PORTHOLE-LEFT-OUT.txt";
const RENAMED: &str = "PORTHOLE-RENAMED.txt";
/// Each level holds two descriptors and some stack.
const MOST_DEPTH: usize = 100;

enum Item {
    File(File),
    Folder(Dir, Metadata),
}

struct Archive<'a, W, F> {
    files: &'a Files,
    /// What the names in the archive are relative to.
    base: PathBuf,
    names: Names<F>,
    zip: Zip<W>,
    left_out: String,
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

    /// Of a link, its own.
    fn metadata_at(&self, path: &Path) -> Result<Metadata> {
        let place = self.place(path)?;
        Ok(place.folder.symlink_metadata(place.name)?)
    }

    /// Refuses what is out of reach or missing. What merely cannot be read is left out later, unless it is all there is.
    pub fn check_selection(&self, paths: &[FilePath]) -> Result<()> {
        match paths {
            [] => Err(Problem::Root),
            [only] => self.item_at(&checked(only)?).map(drop),
            _ => paths.iter().try_for_each(|path| self.metadata_at(&checked(path)?).map(drop)),
        }
    }

    pub fn archive(&self, paths: &[FilePath], out: impl Write) -> io::Result<LeftOut> {
        let mut paths: Vec<_> = paths.iter().flat_map(checked).collect();
        paths.sort();
        paths.dedup_by(|path, before| path.starts_with(before));
        let mut folders = paths.first().into_iter().flat_map(|first| first.ancestors().skip(1));
        let base = folders.find(|folder| paths.iter().all(|path| path.starts_with(folder)));
        let base = base.unwrap_or(Path::new(""));
        let mut archive = Archive {
            files: self,
            base: base.to_owned(),
            names: Names::new(|name: &Path| self.metadata_at(&base.join(name)).is_ok()),
            zip: Zip::new(out),
            left_out: String::new(),
        };
        for path in &paths {
            archive.add(path, self.item_at(path))?;
        }
        let mut lines = archive.left_out.lines();
        let left_out =
            LeftOut { count: lines.clone().count(), first: lines.next().unwrap_or_default().to_owned() };
        archive.finish().map(|()| left_out)
    }
}

impl<W: Write, F: Fn(&Path) -> bool> Archive<'_, W, F> {
    fn leave_out(&mut self, name: &Path, why: &str) -> io::Result<()> {
        self.left_out += &format!("{name:?}: {why}\n");
        Ok(())
    }

    fn add(&mut self, path: &Path, item: Result<Item>) -> io::Result<()> {
        let name = path.strip_prefix(&self.base).unwrap_or(path);
        let (folder, metadata) = match item {
            Err(problem) => return self.leave_out(name, &ApiError::from(problem).error),
            Ok(Item::Folder(..)) if name.iter().count() > MOST_DEPTH => {
                return self.leave_out(name, "It is nested too deeply.");
            }
            Ok(Item::Folder(folder, metadata)) => (folder, metadata),
            Ok(Item::File(_)) if path.file_name().is_some_and(is_temporary) => {
                return self.leave_out(name, "It is an unfinished upload.");
            }
            Ok(Item::File(file)) => {
                let metadata = file.metadata()?;
                let entry =
                    Entry { name: &self.names.of(name), mode: metadata.mode(), modified: metadata.mtime() };
                return self.zip.add(&entry, metadata.len(), file);
            }
        };
        let entries = match folder.entries() {
            Ok(entries) => entries,
            Err(error) => return self.add(path, Err(error.into())),
        };
        if !name.as_os_str().is_empty() {
            let name = &(self.names.of(name) + "/");
            self.zip.add(
                &Entry { name, mode: metadata.mode(), modified: metadata.mtime() },
                0,
                io::empty(),
            )?;
        }
        for entry in entries {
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

    fn finish(mut self) -> io::Result<()> {
        let modified = porthole_system::clock::now().0 as i64 / 1000;
        for (name, report) in [(LEFT_OUT, self.left_out.into_bytes()), (RENAMED, self.names.changes())] {
            if !report.is_empty() {
                let name = &self.names.free(Path::new(""), name);
                self.zip.add(&Entry { name, mode: 0o100644, modified }, report.len() as u64, &report[..])?;
            }
        }
        self.zip.finish()
    }
}
