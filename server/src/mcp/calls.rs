//! Carries out the tools.

use std::time::Duration;

use anyhow::{Context, Error, Result, bail, ensure};
use porthole_protocol::limits::{RUN_WAIT, RUN_WAIT_MAX};
use porthole_protocol::{ApiError, ErrorCode, NewTerminal, StatusState, Terminal, TypeRequest, WaitRequest};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::tools::{Close, Nothing, Open, Read, Run, Send, Wait, Words};
use crate::client::Client;
use crate::client::terminals::new_run_id;

/// Of a result's text. Agents refuse one of more than about 25,000 tokens.
const TEXT_BYTES: usize = 24_000;
/// Wide enough that few programs cut their lines.
const GRID: (f64, f64) = (160.0, 40.0);

/// Adds `text` under `name`, or its end if it is too long. `is_cut` says that it lacks its start already.
fn with_text(mut facts: Value, name: &str, text: &str, is_cut: bool) -> Value {
    let end =
        (text.len().saturating_sub(TEXT_BYTES)..).find_map(|start| text.get(start..)).unwrap_or_default();
    facts[name] = end.into();
    facts["truncated"] = (is_cut || end.len() < text.len()).into();
    if is_cut || end.len() < text.len() {
        facts["note"] =
            "The start is cut off. For all of a long output, send it to a file, or filter it.".into();
    }
    facts
}

fn describe(terminal: &Terminal) -> Value {
    let Terminal { id, label, exit_code, activity, private, lock, .. } = terminal;
    let status = activity.status.as_ref();
    let mut facts = json!({
        "id": id, "label": label, "cwd": private.cwd, "program": activity.program, "exitCode": exit_code,
        "status": status.map(|it| it.state), "blockedOn": status.and_then(|it| it.kind), "serial": status.map(|it| it.serial),
        "message": status.and_then(|it| Some(it.message.as_ref()?.chars().take(200).collect::<String>())),
        "openedBy": private.opened_by, "controlledBy": lock.controller().map(|it| &it.name),
    });
    facts.as_object_mut().into_iter().for_each(|facts| facts.retain(|_, value| !value.is_null()));
    facts
}

fn time(seconds: Option<f64>) -> Result<Option<Duration>> {
    let time =
        seconds.map_or(Ok(RUN_WAIT), Duration::try_from_secs_f64).ok().filter(|time| *time <= RUN_WAIT_MAX);
    Ok(Some(time.with_context(|| format!("timeoutSeconds must be from 0 to {}.", RUN_WAIT_MAX.as_secs()))?))
}

fn read<T: DeserializeOwned>(arguments: Value) -> Result<T> {
    serde_json::from_value(arguments).context("The arguments do not fit the tool's schema")
}

/// A terminal that may be acted on.
async fn another(client: &Client, name: &str) -> Result<Terminal> {
    let terminal = client.terminal(name).await?;
    ensure!(
        !client.is_own(&terminal).await?,
        "That is the terminal that you yourself run in, so it is left alone. Use open_terminal for another."
    );
    Ok(terminal)
}

pub async fn call(client: &Client, tool: &str, arguments: Value, agent: Option<String>) -> Result<Value> {
    Ok(match tool {
        "list_terminals" => {
            let (Nothing {}, all, mut bytes) = (read(arguments)?, client.terminals().await?, 0);
            let fits = |facts: &Value| {
                bytes += facts.to_string().len();
                bytes <= 2 * TEXT_BYTES
            };
            let shown: Vec<_> = all.iter().map(describe).take_while(fits).collect();
            json!({ "truncated": shown.len() < all.len(), "terminals": shown })
        }
        "open_terminal" => {
            let Open { label, cwd, command, env } = read(arguments)?;
            let command = command.map(|words| match words {
                Words::Several(words) => words,
                Words::Line(line) => vec!["sh".to_owned(), "-c".to_owned(), line],
            });
            let opened_by =
                Some(agent.map_or("An agent".to_owned(), |name| format!("{name:.60}")) + " by MCP");
            let new = NewTerminal {
                label,
                cwd,
                command,
                env,
                opened_by,
                cols: Some(GRID.0),
                rows: Some(GRID.1),
                ..NewTerminal::default()
            };
            describe(&client.open_terminal(new).await?)
        }
        "run_command" => {
            let Run { terminal, command, timeout_seconds, run_id } = read(arguments)?;
            let (terminal, run_id) = (another(client, &terminal).await?, run_id.unwrap_or_else(new_run_id));
            let result = client.run(&terminal, &command, &run_id, time(timeout_seconds)?).await;
            let result = result.map_err(|error| {
                if is_outage(&error) {
                    error.context(format!("It may be running: call again with runId {run_id}"))
                } else {
                    error
                }
            })?;
            let mut facts =
                json!({ "exitCode": result.exit_code, "stillRunning": !result.has_ended(), "runId": run_id });
            if !result.has_ended() {
                facts["terminal"] =
                    client.terminal(&terminal.id.0).await.map_or(Value::Null, |it| describe(&it));
            }
            with_text(facts, "output", &result.output, result.truncated)
        }
        "send_input" => {
            let Send { terminal, text, keys } = read(arguments)?;
            ensure!(!text.is_empty() || !keys.is_empty(), "Give text, or keys, or both.");
            let request =
                TypeRequest { data: text, keys, unless_owner_is_asked: true, ..TypeRequest::default() };
            json!({ "serial": client.send(&another(client, &terminal).await?.id.0, request).await?.serial })
        }
        "read_terminal" => {
            let Read { terminal, history } = read(arguments)?;
            let terminal = client.terminal(&terminal).await?;
            with_text(
                json!({ "terminal": describe(&terminal) }),
                "text",
                &client.read(&terminal.id.0, history).await?,
                false,
            )
        }
        "wait_for" => {
            let Wait { terminal, status, after, text, exit, timeout_seconds } = read(arguments)?;
            let status = status
                .iter()
                .map(|name| StatusState::named(name))
                .collect::<Result<_, _>>()
                .map_err(Error::msg)?;
            let request = WaitRequest { status, after, text, exit, timeout_seconds: None };
            let result =
                client.wait(&client.terminal(&terminal).await?, &request, time(timeout_seconds)?).await?;
            let screen = client.read(&result.terminal.id.0, false).await?;
            with_text(
                json!({ "met": result.met, "terminal": describe(&result.terminal) }),
                "screen",
                &screen,
                false,
            )
        }
        "close_terminal" => {
            let Close { terminal } = read(arguments)?;
            let terminal = another(client, &terminal).await?;
            client.close(&terminal.id.0).await?;
            json!({ "closed": terminal.label })
        }
        _ => bail!("There is no such tool."),
    })
}

fn is_outage(error: &Error) -> bool {
    error.downcast_ref().is_none_or(|it: &ApiError| it.code == ErrorCode::Unavailable)
}

/// The server's own advice is for a person or a script.
pub fn with_next_step(error: &Error) -> String {
    let step = match error.downcast_ref::<ApiError>().map(|it| it.code) {
        Some(ErrorCode::NotFound) => " list_terminals shows those that there are.",
        Some(ErrorCode::Conflict) => {
            " You cannot take control or answer for the owner: read_terminal shows what is there, wait_for waits, and open_terminal gives you another."
        }
        Some(ErrorCode::Forbidden | ErrorCode::Unauthorized) => " Ask the owner for a token that may do it.",
        _ => "",
    };
    format!("{error:#}{step}")
}
