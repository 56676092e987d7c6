//! `porthole app`.

use anyhow::{Result, anyhow};
use clap::Subcommand;
use porthole_protocol::{AppInfo, NewApp};
use porthole_system::console::warn;
use porthole_system::store::{Store, Table};
use url::Url;

use super::{change, flags, say};
use crate::apps::{Published, address, published};
use crate::client::printable;
use crate::config::{self, Settings};

#[derive(Subcommand)]
pub enum Command {
    /// Publish a loopback port at NAME.APPS_DOMAIN, behind the sign-in, and print that address
    Add {
        name: String,
        port: String,
        /// Tell the app its public address in place of localhost, for one that builds links from Host
        #[arg(long)]
        public_host: bool,
        /// The port is on this machine, which must allow apps:use
        #[arg(long, value_name = "NAME")]
        machine: Option<String>,
    },
    /// List the apps
    List,
    /// Take an app off, and close its connections
    Remove { name: String },
}

/// The number, or the address as a server prints it.
fn port_in(text: &str) -> Result<u16> {
    let text = config::tidy(text);
    let whole = if text.contains("://") {
        text.to_owned()
    } else {
        format!("http://{}", text.replace("0.0.0.0", "localhost"))
    };
    let local =
        || Url::parse(&whole).ok().filter(|url| text.contains(':') && config::is_loopback(url))?.port();
    let port = text.trim_start_matches(':').parse().ok().or_else(local);
    port.ok_or_else(|| {
        anyhow!(
            "the port is {text:?}; give a number from 1 to 65535, on which a program of this machine listens"
        )
    })
}

async fn settings(store: &Store) -> Result<(Settings, Url)> {
    let settings = flags::settings(store, &flags::overrides(store).await?)?;
    Ok((settings.clone(), Url::parse(&settings.url())?))
}

pub async fn run(command: Command) -> Result<()> {
    let store = Store::open()?;
    let all = Table::<Published>::new(&store);
    match command {
        Command::List => {
            let ((settings, site), apps) = (settings(&store).await?, all.read()?);
            if apps.is_empty() {
                say!("There are no apps.");
            }
            for AppInfo { name, port, url, machine, .. } in apps.iter().map(|app| app.info(&settings, &site))
            {
                say!(
                    "{}\t{port}\t{url}{}",
                    printable(&name),
                    machine.map(|it| format!("\t{it}")).unwrap_or_default()
                );
            }
        }
        Command::Add { name, port, public_host, machine } => {
            let port = port_in(&port)?;
            let machine =
                machine.map(|name| crate::machines::last_seen::check_app(&store, &name, port)).transpose()?;
            let (settings, site) = settings(&store).await?;
            let app = published::add(
                &all,
                &store.writer()?,
                &settings,
                &NewApp { name, port, public_host: Some(public_host), machine },
            )?;
            change::announce(&store, "app-add", published::summary(&app)).await?;
            if address::is_local(&settings) && (settings.listens_widely() || !config::is_loopback(&site)) {
                warn(
                    "only this machine finds names below localhost; set APPS_DOMAIN to a name with a wildcard record",
                );
            }
            say!("{}", app.info(&settings, &site).url);
        }
        Command::Remove { name } => {
            let app = change::revoking(&store, |writer| published::remove(&all, writer, &name))?;
            change::announce(&store, "app-remove", published::summary(&app)).await?;
            say!("Removed {}.", printable(&app.name));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_is_taken_as_servers_print_it_and_only_on_this_machine() {
        for written in
            ["3000", " '3000' ", ":3000", "localhost:3000", "0.0.0.0:3000", "http://127.0.0.1:3000/lab"]
        {
            assert_eq!(port_in(written).unwrap(), 3000, "{written}");
        }
        for bad in ["", "65536", "-1", "web", "example.com:3000", "http://192.0.2.1:3000"] {
            assert!(port_in(bad).is_err(), "{bad}");
        }
    }
}
