//! Waits for a status, a text or the end. Output wakes it, and so does a change of the status.
//!
//! A pattern is compiled and matched on another thread, so that none can hold the terminals up.

use std::io::{self, Write};
use std::time::Duration;

use porthole_protocol::{ApiError, ApiResult, ErrorCode, StatusState, WaitRequest};
use porthole_screen::Extent;
use regex::bytes::{Regex, RegexBuilder};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep, timeout_at};

use super::{Life, State, Terminal};
use crate::commands::Transcript;
use crate::ring::Found;

/// Of a compiled pattern. The time that a byte takes to match grows with it.
const PATTERN_BYTES: usize = 2 << 20;
/// Of new output, in one look.
const LOOK_BYTES: usize = 1 << 20;
/// Between two looks at a terminal that goes on printing.
const LOOK_PAUSE: Duration = Duration::from_millis(5);

/// Takes a text in parts, and notes whether what follows its last NUL matches.
struct SinceLastCommand<'a> {
    pattern: &'a Regex,
    unfinished: Vec<u8>,
    has_match: bool,
}

impl Write for SinceLastCommand<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = bytes.iter().rposition(|&byte| byte == 0).map_or(0, |at| at + 1);
        if start > 0 {
            (self.unfinished, self.has_match) = Default::default();
        }
        self.unfinished.extend_from_slice(&bytes[start..]);
        if let Some(end) = bytes[start..].iter().rev().position(|&byte| byte == b'\n') {
            let lines: Vec<_> = self.unfinished.drain(..self.unfinished.len() - end).collect();
            self.has_match = self.has_match || self.pattern.is_match(&lines[..lines.len() - 1]);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.has_match = self.has_match || self.pattern.is_match(&self.unfinished);
        Ok(())
    }
}

async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> ApiResult<T> {
    spawn_blocking(work)
        .await
        .map_err(|_| ErrorCode::Internal.because("The terminal's text could not be searched."))
}

impl State {
    /// With `since`, a state counts even if it has passed, as long as it began after that serial.
    fn has_status(&self, wanted: StatusState, after: Option<u64>, since: u64) -> bool {
        let is_fresh =
            self.status.current().is_none() && self.commands.is_at_prompt() && wanted == StatusState::Idle;
        let holds = is_fresh || self.status.current().is_some_and(|it| it.state == wanted);
        after.is_none() && holds || self.status.last_began(wanted) > after.unwrap_or(since)
    }
}

impl Terminal {
    /// False if the time is up first, or the terminal has ended without it.
    pub async fn wait(&self, request: &WaitRequest, time: Duration) -> ApiResult<bool> {
        let deadline = Instant::now() + time;
        self.ready().await;
        let pattern = match request.text.clone() {
            Some(text) => Some(
                aside(move || RegexBuilder::new(&text).multi_line(true).size_limit(PATTERN_BYTES).build())
                    .await?,
            ),
            None => None,
        };
        let why = |why: regex::Error| {
            why.to_string().lines().last().unwrap_or_default().trim_end_matches('.').to_owned()
        };
        let pattern = pattern.transpose().map_err(|error| {
            ApiError::malformed(&format!("`text` is no regular expression ({})", why(error)))
        })?;
        let (mut changes, since) = {
            let state = self.state.lock();
            (state.status_changes.subscribe(), state.status.serial())
        };
        let mut followed = None;
        loop {
            let more = self.output.notified();
            let has_ended = {
                let state = self.state.lock();
                let has_ended = matches!(state.life, Life::Exited(_));
                if matches!(state.life, Life::Closed) {
                    return Err(ApiError::no_such_terminal());
                } else if request.exit && has_ended
                    || request.status.iter().any(|&it| state.has_status(it, request.after, since))
                {
                    return Ok(true);
                }
                has_ended
            };
            let mut is_behind = false;
            if let Some(pattern) = &pattern {
                if self.look(pattern.clone(), &mut followed).await? {
                    return Ok(true);
                }
                is_behind =
                    followed.as_ref().is_none_or(|(position, _)| *position < self.state.lock().ring.end());
            }
            let event = async {
                tokio::select! {
                    () = more, if pattern.is_some() => {}
                    () = sleep(LOOK_PAUSE), if is_behind => {}
                    _ = changes.changed() => {}
                    () = self.ended.cancelled() => {}
                }
            };
            if has_ended && !is_behind
                || Instant::now() >= deadline
                || timeout_at(deadline, event).await.is_err()
            {
                return Ok(false);
            }
        }
    }

    /// At the screen, and at the output since `followed`: its position, and its text that is not final. Where there is
    /// none to go on from, the history has what the running command has printed.
    async fn look(&self, pattern: Regex, followed: &mut Option<(u64, Transcript)>) -> ApiResult<bool> {
        let (frozen, new, is_running, end, grid) = {
            let state = self.state.lock();
            let new = followed.take().and_then(|(position, transcript)| {
                match state.ring.read(position, LOOK_BYTES) {
                    Found::Bytes(bytes) => Some((position + bytes.len() as u64, transcript, bytes)),
                    Found::Resize(_) | Found::Lost => None,
                }
            });
            (
                state.display.freeze(),
                new,
                state.commands.is_running() || state.facts.has_program,
                state.ring.end(),
                state.facts.grid,
            )
        };
        let look = move || {
            let mut text = Vec::new();
            let _ = frozen.draw(&mut text, |screen, out| screen.write_text(Extent::Screen, out));
            // The screen's text lacks the space that most prompts end with.
            let prompt =
                [text.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default(), b" "]
                    .concat();
            let mut earlier = SinceLastCommand {
                pattern: &pattern,
                unfinished: Vec::new(),
                has_match: pattern.is_match(&text) || prompt.len() > 1 && pattern.is_match(&prompt),
            };
            let Some((position, mut transcript, bytes)) = new else {
                if is_running && !earlier.has_match {
                    let _ = frozen
                        .draw(&mut earlier, |screen, out| screen.write_text_by_command(out).and(out.flush()));
                }
                return (earlier.has_match, (end, Transcript::new(grid)));
            };
            let matches = |part: &[u8]| {
                transcript.feed(part);
                pattern.is_match(transcript.take_text().as_bytes())
            };
            (earlier.has_match || bytes.chunks(LOOK_BYTES / 16).any(matches), (position, transcript))
        };
        let (has_match, next) = aside(look).await?;
        *followed = Some(next);
        Ok(has_match)
    }
}
