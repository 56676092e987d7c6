//! The output in a checkpoint's file, a part at a time.

use std::fs::File;
use std::io::{self, BufReader, Seek};
use std::path::PathBuf;

use porthole_system::descriptors;

use super::warn_of_damage;
use crate::checkpoint::{Part, Reader};
use crate::facts::Facts;
use crate::notes::Notes;

/// The file is read twice: first to find how much of it is sound, so that nothing damaged is ever drawn.
pub struct StoredOutput {
    path: PathBuf,
    stage: Stage,
}

enum Stage {
    Unopened,
    Checking { reader: Reader<BufReader<File>>, read: u64, sound: u64 },
    Reading { reader: Reader<BufReader<File>>, left: u64 },
    Done,
}

pub enum Piece {
    /// Comes before any text: the terminal as it was when the output was stored.
    Facts(Box<Facts>),
    Notes(Box<Notes>),
    /// Empty while the file is being checked.
    Output(Vec<u8>),
    /// No descriptor is free. Ask again later.
    Delayed,
}

impl StoredOutput {
    pub fn new(path: PathBuf) -> Self {
        Self { path, stage: Stage::Unopened }
    }

    fn step(&mut self) -> anyhow::Result<Option<Piece>> {
        let nothing_yet = || Ok(Some(Piece::Output(Vec::new())));
        match std::mem::replace(&mut self.stage, Stage::Done) {
            // An empty one has been cleared.
            Stage::Unopened if !self.path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) => Ok(None),
            Stage::Unopened => match File::open(&self.path) {
                Err(error) if descriptors::is_out_of_descriptors(&error) => {
                    self.stage = Stage::Unopened;
                    Ok(Some(Piece::Delayed))
                }
                file => {
                    self.stage = Stage::Checking {
                        reader: Reader::begin(BufReader::new(file?))?.1,
                        read: 0,
                        sound: 0,
                    };
                    nothing_yet()
                }
            },
            Stage::Checking { mut reader, read, sound } => match reader.next_part() {
                Ok(Some(Part::Output { bytes, ends_record })) => {
                    let read = read + bytes.len() as u64;
                    self.stage =
                        Stage::Checking { reader, read, sound: if ends_record { read } else { sound } };
                    nothing_yet()
                }
                Ok(Some(Part::Notes(notes))) => {
                    self.stage = Stage::Checking { reader, read, sound };
                    Ok(Some(Piece::Notes(notes)))
                }
                end => {
                    end.err().inspect(|why| warn_of_damage(&self.path, why));
                    let mut file = reader.into_inner();
                    file.seek(io::SeekFrom::Start(0))?;
                    let (facts, reader) = Reader::begin(file)?;
                    self.stage = Stage::Reading { reader, left: sound };
                    Ok(Some(Piece::Facts(facts.into())))
                }
            },
            Stage::Reading { left: 0, .. } | Stage::Done => Ok(None),
            Stage::Reading { mut reader, left } => {
                let bytes = match reader.next_part()? {
                    Some(Part::Output { bytes, .. }) => bytes,
                    Some(Part::Notes(_)) => Vec::new(),
                    Some(Part::Live(_)) | None => return Ok(None),
                };
                self.stage = Stage::Reading { reader, left: left.saturating_sub(bytes.len() as u64) };
                Ok(Some(Piece::Output(bytes)))
            }
        }
    }
}

impl Iterator for StoredOutput {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        self.step().inspect_err(|why| warn_of_damage(&self.path, why)).ok()?
    }
}
