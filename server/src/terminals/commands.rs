//! A terminal's commands, and running one.

use std::time::Duration;

use porthole_keeper::CommandEntry;
use porthole_keeper::RunOrder;
use porthole_keeper::RunOutcome;
use porthole_protocol::WaitRequest;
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

    pub async fn wait(&self, id: &TerminalId, request: WaitRequest) -> ApiResult<bool> {
        let (is_met, listing) = self.keeper().wait(id, request).await?;
        self.adopt(listing);
        Ok(is_met)
    }

    /// Like [`Self::type_in`], it does not take the lock. Nor does another's lock keep a caller from a run that has begun.
    pub async fn run(&self, id: &TerminalId, by: &Participant, order: RunOrder) -> ApiResult<RunResult> {
        self.get(id)?;
        let refusal = |why: String| Err(ErrorCode::Conflict.because(why));
        let (mut keeper, deadline) = (self.keeper(), Instant::now() + PROMPT_TIMEOUT);
        // Connecting can take seconds, which must not come between the look at the lock and the typing.
        keeper.mode(id).await?;
        loop {
            let is_off = !self.state.lock().settings.shell_integration;
            let off = is_off.then(|| {
                ErrorCode::Conflict.because("`run` needs shell integration, and SHELL_INTEGRATION is false.")
            });
            let order = RunOrder { refusal: off.or(self.check_not_held(id, by).err()), ..order.clone() };
            match keeper.run(id, order).await.map_err(cut_off)? {
                (RunOutcome::Ran { exit_code, has_ended, truncated }, output) => {
                    let output = String::from_utf8_lossy(&output).into_owned();
                    return Ok(RunResult {
                        output,
                        exit_code,
                        truncated,
                        ended: has_ended && exit_code.is_none(),
                    });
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
            "The keeper of the shells went away during this run. The command may be running: ask again by its `runId`, or see the terminal's commands.",
        ),
        _ => error,
    }
}
