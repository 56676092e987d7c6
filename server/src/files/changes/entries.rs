//! Which paths differ, as git lists them.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use porthole_protocol::{ApiResult, ChangeStatus, ErrorCode};

use super::git::Git;

const ABSENT: &[u8] = b"000000";
const SUBMODULE: &[u8] = b"160000";
/// Git would look into a submodule with that one's configuration, whose filters are not turned off.
const STATUS: [&str; 8] = [
    "status",
    "--porcelain=v2",
    "-z",
    "--branch",
    "--no-ahead-behind",
    "--untracked-files=all",
    "--renames",
    "--ignore-submodules=dirty",
];

/// A file as it was.
#[derive(Clone)]
pub struct Old {
    pub path: PathBuf,
    pub object: String,
}

#[derive(Clone, Default)]
pub struct Entry {
    pub old: Option<Old>,
    pub is_gone: bool,
    pub is_untracked: bool,
    pub is_conflicted: bool,
    pub is_repository: bool,
    /// It has changed both since the base and since the last commit, and so may be as it was.
    pub may_be_reverted: bool,
}

#[derive(Default)]
pub struct Entries {
    pub branch: Option<String>,
    /// By their paths in the work tree.
    pub all: BTreeMap<PathBuf, Entry>,
}

impl Entry {
    pub fn status(&self, path: &Path) -> ChangeStatus {
        match &self.old {
            _ if self.is_conflicted => ChangeStatus::Conflicted,
            _ if self.is_untracked => ChangeStatus::Untracked,
            _ if self.is_gone => ChangeStatus::Deleted,
            None => ChangeStatus::Added,
            Some(old) if old.path != path => ChangeStatus::Renamed,
            Some(_) => ChangeStatus::Modified,
        }
    }

    fn between(old_path: &[u8], object: &[u8], old_mode: &[u8], mode: &[u8]) -> Self {
        let old = (old_mode != ABSENT)
            .then(|| Old { path: path_of(old_path), object: String::from_utf8_lossy(object).into_owned() });
        Self {
            old,
            is_gone: mode == ABSENT,
            is_repository: [old_mode, mode].contains(&SUBMODULE),
            ..Self::default()
        }
    }
}

fn path_of(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes.strip_suffix(b"/").unwrap_or(bytes)).into()
}

/// What is not committed. The format is that of git-status(1), version 2.
async fn uncommitted(git: &Git, only: Option<&Path>) -> ApiResult<Entries> {
    let (output, mut entries) = (git.run_with(&STATUS, only, &[]).await?, Entries::default());
    let mut records = output.split(|&byte| byte == 0);
    while let Some(record) = records.next() {
        let count = match record.first() {
            Some(b'1') => 9,
            Some(b'2') => 10,
            Some(b'u') => 11,
            Some(b'#') => 3,
            _ => 2,
        };
        let (path, entry) = match record.splitn(count, |&byte| byte == b' ').collect::<Vec<_>>()[..] {
            [b"#", b"branch.head", name] if name != b"(detached)" => {
                entries.branch = Some(String::from_utf8_lossy(name).into_owned());
                continue;
            }
            [b"1", _, _, old_mode, _, mode, object, _, path] => {
                (path, Entry::between(path, object, old_mode, mode))
            }
            [b"2", _, _, old_mode, _, mode, object, _, _, path] => {
                (path, Entry::between(records.next().unwrap_or_default(), object, old_mode, mode))
            }
            [b"u", _, _, _, ours, _, mode, _, object, _, path] => {
                (path, Entry { is_conflicted: true, ..Entry::between(path, object, ours, mode) })
            }
            [b"?", path] => {
                // After `git rm --cached` it is listed twice.
                let old = entries.all.remove(&path_of(path)).and_then(|it| it.old);
                (
                    path,
                    Entry {
                        old,
                        is_untracked: true,
                        is_repository: path.ends_with(b"/"),
                        ..Entry::default()
                    },
                )
            }
            _ => continue,
        };
        entries.all.insert(path_of(path), entry);
    }
    Ok(entries)
}

/// What has been committed since this branch left `base`.
async fn committed(git: &Git, base: &str) -> ApiResult<BTreeMap<PathBuf, Entry>> {
    let commit = git.line(&["rev-parse", "--verify", "--quiet", &format!("{base}^{{commit}}")]).await;
    let commit = commit.filter(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let commit = commit.ok_or_else(|| {
        ErrorCode::BadRequest.because(format!("There is no branch or commit {base:.100?}."))
    })?;
    let start = git.line(&["merge-base", &commit, "HEAD"]).await;
    let start = start.ok_or_else(|| {
        ErrorCode::BadRequest.because(format!("This branch has no commit in common with {base:.100?}."))
    })?;
    let output = git
        .run(&[
            "diff-tree",
            "-r",
            "-z",
            "--raw",
            "--find-renames",
            "--no-ext-diff",
            "--no-textconv",
            &start,
            "HEAD",
            "--",
        ])
        .await?;
    let mut records = output.split(|&byte| byte == 0);
    let next = || {
        let fields: Vec<_> = records.next()?.strip_prefix(b":")?.split(|&byte| byte == b' ').collect();
        let ([old_mode, mode, object, _, letter], old_path) =
            (<[_; 5]>::try_from(fields).ok()?, records.next()?);
        let path = if letter.starts_with(b"R") { records.next()? } else { old_path };
        Some((path_of(path), Entry::between(old_path, object, old_mode, mode)))
    };
    Ok(std::iter::from_fn(next).collect())
}

/// Against the last commit, or with a `base` against where this branch has left that. `only` may leave other paths out.
pub async fn read(git: &Git, base: Option<&str>, only: Option<&Path>) -> ApiResult<Entries> {
    let since_base =
        async { if let Some(base) = base { committed(git, base).await } else { Ok(BTreeMap::new()) } };
    let (mut entries, mut earlier) = tokio::try_join!(uncommitted(git, only), since_base)?;
    for (path, entry) in &mut entries.all {
        if let Some(before) = earlier.remove(entry.old.as_ref().map_or(path, |old| &old.path)) {
            (entry.old, entry.may_be_reverted) = (before.old, true);
        }
    }
    earlier.append(&mut entries.all);
    earlier.retain(|_, entry| entry.old.is_some() || !entry.is_gone || entry.is_conflicted);
    Ok(Entries { all: earlier, ..entries })
}
