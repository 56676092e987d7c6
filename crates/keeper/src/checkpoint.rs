//! A terminal as bytes: one format for a handover, a crash and a reboot.
//!
//! After [`MAGIC`] come records: a kind, a length (64 bits) and a CRC-32 of kind and content, both big-endian, and the
//! content. A reader skips kinds that it does not know.
//!
//! | kind | content |
//! |---|---|
//! | `F` | the [`Facts`], as JSON |
//! | `O` | output for a blank screen of their size: first a snapshot, then whatever was printed since |
//! | `Z` | the same, deflated. It is written only where a full disk leaves no room for `O`. |
//! | `N` | [`Notes`], as JSON. They come before the output that they belong to. |
//! | `R` | in a handover, some of the ring's bytes |
//! | `L` | in a handover, the rest of a [`Live`] terminal as JSON. It is the last. |
//!
//! Output is written and read in parts, so that a long history is never in memory whole.

use std::io::{self, Read, Write};

use anyhow::{Context, Result, anyhow, ensure};
use porthole_protocol::socket::{Layout, ThemeColors};
use porthole_protocol::{Activity, Grid, Timestamp};
use serde::{Deserialize, Serialize};

use super::commands::Commands;
use super::facts::Facts;
use super::ring::PrivateRanges;
use crate::calls::Call;
use crate::keyboard_reset::KeyboardReset;
use crate::notes::Notes;
use crate::save_schedule::Saved;
use crate::status::Status;
use crate::subscribers::Subscribers;

const MAGIC: &[u8] = b"porthole checkpoint 1\n";
/// The most output that is written as one record, or read at once.
const PART_BYTES: usize = 64 << 10;
const DEFLATE_LEVEL: u8 = 6;

/// What makes a handover exact.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Live {
    #[serde(skip)]
    pub ring: Vec<u8>,
    pub ring_start: u64,
    pub resizes: Vec<(u64, Grid)>,
    /// One for each resize.
    #[serde(default)]
    pub layouts: Vec<Option<Layout>>,
    #[serde(default)]
    pub private: Option<PrivateRanges>,
    pub pid: i32,
    pub exit: Option<Exit>,
    /// To queries, not yet written.
    pub answers: Vec<u8>,
    /// Output that has been read from the PTY, and that the emulator has not come to.
    #[serde(default)]
    pub unfed: Vec<u8>,
    #[serde(default)]
    pub left_alternate_at: u64,
    pub activity: Activity,
    #[serde(default)]
    pub runs: crate::commands::Runs,
    pub colors: Option<ThemeColors>,
    pub saved: Saved,
    #[serde(default, rename = "leftovers")]
    pub keyboard_reset: KeyboardReset,
    #[serde(default)]
    pub commands: Commands,
    #[serde(default)]
    pub status: Option<Status>,
    #[serde(default)]
    pub call: Call,
    #[serde(default)]
    pub subscribers: Subscribers,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Exit {
    pub code: i32,
    /// `None` if it is known not to have been the user's doing.
    pub at: Option<Timestamp>,
}

fn checksum(kind: u8) -> crc32fast::Hasher {
    let mut sum = crc32fast::Hasher::new();
    sum.update(&[kind]);
    sum
}

/// In one write, so that a writer can take it or leave it whole.
fn write_record(out: &mut impl Write, kind: u8, content: &[u8]) -> io::Result<()> {
    let mut sum = checksum(kind);
    sum.update(content);
    let (length, sum) = ((content.len() as u64).to_be_bytes(), sum.finalize().to_be_bytes());
    out.write_all(&[&[kind], &length[..], &sum, content].concat())
}

pub fn write_facts(out: &mut impl Write, facts: &Facts) -> io::Result<()> {
    let mut head = MAGIC.to_vec();
    write_record(&mut head, b'F', &serde_json::to_vec(facts)?)?;
    out.write_all(&head)
}

pub fn write_notes(out: &mut impl Write, notes: &Notes) -> io::Result<()> {
    write_record(out, b'N', &serde_json::to_vec(notes)?)
}

pub fn write_live(
    out: &mut impl Write,
    mut ring: impl Iterator<Item = Vec<u8>>,
    live: &Live,
) -> io::Result<()> {
    ring.try_for_each(|chunk| write_record(out, b'R', &chunk))?;
    write_record(out, b'L', &serde_json::to_vec(live)?)
}

/// Makes records of output out of what is written to it.
pub enum Output<W> {
    Plain(W),
    Deflated(W),
}

impl<W: Write> Write for Output<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let part = &bytes[..bytes.len().min(PART_BYTES)];
        match self {
            Self::Plain(out) => write_record(out, b'O', part)?,
            Self::Deflated(out) => {
                write_record(out, b'Z', &miniz_oxide::deflate::compress_to_vec(part, DEFLATE_LEVEL))?
            }
        }
        Ok(part.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub enum Part {
    /// Until the last part of a record has come, its checksum is not known to be right.
    Output {
        bytes: Vec<u8>,
        ends_record: bool,
    },
    Notes(Box<Notes>),
    Live(Box<Live>),
}

pub struct Reader<R> {
    from: R,
    record: Option<Record>,
    ring: Vec<u8>,
}

/// One that is being read.
struct Record {
    kind: u8,
    left: u64,
    sum: crc32fast::Hasher,
    expected_sum: u32,
}

impl<R: Read> Reader<R> {
    /// Reads as far as the facts.
    pub fn begin(mut from: R) -> Result<(Facts, Self)> {
        let mut magic = [0; MAGIC.len()];
        from.read_exact(&mut magic).context("it is cut short")?;
        ensure!(magic == MAGIC, "it is not a checkpoint of this release or an earlier one");
        let mut reader = Self { from, record: None, ring: Vec::new() };
        let (_, facts) =
            reader.read_content()?.filter(|(kind, _)| *kind == b'F').context("it has no facts")?;
        Ok((serde_json::from_slice(&facts)?, reader))
    }

    pub fn into_inner(self) -> R {
        self.from
    }

    /// `None` at the end.
    pub fn next_part(&mut self) -> Result<Option<Part>> {
        while let Some((kind, content)) = self.read_content()? {
            match kind {
                b'O' => return Ok(Some(Part::Output { bytes: content, ends_record: self.record.is_none() })),
                b'Z' => {
                    let bytes = miniz_oxide::inflate::decompress_to_vec_with_limit(&content, PART_BYTES);
                    let bytes = bytes.map_err(|_| anyhow!("a record cannot be inflated"))?;
                    return Ok(Some(Part::Output { bytes, ends_record: true }));
                }
                b'N' => return Ok(Some(Part::Notes(serde_json::from_slice(&content)?))),
                b'R' => self.ring.extend(content),
                b'L' => {
                    let live =
                        Live { ring: std::mem::take(&mut self.ring), ..serde_json::from_slice(&content)? };
                    return Ok(Some(Part::Live(live.into())));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// A whole record, or the next part of one of output.
    fn read_content(&mut self) -> Result<Option<(u8, Vec<u8>)>> {
        let Some(mut record) = self.record.take().map_or_else(|| self.read_head(), |it| Ok(Some(it)))? else {
            return Ok(None);
        };
        let (kind, mut content) =
            (record.kind, Vec::with_capacity(record.left.min(PART_BYTES as u64) as usize));
        let length = if kind == b'O' { record.left.min(PART_BYTES as u64) } else { record.left };
        ensure!((&mut self.from).take(length).read_to_end(&mut content)? as u64 == length, "it is cut short");
        record.sum.update(&content);
        record.left -= length;
        if record.left > 0 {
            self.record = Some(record);
        } else {
            ensure!(record.sum.finalize() == record.expected_sum, "a checksum is wrong");
        }
        Ok(Some((kind, content)))
    }

    fn read_head(&mut self) -> Result<Option<Record>> {
        let (mut kind, mut length, mut sum) = ([0], [0; 8], [0; 4]);
        match self.from.read_exact(&mut kind) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            other => other?,
        }
        self.from
            .read_exact(&mut length)
            .and_then(|()| self.from.read_exact(&mut sum))
            .context("it is cut short")?;
        let (left, expected_sum) = (u64::from_be_bytes(length), u32::from_be_bytes(sum));
        Ok(Some(Record { kind: kind[0], left, sum: checksum(kind[0]), expected_sum }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The output of the records that are sound, and whether all are.
    fn read(bytes: &[u8]) -> (Vec<u8>, bool) {
        let Ok((_, mut reader)) = Reader::begin(bytes) else { return (Vec::new(), false) };
        let (mut output, mut sound) = (Vec::new(), 0);
        loop {
            match reader.next_part() {
                Ok(Some(Part::Output { bytes, ends_record })) => {
                    output.extend(bytes);
                    sound = if ends_record { output.len() } else { sound };
                }
                end => return (output[..sound].to_vec(), end.is_ok()),
            }
        }
    }

    #[test]
    fn damage_anywhere_costs_only_what_follows_and_never_gives_other_output() {
        let mut file = Vec::new();
        write_facts(&mut file, &Facts::example("a")).unwrap();
        Output::Plain(&mut file).write_all(b"first").unwrap();
        let first_end = file.len();
        write_record(&mut file, b'?', b"of a later release").unwrap();
        Output::Deflated(&mut file).write_all(b"second").unwrap();
        assert_eq!(read(&file), (b"firstsecond".into(), true));

        for index in 0..file.len() {
            let expected: &[u8] = if index < first_end { b"" } else { b"first" };
            assert_eq!(read(&file[..index]).0, expected, "cut at {index}");
            let mut flipped = file.clone();
            flipped[index] ^= 0x10;
            let (output, is_whole) = read(&flipped);
            assert!(output == expected && !is_whole, "flipped at {index}");
        }
    }

    #[test]
    fn a_record_of_any_length_is_read_in_parts() {
        let (mut file, output) = (Vec::new(), vec![b'x'; 3 * PART_BYTES + 1]);
        write_facts(&mut file, &Facts::example("a")).unwrap();
        write_record(&mut file, b'O', &output).unwrap();
        assert!(read(&file) == (output, true));
        let first = Reader::begin(&file[..]).unwrap().1.next_part().unwrap();
        assert!(
            matches!(first, Some(Part::Output { bytes, ends_record: false }) if bytes.len() == PART_BYTES)
        );
    }
}
