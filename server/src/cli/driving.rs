//! The commands by which a script drives terminals. Output goes to standard output, and remarks to standard error.

use std::io::{Read, Write};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::{ArgGroup, Args, Subcommand};
use porthole_protocol::{OpenRequest, StatusState, TypeRequest, WaitRequest};
use serde_json::json;

use super::say;
use super::terminals::Host;
use crate::client::printable;
use crate::client::terminals::new_run_id;

/// As `timeout` ends with.
const TIME_IS_UP: u8 = 124;

#[derive(Args)]
pub struct Target {
    /// Its label or id
    terminal: String,
    /// Print the facts as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    host: Host,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a command in a terminal, print its output, and end with its exit code
    Run {
        #[command(flatten)]
        target: Target,
        /// End with 124 after this long, and leave it running
        #[arg(long, value_name = "SECONDS", value_parser = seconds)]
        timeout: Option<Duration>,
        /// With the id of an earlier run, wait for that one, and type nothing
        #[arg(long, value_name = "ID")]
        run_id: Option<String>,
        /// One word is a line for the shell; several are a program and its arguments
        #[arg(required = true, last = true)]
        command: Vec<String>,
    },
    /// Type text, and then keys, into a terminal
    #[command(group(ArgGroup::new("input").args(["text", "key"]).required(true).multiple(true)))]
    Send {
        #[command(flatten)]
        target: Target,
        /// Standard input if it is -
        text: Option<String>,
        /// Such as enter, ctrl-c or shift-tab; it can be repeated
        #[arg(long, short, value_name = "NAME")]
        key: Vec<String>,
        /// Print the number that `wait --after` takes
        #[arg(long, conflicts_with = "json")]
        serial: bool,
    },
    /// Print a terminal's screen as text
    Read {
        #[command(flatten)]
        target: Target,
        /// With what has scrolled off
        #[arg(long)]
        history: bool,
    },
    /// Wait for a terminal's status, for a text in it, or for its end
    #[command(group(ArgGroup::new("condition").args(["status", "text", "exit"]).required(true).multiple(true)))]
    Wait {
        #[command(flatten)]
        target: Target,
        /// Any of idle, working, blocked, done and error, with commas between
        #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = StatusState::named)]
        status: Vec<StatusState>,
        /// On the screen, or in the output of the command that runs
        #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
        text: Option<String>,
        /// Its shell or program has ended
        #[arg(long)]
        exit: bool,
        /// Only a status that began after this, which `send --serial` prints
        #[arg(long, value_name = "SERIAL")]
        after: Option<u64>,
        /// End with 124 after this long
        #[arg(long, value_name = "SECONDS", value_parser = seconds)]
        timeout: Option<Duration>,
    },
    /// Give a terminal another label
    Rename {
        #[command(flatten)]
        target: Target,
        label: String,
    },
    /// Close a terminal, and end what runs in it
    Close(Target),
    /// Show a file in the page
    Open {
        #[arg(value_name = "FILE[:LINE]")]
        file: String,
        #[command(flatten)]
        host: Host,
    },
}

fn seconds(text: &str) -> Result<Duration> {
    let number = text.trim().trim_end_matches('s').parse().ok();
    number.and_then(|it| Duration::try_from_secs_f64(it).ok()).context("give a number of seconds")
}

fn command_line(words: &[String]) -> String {
    let is_plain =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "/._-+,:@=".contains(c));
    // Outside the quotes, these two mean the same to bash, zsh and fish.
    let escaped = |c: char| if matches!(c, '\'' | '\\') { format!("'\\{c}'") } else { c.to_string() };
    let quoted = |word: &String| {
        if is_plain(word) {
            word.clone()
        } else {
            format!("'{}'", word.chars().map(escaped).collect::<String>())
        }
    };
    if let [line] = words { line.clone() } else { words.iter().map(quoted).collect::<Vec<_>>().join(" ") }
}

/// The text is another program's, and must not steer the user's terminal.
fn print(text: &str) {
    let _ = std::io::stdout()
        .write_all(text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "").as_bytes());
}

/// A name that exists is taken whole, whatever colons are in it.
fn place_of(text: &str, is_local: bool) -> Result<OpenRequest> {
    let (mut path, mut numbers) = (text, Vec::new());
    while let Some((rest, number)) =
        path.trim_end_matches(':').rsplit_once(':').and_then(|(rest, it)| Some((rest, it.parse().ok()?)))
        && numbers.len() < 2
        && !(is_local && std::path::Path::new(path).exists())
    {
        path = rest;
        numbers.insert(0, number);
    }
    let path = if is_local {
        std::path::absolute(path)?.to_str().context("that path is not UTF-8")?.to_owned()
    } else {
        path.to_owned()
    };
    Ok(OpenRequest {
        path,
        line: numbers.first().copied().unwrap_or(0),
        column: numbers.get(1).copied().unwrap_or(0),
    })
}

pub async fn run(command: Command) -> Result<ExitCode> {
    match command {
        Command::Run { target, timeout, run_id, command } => {
            return run_command(target, &command_line(&command), run_id.unwrap_or_else(new_run_id), timeout)
                .await;
        }
        Command::Wait { target, status, text, exit, after, timeout } => {
            return wait(target, WaitRequest { status, after, text, exit, timeout_seconds: None }, timeout)
                .await;
        }
        Command::Send { target, text, key, serial } => {
            let mut data = text.unwrap_or_default();
            if data == "-" {
                data.clear();
                std::io::stdin()
                    .read_to_string(&mut data)
                    .context("standard input cannot be read as text")?;
                data = data.trim_start_matches('\u{feff}').replace("\r\n", "\n");
            }
            let typed = target
                .host
                .client()?
                .send(&target.terminal, TypeRequest { data, keys: key, ..TypeRequest::default() })
                .await?;
            if target.json || serial {
                say!("{}", if serial { json!(typed.serial) } else { json!(typed) });
            }
        }
        Command::Read { target, history } => {
            let text = target.host.client()?.read(&target.terminal, history).await?;
            if target.json { say!("{}", json!({ "text": text })) } else { print(&text) }
        }
        Command::Rename { target, label } => {
            let terminal = target.host.client()?.rename(&target.terminal, label).await?;
            target.json.then(|| say!("{}", json!(terminal)));
        }
        Command::Close(target) => {
            target.host.client()?.close(&target.terminal).await?;
            target.json.then(|| say!("{}", json!(porthole_protocol::DONE)));
        }
        Command::Open { file, host } => {
            let client = host.client()?;
            client.show_file(&place_of(&file, client.is_local())?).await?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

async fn run_command(
    target: Target,
    command: &str,
    run_id: String,
    timeout: Option<Duration>,
) -> Result<ExitCode> {
    let client = target.host.client()?;
    let terminal = client.terminal(&target.terminal).await?;
    let result = client.run(&terminal, command, &run_id, timeout).await;
    let result = result.map_err(|error| match error.downcast_ref::<porthole_protocol::ApiError>() {
        Some(refusal) if refusal.code != porthole_protocol::ErrorCode::Unavailable => error,
        _ => error.context(format!("the command may be running; --run-id {run_id} comes back to it")),
    })?;
    if target.json {
        let mut facts = json!(result);
        facts["runId"] = run_id.clone().into();
        say!("{facts}");
    } else {
        print(&result.output);
    }
    if result.truncated {
        eprintln!("porthole: the start of the output is left out; `porthole read --history` may have more");
    }
    match result.exit_code {
        Some(code) => Ok(u8::try_from(code).unwrap_or(u8::MAX).into()),
        None if result.ended => bail!("the command has ended, and its exit code is not known"),
        None => {
            eprintln!(
                "porthole: it still runs; the same again with --run-id {} waits for it",
                printable(&run_id)
            );
            Ok(TIME_IS_UP.into())
        }
    }
}

async fn wait(target: Target, request: WaitRequest, timeout: Option<Duration>) -> Result<ExitCode> {
    let client = target.host.client()?;
    let result = client.wait(&client.terminal(&target.terminal).await?, &request, timeout).await?;
    target.json.then(|| say!("{}", json!(result)));
    if result.met {
        return Ok(ExitCode::SUCCESS);
    }
    ensure!(result.terminal.exit_code.is_none(), "the terminal has ended without that");
    eprintln!("porthole: the time is up");
    Ok(TIME_IS_UP.into())
}
