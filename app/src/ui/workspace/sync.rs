//! Keeps the model current from `/sync`.

use std::cell::{Cell, RefCell};

use gloo_net::websocket::Message;
use leptos::prelude::*;

use super::{Link, Model, attention};
use crate::protocol::Terminal;
use crate::protocol::socket::close;
use crate::protocol::sync::SyncEvent;
use crate::ui::browser::socket::{Connection, Listener, Wire};
use crate::ui::browser::{now, tab_id};

const SHELLS_LOST: &str = "Your terminals ended while this page was disconnected: they were closed elsewhere, \
    or Porthole was stopped along with its shells.";

pub fn follow(model: Model) -> Connection {
    Connection::open(Follower { model, newcomers: RefCell::default(), has_listed: Cell::new(false) })
}

struct Follower {
    model: Model,
    /// Terminals that have been described, and wait for their place in the list.
    newcomers: RefCell<Vec<Terminal>>,
    has_listed: Cell<bool>,
}

impl Listener for Follower {
    fn path(&self) -> String {
        format!("/sync?clientId={}", tab_id())
    }

    fn opened(&self, _: Wire) {}

    fn received(&self, message: Message) {
        let (model, Message::Text(text)) = (self.model, message) else { return };
        match serde_json::from_str(&text) {
            Ok(SyncEvent::Hello { you, now: theirs }) => {
                model.me.set(Some(you));
                model.clock_offset.set_value(theirs.0.wrapping_sub(now().0) as i64);
            }
            // The requests themselves come with their terminals.
            Ok(SyncEvent::LockRequestDenied { .. }) => model.refused_request.set(Some("The owner said no.")),
            Ok(SyncEvent::LockRequestExpired { .. }) => {
                model.refused_request.set(Some("Your request expired unanswered."))
            }
            Ok(
                SyncEvent::LockRequest { .. }
                | SyncEvent::LockRequestApproved { .. }
                | SyncEvent::LockRequestWithdrawn { .. },
            ) => {
                model.refused_request.set(None);
            }
            Ok(SyncEvent::Terminal { terminal }) => match model.position(&terminal.id) {
                Some(index) => {
                    if terminal.activity.alerts > model.terminals.read_untracked()[index].activity.alerts {
                        attention::alerted(model, &terminal);
                    }
                    model.terminals.write()[index] = *terminal;
                }
                None => self.newcomers.borrow_mut().push(*terminal),
            },
            Ok(SyncEvent::Terminals { ids }) => {
                let had_some = !model.terminals.read_untracked().is_empty();
                model.keep_split_within(&ids);
                let known = [model.terminals.get_untracked(), self.newcomers.take()].concat();
                model.terminals.set(
                    ids.iter().filter_map(|id| known.iter().rfind(|it| it.id == *id).cloned()).collect(),
                );
                model.attention.follow(&model.terminals.read_untracked());
                if model.link.get_untracked() != Link::Up {
                    model.link.set(Link::Up);
                    if self.has_listed.replace(true) {
                        // The server is back, so the terminal's socket need not wait out its own pause.
                        Connection::wake_all();
                        if had_some && ids.is_empty() && !model.is_guest {
                            model.notice.set(Some(SHELLS_LOST.to_owned()));
                        }
                    } else if ids.is_empty() {
                        model.create(true);
                    }
                }
            }
            Ok(SyncEvent::Notice { message } | SyncEvent::Error { error: message }) => {
                model.notice.set(Some(message))
            }
            Ok(SyncEvent::Pong) | Err(_) => {}
        }
    }

    fn closed(&self, code: Option<u16>) -> bool {
        if code == Some(close::SIGNED_OUT) {
            self.model.account.ended();
            // A guest's page stays until the server has said why, so it must go on asking.
            return self.model.is_guest;
        }
        // A browser does not tell why an upgrade was refused; it may be that the sign-in has ended.
        if self.model.link.get_untracked() != Link::Up {
            leptos::task::spawn_local(self.model.account.refresh());
        }
        self.model.link.set(Link::Down);
        true
    }
}
