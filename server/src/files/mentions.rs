//! The files that a line of output names, as compilers, test runners and `grep -n` write them.

use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::path::PathBuf;

use percent_encoding::percent_decode_str;
use porthole_protocol::{FilePath, Mention};
use porthole_system::store::expand_home;

use super::Files;

/// These end a path that is not in quotes.
const BREAKS: &str = "\"'`<>|:;,=*{}│‘’“”：，。";
/// Node names a module by its URL.
const FILE_SCHEME: &str = "file:";
const BRACKETS: [char; 4] = ['(', ')', '[', ']'];
/// What may follow a path: the text before a line's number, and before a column's.
const POSITIONS: [(&str, &str); 5] =
    [(":", ":"), ("(", ","), ("\", line ", ", column "), (", line ", ", column "), (": line ", ", col ")];

/// The number after `before`, and the length of both.
fn number_after(text: &str, before: &str) -> Option<(u32, usize)> {
    let rest = text.strip_prefix(before)?;
    let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
    Some((rest[..digits].parse().ok()?, before.len() + digits))
}

/// The line and the column that `rest` begins with, and their length.
fn position(rest: &str) -> Option<(u32, u32, usize)> {
    POSITIONS.into_iter().find_map(|(before_line, before_column)| {
        let (line, first) = number_after(rest, before_line)?;
        let (column, second) = number_after(&rest[first..], before_column).unwrap_or_default();
        let is_closed = before_line == "(" && rest[first + second..].starts_with(')');
        Some((line, column, first + second + usize::from(is_closed)))
    })
}

/// The stretches between the characters that `is_break` picks.
fn stretches(text: &str, is_break: impl Fn(char) -> bool) -> impl Iterator<Item = Range<usize>> {
    let breaks = text.match_indices(is_break).chain([(text.len(), "")]);
    breaks.scan(0, |start, (at, found)| Some(std::mem::replace(start, at + found.len())..at))
}

/// What may be a path, the longer readings first: a name can have spaces and brackets in it, or stand among them.
fn candidates(text: &str) -> Vec<Range<usize>> {
    let is_break = |c: char| c.is_whitespace() || BREAKS.contains(c);
    let quoted = ['"', '\'', '`'].map(|quote| stretches(text, move |c| c == quote).skip(1).step_by(2));
    let words = stretches(text, is_break)
        .chain(stretches(text, |c| is_break(c) || "()".contains(c)))
        .chain(stretches(text, |c| is_break(c) || BRACKETS.contains(&c)));
    let unpunctuated =
        |word: Range<usize>| word.start..word.start + text[word].trim_end_matches(['.', '!', '?']).len();
    quoted.into_iter().flatten().chain(words.map(unpunctuated)).filter(|range| !range.is_empty()).collect()
}

fn find(text: &str, locate: impl Fn(&str) -> Option<FilePath>) -> Vec<Mention> {
    let (mut taken, mut found) = (Vec::<Range<usize>>::new(), Vec::new());
    for Range { start, end } in candidates(text) {
        let (name, position) = (&text[start..end], position(&text[end..]));
        let is_url = name.starts_with("///") && text[..start].ends_with(FILE_SCHEME);
        let decoded = is_url.then(|| percent_decode_str(&name[2..]).decode_utf8_lossy());
        let (start, name) =
            decoded.as_deref().map_or((start, name), |path| (start - FILE_SCHEME.len(), path));
        // A plain word is no link, though a file has that name. Nor is the rest of a web address.
        let is_likely = (name.contains(['.', '/']) || position.is_some()) && !name.starts_with("//");
        if !is_likely || taken.iter().any(|other| other.start < end && start < other.end) {
            continue;
        }
        // Git puts these before the two sides of a diff.
        let in_diff = || locate(name.strip_prefix("a/").or(name.strip_prefix("b/"))?);
        let Some(path) = locate(name).or_else(in_diff) else { continue };
        let (line, column, length) = position.unwrap_or_default();
        let count = |bytes: usize| text[..bytes].chars().count();
        taken.push(start..end + length);
        found.push(Mention { start: count(start), end: count(end + length), path, line, column });
    }
    found.sort_by_key(|mention| mention.start);
    found
}

impl Files {
    /// Only regular files that the routes can reach. A relative path starts in the first of `folders` that has it.
    pub fn mentioned(&self, text: &str, folders: &[PathBuf]) -> Vec<Mention> {
        find(text, |name| {
            let name = expand_home(Path::new(name)).ok()?;
            let path =
                folders.iter().map(|folder| folder.join(&name)).find(|path| path.exists()).unwrap_or(name);
            let real = Some(path).filter(|path| path.is_absolute())?.canonicalize().ok()?;
            let below = real.strip_prefix(&self.root_path).ok()?;
            let (_, metadata) = self.target(below).ok()?;
            metadata.is_file().then(|| FilePath(below.as_os_str().as_bytes().to_vec()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_found_as_tools_print_them() {
        let files = ["src/main.rs", "my file.py", "a.ts", "Makefile", "app/(x)/[id].ts", "中.txt"];
        let locate = |name: &str| files.contains(&name).then(|| FilePath(name.into()));
        for (text, expected) in [
            ("  --> src/main.rs:42:7", "src/main.rs:42:7=src/main.rs 42 7"),
            ("src/main.rs:3:fn main() {", "src/main.rs:3=src/main.rs 3 0"),
            ("  File \"my file.py\", line 3, in f", "my file.py\", line 3=my file.py 3 0"),
            ("a.ts(3,4): error", "a.ts(3,4)=a.ts 3 4"),
            ("at f (a.ts:1:2)", "a.ts:1:2=a.ts 1 2"),
            ("make: *** [Makefile:12: all]", "Makefile:12=Makefile 12 0"),
            ("app/(x)/[id].ts:5", "app/(x)/[id].ts:5=app/(x)/[id].ts 5 0"),
            ("+++ b/a.ts", "b/a.ts=a.ts 0 0"),
            ("é 中.txt, and `a.ts`. See a.ts.", "中.txt=中.txt 0 0|a.ts=a.ts 0 0|a.ts=a.ts 0 0"),
            ("a.ts:99999999999", "a.ts=a.ts 0 0"),
            ("Makefile b.ts:1 https://a.ts 1.5 \"", ""),
        ] {
            let show = |Mention { start, end, path, line, column }| {
                let linked: String = text.chars().take(end).skip(start).collect();
                format!("{linked}={} {line} {column}", path.text())
            };
            assert_eq!(find(text, locate).into_iter().map(show).collect::<Vec<_>>().join("|"), expected);
        }
    }
}
