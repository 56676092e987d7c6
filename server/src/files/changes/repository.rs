//! Finds the repository that a path is in, and refuses one that would show what is out of reach.

use std::path::{Path, PathBuf};

use porthole_protocol::{ApiError, ApiResult, ErrorCode};

use super::git::Git;
use crate::files::Files;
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

    /// The path as the system names it. Its last name is not followed, and neither it nor its folders need exist.
    pub(super) fn real_path(&self, path: &Path) -> ApiResult<PathBuf> {
        let (_, missing) = self.deepest(path.parent().unwrap_or(path))?;
        let existing = path.ancestors().nth(missing.iter().count() + 1).unwrap_or(path);
        let real = self
            .root_path
            .join(self.resolve(existing)?)
            .join(missing)
            .join(path.file_name().unwrap_or_default());
        Ok(real.components().collect())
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
