//! Looking at a terminal and typing into it without a socket.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{Stream, stream};
use porthole_keeper::Conditions;
use porthole_keeper::Form;
use porthole_protocol::TypeRequest;
use porthole_protocol::key_bytes;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, Participant, ProcessInfo, Role, TerminalId};
use porthole_system::{clock, procfs};
use tokio::time::{Instant, sleep};

use super::Terminals;
use super::drawings::{self, Next};

/// For a program that is not reading.
const INPUT_TIMEOUT: Duration = Duration::from_secs(10);

/// A program takes an Enter just after text for a part of a paste, and a key just after Escape for one with Alt.
const KEY_PAUSE: Duration = Duration::from_millis(150);
/// For room in memory for a history.
const TEXT_WAIT: Duration = Duration::from_secs(10);

/// No control character is left that could end the paste early.
fn as_paste(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "");
    format!("\x1b[200~{}\x1b[201~", text.replace('\n', "\r"))
}

impl Terminals {
    /// The screen as plain text: its length, and its parts.
    pub async fn text(
        &self,
        id: &TerminalId,
        history: bool,
        reader: Role,
    ) -> ApiResult<(u64, impl Stream<Item = io::Result<Bytes>> + use<>)> {
        let (drawings, deadline) = (self.drawings(reader), Instant::now() + TEXT_WAIT);
        let text = loop {
            if !history {
                break drawings.short(&mut self.keeper(), id, Form::Text, false).await?;
            } else if let Some(text) = drawings.long(self.keeper(), id, Form::Text, TEXT_WAIT).await? {
                break text;
            } else if Instant::now() >= deadline {
                return Err(ErrorCode::Unavailable
                    .because("Too many histories are being read. Try again in a moment."));
            }
            sleep(drawings::RETRY_PAUSE).await;
        };
        let cut_off =
            || ErrorCode::Unavailable.because("The keeper of the shells went away. Try again in a moment.");
        let length = text.length().await.ok_or_else(cut_off)?;
        let parts = (0..).map_while(move |index| match text.part(index) {
            Next::Part(part) => Some(Ok(part.plain())),
            Next::End => None,
            Next::NotYet | Next::Dropped => Some(Err(io::ErrorKind::TimedOut.into())),
        });
        Ok((length, stream::iter(parts)))
    }

    /// What the keeper knows of its shell, and whether that runs: the pid of one that has ended may be another's by now.
    pub(super) async fn shell(&self, id: &TerminalId) -> ApiResult<(ProcessInfo, bool)> {
        let mut info = self.keeper().info(id).await?;
        let state = self.state.lock();
        let summary =
            state.listing.terminals.iter().find(|it| it.id == *id).ok_or_else(ApiError::no_such_terminal)?;
        info.uptime_seconds = clock::now().since(summary.started_at).as_secs();
        Ok((info, summary.exit_code.is_none()))
    }

    pub async fn folder(&self, id: &TerminalId) -> Option<PathBuf> {
        self.shell(id).await.ok().filter(|(_, runs)| *runs).and_then(|(info, _)| procfs::folder(info.pid))
    }

    /// What is known of its shell, and the folder that it is in.
    pub async fn info(&self, id: &TerminalId) -> ApiResult<(ProcessInfo, Option<PathBuf>)> {
        let (mut info, runs) = self.shell(id).await?;
        if !runs {
            return Ok((info, None));
        }
        let (folder, usage) =
            tokio::task::block_in_place(|| (procfs::folder(info.pid), procfs::usage(info.pid)));
        (info.cpu_seconds, info.memory_bytes) = usage.unzip();
        info.cwd = folder.as_ref().map(|folder| folder.to_string_lossy().into_owned());
        Ok((info, folder))
    }

    /// Writes without taking the lock, which would keep the owner waiting after each line that a script sends.
    ///
    /// With `may_answer`, an answer to a question goes past another's lock, and a paste past that of the owner's other page.
    /// It gives the status's serial afterwards.
    pub async fn type_in(
        &self,
        id: &TerminalId,
        by: &Participant,
        may_answer: bool,
        request: &TypeRequest,
    ) -> ApiResult<u64> {
        let mut keeper = self.keeper();
        let has_application_cursor =
            !request.keys.is_empty() && keeper.mode(id).await?.has_application_cursor;
        let keys = request
            .keys
            .iter()
            .map(|name| key_bytes(name, has_application_cursor))
            .collect::<ApiResult<Vec<_>>>()?;
        let text = if request.paste { as_paste(&request.data) } else { request.data.clone() };
        let pieces: Vec<_> =
            Some(text).filter(|text| !text.is_empty() || keys.is_empty()).into_iter().chain(keys).collect();
        let (mut index, mut start, mut written) = (0, 0, 0);
        let write = async {
            loop {
                let is_owners = || {
                    self.get(id).is_ok_and(|it| it.lock.controller().is_some_and(|it| it.role == Role::Owner))
                };
                let held = self
                    .check_not_held(id, by)
                    .or_else(|held| (may_answer && request.paste && is_owners()).then_some(()).ok_or(held));
                let is_answer = held.is_err() && may_answer && written == 0 && request.if_status.is_some();
                if !is_answer {
                    held?;
                }
                let conditions = Conditions {
                    status: request.if_status.filter(|_| written == 0),
                    is_answer,
                    is_secret: request.secret && written == 0,
                    enters_if_canonical: request.enter_if_canonical && !request.paste,
                    is_paste: request.paste && written == 0,
                    spares_owner: request.unless_owner_is_asked,
                    asks_reader: index + 1 < pieces.len(),
                };
                let piece = pieces[index].as_bytes();
                let typed = keeper.input(id, None, Some(conditions), &piece[written - start..]).await?;
                written += typed.taken;
                if written - start == piece.len() {
                    if index + 1 == pieces.len() {
                        return Ok(typed.serial);
                    } else if typed.is_for_program
                        && (piece == b"\x1b" || index == 0 && !request.data.is_empty())
                    {
                        sleep(KEY_PAUSE).await;
                    }
                    (index, start) = (index + 1, written);
                }
            }
        };
        let outcome = tokio::time::timeout(INPUT_TIMEOUT, write).await;
        let unread = |_| Err(ErrorCode::Conflict.because("The program is not reading its input."));
        outcome.unwrap_or_else(unread).map_err(|error: ApiError| match written {
            0 => error,
            _ => error.code.because(format!(
                "{} The first {written} bytes were written.",
                error.error.trim_end_matches(" Nothing was typed.")
            )),
        })
    }
}
