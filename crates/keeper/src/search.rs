//! Looks for text in a terminal's history, away from the thread that reads the terminals.

use std::collections::VecDeque;
use std::io::{self, Write};

use porthole_protocol::{ApiError, ApiResult, ErrorCode, excerpt};
use porthole_screen::Extent;
use regex::bytes::{Regex, RegexBuilder};
use tokio::sync::Semaphore;

use crate::commands::Entry;
use crate::messages::Hits;
use crate::terminal::Terminal;

/// However many callers search, the terminals keep their share of the machine.
static SEARCHES: Semaphore = Semaphore::const_new(2);

/// Takes a text in parts, and keeps the last different lines that match.
struct Matches<'a> {
    pattern: &'a Regex,
    most: usize,
    unfinished: Vec<u8>,
    lines: VecDeque<String>,
    has_more: bool,
}

impl Matches<'_> {
    /// From the end, as a text that matches everywhere needs only its last lines looked at.
    fn search(&mut self, text: &[u8]) {
        let Some(first) = self.pattern.find(text) else { return };
        let start = text[..first.start()].iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        let mut latest = Vec::new();
        for line in text[start..].rsplit(|&byte| byte == b'\n') {
            let found = self.pattern.find(line).map(|it| excerpt(&String::from_utf8_lossy(line), it.start()));
            latest.extend(found.filter(|found| !latest.contains(found)));
            if latest.len() > self.most {
                break;
            }
        }
        self.lines.retain(|line| !latest.contains(line));
        latest.into_iter().rev().for_each(|line| self.lines.push_front(line));
        self.has_more |= self.lines.len() > self.most;
        self.lines.truncate(self.most);
    }
}

impl Write for Matches<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        if whole > 0 {
            let mut text = std::mem::take(&mut self.unfinished);
            text.extend_from_slice(&bytes[..whole]);
            self.search(&text);
        }
        self.unfinished.extend_from_slice(&bytes[whole..]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let rest = std::mem::take(&mut self.unfinished);
        self.search(&rest);
        Ok(())
    }
}

impl Terminal {
    /// The latest commands and lines that have `text` in any letter case, at most `most` of each.
    pub async fn search(&self, text: &str, most: usize) -> ApiResult<Hits> {
        let pattern = RegexBuilder::new(&regex::escape(text)).case_insensitive(true).build();
        let pattern = pattern.map_err(|why| ApiError::malformed(&why))?;
        self.ready().await;
        let turn = SEARCHES.acquire().await;
        let (frozen, commands) = {
            let state = self.state.lock();
            (state.display.freeze(), state.commands.all())
        };
        let search = move || {
            let _turn = turn;
            let is_hit =
                |entry: &Entry| !entry.is_wiped && pattern.is_match(entry.command.command.as_bytes());
            let mut commands: Vec<_> =
                commands.into_iter().rev().filter(is_hit).map(|it| it.command).collect();
            let mut matches = Matches {
                pattern: &pattern,
                most,
                unfinished: Vec::new(),
                lines: VecDeque::new(),
                has_more: false,
            };
            frozen.draw(&mut matches, |screen, out| {
                screen.write_text(Extent::WithHistory, out).and(out.flush())
            })?;
            let has_more = matches.has_more || commands.len() > most;
            commands.truncate(most);
            io::Result::Ok(Hits { commands, lines: matches.lines.into(), has_more })
        };
        let hits = tokio::task::spawn_blocking(search).await.ok().and_then(Result::ok);
        hits.ok_or_else(|| ErrorCode::Internal.because("A terminal's history could not be searched."))
    }
}
