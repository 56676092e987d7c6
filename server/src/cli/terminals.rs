//! `porthole ls`, `new` and `attach`.

use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use porthole_protocol::{ClientId, NewTerminal, Terminal};
use porthole_system::store::{EnclosingTerminal, Store};

use super::say;
use crate::client::attach::{self, Ending, NestingCheck, Tty};
use crate::client::{Client, printable};

#[derive(Args)]
pub struct Host {
    /// Another Porthole: its name from `enrol`, or its address with a token in PORTHOLE_TOKEN
    #[arg(long, value_name = "NAME or URL")]
    on: Option<String>,
    /// A machine that has joined that Porthole, or this one
    #[arg(long, value_name = "NAME")]
    machine: Option<String>,
}

impl Host {
    pub fn client(&self) -> Result<Client> {
        let client =
            self.on.as_deref().map_or_else(|| Ok(Client::Local(Store::locate()?)), Client::remote)?;
        self.machine.iter().try_fold(client, |hub, name| hub.on_machine(name))
    }
}

/// One on each line, for completions.
pub async fn labels(host: Host) -> Result<()> {
    host.client()?.terminals().await?.iter().for_each(|it| say!("{}", printable(&it.label)));
    Ok(())
}

pub async fn list(host: Host, as_json: bool) -> Result<()> {
    let terminals = host.client()?.terminals().await?;
    if as_json {
        say!("{}", serde_json::to_string(&terminals)?);
    } else if terminals.is_empty() {
        eprintln!("There are no terminals. `porthole new` opens one.");
    }
    let width = terminals.iter().map(|it| it.label.chars().count()).max().unwrap_or(0);
    for Terminal { id, label, cols, rows, exit_code, activity, lock, .. } in
        terminals.into_iter().filter(|_| !as_json)
    {
        let status = activity.status.map(|it| format!(", {}", it.state.name())).unwrap_or_default();
        let running = activity.program.unwrap_or("shell".into()) + &status;
        let state = exit_code.map_or(running, |code| format!("ended with {code}"));
        let controller =
            lock.controller().map(|it| format!("  ({} has control)", it.name)).unwrap_or_default();
        say!(
            "{}",
            printable(&format!("{label:width$}  {id}  {:7}  {state}{controller}", format!("{cols}x{rows}")))
        );
    }
    Ok(())
}

pub async fn new(
    host: Host,
    label: Option<String>,
    detaches: bool,
    as_json: bool,
    program: Vec<String>,
) -> Result<ExitCode> {
    if !detaches {
        Tty::check().context("nothing was opened, as there is no --detach")?;
    }
    let (client, tab, window) = (host.client()?, ClientId::from_number(rand::random()), attach::window());
    let command = Some(program).filter(|words| !words.is_empty());
    let (cols, rows, client_id) =
        (Some(window.cols().into()), Some(window.rows().into()), (!detaches).then(|| tab.clone()));
    let new = NewTerminal { label, cols, rows, client_id, command, ..NewTerminal::default() };
    let terminal = client.open_terminal(new).await?;
    if detaches {
        say!("{}", if as_json { serde_json::to_string(&terminal)? } else { printable(&terminal.id.0) });
        return Ok(ExitCode::SUCCESS);
    }
    conclude(&terminal, attach::run(client, &terminal, tab, false, NestingCheck::print()?).await?)
}

pub async fn attach(host: Host, name: Option<String>, is_watching: bool) -> Result<ExitCode> {
    Tty::check()?;
    let (client, nesting_check) = (host.client()?, NestingCheck::print()?);
    let terminal = &match name {
        Some(name) => client.terminal(&name).await?,
        None => match client
            .terminals()
            .await?
            .into_iter()
            .max_by_key(|it| (it.exit_code.is_none(), it.created_at))
        {
            Some(newest) => newest,
            None => bail!("there are no terminals; `porthole new` opens one"),
        },
    };
    ensure!(
        EnclosingTerminal::of_this_process().is_none_or(|own| own.terminal != terminal.id),
        "{} says that this command runs inside that terminal, which cannot be attached to itself",
        EnclosingTerminal::VARIABLE
    );
    conclude(
        terminal,
        attach::run(client, terminal, ClientId::from_number(rand::random()), is_watching, nesting_check)
            .await?,
    )
}

fn conclude(terminal: &Terminal, ending: Ending) -> Result<ExitCode> {
    let code = match ending {
        Ending::Detached { lost_bytes: 0 } => {
            say!("Detached from {}.", printable(&terminal.label));
            0
        }
        Ending::Detached { lost_bytes } => {
            bail!("detached, and the last {lost_bytes} bytes that you typed may not have arrived")
        }
        Ending::Exited(code) => code,
        Ending::Signalled(number) => 128 + number,
    };
    Ok(u8::try_from(code).unwrap_or(u8::MAX).into())
}
