//! `porthole token`.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::{Args, Subcommand};
use porthole_protocol::{Capability, Grant, NewToken, SHELL_WARNING, TerminalId};
use porthole_system::clock;
use porthole_system::store::{Store, Table};

use super::{change, say};
use crate::auth::grants::invitations::{self, Invite};
use crate::auth::grants::tokens::{self, Source, Token};

#[derive(Subcommand)]
pub enum Command {
    /// Make a token and print it, alone, on standard output
    #[command(mut_arg("can", |can| can.required(true)))]
    Create {
        name: String,
        #[command(flatten)]
        rights: Rights,
    },
    /// Change what a token may do; the token itself stays the same
    Update {
        name: String,
        #[command(flatten)]
        rights: Rights,
    },
    /// List the tokens
    List,
    /// End a token with its sockets, and its certificate if it was enrolled; or withdraw an invitation
    Revoke { name: String },
}

#[derive(Args)]
pub struct Rights {
    /// terminals:read, terminals:write, terminals:manage, files:read, files:write, apps:use. A write capability amounts to your shell, and so can an app
    #[arg(long, value_delimiter = ',', value_name = "CAPABILITIES")]
    can: Vec<Capability>,
    /// Only this terminal, by name or id; repeat it for more
    #[arg(long, value_name = "TERMINAL")]
    terminal: Vec<String>,
    /// Every terminal, which is the default for a new token
    #[arg(long, conflicts_with = "terminal")]
    all_terminals: bool,
    /// Also on this machine; repeat it for more
    #[arg(long, value_name = "NAME")]
    machine: Vec<String>,
    /// On this host alone, which is the default for a new token
    #[arg(long, conflicts_with = "machine")]
    no_machines: bool,
    /// How long it lasts, such as 90m, 12h or 30d; or never
    #[arg(long, value_name = "TIME")]
    expires: Option<String>,
}

fn life(text: &str) -> Result<Option<Duration>> {
    let text = text.trim().to_lowercase();
    let (count, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let units = [("seconds", 1), ("minutes", 60), ("hours", 3600), ("days", 86_400), ("weeks", 604_800)];
    match (
        count.parse::<u32>(),
        units.iter().find(|(name, _)| !unit.is_empty() && name.starts_with(unit.trim())),
    ) {
        _ if text == "never" => Ok(None),
        (Ok(count), Some((_, seconds))) => Ok(Some(Duration::from_secs(u64::from(count) * seconds))),
        _ => bail!("--expires is {text:?}; give a time such as 90m, 12h or 30d, or never"),
    }
}

/// A token is tied to ids, as whoever may rename terminals could otherwise widen it.
async fn resolve(store: &Store, names: &[String], machines: &[String]) -> Result<Vec<TerminalId>> {
    if names.is_empty() {
        return Ok(Vec::new());
    }
    let terminals =
        porthole_keeper::Client::new(store).without_waiting().list().await.unwrap_or_default().terminals;
    let mut all: Vec<_> = terminals.into_iter().map(|it| (it.id, it.label)).collect();
    for machine in machines {
        let there = crate::client::Client::Local(store.clone()).on_machine(machine)?.terminals().await?;
        all.extend(there.into_iter().map(|it| (TerminalId::on(machine, &it.id), it.label)));
    }
    let find =
        |name| crate::naming::find(&all, name, true).with_context(|| format!("no terminal for {name:?}"));
    names.iter().map(String::as_str).map(find).collect()
}

impl Rights {
    /// What these flags change in a grant.
    pub async fn changes(self, store: &Store) -> Result<impl FnOnce(&mut Grant) + use<>> {
        let machines = crate::machines::records::existing(store, &self.machine, clock::now())?;
        let (terminals, life) = (
            resolve(store, &self.terminal, &machines).await?,
            self.expires.as_deref().map(life).transpose()?,
        );
        Ok(move |grant: &mut Grant| {
            if !self.can.is_empty() {
                grant.can = self.can.into_iter().collect();
            }
            if self.all_terminals || !terminals.is_empty() {
                grant.session_ids = (!self.all_terminals).then_some(terminals);
            }
            if self.no_machines || !machines.is_empty() {
                grant.machines = machines;
            }
            if let Some(life) = life {
                grant.expires_at = life.map(|life| clock::now() + life);
            }
            if grant.can.iter().any(|it| it.amounts_to_a_shell()) {
                eprintln!("{SHELL_WARNING}");
            }
            if grant.session_ids.is_some() && grant.can.iter().any(|it| !it.is_about_terminals()) {
                eprintln!("{}", porthole_protocol::LIMIT_WARNING);
            }
        })
    }
}

pub async fn run(command: Command) -> Result<()> {
    let store = Store::open()?;
    let all = Table::<Token>::new(&store);
    let (event, detail) = match command {
        Command::List => return list(&all.read()?, &Table::new(&store).read()?),
        Command::Create { name, rights } => {
            let mut grant = Grant::default();
            rights.changes(&store).await?(&mut grant);
            let summary = tokens::summary(&name, &grant);
            say!(
                "{}",
                tokens::create(
                    &all,
                    &store.writer()?,
                    NewToken { name, grant },
                    Source::Command,
                    clock::now()
                )?
                .token
            );
            ("token-create", summary)
        }
        Command::Update { name, rights } => {
            let changes = rights.changes(&store).await?;
            let token = change::revoking(&store, |writer| {
                tokens::change(&all, writer, &name, clock::now(), changes)
            })?;
            say!("Changed {}.", token.name);
            ("token-change", tokens::summary(&token.name, &token.grant))
        }
        Command::Revoke { name } => {
            let name = change::revoking(&store, |writer| {
                let withdrawn =
                    invitations::withdraw(writer, &name, invitations::Purpose::Enrolling, clock::now());
                let revoked = tokens::revoke(&all, writer, &name).map(|token| token.name);
                revoked.or_else(|why| withdrawn.ok_or(why))
            })?;
            say!("Revoked {name}.");
            ("token-revoke", name)
        }
    };
    change::announce(&store, event, detail).await
}

fn list(all: &[Token], invites: &[Invite]) -> Result<()> {
    for Invite { token, .. } in invites
        .iter()
        .filter(|invite| invite.purpose == invitations::Purpose::Enrolling && invite.is_open(clock::now()))
    {
        say!("{}\tinvited, and not enrolled yet", tokens::summary(&token.name, &token.grant));
    }
    if all.is_empty() {
        say!("There are no tokens.");
    }
    for token in all {
        let grant = &token.info.grant;
        let terminals = grant
            .session_ids
            .as_ref()
            .map(|ids| ids.iter().map(|id| id.0.as_str()).collect::<Vec<_>>().join(","));
        let tense = if token.is_live(clock::now()) { "expires" } else { "expired" };
        let end = grant.expires_at.map_or("never".to_owned(), clock::to_rfc3339);
        say!(
            "{}\t{}\t{tense} {end}",
            tokens::summary(&token.info.name, grant),
            terminals.as_deref().unwrap_or("all terminals")
        );
    }
    Ok(())
}
