//! The certificate that `--tls self-signed` makes. It is kept, so that its fingerprint stays the same.

use anyhow::{Context, Result};
use porthole_protocol::Timestamp;
use porthole_system::clock::days;
use porthole_system::store::{StateFile, Store};
use rcgen::{ExtendedKeyUsagePurpose, KeyPair};
use tokio_rustls::rustls::pki_types::ServerName;

use super::identity::{Identity, Pem};
use super::template;
use crate::apps::{Published, address};
use crate::config::Settings;

pub const FILE: StateFile = StateFile { name: "self-signed.pem", repair: "delete it, and a new one is made" };

fn read(store: &Store) -> Result<Option<(Pem, Identity)>> {
    store.read(FILE, |text| {
        let pem = Pem::of_both(text);
        let identity = Identity::parse(&pem).ok().context("it should hold a certificate and its key")?;
        Ok((pem, identity))
    })
}

pub fn load(store: &Store) -> Result<Option<Identity>> {
    Ok(read(store)?.map(|(_, identity)| identity))
}

/// Every name that the server answers to and that a certificate can hold.
pub fn hosts(settings: &Settings, apps: &[Published]) -> Vec<String> {
    let listening = Some(settings.host).filter(|host| !host.is_unspecified()).map(|host| host.to_string());
    let public = settings.public_url.as_ref().and_then(|url| url.host_str()).map(str::to_owned);
    let named = settings.allowed_hosts.iter().map(ToString::to_string).chain(listening).chain(public);
    let mut hosts: Vec<_> = named.map(|host| host.trim_matches(['[', ']']).to_owned()).collect();
    hosts.extend(["localhost", "127.0.0.1", "::1"].map(str::to_owned));
    // A stranger can read the names. Clients take no wildcard directly below `localhost`, though.
    let takes_wildcard = address::domain(settings).contains('.');
    hosts
        .extend(apps.iter().map(|app| address::host(settings, if takes_wildcard { "*" } else { &app.name })));
    hosts.retain(|host| ServerName::try_from(example_of(host)).is_ok() && !host.ends_with('.'));
    hosts.sort();
    hosts.dedup();
    hosts
}

/// A host that this name of a certificate stands for. No app can have the name that it puts for a wildcard.
fn example_of(name: &str) -> String {
    name.replace('*', "any_app")
}

/// The one that is kept, or a new one if that has expired or lacks a name. The key stays: enrolled machines go by it.
pub fn fitting(store: &Store, hosts: Vec<String>, now: Timestamp) -> Result<Pem> {
    let fits = |identity: &Identity| {
        identity.expires_at > now && hosts.iter().all(|it| identity.covers(&example_of(it)))
    };
    let key = match read(store)? {
        Some((pem, identity)) if fits(&identity) => return Ok(pem),
        Some((pem, _)) => {
            template::key_in(&pem.key).context("the self-signed certificate's key cannot sign")?
        }
        None => KeyPair::generate()?,
    };
    let mut params = template::params("Porthole", hosts, now, days(template::LONGEST_DAYS - 1))?;
    params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
    let text = params.self_signed(&key)?.pem() + &key.serialize_pem();
    store.writer()?.write(FILE, text.as_bytes())?;
    Ok(Pem::of_both(text.trim()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Key;

    #[test]
    fn it_is_kept_until_it_expires_or_lacks_a_name_and_its_key_for_good() {
        let (_folder, store) = Store::temporary();
        let start = Timestamp(1_800_000_000_000);
        let at = |hosts, day| {
            fitting(
                &store,
                super::hosts(&Settings::with(&[(Key::AllowedHosts, hosts)]), &[]),
                start + days(day),
            )
            .unwrap()
        };
        let first = at("", 0);
        assert!(at("", 800) == first);
        let wider = at("Shell.example.com, 2001:db8::1", 0);
        assert!(wider != first && at("shell.example.com", 1) == wider);
        assert!(Identity::parse(&wider).unwrap().covers("[2001:db8::1]"));
        let renewed = at("", 825);
        let pin = |pem| Identity::parse(pem).unwrap().pin().unwrap();
        assert!(renewed != wider && pin(&wider) == pin(&first) && pin(&renewed) == pin(&first));
    }
}
