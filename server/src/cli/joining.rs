//! `porthole join` and `leave`, on a machine.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use hyper::Method;
use porthole_protocol::Capability;
use porthole_system::console::warn;
use porthole_system::store::{Store, Table};
use tokio::time::{sleep, timeout};

use super::{change, daemon, enrolment, say};
use crate::auth::factors::password::PasswordHash;
use crate::client::{Client, printable};
use crate::config::launch::Launch;
use crate::config::{self, Key};
use crate::control;
use crate::hub::{CONNECTING, Joined, LinkState};
use crate::machine_link::messages;
use crate::net::proxy::Proxy;

const LINK_POLL: Duration = Duration::from_millis(20);
/// Leaving does not depend on the hub.
const FAREWELL_TIME: Duration = Duration::from_secs(3);

pub async fn join(allows: Vec<Capability>, argument: Option<String>) -> Result<()> {
    if argument.is_some() {
        bail!(
            "other users can read a command's arguments; run `porthole join` without the invitation, and paste that"
        );
    }
    let store = Store::open()?;
    let table = Table::<Joined>::new(&store);
    if let Some(Joined { enrolment, .. }) = table.read()?.pop() {
        bail!("this machine has joined {} already; run `porthole leave` first", printable(&enrolment.url));
    }
    let invitation = enrolment::read_invitation("porthole machine add")?;
    // The invitation works once, so a folder that cannot be written must show now.
    table.update(&store.writer()?, |_| Ok(()))?;
    let proxy = Proxy::for_address(&invitation.url);
    let enrolment = enrolment::apply(invitation, true, proxy.clone()).await?;
    let allows = if allows.is_empty() { Capability::ALL.into() } else { allows.into_iter().collect() };
    let joined = Joined { enrolment, allows, proxy };
    table.update(&store.writer()?, |all| {
        *all = vec![joined.clone()];
        Ok(())
    })?;
    change::announce(
        &store,
        "hub-join",
        format!("{}: {}", joined.enrolment.url, joined.allowed_names().join(",")),
    )
    .await?;
    if control::status(&store).await?.is_none() {
        // One that has never had a page stays without, however it is started later.
        if PasswordHash::load(&store)?.is_none() {
            config::write(&store.writer()?, Key::ServePage, "false")?;
        }
        daemon::spawn(&store, &Launch::new(&vec![(Key::ServePage, "false".to_owned())], false)).await?;
        eprintln!(
            "Porthole now runs here, with no port. `porthole setup systemd --user` has it start by itself."
        );
    }
    loop {
        let state = control::status(&store).await?.and_then(|it| it.hub);
        match state
            .context("it has joined, but the server is of an earlier release; run `porthole restart`")?
        {
            LinkState { why_down: Some(why), .. } if why == CONNECTING => sleep(LINK_POLL).await,
            state @ LinkState { why_down: Some(_), .. } => {
                bail!("this machine has joined and goes on trying, but is {state}")
            }
            state => break say!("This machine is {state}."),
        }
    }
    if joined.allows.iter().any(|it| it.amounts_to_a_shell()) {
        eprintln!(
            "Whoever is in at the hub has your shell here. To let it only watch, leave, and join with --allow terminals:read."
        );
    }
    Ok(())
}

pub async fn leave() -> Result<()> {
    let store = Store::open()?;
    let table = Table::<Joined>::new(&store);
    let joined = change::revoking(&store, |writer| table.revoke(writer, |_| true))?
        .pop()
        .context("this machine has joined no hub")?;
    change::announce(&store, "hub-leave", joined.enrolment.url.clone()).await?;
    let farewell =
        async { Client::of_hub(&joined)?.call(Method::DELETE, &messages::ROUTE[1..], Vec::new()).await };
    let is_removed = |why: &anyhow::Error| {
        why.downcast_ref().is_some_and(|it: &porthole_protocol::ApiError| {
            it.code == porthole_protocol::ErrorCode::Unauthorized
        })
    };
    if !timeout(FAREWELL_TIME, farewell).await.is_ok_and(|it| it.err().is_none_or(|why| is_removed(&why))) {
        warn(format!(
            "the hub could not be told; run `porthole machine remove {}` there",
            printable(&joined.enrolment.name)
        ));
    }
    say!("This machine has left {}. Its shells go on.", printable(&joined.enrolment.url));
    Ok(())
}
