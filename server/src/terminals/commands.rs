//! A terminal's commands, and running one.

use std::time::Duration;

use porthole_keeper::CommandEntry;
use porthole_keeper::RunOutcome;
use porthole_protocol::{ApiError, ApiResult, ErrorCode, Participant, RunResult, TerminalId};
use tokio::time::{Instant, sleep};

use super::Terminals;

/// For a shell that is starting, or drawing its prompt.
const PROMPT_TIMEOUT: Duration = Duration::from_secs(3);
const PROMPT_POLL: Duration = Duration::from_millis(10);

impl Terminals {
    pub async fn commands(&self, id: &TerminalId) -> ApiResult<Vec<CommandEntry>> {
        self.keeper().commands(id).await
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
        if !self.state.lock().settings.shell_integration {
            return refusal("`run` needs shell integration, and SHELL_INTEGRATION is false.".to_owned());
        }
        let (mut keeper, deadline) = (self.keeper(), Instant::now() + PROMPT_TIMEOUT);
        // Connecting can take seconds, which must not come between the look at the lock and the typing.
        keeper.mode(id).await?;
        loop {
            self.check_not_held(id, by)?;
            match keeper.run(id, command, wait).await.map_err(cut_off)? {
                (RunOutcome::Ran { exit_code, truncated }, output) => {
                    let output = String::from_utf8_lossy(&output).into_owned();
                    return Ok(RunResult { output, exit_code, truncated });
                }
                (RunOutcome::NotYet(why), _) if Instant::now() >= deadline => return refusal(why),
                (RunOutcome::NotYet(_), _) => sleep(PROMPT_POLL).await,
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
