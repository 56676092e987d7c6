//! Certificates from an ACME authority, one for each host: what we have, and when to order.

mod authority;
mod failures;
mod renewal;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use parking_lot::Mutex;
use porthole_protocol::Timestamp;
use porthole_system::clock::{self, to_date, to_minute};
use porthole_system::store::{StateFile, Store};
use rcgen::KeyPair;
use serde::{Deserialize, Serialize};
use tokio::task::block_in_place;
use tokio_rustls::rustls::sign::CertifiedKey;

use super::identity::{Identity, Pem};
use super::template;
use crate::config::AcmeSettings;
use authority::{Authority, Challenge, Registration};
use failures::{Contact, Failures};
use renewal::Renewal;

/// What an authority offers in its handshake, and nothing else (RFC 8737).
pub const PROTOCOL: &[u8] = b"acme-tls/1";

const FILE: StateFile =
    StateFile { name: "acme.json", repair: "delete it, and the certificates are ordered anew" };

#[derive(Default, Serialize, Deserialize)]
struct Orders {
    account: Option<Registration>,
    /// By host. That of a removed app stays until it expires, as the app may come back.
    certificates: BTreeMap<String, Obtained>,
    #[serde(rename = "setbacks")]
    failures: BTreeMap<String, Failures>,
    /// It counts against the authority's limits even if the server is stopped before its end.
    #[serde(default)]
    open_order: Option<OpenOrder>,
}

#[derive(Serialize, Deserialize)]
struct OpenOrder {
    host: String,
    directory: String,
    at: Timestamp,
}

impl Orders {
    fn set_back(&mut self, host: &str, directory: String, why: String, contact: Contact, now: Timestamp) {
        let earlier = self.failures.remove(host).filter(|it| it.directory == directory);
        let failures = earlier.unwrap_or_else(|| Failures::none(directory));
        self.failures.insert(host.to_owned(), failures.and(why, contact, now));
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Obtained {
    directory: String,
    /// The chain and the key.
    pem: String,
    #[serde(flatten)]
    renewal: Renewal,
}

#[derive(Clone, Copy)]
pub enum AcmeTask {
    Order,
    AskWhenToRenew,
}

pub struct Acme {
    store: Store,
    started_at: Timestamp,
    orders: Mutex<Orders>,
    identities: Mutex<HashMap<String, Arc<Identity>>>,
    challenge: Challenge,
}

impl Acme {
    pub fn load(store: &Store) -> Result<Self> {
        let read = store.read(FILE, |text| {
            let orders: Orders = serde_json::from_str(text)?;
            let parse = |(host, obtained): (&String, &Obtained)| {
                let identity = Identity::parse(&Pem::of_both(&obtained.pem)).ok();
                Ok((
                    host.clone(),
                    identity.with_context(|| format!("the certificate for {host} does not parse"))?.into(),
                ))
            };
            Ok((orders.certificates.iter().map(parse).collect::<Result<HashMap<_, _>>>()?, orders))
        })?;
        let (identities, mut orders) = read.unwrap_or_default();
        if let Some(OpenOrder { host, directory, at }) = orders.open_order.take() {
            let (why, contact) =
                ("the server was stopped during the order", Contact { counts: true, ..Contact::default() });
            orders.set_back(&host, directory, why.to_owned(), contact, at);
        }
        Ok(Self {
            store: store.clone(),
            started_at: clock::now(),
            orders: orders.into(),
            identities: identities.into(),
            challenge: Challenge::default(),
        })
    }

    pub fn identity(&self, host: &str) -> Option<Arc<Identity>> {
        self.identities.lock().get(host).cloned()
    }

    /// The certificate that proves this host ours, while an order waits for that.
    pub fn challenge(&self, host: &str) -> Option<Arc<CertifiedKey>> {
        self.challenge.certificate_for(host)
    }

    /// What to do next, and when. Another authority's certificate is served until then, and is due at once.
    pub fn due(&self, settings: &AcmeSettings, host: &str) -> (Timestamp, AcmeTask) {
        let (orders, directory) = (self.orders.lock(), settings.directory.as_str());
        let renewal =
            orders.certificates.get(host).filter(|it| it.directory == directory).map(|it| &it.renewal);
        let retry = orders.failures.get(host).filter(|it| it.directory == directory);
        let retry_at = retry.map(|it| it.next_try(Some(self.started_at)));
        let order_at = renewal.map(|it| it.renew_at).max(retry_at).unwrap_or_default();
        match renewal {
            Some(renewal) if renewal.ask_at < order_at => (renewal.ask_at, AcmeTask::AskWhenToRenew),
            _ => (order_at, AcmeTask::Order),
        }
    }

    /// An authority that has revoked a certificate, or will, answers with a time in the past.
    pub async fn ask_when_to_renew(&self, settings: &AcmeSettings, host: &str) {
        let (account, identity) = (self.orders.lock().account.clone(), self.identity(host));
        let advice = Authority::new(settings, &self.challenge).advice(account, identity.as_deref()).await;
        let advice = advice.inspect_err(|why| tracing::debug!("no renewal information for {host}: {why:#}"));
        self.change(|orders| {
            if let Some((obtained, identity)) = orders.certificates.get_mut(host).zip(identity) {
                obtained.renewal.follow(advice.ok(), identity.expires_at, clock::now());
            }
        });
    }

    pub fn troubles(&self, settings: &AcmeSettings, hosts: &[String]) -> Vec<String> {
        let orders = self.orders.lock();
        let describe = |host: &String| {
            let failures =
                orders.failures.get(host).filter(|it| it.directory == settings.directory.as_str())?;
            let what = match self.identity(host) {
                Some(old) => format!(
                    "The certificate for {host}, good until {}, was not renewed",
                    to_date(old.expires_at)
                ),
                None => format!("There is no certificate for {host}"),
            };
            Some(format!(
                "{what}: {}. The next try is at {}.",
                failures.why,
                to_minute(failures.next_try(None))
            ))
        };
        hosts.iter().filter_map(describe).collect()
    }

    /// Gets a certificate for one of `hosts`, or notes why not and keeps the old one.
    pub async fn order(&self, settings: &AcmeSettings, host: &str, hosts: &[String]) {
        let authority = Authority::new(settings, &self.challenge);
        let outcome = self.obtain(&authority, settings, host).await;
        let (directory, now) = (settings.directory.to_string(), clock::now());
        self.change(|orders| {
            orders.open_order = None;
            match outcome {
                Ok((pem, identity)) => {
                    tracing::info!(
                        "got a certificate for {host}, good until {}",
                        to_date(identity.expires_at)
                    );
                    let replaced = orders.certificates.get(host).map(|it| &it.renewal);
                    let renewal = Renewal::of_new(identity.expires_at, replaced, now);
                    let mut identities = self.identities.lock();
                    // One that is still wanted has its key used again, however long ago it expired.
                    identities.retain(|each, it| now < it.expires_at || hosts.contains(each));
                    identities.insert(host.to_owned(), identity.into());
                    orders.certificates.insert(host.to_owned(), Obtained { directory, pem, renewal });
                    orders.certificates.retain(|each, _| identities.contains_key(each));
                    orders.failures.remove(host);
                }
                Err(error) => {
                    let why =
                        format!("{error:#}").replace(char::is_control, " ").trim_end_matches('.').to_owned();
                    tracing::warn!("no certificate for {host}: {why}");
                    orders.set_back(host, directory, why, authority.contact(), now);
                }
            }
        });
    }

    async fn obtain(
        &self,
        authority: &Authority<'_>,
        settings: &AcmeSettings,
        host: &str,
    ) -> Result<(String, Identity)> {
        let (account, old_key, is_advised) = {
            let orders = self.orders.lock();
            let old = orders.certificates.get(host);
            let is_advised =
                old.is_some_and(|it| it.renewal.is_advised() && it.directory == settings.directory.as_str());
            (orders.account.clone(), old.and_then(|it| template::key_in(&it.pem)), is_advised)
        };
        // Under a private authority, enrolled machines know us by the key.
        let key = old_key.filter(|_| !settings.is_lets_encrypt()).map_or_else(KeyPair::generate, Ok)?;
        let keep = |account| self.change(|orders| orders.account = Some(account));
        let replaced = self.identity(host).filter(|_| is_advised);
        let order = authority.open(account, keep, host, replaced.as_deref()).await?;
        let open =
            OpenOrder { host: host.to_owned(), directory: settings.directory.to_string(), at: clock::now() };
        self.change(|orders| orders.open_order = Some(open));
        let pem = format!("{}\n{}", authority.complete(order, host, &key).await?.trim(), key.serialize_pem());
        let identity = Identity::parse(&Pem::of_both(&pem)).ok().filter(|identity| identity.covers(host));
        let identity = identity.context("the authority's certificate is not the one that was ordered")?;
        ensure!(
            clock::now() < identity.expires_at,
            "the new certificate has expired by this machine's clock"
        );
        Ok((pem, identity))
    }

    /// On a full disk the change holds in memory, so that nothing is ordered twice.
    fn change(&self, change: impl FnOnce(&mut Orders)) {
        change(&mut self.orders.lock());
        let save = || {
            let orders = serde_json::to_value(&*self.orders.lock())?;
            self.store.writer()?.lenient().write_json(FILE, &orders)
        };
        if let Err(error) = block_in_place(save) {
            tracing::error!("{error:#}");
        }
    }
}
