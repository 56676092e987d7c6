//! `porthole ls`, `new` and `attach`.

use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use hyper::Method;
use porthole_protocol::{ClientId, NewTerminal, Terminal};
use porthole_system::store::{EnclosingTerminal, Store};

use super::{naming, say};
use crate::client::attach::{self, Ending, NestingCheck, Tty};
use crate::client::{Client, printable};
use crate::control;

const ROUTE: &str = "api/sessions";
const NOT_OURS: &str = "the answer is not Porthole's; check the address";

#[derive(Args)]
pub struct Host {
    /// Another Porthole: its name from `enrol`, or its address with a token in PORTHOLE_TOKEN
    #[arg(long, value_name = "NAME or URL")]
    on: Option<String>,
}

impl Host {
    async fn client(&self) -> Result<Client> {
        let Some(address) = &self.on else {
            let store = Store::locate()?;
            // This waits for a server that is starting.
            control::status(&store).await?.context("Porthole is not running; run `porthole start`")?;
            return Ok(Client::Local(store));
        };
        Client::remote(address)
    }
}

async fn all(client: &Client) -> Result<(Vec<Terminal>, bytes::Bytes)> {
    let json = client.call(Method::GET, ROUTE, Vec::new()).await?;
    Ok((serde_json::from_slice(&json).context(NOT_OURS)?, json))
}

pub async fn list(host: Host, as_json: bool) -> Result<()> {
    let (terminals, json) = all(&host.client().await?).await?;
    if as_json {
        say!("{}", String::from_utf8_lossy(&json));
    } else if terminals.is_empty() {
        eprintln!("There are no terminals. `porthole new` opens one.");
    }
    let width = terminals.iter().map(|it| it.label.chars().count()).max().unwrap_or(0);
    for Terminal { id, label, cols, rows, exit_code, activity, lock, .. } in
        terminals.into_iter().filter(|_| !as_json)
    {
        let state =
            exit_code.map(|code| format!("ended with {code}")).or(activity.program).unwrap_or("shell".into());
        let controller =
            lock.controller().map(|it| format!("  ({} has control)", it.name)).unwrap_or_default();
        say!(
            "{}",
            printable(&format!("{label:width$}  {id}  {:7}  {state}{controller}", format!("{cols}x{rows}")))
        );
    }
    Ok(())
}

pub async fn new(host: Host, label: Option<String>, detaches: bool) -> Result<ExitCode> {
    if !detaches {
        Tty::check().context("nothing was opened, as there is no --detach")?;
    }
    let (client, tab, window) =
        (host.client().await?, ClientId::from_number(rand::random()), attach::window());
    let folder =
        client.is_local().then(std::env::current_dir).transpose().context("the current folder has gone")?;
    let cwd = folder
        .map(|it| it.into_os_string().into_string())
        .transpose()
        .ok()
        .context("the current folder's name is not UTF-8")?;
    let (cols, rows, client_id) =
        (Some(window.cols().into()), Some(window.rows().into()), (!detaches).then(|| tab.clone()));
    let new = NewTerminal { label, cols, rows, client_id, cwd, ..NewTerminal::default() };
    let json = client.call(Method::POST, ROUTE, serde_json::to_vec(&new)?).await?;
    let terminal: Terminal = serde_json::from_slice(&json).context(NOT_OURS)?;
    if detaches {
        say!("{}", printable(&terminal.id.0));
        return Ok(ExitCode::SUCCESS);
    }
    conclude(&terminal, attach::run(client, &terminal, tab, false, NestingCheck::print()?).await?)
}

pub async fn attach(host: Host, name: Option<String>, is_watching: bool) -> Result<ExitCode> {
    Tty::check()?;
    let (client, nesting_check) = (host.client().await?, NestingCheck::print()?);
    let (terminals, _) = all(&client).await?;
    let terminal = match name {
        Some(name) => naming::find(&terminals, &name, |it| (&it.id, &it.label))?,
        None => match terminals.iter().max_by_key(|it| (it.exit_code.is_none(), it.created_at)) {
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
