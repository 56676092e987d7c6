//! `porthole setup`. The configuration goes to standard output, and advice to standard error.

use std::path::PathBuf;

use anyhow::Result;
use clap::Subcommand;
use porthole_system::console::warn;
use porthole_system::store::Store;
use porthole_system::store::Table;

use super::daemon::brief_status;
use super::flags::{self, SettingFlags};
use super::say;
use crate::admin::setup::{self, Proxy};
use crate::auth::audit;
use crate::auth::factors::password::PasswordHash;
use crate::config::Settings;

#[derive(Subcommand)]
pub enum Command {
    /// A server block
    Nginx {
        /// nginx's certificate chain, which should have the apps' wildcard name too [default: where certbot puts it]
        #[arg(long, value_name = "FILE")]
        cert: Option<PathBuf>,
        /// Its private key [default: where certbot puts it]
        #[arg(long, value_name = "FILE")]
        key: Option<PathBuf>,
    },
    /// A site for the Caddyfile
    Caddy,
    /// A filter and a jail for the audit log
    Fail2ban,
    /// A service, which keeps the flags that are given here
    Systemd {
        /// A user's own unit, which needs no root
        #[arg(long)]
        user: bool,
        #[command(flatten)]
        given: SettingFlags,
    },
}

pub async fn run(command: Command) -> Result<()> {
    let store = Store::locate()?;
    let mut overrides = flags::overrides(&store).await?;
    if let Command::Systemd { given: SettingFlags(given), .. } = &command {
        overrides.retain(|(key, _)| given.iter().all(|(other, _)| other != key));
        overrides.extend(given.iter().map(|(key, value)| (*key, key.anchored(value))));
    }
    let settings = flags::settings(&store, &overrides)?;
    let text = match command {
        Command::Nginx { cert, key } => proxy(&settings)?.nginx(cert, key)?,
        Command::Caddy => {
            let apps = store.folder().exists().then(|| Table::new(&store).read()).transpose()?;
            proxy(&settings)?.caddy(&apps.unwrap_or_default())
        }
        Command::Fail2ban => {
            if let Err(error) = Store::open().and_then(|store| audit::begin(&store)) {
                warn(format!("fail2ban does not start until the audit log exists: {error:#}"));
            }
            setup::fail2ban(&store, &settings)?
        }
        Command::Systemd { user, given: SettingFlags(given) } => {
            if !given.is_empty() {
                settings.clone().fit_to_serve()?;
            }
            if settings.serves_page && PasswordHash::load(&store)?.is_none() {
                warn("run `porthole password set` first, or the first password is printed to the journal");
            }
            if settings.auth_disabled {
                warn("AUTH_DISABLED is set, so this service would let anyone in, after each boot too");
            }
            if brief_status(&store).await.is_some_and(|running| !running.launch.in_foreground) {
                warn("run `porthole stop` before you start the service; your shells keep running");
            }
            if !setup::is_lingering() {
                warn(format!(
                    "run `sudo loginctl enable-linger {}`, or `systemctl --user` stops working in your shells when you log out",
                    porthole_system::account::name()
                ));
            }
            setup::systemd(&store, &settings, &overrides, user)?
        }
    };
    say!("{}", text.trim_end());
    Ok(())
}

fn proxy(settings: &Settings) -> Result<Proxy> {
    let proxy = Proxy::of(settings)?;
    if settings.public_url.is_none() {
        warn(
            "the host name is only an example; run `porthole config set PUBLIC_URL https://YOUR-HOST`, then this again",
        );
    }
    let address = proxy.backend.ip();
    if !settings.trusted_proxies.iter().any(|network| network.contains(&address)) {
        warn(format!(
            "run `porthole config set TRUSTED_PROXIES {address}`, or all visitors share one rate limit"
        ));
    }
    Ok(proxy)
}
