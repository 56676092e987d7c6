//! Whether a browser on another machine can get to the apps.

use std::net::ToSocketAddrs;

use porthole_system::store::{Store, Table};

use super::{Finding, fault, or_fine, warning};
use crate::apps::{Published, address};
use crate::auth::secret::public_id;
use crate::config::{self, Certificate, Settings};
use crate::tls;

pub fn examine(store: &Store, settings: &Settings) -> Vec<Finding> {
    let (apps, wildcard) =
        (Table::<Published>::new(store).read().unwrap_or_default(), address::host(settings, "*"));
    if apps.is_empty() && settings.apps_domain.is_none() {
        return vec![Finding::Fine(format!("there are no apps; they would be at {wildcard}"))];
    }
    let hosts: Vec<_> = apps.iter().map(|app| address::host(settings, &app.name)).collect();
    let mut problems = Vec::from_iter(names(settings, &hosts, &wildcard));
    let own = apps.iter().filter(|app| app.port == settings.port && app.machine.is_none());
    problems.extend(own.map(|app| {
        fault(
            format!("the app {} has Porthole's own port", app.name),
            format!("porthole app remove {}", app.name),
        )
    }));
    let hidden = hosts.iter().filter(|host| address::name_in(settings, host).is_none());
    problems.extend(hidden.map(|host| {
        fault(format!("{host} is an app's host and Porthole's own"), "add the app under another name")
    }));
    if matches!(settings.tls.certificate(), Ok(Some(Certificate::Files { .. })))
        && settings.trusted_proxies.is_empty()
        && let Ok(Some(identity)) = tls::inspect(store, settings)
    {
        let bare = hosts.iter().filter(|host| !identity.covers(host));
        problems.extend(bare.map(|host| {
            fault(format!("the certificate is not for {host}"), format!("get one that has {wildcard} too"))
        }));
    }
    or_fine(problems, &format!("the apps are at {wildcard}"))
}

fn names(settings: &Settings, hosts: &[String], wildcard: &str) -> Option<Finding> {
    if address::is_local(settings) {
        let is_exposed = settings.listens_widely()
            || settings.public_url.as_ref().is_some_and(|url| !config::is_loopback(url));
        let fix = "set APPS_DOMAIN to a name with a wildcard record";
        return is_exposed
            .then(|| warning(format!("the apps are at {wildcard}, which only this machine finds"), fix));
    }
    let resolves = |host: &str| (host, 0).to_socket_addrs().is_ok();
    let fix = format!("add a DNS record for {wildcard} that leads to this server");
    match hosts.iter().find(|host| !resolves(host)) {
        Some(host) => Some(warning(format!("{host} is not in the DNS"), fix)),
        None if resolves(&address::host(settings, &public_id())) => None,
        None => Some(warning(format!("{wildcard} is not in the DNS, so a new app would not be found"), fix)),
    }
}
