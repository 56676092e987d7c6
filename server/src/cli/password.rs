//! `porthole password`, and the first run's password.

use std::io::{BufRead, IsTerminal, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::Subcommand;
use porthole_protocol::limits::PASSWORD_MAX_BYTES;
use porthole_system::store::{Store, Writer};

use super::{change, flags, say};
use crate::auth::factors::password::{NewPassword, PasswordHash};
use crate::config::{Flags, Settings};

#[derive(Subcommand)]
pub enum Command {
    /// Ask for a password, or read one line from a pipe
    Set {
        /// Caught here so that the error does not repeat it.
        #[arg(hide = true)]
        arguments: Vec<String>,
    },
    /// Generate a password and print it
    Rotate,
}

pub async fn run(command: Command) -> Result<()> {
    let store = Store::open()?;
    match command {
        Command::Set { arguments } => {
            ensure!(
                arguments.is_empty(),
                "a password is never an argument, where other users and the shell's history could read it; \
                 run `porthole password set` alone"
            );
            let hash =
                PasswordHash::new(&NewPassword::checked(ask()?).map_err(|why| anyhow!("a password {why}"))?);
            change::credential(&store, ("password-change", None), |writer| hash.save(writer)).await?;
            say!("The password is set, and every browser is signed out.");
        }
        Command::Rotate => {
            let password = NewPassword::generate(flags::settings(&store, &Flags::new())?.password_style);
            let hash = PasswordHash::new(&password);
            // Shown as soon as it is saved, whatever a running server then says.
            let save =
                |writer: &Writer| hash.save(writer).map(|()| say!("{}", shown_once(password.as_str())));
            change::credential(&store, ("password-change", None), save).await?;
            say!("Every browser is signed out.");
        }
    }
    Ok(())
}

fn ask() -> Result<String> {
    if std::io::stdin().is_terminal() {
        let password = rpassword::prompt_password("New password: ")?;
        ensure!(
            password == rpassword::prompt_password("Again: ")?,
            "the two passwords differ; nothing was changed"
        );
        return Ok(password);
    }
    let mut line = Vec::new();
    if std::io::stdin().lock().take(2 * PASSWORD_MAX_BYTES as u64).read_until(b'\n', &mut line)? == 0 {
        bail!("no password came on standard input; pipe one line in, or run this in a terminal");
    }
    let line = porthole_system::text::decode_exactly(&line).context("the password is not UTF-8 text")?;
    Ok(line.trim_end_matches(['\n', '\r']).to_owned())
}

/// Makes a password if there is none, and gives it.
pub fn make_first(store: &Store, settings: &Settings) -> Result<Option<String>> {
    let writer = store.writer()?;
    if PasswordHash::load(&writer)?.is_some() {
        return Ok(None);
    }
    let password = NewPassword::generate(settings.password_style);
    PasswordHash::new(&password).save(&writer)?;
    Ok(Some(password.as_str().to_owned()))
}

pub fn shown_once(password: &str) -> String {
    format!("  Password: {password}\n\nIt is shown only this once. `porthole password set` replaces it.")
}
