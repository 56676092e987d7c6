//! The machines that may dial this hub. A machine's credential is good for its link and for nothing else.

use anyhow::{Context, Result, ensure};
use porthole_protocol::TerminalId;
use porthole_protocol::limits::MACHINES;
use porthole_protocol::{ApiError, ErrorCode, Timestamp, checked_machine_name};
use porthole_system::store::{Entry, StateFile, Store, Table, Writer};
use serde::{Deserialize, Serialize};

use crate::apps::Published;
use crate::auth::grants::guests::GuestLink;
use crate::auth::grants::invitations::{self, Invite, Purpose};
use crate::auth::grants::tokens::Token;
use crate::auth::secret::{Fingerprint, Secret, public_id};

pub const CREDENTIAL_PREFIX: &str = "porthole-machine_";

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Machine {
    pub id: String,
    pub name: String,
    credential_hash: Fingerprint,
    /// Its client certificate's.
    pub certificate: Fingerprint,
}

impl Entry for Machine {
    const FILE: StateFile =
        StateFile { name: "machines.json", repair: "delete it, and have each machine join again" };

    fn key(&self) -> String {
        self.id.clone()
    }
}

impl Machine {
    pub fn has_credential(&self, credential: &str) -> bool {
        self.credential_hash == Fingerprint::of(credential)
    }
}

pub fn no_such_machine() -> ApiError {
    ErrorCode::NotFound
        .because("There is no such machine. `porthole machine list` shows those that have joined.")
}

/// Those that are invited, and have not joined yet.
pub fn invited(store: &Store, now: Timestamp) -> Vec<String> {
    let all = Table::<Invite>::new(store).all();
    all.iter()
        .filter(|it| it.purpose == Purpose::Joining && it.is_open(now))
        .map(|it| it.token.name.clone())
        .collect()
}

/// The names as they are stored, each once. It fails for one that has neither joined nor been invited.
pub fn existing(store: &Store, names: &[String], now: Timestamp) -> Result<Vec<String>> {
    let mut names: Vec<_> = names.iter().map(|name| name.trim().to_ascii_lowercase()).collect();
    for name in &names {
        let has_joined = Table::<Machine>::new(store).read()?.iter().any(|it| it.name == *name);
        ensure!(has_joined || invited(store, now).contains(name), no_such_machine());
    }
    names.sort();
    names.dedup();
    Ok(names)
}

fn check_room(others: &[String], name: &str) -> Result<()> {
    let taken = format!("A machine called {name} has joined already. Remove it, or choose another name.");
    ensure!(!others.iter().any(|other| other == name), ErrorCode::Conflict.because(taken));
    let full = format!("There are {MACHINES} machines, which is the limit. Remove one first.");
    ensure!(others.len() < MACHINES, ErrorCode::Conflict.because(full));
    Ok(())
}

/// Gives the name as it is stored, and the invitation's secret.
pub fn invite(
    machines: &Table<Machine>,
    writer: &Writer,
    name: &str,
    now: Timestamp,
) -> Result<(String, Secret)> {
    let (name, mut others) = (checked_machine_name(name)?, invited(writer, now));
    let was_invited = others.contains(&name);
    ensure!(
        name != "localhost",
        ErrorCode::BadRequest.because("That is how the page may call the hub. Choose another name.")
    );
    others.retain(|other| *other != name);
    others.extend(machines.read()?.into_iter().map(|it| it.name));
    check_room(&others, &name)?;
    if !was_invited {
        forget_name(writer, &name)?;
    }
    let token = porthole_protocol::NewToken { name: name.clone(), grant: Default::default() };
    Ok((name, invitations::create(&Table::new(writer), writer, token, Purpose::Joining, now)?))
}

/// Gives its credential.
pub fn add(
    machines: &Table<Machine>,
    writer: &Writer,
    name: &str,
    certificate: Fingerprint,
) -> Result<String> {
    machines.update(writer, |all| {
        check_room(&all.iter().map(|it| it.name.clone()).collect::<Vec<_>>(), name)?;
        let credential = format!("{CREDENTIAL_PREFIX}{}", Secret::generate().reveal());
        all.push(Machine {
            id: public_id(),
            name: name.to_owned(),
            credential_hash: Fingerprint::of(&credential),
            certificate,
        });
        Ok(credential)
    })
}

/// Or withdraws its invitation. Gives its name.
pub fn remove(machines: &Table<Machine>, writer: &Writer, name: &str, now: Timestamp) -> Result<String> {
    let withdrawn = invitations::withdraw(writer, name, Purpose::Joining, now);
    let removed = machines.revoke(writer, |it| it.name.eq_ignore_ascii_case(name.trim()))?.pop();
    let name = removed.map(|it| it.name).or(withdrawn).context(no_such_machine())?;
    // If this fails, it is done before the name is given again.
    let _ = forget_name(writer, &name);
    Ok(name)
}

/// A later machine of the same name is another machine, which no token, link or app of this one's reaches.
fn forget_name(writer: &Writer, name: &str) -> Result<()> {
    let (tokens, apps) = (Table::<Token>::new(writer), Table::<Published>::new(writer));
    if tokens.read()?.iter().any(|token| token.grant.reaches_machine(name)) {
        tokens.update(writer, |all| {
            for grant in all.iter_mut().map(|token| &mut token.info.grant) {
                grant.machines.retain(|it| it != name);
                grant.session_ids.iter_mut().for_each(|ids| ids.retain(|id| id.machine() != Some(name)));
            }
            Ok(())
        })?;
    }
    let (links, is_there) = (Table::<GuestLink>::new(writer), |id: &TerminalId| id.machine() == Some(name));
    if links.read()?.iter().any(|link| link.session_ids.iter().any(is_there)) {
        links.update(writer, |all| {
            all.iter_mut().for_each(|link| link.session_ids.retain(|id| !is_there(id)));
            Ok(())
        })?;
    }
    if apps.read()?.iter().any(|app| app.machine.as_deref() == Some(name)) {
        apps.update(writer, |all| {
            all.retain(|app| app.machine.as_deref() != Some(name));
            Ok(())
        })?;
    }
    Ok(())
}
