//! What a server is started with, and what a restart keeps of that.

use std::fs::OpenOptions;
use std::process::Command;

use anyhow::Result;
use porthole_system::store::{StateFile, Store, Writer};
use serde::{Deserialize, Serialize};

use crate::config::{self, Flags, Key};

const FILE: StateFile = StateFile {
    name: "server.json",
    repair: "run `porthole stop`, then `porthole start` with the settings that it should have",
};

/// Settings by name, since another release may know other ones.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Launch {
    flags: Vec<(String, String)>,
    #[serde(default)]
    environment: Vec<(String, String)>,
    /// It was run as `serve`, by something that may be watching over it.
    #[serde(default)]
    pub in_foreground: bool,
}

fn keyed(values: &[(String, String)]) -> Flags {
    values.iter().filter_map(|(name, value)| Some((Key::named(name)?, value.clone()))).collect()
}

fn turns_sign_in_off((name, value): &(String, String)) -> bool {
    Key::named(name) == Some(Key::AuthDisabled) && config::boolean(config::tidy(value)) != Ok(false)
}

impl Launch {
    /// These flags, in this process's environment.
    pub fn new(flags: &Flags, in_foreground: bool) -> Self {
        let named = |values: &Flags| {
            values.iter().map(|(key, it)| (key.name().to_owned(), key.anchored(it))).collect()
        };
        Self { flags: named(flags), environment: named(&config::environment()), in_foreground }
    }

    pub fn flags(&self) -> Flags {
        keyed(&self.flags)
    }

    pub fn environment(&self) -> Flags {
        keyed(&self.environment)
    }

    /// Adds all of `old` that is not given anew, and says in sentences what came of that.
    pub fn inherit(&mut self, old: Self) -> Vec<String> {
        let lacks = |values: &[(String, String)], name: &String| values.iter().all(|(each, _)| each != name);
        let flags: Vec<_> = old.flags.into_iter().filter(|(name, _)| lacks(&self.flags, name)).collect();
        self.flags.splice(..0, flags);
        let is_missing =
            |(name, _): &(String, String)| lacks(&self.environment, name) && lacks(&self.flags, name);
        let (dropped, kept): (Vec<_>, Vec<_>) =
            old.environment.into_iter().filter(is_missing).partition(turns_sign_in_off);
        let listed: Vec<_> = kept
            .iter()
            .map(|(name, value)| format!("{name}={}", value.replace(char::is_control, "\u{fffd}")))
            .collect();
        self.environment.extend(kept);
        let notes = [
            (!listed.is_empty())
                .then(|| format!("Kept from the environment that it had: {}", listed.join(" "))),
            (!dropped.is_empty())
                .then(|| "Its environment had turned sign-in off. That is never kept.".to_owned()),
        ];
        notes.into_iter().flatten().collect()
    }

    /// Has `command` serve with these settings, and with no others from this process's environment.
    pub fn apply_to(&self, command: &mut Command) {
        config::remove_from(command);
        command.envs(self.environment().into_iter().map(|(key, value)| (key.variable(), value)));
        command.arg("serve").args((!self.in_foreground).then_some("--detach"));
        command.args(self.flags().iter().map(|(key, value)| key.as_argument(value)));
    }

    /// For restarting a server that has crashed or hangs, and so cannot be asked. Sign-in is never left off by this.
    pub fn record(&self, writer: &Writer) -> Result<()> {
        let mut safe = self.clone();
        safe.flags.retain(|flag| !turns_sign_in_off(flag));
        writer.write_json(FILE, &safe).or_else(|_| {
            // An empty file needs no space, and a restart refuses it, where an old one or none would drop a setting.
            let _ = writer.open_private(FILE.name, OpenOptions::new().write(true).truncate(true));
            writer.lenient().write_json(FILE, &safe)
        })
    }

    pub fn recorded(store: &Store) -> Result<Option<Self>> {
        store.read_json(FILE)
    }

    /// Only `porthole stop` does this: a server that gets a signal cannot tell whether a restart has sent it.
    pub fn forget(store: &Store) {
        if store.path(FILE.name).exists() {
            let _ = store.writer().and_then(|writer| writer.remove(FILE));
        }
    }
}
