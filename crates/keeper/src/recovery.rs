//! A keeper's start when no other hands over: what the holder has is recovered, and what only the disk has is restored.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use porthole_protocol::{Timestamp, limits};
use porthole_system::clock;

use super::checkpoint::Exit;
use super::disk::{Generations, Piece};
use super::facts::{Facts, Lifecycle};
use super::fault::{Blame, blame};
use super::pty::Pty;
use super::registry::Registry;
use super::shell::{self, ShellSpec};
use super::terminal::{Display, FAULTS_TO_BYPASS, Life, State};
use super::wire::StartMessage;
use crate::facts::BeforeReboot;
use crate::holder::wire::Held;
use crate::messages::{Interruption, Recovered};

/// Ends a sequence in which a checkpoint may have stopped.
const CANCEL: u8 = 0x18;

pub fn gather(registry: &Arc<Registry>, message: &StartMessage) -> Result<Recovered> {
    let mut inventory = registry.holder.list()?;
    if let Err(error) = registry.disk().prune(message.restore) {
        tracing::warn!("cannot remove what RESTORE does not allow: {error}");
    }
    let saved = registry.disk().list();
    if let Some(facts) = saved.iter().find(|it| blame(&inventory.last_words, &it.id.0) == Blame::Checkpoint) {
        tracing::error!("the checkpoint of terminal {} has ended a keeper, and is dropped", facts.id);
        let stored = registry
            .disk()
            .read(&facts.id)
            .find(|piece| !matches!(piece, Piece::Output(_) | Piece::Notes(_)));
        let facts = if let Some(Piece::Facts(stored)) = &stored { stored } else { facts };
        let _ = registry.disk().strip(facts, &Generations::default().current());
    }
    let order: Vec<_> = inventory.note.split(' ').collect();
    inventory.terminals.sort_by_key(|held| order.iter().position(|id| *id == held.id).unwrap_or(usize::MAX));

    let mut found = Recovered::Nothing;
    for held in &inventory.terminals {
        let on_disk = saved.iter().find(|facts| facts.id.0 == held.id);
        recover(registry, held, on_disk, blame(&inventory.last_words, &held.id) == Blame::Output)?;
        found = Recovered::Shells;
    }
    let is_due = |facts: &&Facts| facts.fate != Lifecycle::Ended && registry.find(&facts.id).is_err();
    let due = saved.iter().filter(is_due).take(limits::TERMINALS.saturating_sub(inventory.terminals.len()));
    for facts in due.collect::<Vec<_>>() {
        restore(registry, facts.clone(), message.shell.as_ref());
        found = Recovered::Checkpoints;
    }
    if found == Recovered::Checkpoints {
        // Before any new position is issued.
        let list: Vec<_> = registry.all().iter().map(|it| it.state.lock().facts_for_disk(None)).collect();
        let _ = registry.disk().write_list(&list).and_then(|()| registry.disk().sync_names());
    }
    Ok(found)
}

/// The terminal's checkpoint.
fn saved_output(registry: &Registry, facts: &Facts) -> impl Iterator<Item = Piece> + use<> {
    registry.disk().read(&facts.id).chain([Piece::Output(vec![CANCEL])])
}

fn dim_line(text: &str) -> String {
    format!("\x1b[2m{}\x1b[m\r\n", text.replace(char::is_control, "\u{fffd}"))
}

/// A terminal whose shell has outlived its keeper.
fn recover(registry: &Arc<Registry>, held: &Held, on_disk: Option<&Facts>, is_to_blame: bool) -> Result<()> {
    let mut facts: Facts = serde_json::from_str(&held.note).context("the holder's note cannot be read")?;
    facts.interrupt(Interruption::Crash, clock::now());
    if let Some(later) = on_disk {
        (facts.folder, facts.program) = (later.folder.clone(), later.program.clone());
    }
    if is_to_blame {
        facts.faults = facts.faults.saturating_add(1);
        tracing::error!("the output of terminal {} has ended a keeper", facts.id);
    }
    let display = if facts.faults >= FAULTS_TO_BYPASS {
        let why = "Porthole cannot keep this screen, as its output crashes the keeper. The shell is alive.";
        Display::after(&facts, std::iter::once(Piece::Output(dim_line(why).into())))
    } else {
        Display::after(&facts, saved_output(registry, &facts))
    };
    let at = match on_disk.map(|facts| facts.fate) {
        Some(Lifecycle::Stopped) => None,
        Some(Lifecycle::Ended) => Some(Timestamp(0)),
        Some(Lifecycle::Running) | None => Some(clock::now()),
    };
    let exit = held.exit_code.map(|code| Exit { code, at });
    let life = match exit {
        Some(exit) if !held.is_open => Life::Exited(exit),
        _ => Life::Running(Pty::borrow(&registry.holder, &held.id, &facts.shell_name)?.into()),
    };
    let terminal = registry.add(State::new(facts, held.pid, life, display, registry.shared.clone()));
    registry.note(&terminal);
    match exit {
        Some(exit) => registry.end(&terminal, exit),
        None => drop(tokio::spawn(terminal.provoke_redraw())),
    }
    Ok(())
}

/// A terminal whose shell has gone with the machine. It gets a new one, and nothing is run in that.
fn restore(registry: &Registry, mut facts: Facts, shell_spec: Result<&ShellSpec, &String>) {
    // Stands in for a checkpoint that is missing.
    let before = Piece::Facts(facts.clone().into());
    facts.interrupt(Interruption::Reboot, clock::now());
    facts.before_reboot = BeforeReboot { program: facts.program.take(), stopped_at: facts.stopped_at.take() };
    let was_running = facts.before_reboot.program.clone().unwrap_or_else(|| facts.shell_name.clone());
    let now = clock::now();
    facts.reboot_notice =
        dim_line(&format!("[restored {}; {was_running} was running]", clock::to_minute(now)));

    (facts.started_at, facts.faults, facts.has_program) = (now, 0, false);
    let started = shell_spec.map_err(String::clone).and_then(|shell_spec| {
        let nearest = facts.folder().ancestors().find(|folder| shell::can_enter(folder).is_ok());
        let folder = nearest.unwrap_or(Path::new(&shell_spec.folder)).to_owned();
        facts.set_folder(&folder);
        (facts.shell_name, facts.integration) = (shell_spec.shell_name(), shell_spec.integration());
        facts.reboot_notice += &shell_spec.notice;
        let mut shell_spec = shell_spec.clone();
        shell_spec.folder = folder.into();
        registry.spawn(&facts, &shell_spec).map_err(|why| format!("{why:#}"))
    });
    let (pid, life) = match started {
        Ok(pty) => (pty.pid(), Life::Running(pty.into())),
        Err(why) => {
            facts.reboot_notice += &dim_line(&format!("The shell could not be started: {why}."));
            (0, Life::Exited(Exit { code: shell::NOT_STARTED, at: None }))
        }
    };
    let display = Display::after(&facts, std::iter::once(before).chain(saved_output(registry, &facts)));
    registry.add(State::new(facts, pid, life, display, registry.shared.clone()));
}
