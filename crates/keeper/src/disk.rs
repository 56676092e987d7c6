//! The folder `terminals/`: a checkpoint for each terminal, and their list.
//!
//! A terminal exists as long as its checkpoint's name does, as removing that needs no space. Its facts are in both
//! files, so either may be damaged.

mod generation;
mod stored_output;

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, ErrorKind, Seek, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use porthole_protocol::TerminalId;
use porthole_system::store::Store;

use super::checkpoint::{self, Output, Reader};
use super::facts::Facts;
use crate::notes::Notes;
use crate::settings::Restore;

pub use generation::{Generation, Generations};
pub use stored_output::{Piece, StoredOutput};

const FOLDER: &str = "terminals";
const LIST: &str = "list.json";
const DRAFT: &str = "draft";
/// For a long history, which is written beside the other files so that it holds none up.
const LONG_DRAFT: &str = "draft-long";
const EXTENSION: &str = ".checkpoint";

/// Writes a snapshot.
pub type Draw<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

#[derive(Clone)]
pub struct Disk {
    folder: PathBuf,
}

fn name(id: &TerminalId) -> String {
    format!("{id}{EXTENSION}")
}

fn warn_of_damage(path: &Path, why: impl std::fmt::Display) {
    tracing::warn!("{} is damaged ({why:#}), and what it held from there on is lost", path.display());
}

fn unless_missing(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

/// Writes deflated records of output to a full disk. One that does not fit is taken back, and half of it is tried.
struct Squeezed<'a> {
    file: &'a File,
    generation: &'a Generation,
}

impl Write for Squeezed<'_> {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<usize> {
        let start = self.file.stream_position()?;
        loop {
            let error = match Output::Deflated(self.generation.guard(self.file)).write(bytes) {
                Ok(count) => return Ok(count),
                Err(error) => error,
            };
            self.file.seek(io::SeekFrom::Start(start))?;
            bytes = &bytes[..bytes.len() / 2];
            if bytes.is_empty() {
                return Err(error);
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Disk {
    pub fn new(store: &Store) -> Self {
        Self { folder: store.path(FOLDER) }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let files = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()));
        files.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    /// The terminals, in their order.
    pub fn list(&self) -> Vec<Facts> {
        let (path, mut names) = (self.folder.join(LIST), self.names());
        let listed = path.is_file().then(|| fs::read(&path).ok()).flatten().and_then(|bytes| {
            serde_json::from_slice::<Vec<Facts>>(&bytes).inspect_err(|why| warn_of_damage(&path, why)).ok()
        });
        let mut is_there = |facts: &Facts| names.extract_if(.., |it| *it == name(&facts.id)).count() > 0;
        let mut all: Vec<_> = listed.into_iter().flatten().filter(&mut is_there).collect();
        let read = |file: &String| {
            let path = self.folder.join(file);
            let (facts, _) =
                Reader::begin(File::open(&path).ok()?).inspect_err(|why| warn_of_damage(&path, why)).ok()?;
            (name(&facts.id) == *file).then_some(facts)
        };
        let mut unlisted: Vec<_> =
            names.iter().filter(|it| it.ends_with(EXTENSION)).filter_map(read).collect();
        unlisted.sort_by_key(|facts| facts.created_at);
        all.extend(unlisted);
        all
    }

    /// As much of a checkpoint as can be read.
    pub fn read(&self, id: &TerminalId) -> StoredOutput {
        StoredOutput::new(self.folder.join(name(id)))
    }

    fn open(&self, name: &str, truncates: bool) -> io::Result<File> {
        let _ = DirBuilder::new().mode(0o700).create(&self.folder);
        OpenOptions::new()
            .write(true)
            .create(true)
            .truncate(truncates)
            .mode(0o600)
            .open(self.folder.join(name))
    }

    fn replace(
        &self,
        (draft, name): (&str, &str),
        generation: &Generation,
        write: impl FnOnce(&File) -> io::Result<()>,
    ) -> io::Result<()> {
        let (file, draft) = (self.open(draft, true)?, self.folder.join(draft));
        write(&file)
            .and_then(|()| file.sync_data())
            .and_then(|()| generation.unless_over(|| fs::rename(&draft, self.folder.join(name))))
            .inspect_err(|_| _ = fs::remove_file(&draft))
    }

    /// Replaces a checkpoint by one with the output that `draw` writes. One that `is_long` can be under way beside another.
    pub fn write(
        &self,
        facts: &Facts,
        notes: Option<&Notes>,
        generation: &Generation,
        is_long: bool,
        draw: Draw,
    ) -> io::Result<()> {
        self.replace((if is_long { LONG_DRAFT } else { DRAFT }, &name(&facts.id)), generation, |file| {
            let mut out = generation.guard(file);
            checkpoint::write_facts(&mut out, facts)?;
            notes.into_iter().try_for_each(|notes| checkpoint::write_notes(&mut out, notes))?;
            draw(&mut Output::Plain(out))
        })
    }

    /// The same for a full disk, when the old text must go: deflated, into the blocks that the old file has.
    pub fn overwrite(&self, facts: &Facts, generation: &Generation, draw: Draw) -> io::Result<()> {
        let mut file = generation.unless_over(|| self.open(&name(&facts.id), false))?;
        let mut out = Squeezed { file: &file, generation };
        let written =
            checkpoint::write_facts(&mut generation.guard(&file), facts).and_then(|()| draw(&mut out));
        let end = file.stream_position()?;
        generation.unless_over(|| file.set_len(end))?;
        // What did not fit is lost, and the old text has gone all the same.
        written
            .inspect_err(|why| tracing::warn!("a checkpoint is cut short: {why}"))
            .or(Ok(()))
            .and(file.sync_data())
    }

    pub fn write_list(&self, list: &[Facts]) -> io::Result<()> {
        let always = Generations::default().current();
        self.replace((DRAFT, LIST), &always, |mut file| file.write_all(&serde_json::to_vec(list)?))
    }

    /// Leaves a checkpoint no text, on a full disk too.
    pub fn strip(&self, facts: &Facts, generation: &Generation) -> io::Result<()> {
        self.write(facts, None, generation, false, &|_| Ok(())).or_else(|_| {
            generation.unless_over(|| {
                self.empty(&facts.id)?;
                self.open(&name(&facts.id), true)
                    .map(|mut file| _ = checkpoint::write_facts(&mut file, facts))
            })
        })
    }

    /// Leaves a checkpoint nothing but its name. It takes neither space nor a descriptor.
    pub fn empty(&self, id: &TerminalId) -> io::Result<()> {
        unless_missing(nix::unistd::truncate(&self.folder.join(name(id)), 0).map_err(io::Error::from))
    }

    pub fn append(
        &self,
        id: &TerminalId,
        notes: Option<&Notes>,
        generation: &Generation,
        output: &[u8],
    ) -> io::Result<()> {
        let mut records = Vec::new();
        notes.into_iter().try_for_each(|notes| checkpoint::write_notes(&mut records, notes))?;
        Output::Plain(&mut records).write_all(output)?;
        let mut file = OpenOptions::new().append(true).open(self.folder.join(name(id)))?;
        generation.unless_over(|| {
            let length = file.metadata()?.len();
            file.write_all(&records).inspect_err(|_| _ = file.set_len(length))
        })
    }

    /// Removes what a keeper before this one was writing.
    pub fn remove_long_draft(&self) {
        let _ = fs::remove_file(self.folder.join(LONG_DRAFT));
    }

    pub fn sync(&self, id: &TerminalId) -> io::Result<()> {
        File::open(self.folder.join(name(id)))?.sync_data()
    }

    /// Makes renames and removals last.
    pub fn sync_names(&self) -> io::Result<()> {
        unless_missing(File::open(&self.folder).and_then(|folder| folder.sync_all()))
    }

    pub fn remove(&self, id: &TerminalId) -> io::Result<()> {
        unless_missing(fs::remove_file(self.folder.join(name(id))))
    }

    /// Removes all that is not of these terminals.
    pub fn sweep(&self, kept: &[Facts]) -> io::Result<()> {
        let kept: Vec<_> =
            kept.iter().map(|facts| name(&facts.id)).chain(kept.first().map(|_| LIST.to_owned())).collect();
        let doomed = self.names().into_iter().filter(|name| !kept.contains(name) && name != LONG_DRAFT);
        let outcomes: Vec<_> =
            doomed.map(|it| unless_missing(fs::remove_file(self.folder.join(it)))).collect();
        outcomes.into_iter().chain([self.sync_names()]).collect()
    }

    /// Removes what `restore` does not allow. It is for when no keeper runs.
    pub fn prune(&self, restore: Restore) -> io::Result<()> {
        self.remove_long_draft();
        let kept = match restore {
            Restore::History => return Ok(()),
            Restore::Folder => self.list(),
            Restore::Off => Vec::new(),
        };
        kept.iter()
            .try_for_each(|facts| self.strip(facts, &Generations::default().current()))
            .and(self.sweep(&kept))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(disk: &Disk) -> Vec<String> {
        disk.list().into_iter().map(|facts| facts.id.0).collect()
    }

    fn output(disk: &Disk, facts: &Facts) -> Vec<u8> {
        disk.read(&facts.id)
            .flat_map(|piece| if let Piece::Output(bytes) = piece { bytes } else { vec![] })
            .collect()
    }

    #[test]
    fn a_write_that_began_before_a_clear_brings_nothing_back() {
        let (_folder, store) = Store::temporary();
        let (disk, facts, generations) = (Disk::new(&store), Facts::example("a"), Generations::default());
        let before = generations.current();
        disk.write(&facts, None, &before, false, &|out| out.write_all(b"old")).unwrap();
        let clears_meanwhile = |out: &mut dyn Write| {
            out.write_all(b"secret")?;
            generations.advance(|| disk.empty(&facts.id))
        };
        assert!(disk.write(&facts, None, &before, true, &clears_meanwhile).is_err());
        assert!(disk.append(&facts.id, None, &before, b"secret").is_err());
        assert!(disk.overwrite(&facts, &before, &|out| out.write_all(b"secret")).is_err());
        assert_eq!((output(&disk, &facts), disk.names()), (vec![], vec![name(&facts.id)]));
    }

    #[test]
    fn a_terminal_outlives_damage_to_either_file_and_not_the_removal_of_its_own() {
        let (_folder, store) = Store::temporary();
        let (disk, all) = (Disk::new(&store), ["c", "a", "b", "../x"].map(Facts::example));
        for facts in &all[..3] {
            disk.write(facts, None, &Generations::default().current(), false, &|out| out.write_all(b"text"))
                .unwrap();
        }
        disk.write_list(&all).unwrap();
        disk.remove(&all[2].id).unwrap();
        fs::write(disk.folder.join("c.checkpoint"), "nonsense").unwrap();
        assert_eq!(ids(&disk), ["c", "a"]);
        assert!(disk.read(&all[0].id).all(|piece| matches!(piece, Piece::Output(bytes) if bytes.is_empty())));
        fs::write(disk.folder.join(LIST), "[{").unwrap();
        assert_eq!(ids(&disk), ["a"]);
        assert_eq!(output(&disk, &all[1]), b"text");

        fs::create_dir(disk.folder.join("folder")).unwrap();
        std::process::Command::new("mkfifo").arg(disk.folder.join("b.checkpoint")).status().unwrap();
        assert!(ids(&disk) == ["a"] && disk.read(&all[2].id).next().is_none());
        disk.prune(Restore::Off).unwrap();
        assert!(ids(&disk).is_empty());
    }
}
