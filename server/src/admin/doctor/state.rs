//! The state folder: who can read it, and whether it is whole.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use porthole_app::text::shell_word;
use porthole_system::store::{Store, Table};

use super::{Finding, fault, or_fine, warning};
use crate::apps::Apps;
use crate::auth::factors;
use crate::auth::factors::passkeys::{self, Passkey};
use crate::auth::grants::invitations::Invite;
use crate::notices::subscriptions::Subscription;
use crate::notices::vapid::Vapid;
use crate::tls::clients::{self, Authority};

pub fn examine(store: &Store) -> Vec<Finding> {
    let folder = store.folder();
    let entries = match fs::read_dir(folder) {
        Ok(entries) => entries.flatten().map(|entry| entry.path()),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
            return vec![Finding::Unknown(format!(
                "the state, as the first run has yet to make {}",
                folder.display()
            ))];
        }
        Err(error) => {
            return vec![fault(
                format!("cannot read {} ({error})", folder.display()),
                "run this as its owner",
            )];
        }
    };
    let mut paths: Vec<_> = entries.chain([folder.to_owned()]).collect();
    paths.sort();
    let open = paths.iter().filter_map(|path| privacy(path)).collect();
    let others = [
        clients::list(store).err(),
        store.has_known_format().err(),
        Authority::load(store).err(),
        Table::<Invite>::new(store).read().err(),
        Table::<Subscription>::new(store).read().err(),
        Vapid::load(store).err(),
    ];
    let damaged = factors::damaged_files(store)
        .chain(others.into_iter().flatten())
        .chain(Apps::new(store).faults())
        .map(Finding::from)
        .collect();
    let mut findings = or_fine(open, "only this user can read the state folder");
    findings.extend(or_fine(damaged, "the state files are whole"));
    findings.extend(passkeys::load(store).unwrap_or_default().iter().filter_map(Passkey::unsupported).map(
        |passkey| {
            warning(
                format!("{passkey} cannot be verified"),
                "sign in another way, add a new one, and remove it",
            )
        },
    ));
    findings
}

fn privacy(path: &Path) -> Option<Finding> {
    let (metadata, shown) = (fs::metadata(path).ok()?, shell_word(path.as_os_str().as_encoded_bytes()));
    let (mode, user) = (metadata.mode() & 0o777, rustix::process::geteuid().as_raw());
    if metadata.uid() != user {
        return Some(fault(
            format!("{shown} belongs to another user"),
            format!("run this as that user, or: sudo chown {user} {shown}"),
        ));
    }
    let right = if metadata.is_dir() { 700 } else { 600 };
    (mode & 0o077 != 0).then(|| {
        fault(format!("{shown} has mode {mode:o}, which lets others at it"), format!("chmod {right} {shown}"))
    })
}
