//! `porthole config` and `configure`.

use anyhow::{Context, Result};
use clap::Subcommand;
use porthole_keeper::supervisor;
use porthole_system::console::warn;
use porthole_system::store::Store;

use super::{change, flags, prompt, say};
use crate::auth::factors;
use crate::config::{self, Flags, Given, Key, Settings, Source};
use crate::control;

/// What the wizard asks about.
const MAIN_KEYS: [Key; 7] = [
    Key::Host,
    Key::Port,
    Key::PublicUrl,
    Key::TrustedProxies,
    Key::TotpEnabled,
    Key::PasskeyAs2fa,
    Key::IdleTimeout,
];

#[derive(Subcommand)]
pub enum Command {
    /// Show every setting, and where its value comes from
    List,
    /// Write a setting to .env; an empty value gives the default
    Set {
        key: String,
        #[arg(allow_hyphen_values = true)]
        value: String,
    },
}

pub async fn run(command: Command) -> Result<()> {
    let store = Store::open()?;
    match command {
        Command::List => list(&store),
        Command::Set { key, value } => {
            let key = Key::named(&key)
                .with_context(|| format!("{key:?} is not a setting; `porthole config list` shows them"))?;
            set(&store, key, &value).await
        }
    }
}

fn list(store: &Store) -> Result<()> {
    let given = Given::load(store, &Flags::new())?;
    given.print_warnings();
    let width = Key::supported().map(|key| key.name().len()).max().unwrap_or_default();
    for key in Key::supported() {
        let (value, source) = (factors::shown_value(store, &given, key), given.get(key).1);
        say!("{:width$}  {:24}  ({source})", key.name(), value.replace(char::is_control, "\u{fffd}"));
    }
    Settings::parse(&given).map(drop)
}

pub async fn set(store: &Store, key: Key, value: &str) -> Result<()> {
    let (before, after) = config::preview(store, &Flags::new(), key, value)?;
    let assignment = format!("{}={}", key.name(), key.canonical(after.get(key).0));
    if key.affects_sign_in() {
        change::sign_in_setting(store, ("setting-change", Some(assignment.clone())), |writer| {
            config::write(writer, key, value)
        })
        .await?;
        say!("{assignment}. Every browser is signed out.");
    } else {
        config::write(&store.writer()?, key, value)?;
        change::announce(store, "setting-change", assignment.clone()).await?;
        say!("{assignment}");
    }
    let status = control::status(store).await?;
    if key == Key::Restore && status.is_none() {
        supervisor::set_restore(store, Given::load(store, &Flags::new())?.restore()?).await?;
    }
    let on_server =
        status.as_ref().is_some_and(|status| status.overridden.iter().any(|name| name == key.name()));
    if on_server || before.get(key).1 == Source::Environment {
        warn(format!("a flag or an environment variable sets {} too, and wins over .env", key.name()));
    } else if status.is_some() && matches!(key, Key::Host | Key::Port) {
        say!("The server listens where it did until `porthole restart`.");
    } else if let Some(status) = status.filter(|_| key.name().starts_with("TLS")) {
        let tls = Settings::parse(&Given::load(store, &flags::overrides_with(Some(&status)))?)?.tls;
        if let Err(why) = tls.certificate() {
            say!("It has no effect yet: {why}.");
        } else if tls.is_on() != status.https {
            say!("HTTPS goes on or off with `porthole restart`.");
        }
    }
    Ok(())
}

/// Asks for the main settings, and writes nothing until all are answered.
pub async fn wizard() -> Result<()> {
    let store = Store::open()?;
    let given = Given::load(&store, &Flags::new())?;
    say!("Enter keeps a value, and a single - gives the default.");
    let mut changes = Vec::new();
    for key in MAIN_KEYS {
        let current = factors::shown_value(&store, &given, key);
        loop {
            let answer = prompt::line(&format!("\n{}\n{} [{current}]: ", key.help(), key.name()))?;
            let answer =
                answer.context("the input ended before the last question, so nothing was changed")?;
            if answer.is_empty() {
                break;
            }
            let value = if answer == "-" { String::new() } else { answer };
            match config::preview(&store, &Flags::new(), key, &value) {
                Ok((_, after)) => {
                    break changes.extend((after.get(key) != given.get(key)).then_some((key, value)));
                }
                Err(why) => say!("{why:#}"),
            }
        }
    }
    say!("");
    if changes.is_empty() {
        say!("Nothing has changed.");
    }
    for (key, value) in changes {
        set(&store, key, &value).await?;
    }
    Ok(())
}
