//! A terminal's commands, and running one.

use std::time::Duration;

use porthole_app::protocol::{ApiError, ApiResult, ErrorCode, Participant, RunResult, TerminalId};
use tokio::time::{Instant, sleep};

use super::Hub;
use crate::keeper::client::unexpected;
use crate::keeper::commands::Entry;
use crate::keeper::wire::{Action, Reply};

/// For a shell that is starting, or drawing its prompt.
const PROMPT_PATIENCE: Duration = Duration::from_secs(3);
const PROMPT_POLL: Duration = Duration::from_millis(10);

impl Hub {
    /// It counts for shells that start from now on, and for `run`.
    pub fn set_shell_integration(&self, is_on: bool) {
        self.state.lock().shell_integration = is_on;
    }

    pub async fn commands(&self, id: &TerminalId) -> ApiResult<Vec<Entry>> {
        match self.line().act(id, Action::Commands, &[]).await?.0 {
            Reply::Commands(entries) => Ok(entries),
            other => Err(unexpected(&other)),
        }
    }

    /// Like [`Self::type_in`], it does not take the lock. The run is open for as long as this is awaited.
    pub async fn run(
        &self,
        id: &TerminalId,
        by: &Participant,
        command: &str,
        wait: Duration,
    ) -> ApiResult<RunResult> {
        self.get(id)?;
        let refusal = |why: String| Err(ErrorCode::Conflict.because(why));
        if !self.state.lock().shell_integration {
            return refusal("`run` needs shell integration, and SHELL_INTEGRATION is false.".to_owned());
        }
        let (mut line, deadline) = (self.line(), Instant::now() + PROMPT_PATIENCE);
        // Connecting can take seconds, which must not come between the look at the lock and the typing.
        line.act(id, Action::Info, &[]).await?;
        loop {
            self.check_not_held(id, by)?;
            let action = Action::Run { command: command.to_owned(), wait_ms: wait.as_millis() as u64 };
            match line.act(id, action, &[]).await.map_err(cut_off)? {
                (Reply::Ran { exit_code, truncated }, output) => {
                    let output = String::from_utf8_lossy(&output).into_owned();
                    return Ok(RunResult { output, exit_code, truncated });
                }
                (Reply::NotYet(why), _) if Instant::now() >= deadline => return refusal(why),
                (Reply::NotYet(_), _) => sleep(PROMPT_POLL).await,
                (other, _) => return Err(unexpected(&other)),
            }
        }
    }
}

/// The usual advice is to try again, which could run the command twice.
fn cut_off(error: ApiError) -> ApiError {
    match error.code {
        ErrorCode::Unavailable => error.code.because(
            "The keeper of the shells went away during this run. The command may be running; see the terminal's commands.",
        ),
        _ => error,
    }
}
