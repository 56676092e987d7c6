//! `porthole cert`.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};
use clap::Subcommand;
use porthole_protocol::checked_label;
use porthole_system::clock::{self, Dated};
use porthole_system::store::{Store, Table, Writer};

use super::{change, flags, say};
use crate::auth::grants::invitations;
use crate::auth::grants::tokens::Token;
use crate::auth::secret::{in_groups, typable_code};
use crate::tls::clients::{self, Authority, Issued};

/// A hundred bits: the file may travel by mail, and be guessed at without limit.
const PASSWORD_CHARACTERS: usize = 20;

#[derive(Subcommand)]
pub enum Command {
    /// Write a certificate for one device to NAME.p12, and print that file's password
    Issue {
        name: String,
        /// Write it here
        #[arg(long, short, value_name = "FILE")]
        out: Option<PathBuf>,
        /// How long it lasts
        #[arg(long, default_value_t = 730, value_parser = clap::value_parser!(u64).range(1..=3650))]
        days: u64,
        /// Pack it with the old ciphers, for a device that calls the right password wrong
        #[arg(long)]
        legacy: bool,
    },
    /// List the certificates
    List,
    /// Refuse a certificate from now on, and close its connections; an enrolled machine's token ends with it
    Revoke { name: String },
}

fn is_same(name: &str, typed: &str) -> bool {
    name.to_lowercase() == typed.trim().to_lowercase()
}

fn is_named(issued: &Issued, name: &str) -> bool {
    issued.is_live(clock::now()) && is_same(&issued.name, name)
}

pub async fn run(command: Command) -> Result<()> {
    let store = Store::open()?;
    let (event, name) = match command {
        Command::List => return list(&store),
        Command::Issue { name, out, days, legacy } => {
            let name = checked_label(&name)?;
            let path = out.unwrap_or_else(|| format!("{}.p12", name.replace('/', "-")).into());
            let password = issue(&store, &name, &path, days, legacy)?;
            say!(
                "Wrote {}. Open it on the device, with this password:\n\n  Password: {password}\n",
                path.display()
            );
            let settings = flags::overrides(&store).await.and_then(|flags| flags::settings(&store, &flags));
            if settings.is_ok_and(|settings| !settings.tls.client_certs) {
                say!(
                    "Certificates are not required yet; `porthole config set TLS_CLIENT_CERTS true` does that."
                );
            }
            ("cert-issue", name)
        }
        Command::Revoke { name } => {
            let revoke = |writer: &Writer| {
                let is_enrolled = |token: &Token| token.certificate.is_some() && is_same(&token.name, &name);
                let invited = usize::from(
                    invitations::withdraw(writer, &name, invitations::Purpose::Enrolling, clock::now())
                        .is_some(),
                );
                // Both are tried, whichever file is damaged.
                let enrolled = Table::new(&store).revoke(writer, is_enrolled);
                let issued = Table::new(&store).revoke(writer, |issued| is_named(issued, &name));
                Ok(invited + enrolled?.len() + issued?.len())
            };
            ensure!(
                change::revoking(&store, revoke)? > 0,
                "no certificate in force is named {name:?}; `porthole cert list` shows them"
            );
            say!("The certificate {name:?} is revoked.");
            ("cert-revoke", name)
        }
    };
    change::announce(&store, event, name).await
}

/// Gives the file's password.
fn issue(store: &Store, name: &str, path: &Path, days: u64, legacy: bool) -> Result<String> {
    let (writer, now) = (store.writer()?, clock::now());
    ensure!(
        !clients::list(&writer)?.iter().any(|issued| is_named(issued, name)),
        "a certificate is named {name:?} already; choose another name, or revoke that one"
    );
    let bundle = Authority::load_or_make(&writer, now)?.issue(name, now, clock::days(days))?;
    let password = in_groups(&typable_code(PASSWORD_CHARACTERS));
    let bytes = bundle.to_pkcs12(&password, legacy)?;
    let unwritable =
        |error| anyhow!("cannot write {} ({error}); choose another file with --out", path.display());
    let mut file =
        OpenOptions::new().write(true).create_new(true).mode(0o600).open(path).map_err(unwritable)?;
    let add = |all: &mut Vec<Issued>| {
        all.push(bundle.record);
        Ok(())
    };
    let written = file.write_all(&bytes).and_then(|()| file.sync_all()).map_err(unwritable);
    written
        .and_then(|()| Table::new(store).update(&writer, add))
        .inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(password)
}

fn list(store: &Store) -> Result<()> {
    let all = clients::list(store)?;
    if all.is_empty() {
        say!("There are no client certificates.");
    }
    for issued in all {
        let (state, Dated(time)) = match issued.revoked_at {
            Some(time) => ("revoked", time),
            None if issued.is_live(clock::now()) => ("good until", issued.expires_at),
            None => ("expired", issued.expires_at),
        };
        let name = issued.name.replace(char::is_control, "\u{fffd}");
        say!("{name}\tissued {}\t{state} {}", clock::to_date(issued.issued_at.0), clock::to_date(time));
    }
    Ok(())
}
