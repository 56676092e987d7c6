//! Loopback ports that the owner has published, each at a host name of its own, and who may use them.

pub mod address;
mod admission;
pub mod connection;
mod passes;
pub mod published;
mod schemes;

use std::time::Duration;

use anyhow::Result;
use porthole_protocol::Timestamp;
use porthole_system::store::{Entry, StateFile, Store, Table, Writer};

use crate::auth::expiring::Expiring;
use crate::auth::secret::Fingerprint;
use crate::net::socket_quota::SocketQuota;

pub use admission::{Admission, Ended, Grantee, Visit};
pub use passes::{PASS_LIFE, Passes};
pub use published::Published;

/// A ticket rides in a URL, and is needed for one redirect.
const TICKET_LIFE: Duration = Duration::from_secs(30);

/// What the main host hands to an app's host, to become a pass there.
#[derive(Clone)]
pub struct Ticket {
    pub admission: Admission,
    /// Of a cookie on the app's host, which the browser that asked has and no other.
    pub browser: Fingerprint,
}

pub struct Apps {
    pub published: Table<Published>,
    pub passes: Passes,
    pub tickets: Expiring<Ticket>,
    /// Apart from the terminals' sockets, which an app's script must not be able to use up.
    pub connections: SocketQuota,
    pub schemes: schemes::Schemes,
}

impl Apps {
    pub const FILES: [StateFile; 2] = [Published::FILE, Passes::FILE];

    pub fn new(store: &Store) -> Self {
        Self {
            published: Table::new(store),
            passes: Passes::new(store),
            tickets: Expiring::new(TICKET_LIFE),
            connections: SocketQuota::default(),
            schemes: schemes::Schemes::default(),
        }
    }

    pub fn named(&self, name: &str) -> Option<Published> {
        self.published.all().iter().find(|app| app.name.eq_ignore_ascii_case(name.trim())).cloned()
    }

    /// How an app is published now, unless it has been removed.
    pub fn current(&self, app: &Published) -> Option<Published> {
        self.published
            .all()
            .iter()
            .find(|it| {
                (&it.id, &it.name, it.port, &it.machine) == (&app.id, &app.name, app.port, &app.machine)
            })
            .cloned()
    }

    /// An error for each file that cannot be read.
    pub fn faults(&self) -> impl Iterator<Item = anyhow::Error> + use<> {
        self.published.read().err().into_iter().chain(self.passes.fault())
    }

    pub fn has_overdue(&self, now: Timestamp) -> bool {
        self.passes.0.has_overdue(now)
    }

    /// Puts on record whose time is up.
    pub fn expire(&self, writer: &Writer, now: Timestamp) -> Result<()> {
        self.passes.0.expire(writer, now)
    }

    /// Writes the removals that could not be written before.
    pub fn catch_up(&self, writer: &Writer) -> Result<()> {
        self.published.catch_up(writer)
    }
}
