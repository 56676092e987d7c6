//! Keeps the stores current from `/sync`.

use std::cell::{Cell, RefCell};

use gloo_net::websocket::Message;
use leptos::prelude::*;
use porthole_protocol::socket::close;
use porthole_protocol::sync::SyncEvent;
use porthole_protocol::{Participant, Terminal};

use super::context::Context;
use super::upgrade_reload::UpgradeReload;
use crate::api::http::page_key;
use crate::api::json;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reconnect_probe::ReconnectProbe;
use crate::ui::platform::socket::{Listener, Socket, Wire};
use crate::ui::platform::tab::tab_id;
use crate::ui::stores::last_visit;
use crate::ui::stores::terminals::SyncState;

const SHELLS_LOST: &str = "Your terminals ended while this page was disconnected: they were closed elsewhere, \
    or Porthole was stopped along with its shells.";

pub fn follow(context: Context, renewal: UpgradeReload) -> Socket {
    Socket::open(Follower {
        context,
        renewal,
        keeper_note: RefCell::default(),
        certificate_note: RefCell::default(),
        unplaced: RefCell::default(),
        has_listed: Cell::new(false),
        probe: RefCell::default(),
    })
}

/// Starts from what the server has said already, so that a terminal need not wait for the list's socket.
pub fn begin(Context { account, terminals, in_view, .. }: Context) {
    let is_empty = match account.take_listing() {
        Some((you, all)) => {
            terminals.me.set(Some(Participant { client_id: tab_id(), ..you }));
            terminals.all.set(all);
            terminals.all.read_untracked().is_empty()
        }
        None => {
            terminals.all.set(last_visit::terminals());
            account.status.read_untracked().welcome.as_ref().is_some_and(|it| it.has_no_terminals)
        }
    };
    effect(move || {
        let all = terminals.all.read();
        if account.status.read_untracked().authenticated && !page_key().is_empty() {
            last_visit::note(account.is_guest(), &all);
        }
    });
    if is_empty {
        in_view.create(true);
    }
}

struct Follower {
    context: Context,
    renewal: UpgradeReload,
    keeper_note: RefCell<Option<String>>,
    certificate_note: RefCell<Option<String>>,
    /// Terminals that have been described, and wait for their place in the list.
    unplaced: RefCell<Vec<Terminal>>,
    has_listed: Cell<bool>,
    /// While the link is down.
    probe: RefCell<Option<ReconnectProbe>>,
}

impl Follower {
    /// A note comes again with each socket, and may have been dismissed.
    fn show_once(&self, last: &RefCell<Option<String>>, note: Option<String>) {
        let (old, shown) = (last.replace(note.clone()), self.context.notices.latest);
        if old != note && (note.is_some() || shown.get_untracked() == old) {
            shown.set(note);
        }
    }
}

impl Listener for Follower {
    fn path(&self) -> String {
        format!("/sync?calls=true&machines=true&clientId={}", tab_id())
    }

    fn opened(&self, _: Wire) {
        self.probe.take();
    }

    fn received(&self, message: Message) {
        let Message::Text(text) = message else { return };
        let Some(event) = json::read(&text) else { return };
        let Context { account, notices, terminals, in_view, attention, .. } = &self.context;
        match event {
            SyncEvent::Hello { you, now: theirs, site, .. } => {
                self.context.apps.forget();
                self.unplaced.take();
                terminals.machines.set(Vec::new());
                terminals.me.set(Some(you));
                terminals.set_server_time(theirs);
                self.renewal.server_has(site);
            }
            SyncEvent::Machines { machines } => {
                let was_away = |it: &porthole_protocol::MachineInfo| {
                    terminals.machines.read_untracked().iter().any(|old| old.name == it.name && !old.online)
                };
                if machines.iter().any(|it| it.online && was_away(it)) {
                    Socket::wake_all();
                    crate::api::recovery::note_recovery();
                }
                terminals.machines.set(machines);
            }
            SyncEvent::Keeper { note } => self.show_once(&self.keeper_note, note),
            SyncEvent::Certificate { note } => self.show_once(&self.certificate_note, note),
            SyncEvent::Apps { apps, ports } => self.context.apps.follow(apps, ports),
            // The requests themselves come with their terminals.
            SyncEvent::LockRequestDenied { .. } => terminals.refused_request.set(Some("The owner said no.")),
            SyncEvent::LockRequestExpired { .. } => {
                terminals.refused_request.set(Some("Your request expired unanswered."))
            }
            SyncEvent::LockRequest { .. }
            | SyncEvent::LockRequestApproved { .. }
            | SyncEvent::LockRequestWithdrawn { .. } => {
                terminals.refused_request.set(None);
            }
            SyncEvent::Terminal { terminal } => match terminals.position(&terminal.id) {
                Some(index) => {
                    if account.is_guest()
                        && terminal.activity.alerts > terminals.all.read_untracked()[index].activity.alerts
                    {
                        attention.alerted(&terminal);
                    }
                    // A socket begins with all of them and then their order, and each write would wake every row.
                    match terminals.link.get_untracked() {
                        SyncState::Up => terminals.all.write()[index] = *terminal,
                        _ => self.unplaced.borrow_mut().push(*terminal),
                    }
                }
                None => self.unplaced.borrow_mut().push(*terminal),
            },
            SyncEvent::Terminals { mut ids } => {
                // After its restart a hub knows no terminals of a machine until that is back. Their panes must stay.
                for Terminal { id, .. } in terminals.all.get_untracked() {
                    ids.extend((!ids.contains(&id) && untrack(|| terminals.is_offline(&id))).then_some(id));
                }
                let had_some = !terminals.all.read_untracked().is_empty();
                untrack(|| in_view.keep_layouts_within(&ids));
                let known = [terminals.all.get_untracked(), self.unplaced.take()].concat();
                terminals.all.set(
                    ids.iter().filter_map(|id| known.iter().rfind(|it| it.id == *id).cloned()).collect(),
                );
                if terminals.link.get_untracked() != SyncState::Up {
                    terminals.link.set(SyncState::Up);
                    if self.has_listed.replace(true) {
                        // The server is back, so the terminal's socket need not wait out its own pause.
                        Socket::wake_all();
                        crate::api::recovery::note_recovery();
                        if had_some && ids.is_empty() && !account.is_guest() {
                            notices.show(SHELLS_LOST.to_owned());
                        }
                    } else if !ids.is_empty() {
                        self.renewal.reopen_panel();
                    } else if !in_view.opening.get_untracked() {
                        in_view.create(true);
                    }
                }
            }
            SyncEvent::Notice { message } | SyncEvent::Error { error: message } => notices.show(message),
            SyncEvent::Call { session_id, title, body, .. } => attention.called(session_id, title, &body),
            SyncEvent::ShowFile { path, line, column, machine } => {
                self.context.show_file(porthole_protocol::Spot { line, column, machine, ..path.into() })
            }
            SyncEvent::Pong => {}
        }
    }

    fn closed(&self, code: Option<u16>) -> bool {
        if code == Some(close::SIGNED_OUT) {
            self.context.account.ended();
            // A guest's page stays until the server has said why, so it must go on asking.
            return self.context.account.is_guest();
        }
        // A browser does not tell why an upgrade was refused; it may be that the sign-in has ended.
        if self.context.terminals.link.get_untracked() != SyncState::Up {
            leptos::task::spawn_local(self.context.account.refresh());
        }
        self.context.terminals.link.set(SyncState::Down);
        self.probe.borrow_mut().get_or_insert_with(ReconnectProbe::start);
        true
    }
}
