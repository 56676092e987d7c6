//! Finds the lines of files that have a text, with ripgrep's crates.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use grep_matcher::Matcher;
use grep_regex::{RegexMatcher, RegexMatcherBuilder};
use grep_searcher::{BinaryDetection, Searcher, SearcherBuilder, sinks};
use ignore::WalkState;
use parking_lot::Mutex;
use porthole_protocol::{FileHit, FileHits, FilePath, excerpt};
use rustix::fs::{Mode, OFlags};
use tokio_util::sync::CancellationToken;

use crate::files::{Files, Problem, Result};

const MOST_HITS: usize = 500;
/// A file with a longer line is read no further.
const LINE_BYTES: usize = 16 << 20;

impl Files {
    /// `None` if it has none, or cannot be read.
    fn hits_in(&self, path: &Path, searcher: &mut Searcher, matcher: &RegexMatcher) -> Option<Vec<FileHit>> {
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let (file, mut lines) = (File::from(rustix::fs::open(path, flags, Mode::empty()).ok()?), Vec::new());
        let note = |number: u64, line: &str| {
            let at = matcher.find(line.as_bytes()).ok().flatten().map_or(0, |it| it.start());
            lines.push((number as u32, excerpt(line.trim_end_matches(['\r', '\n']), at)));
            Ok(lines.len() <= MOST_HITS)
        };
        let _ = searcher.search_file(matcher, &file, sinks::Lossy(note));
        lines.first()?;
        let (hit, _) =
            self.confirm(path).filter(|(_, inode)| file.metadata().is_ok_and(|it| it.ino() == *inode))?;
        Some(
            lines
                .into_iter()
                .map(|(line, text)| FileHit { line: Some(line), text: Some(text), ..hit.clone() })
                .collect(),
        )
    }

    /// `text` is no pattern, and is found in any letter case. Binary files are passed over.
    pub fn find_by_text(
        &self,
        folder: &FilePath,
        text: &str,
        abandoned: &CancellationToken,
    ) -> Result<FileHits> {
        let mut builder = RegexMatcherBuilder::new();
        let matcher =
            builder.case_insensitive(true).fixed_strings(true).line_terminator(Some(b'\n')).build(text);
        let (matcher, found) = (matcher.map_err(|_| Problem::SeveralLines)?, &Mutex::new(Vec::new()));
        self.walker(&self.searched_folder(folder)?).run(|| {
            let mut searcher = SearcherBuilder::new()
                .binary_detection(BinaryDetection::quit(0))
                .heap_limit(Some(LINE_BYTES))
                .build();
            let matcher = matcher.clone();
            Box::new(move |entry| {
                let file = entry.ok().filter(|it| it.file_type().is_some_and(|it| it.is_file()));
                let is_full = file
                    .and_then(|file| self.hits_in(file.path(), &mut searcher, &matcher))
                    .is_some_and(|hits| {
                        let mut found = found.lock();
                        found.extend(hits);
                        found.len() > MOST_HITS
                    });
                if is_full || abandoned.is_cancelled() { WalkState::Quit } else { WalkState::Continue }
            })
        });
        let mut matches = std::mem::take(&mut *found.lock());
        let truncated = matches.len() > MOST_HITS;
        matches.sort_by(|one, other| (&one.path, one.line).cmp(&(&other.path, other.line)));
        matches.truncate(MOST_HITS);
        Ok(FileHits { matches, truncated })
    }
}
