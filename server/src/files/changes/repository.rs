//! Finds the repository that a path is in, and refuses one that would show what is out of reach.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use porthole_protocol::{ApiError, ApiResult, ErrorCode};

use super::git::Git;
use crate::files::{Files, Problem};
use crate::git_folder::{self, read_pointer};

fn out_of_reach() -> ApiError {
    ErrorCode::Forbidden.because(
        "This repository leads out of FILES_ROOT, or to another work tree, so its changes are not shown.",
    )
}

impl Files {
    /// Whether the routes can reach a folder of the system, whose path has no links.
    fn reaches(&self, folder: &Path) -> bool {
        folder.strip_prefix(&self.root_path).is_ok_and(|below| self.walk(below).is_ok())
    }

    /// The path as the system names it. Its last name is not followed, and its folders may be gone, or be files by now.
    pub(super) fn real_path(&self, path: &Path) -> ApiResult<PathBuf> {
        let mut folder = path.parent().unwrap_or(path);
        let missing = loop {
            match (self.deepest(folder), folder.parent()) {
                (Err(Problem::Io(why)), Some(above)) if why.kind() == ErrorKind::NotADirectory => {
                    folder = above
                }
                (found, _) => break found?.1.iter().count(),
            }
        };
        let existing = folder.ancestors().nth(missing).unwrap_or(folder);
        let rest = path.strip_prefix(existing).unwrap_or(path);
        Ok(self.root_path.join(self.resolve(existing)?).join(rest).components().collect())
    }

    /// `folder` has no links.
    pub(super) async fn repository(&self, folder: &Path) -> ApiResult<Git> {
        let none =
            || ErrorCode::NotFound.because("This folder is in no git repository. `git init` makes one.");
        let (work_tree, own, _) = git_folder::find(folder).ok_or_else(none)?;
        let real = |path: &Path| path.canonicalize().map_err(|_| out_of_reach());
        let (own, dot_git) = (real(&own)?, work_tree.join(".git"));
        let common = real(&own.join(read_pointer(&own.join("commondir")).unwrap_or_default()))?;
        let git = Git::open(work_tree, &own).await?;
        let is_linked_back = read_pointer(&own.join("gitdir"))
            .is_some_and(|back| own.join(back).canonicalize().is_ok_and(|it| it == dot_git));
        let is_named =
            git.configured_work_tree.as_deref().map(|named| real(named).is_ok_and(|it| it == work_tree));
        // What lies out of reach must itself say that this is its work tree, as for a linked one or a submodule.
        let is_trusted = match (own == dot_git || self.reaches(&own), own == common) {
            (true, true) => is_named != Some(false),
            (true, false) => self.reaches(&common),
            (false, true) => is_named == Some(true),
            (false, false) => is_linked_back,
        };
        if is_trusted { Ok(git) } else { Err(out_of_reach()) }
    }
}
