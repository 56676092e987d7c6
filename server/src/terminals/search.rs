//! Looks for text in several terminals.

use std::cmp::Reverse;
use std::collections::HashSet;

use futures_util::{StreamExt, TryStreamExt, stream};
use porthole_protocol::{ApiResult, Command, CommandHit, ErrorCode, LineHit, TerminalHits, TerminalId};

use super::Terminals;

/// Of commands, and of lines.
const MOST_HITS: usize = 200;
const TERMINALS_AT_ONCE: usize = 4;

impl Terminals {
    /// Each terminal's latest line comes before any terminal's second, so that a noisy one hides no other.
    pub async fn search(&self, among: Vec<TerminalId>, text: &str) -> ApiResult<TerminalHits> {
        let ask = async |id: TerminalId| match self.keeper().search(&id, text, MOST_HITS).await {
            Err(error) if error.code == ErrorCode::NotFound => Ok((id, Default::default())),
            hits => hits.map(|hits| (id, hits)),
        };
        let asked: Vec<_> = among.into_iter().map(ask).collect();
        let answers: Vec<_> = stream::iter(asked).buffered(TERMINALS_AT_ONCE).try_collect().await?;
        let (mut commands, mut lines, mut truncated) = (Vec::new(), Vec::new(), false);
        for (id, hits) in answers {
            truncated |= hits.has_more;
            commands.extend(hits.commands.into_iter().map(
                |Command { command, cwd, exit_code, started_at, .. }| CommandHit {
                    session_id: id.clone(),
                    text: command,
                    cwd,
                    exit_code,
                    started_at,
                },
            ));
            lines.extend(
                hits.lines.into_iter().map(|text| LineHit { session_id: id.clone(), text }).enumerate(),
            );
        }
        commands.sort_by_key(|hit| Reverse(hit.started_at));
        let mut seen = HashSet::new();
        commands.retain(|hit| seen.insert((hit.session_id.clone(), hit.text.clone())));
        lines.sort_by_key(|(rank, _)| *rank);
        truncated |= commands.len().max(lines.len()) > MOST_HITS;
        commands.truncate(MOST_HITS);
        Ok(TerminalHits {
            commands,
            lines: lines.into_iter().take(MOST_HITS).map(|(_, hit)| hit).collect(),
            truncated,
        })
    }
}
