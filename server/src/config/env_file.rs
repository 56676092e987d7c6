//! The `.env` file, however an editor or a person has spelled it.
//!
//! dotenv crates expand `$NAME` and cannot write a file back with its comments, hence this one.

use anyhow::{Result, anyhow, ensure};
use porthole_system::store::{StateFile, Store, Writer};

use super::Key;
use super::value::{QUOTES, tidy};

const FILE: StateFile = StateFile { name: ".env", repair: "correct or remove that line" };

pub struct EnvFile {
    lines: Vec<EnvLine>,
}

struct EnvLine {
    text: String,
    meaning: Meaning,
}

enum Meaning {
    Nothing,
    Unknown { name: String },
    Setting { key: Key, value: String, comment: String, has_prefix: bool },
}

impl EnvFile {
    pub fn load(store: &Store) -> Result<Self> {
        Self::parse(&store.read_bytes(FILE)?.unwrap_or_default())
            .map_err(|why| anyhow!("{}, {why}; {}", store.path(FILE.name).display(), FILE.repair))
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
        let line = |(index, text): (usize, &str)| {
            let meaning = understand(text).map_err(|why| format!("line {}: {why}", index + 1))?;
            Ok(EnvLine { text: text.to_owned(), meaning })
        };
        Ok(Self { lines: text.lines().enumerate().map(line).collect::<Result<_, String>>()? })
    }

    /// The settings, each after those that it beats: in the file's order, but those with the prefix last.
    pub fn values(&self) -> impl Iterator<Item = (Key, &str)> {
        [false, true].into_iter().flat_map(|wanted| {
            self.lines.iter().filter_map(move |line| match &line.meaning {
                Meaning::Setting { key, value, has_prefix, .. } if *has_prefix == wanted => {
                    Some((*key, value.as_str()))
                }
                _ => None,
            })
        })
    }

    /// The file with one setting changed, and all else as it was, comments included.
    pub fn with(self, key: Key, value: &str) -> Result<Self> {
        let (assignment, mut found) = (assignment(key, value)?, false);
        let rewrite = |line: EnvLine| match line.meaning {
            Meaning::Setting { key: its, comment, .. } if its == key => {
                found = true;
                if comment.is_empty() { assignment.clone() } else { format!("{assignment} {comment}") }
            }
            _ => line.text,
        };
        let mut lines: Vec<_> = self.lines.into_iter().map(rewrite).collect();
        lines.extend((!found).then_some(assignment));
        Self::parse(lines.join("\n").as_bytes()).map_err(|why| anyhow!(why))
    }

    pub fn save(&self, writer: &Writer) -> Result<()> {
        writer
            .write(FILE, self.lines.iter().flat_map(|line| [&line.text, "\n"]).collect::<String>().as_bytes())
    }

    /// The names that are not settings.
    pub fn unknown(&self) -> impl Iterator<Item = &str> {
        self.lines.iter().filter_map(|line| match &line.meaning {
            Meaning::Unknown { name } => Some(name.as_str()),
            _ => None,
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        let warning = |(index, line): (usize, &EnvLine)| match &line.meaning {
            Meaning::Unknown { name } => {
                Some(format!(".env, line {}: {name:?} is not a setting and is ignored", index + 1))
            }
            _ => line
                .text
                .contains('\u{fffd}')
                .then(|| format!(".env, line {}: it is not UTF-8 text", index + 1)),
        };
        self.lines.iter().enumerate().filter_map(warning).collect()
    }
}

/// The one line that reads back as this setting.
pub fn assignment(key: Key, value: &str) -> Result<String> {
    let breaks = |c: char| c.is_control() || "\u{2028}\u{2029}".contains(c);
    let (name, value) = (key.name(), key.canonical(tidy(value)));
    ensure!(!value.contains(breaks), "the value of {name} cannot contain line breaks or control characters");
    let reads_back = |line: &String| matches!(understand(&decode(line.as_bytes())), Ok(Meaning::Setting { value: read, .. }) if read == value);
    let spellings = [format!("{name}={value}"), format!("{name}=\"{value}\""), format!("{name}='{value}'")];
    spellings
        .into_iter()
        .find(reads_back)
        .ok_or_else(|| anyhow!("the value of {name} has characters that .env cannot hold"))
}

/// Without what is invisible to whoever wrote it: stray byte-order marks, zero-width spaces and the end-of-file mark of DOS.
fn decode(bytes: &[u8]) -> String {
    porthole_system::text::decode(bytes).replace(['\u{feff}', '\u{200b}', '\u{1a}'], "")
}

fn understand(line: &str) -> Result<Meaning, String> {
    let line = line.trim();
    if line.contains('\0') {
        return Err(
            "it is not UTF-8 text; it may be UTF-16 without a byte-order mark, so save the file as UTF-8"
                .to_owned(),
        );
    }
    if line.is_empty() || line.starts_with('#') {
        return Ok(Meaning::Nothing);
    }
    let (name, rest) = line.split_once('=').ok_or("it should read KEY=value, or start with #")?;
    let name = match name.split_once(char::is_whitespace) {
        Some((word, name)) if word.eq_ignore_ascii_case("export") => name.trim(),
        _ => name.trim(),
    };
    if !name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c)) {
        return Err("what stands before the = is not a key".to_owned());
    }
    let Some(key) = Key::named(name) else { return Ok(Meaning::Unknown { name: name.to_owned() }) };
    let (value, comment) = split_value(rest).map_err(|why| format!("the value of {} {why}", key.name()))?;
    Ok(Meaning::Setting {
        key,
        value: value.to_owned(),
        comment: comment.to_owned(),
        has_prefix: name.len() > key.name().len(),
    })
}

/// Splits what follows the `=` into the value and its comment.
fn split_value(text: &str) -> Result<(&str, &str), &'static str> {
    let quoted =
        QUOTES.iter().find_map(|&(open, close)| Some((text.trim_start().strip_prefix(open)?, close)));
    let (value, comment) = match quoted {
        Some((rest, close)) => rest.split_once(close).ok_or("has no closing quote")?,
        None => {
            let starts_comment = |&(at, _): &(usize, &str)| text[..at].ends_with(char::is_whitespace);
            text.split_at(text.match_indices('#').find(starts_comment).map_or(text.len(), |(at, _)| at))
        }
    };
    let comment = comment.trim();
    if !comment.is_empty() && !comment.starts_with('#') {
        Err("goes on after its closing quote")
    } else if value.contains('\u{fffd}') {
        Err("is not UTF-8 text")
    } else {
        Ok((value.trim(), comment))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(bytes: &[u8]) -> Vec<(Key, String)> {
        EnvFile::parse(bytes).unwrap().values().map(|(key, value)| (key, value.to_owned())).collect()
    }

    #[test]
    fn every_ordinary_spelling_reads_the_same() {
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let spellings: [&[u8]; 11] = [
            b"PORT=8080",
            b"\xef\xbb\xbfPORT=8080\r\n",
            b"# caf\xe9\rPORT=8080\r",
            b"  PORT = 8080  \n\n",
            b"export PORT=\"8080\"\n",
            b"port='8080' # mine\n",
            b"PORT=8080\t# mine\n\x1a",
            "PORT=“8080”\u{a0}\n".as_bytes(),
            b"NODE_ENV=\"unclosed\nPORT=8080\n",
            &utf16("\u{feff}PORT=8080\r\n", u16::to_le_bytes),
            &utf16("\u{feff}PORT=8080\r\n", u16::to_be_bytes),
        ];
        for bytes in spellings {
            assert_eq!(values(bytes), [(Key::Port, "8080".to_owned())], "{}", bytes.escape_ascii());
        }
    }

    #[test]
    fn a_value_keeps_its_hashes_and_dollars() {
        assert_eq!(values(b"FILES_ROOT=/srv/a#b/$HOME")[0].1, "/srv/a#b/$HOME");
        assert_eq!(values(b"FILES_ROOT=\"/srv/a #b\"")[0].1, "/srv/a #b");
    }

    #[test]
    fn writing_keeps_comments_and_other_lines() {
        let file = EnvFile::parse(b"# mine\r\nexport port = 1 # why\r\n\r\nOTHER=x").unwrap();
        let file = file.with(Key::Port, " 2 ").unwrap().with(Key::TotpEnabled, "YES").unwrap();
        let lines: Vec<_> = file.lines.iter().map(|line| &line.text).collect();
        assert_eq!(lines, ["# mine", "PORT=2 # why", "", "OTHER=x", "TOTP_ENABLED=true"]);
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
        #[test]
        fn no_value_adds_a_line_or_reads_back_as_another(value in "([a=#'\"“” \n\r\u{85}\u{2028}\u{feff}]|PORT=1){0,8}") {
            if let Ok(file) = EnvFile::parse(b"").unwrap().with(Key::FilesRoot, &value) {
                assert_eq!(file.lines.len(), 1);
                assert_eq!(file.values().collect::<Vec<_>>(), [(Key::FilesRoot, tidy(&value))]);
            }
        }
    }

    #[test]
    fn a_line_that_makes_no_sense_is_named() {
        let error = |bytes: &[u8]| EnvFile::parse(bytes).err().unwrap();
        assert_eq!(error(b"\nPORT 80"), "line 2: it should read KEY=value, or start with #");
        assert!(error(b"P\0O\0R\0T\0").starts_with("line 1: it is not UTF-8 text; it may be UTF-16 without"));
        assert_eq!(EnvFile::parse(b"# caf\xe9").unwrap().warnings(), [".env, line 1: it is not UTF-8 text"]);
        assert_eq!(error(b"PORT=\"80"), "line 1: the value of PORT has no closing quote");
        assert_eq!(error(b"FILES_ROOT=/caf\xe9"), "line 1: the value of FILES_ROOT is not UTF-8 text");
    }
}
