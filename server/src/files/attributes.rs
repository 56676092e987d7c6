//! What a new file takes over from the one that it replaces.

use std::ffi::OsStr;
use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;

use cap_std::fs::{Metadata, MetadataExt};
use xattr::FileExt;

use super::{Location, read_in};

const ACL: &str = "system.posix_acl_access";
/// They vouch for the old content, and the kernel does not keep them through a write either.
const OF_THE_CONTENT: [&str; 3] = ["security.capability", "security.evm", "security.ima"];

/// Gives `file` the mode and ACL of the one at `place`; and its owner, group and other attributes where the system allows.
pub(super) fn take_after(file: &File, place: &Location, old: &Metadata) -> io::Result<()> {
    let owned = std::os::unix::fs::fchown(file, Some(old.uid()), Some(old.gid()));
    if let Ok(old) = read_in(&place.folder, &place.name) {
        copy_attributes(&old, file)?;
    }
    // Under another owner, the set-ID bits would give away that one's rights.
    file.set_permissions(Permissions::from_mode(if owned.is_ok() { old.mode() } else { old.mode() & 0o1777 }))
}

/// Without its ACL, a file's mode would give the group all that the ACL gave to anyone.
fn copy_attributes(old: &File, new: &File) -> io::Result<()> {
    // The folder may have handed one down.
    let _ = new.remove_xattr(ACL);
    for name in old.list_xattr().into_iter().flatten() {
        let copy = |name: &OsStr| old.get_xattr(name)?.map_or(Ok(()), |value| new.set_xattr(name, &value));
        if name == ACL {
            copy(&name)?;
        } else if !OF_THE_CONTENT.iter().any(|it| name == *it) {
            let _ = copy(&name);
        }
    }
    Ok(())
}
