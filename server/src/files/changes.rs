//! What differs in a git work tree. Git says which paths, and gives their old content. The new content is read here,
//! as any other file is, so that nothing out of reach is shown.

mod comparison;
mod entries;
mod git;
mod repository;

use std::io::{ErrorKind, Read};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use cap_std::fs::MetadataExt;
use porthole_protocol::limits::{SHOWN_BYTES, TEXT_BYTES};
use porthole_protocol::{ApiError, ApiResult, Change, ChangeKind, Changes, Diff, ErrorCode, FilePath};
use sha2::{Digest, Sha256};
use tokio::task::block_in_place;

use super::content::is_image;
use super::{Files, Problem, checked, read_in};
use crate::git_folder::read_pointer;
use comparison::{Comparison, Side, is_binary};
use entries::Entry;
use git::Git;

/// More are a folder that should be ignored.
const MOST_FILES: usize = 5000;
/// Old contents are fetched in batches of about this size.
const BATCH_BYTES: u64 = 16 << 20;
const BRANCHES: [&str; 6] = [
    "for-each-ref",
    "--count=100",
    "--sort=-committerdate",
    "--format=%(refname:short)",
    "refs/heads",
    "refs/remotes",
];
/// Of submodules within submodules.
const MOST_DEPTH: usize = 4;

pub struct Review {
    files: Files,
    base: Option<String>,
}

impl Review {
    pub fn new(files: Files, base: &str) -> ApiResult<Self> {
        if base.trim().starts_with('-') || base.trim().contains(char::is_control) {
            return Err(ErrorCode::BadRequest
                .because("`base` is a branch or a commit, and cannot start with a dash."));
        }
        Ok(Self { files, base: Some(base.trim().to_owned()).filter(|base| !base.is_empty()) })
    }

    /// Of the work tree that a folder or a file is in.
    pub async fn list(&self, path: &FilePath) -> ApiResult<Changes> {
        let path = checked(path)?;
        self.files.target(&path)?;
        let folder: PathBuf = self.files.root_path.join(self.files.resolve(&path)?).components().collect();
        let git = self.files.repository(&folder).await?;
        let (entries, branches) = tokio::join!(self.entries(&git, None), git.line(&BRANCHES));
        let (branch, mut entries) = entries?;
        let truncated = entries.len() > MOST_FILES;
        if truncated {
            entries.sort_by_key(|(_, entry)| entry.is_untracked);
            entries.truncate(MOST_FILES);
        }
        let objects: Vec<_> = entries
            .iter()
            .map(|(_, entry)| {
                entry.old.as_ref().filter(|_| !entry.is_repository).map(|it| it.object.as_str())
            })
            .collect();
        let mut sizes = git.sizes(&objects.iter().flatten().copied().collect::<Vec<_>>()).await.into_iter();
        let (mut files, mut batch, mut bytes) = (Vec::new(), Vec::new(), 0);
        for (index, object) in objects.iter().enumerate() {
            let size = object.map(|_| sizes.next().flatten());
            bytes += size.flatten().unwrap_or(0).min(TEXT_BYTES);
            batch.push((&entries[index], size));
            if bytes >= BATCH_BYTES || index + 1 == entries.len() {
                let olds = old_sides(&git, &batch, TEXT_BYTES).await;
                let describe = |((found, _), old): ((&(PathBuf, Entry), _), Side)| {
                    self.describe(&git, found, &old, None).map(|it| it.file)
                };
                block_in_place(|| files.extend(batch.drain(..).zip(olds).filter_map(describe)));
                bytes = 0;
            }
        }
        let root = self
            .top(&git)
            .strip_prefix(&self.files.root_path)
            .unwrap_or(Path::new(""))
            .to_string_lossy()
            .into_owned();
        let bases = branches
            .unwrap_or_default()
            .lines()
            .filter(|it| Some(*it) != branch.as_deref())
            .map(str::to_owned)
            .collect();
        Ok(Changes { root, branch, bases, files, truncated })
    }

    pub async fn diff(&self, path: &FilePath, is_whole: bool) -> ApiResult<Diff> {
        let (git, found, old) = self.one(path, TEXT_BYTES).await?;
        block_in_place(|| self.describe(&git, &found, &old, Some(is_whole))).ok_or_else(unchanged)
    }

    /// A changed file's bytes as they were.
    pub async fn before(&self, path: &FilePath) -> ApiResult<Vec<u8>> {
        match self.one(path, SHOWN_BYTES).await? {
            (_, (_, Entry { old: Some(_), .. }), Ok(bytes)) => Ok(bytes),
            (.., Err(ChangeKind::TooLarge)) => {
                Err(ErrorCode::TooLarge.because(format!("It had more than {} MiB.", SHOWN_BYTES >> 20)))
            }
            _ => Err(ErrorCode::NotFound.because("The repository has no earlier content of that file.")),
        }
    }

    async fn one(&self, path: &FilePath, most_bytes: u64) -> ApiResult<(Git, (PathBuf, Entry), Side)> {
        let real = self.files.real_path(&checked(path)?)?;
        let git = self.files.repository(real.parent().unwrap_or(&real)).await?;
        let wanted = real.strip_prefix(&git.work_tree).map_err(|_| unchanged())?;
        let find = async |only| {
            ApiResult::Ok(self.entries(&git, only).await?.1.into_iter().find(|(path, _)| path == wanted))
        };
        let found = match find(Some(wanted)).await? {
            // By itself, a file that was renamed seems to be new.
            Some((_, Entry { old: None, is_untracked: false, .. })) => find(None).await?,
            found => found,
        };
        let found = found.ok_or_else(unchanged)?;
        let size = match found.1.old.as_ref().filter(|_| !found.1.is_repository) {
            Some(old) => git.sizes(&[&old.object]).await.pop(),
            None => None,
        };
        let old = old_sides(&git, &[(&found, size)], most_bytes).await.remove(0);
        Ok((git, found, old))
    }

    /// The work tree, or `FILES_ROOT` if that is within it.
    fn top<'a>(&'a self, git: &'a Git) -> &'a Path {
        if git.work_tree.starts_with(&self.files.root_path) { &git.work_tree } else { &self.files.root_path }
    }

    /// The branch, and the paths that differ and are within reach.
    async fn entries(
        &self,
        git: &Git,
        only: Option<&Path>,
    ) -> ApiResult<(Option<String>, Vec<(PathBuf, Entry)>)> {
        let mut entries = entries::read(git, self.base.as_deref(), only).await?;
        for path in submodules(git).into_iter().filter(|path| only.is_none_or(|only| only == path)) {
            if !entries.all.contains_key(&path) && self.is_dirty(&git.work_tree.join(&path), MOST_DEPTH).await
            {
                let old = Some(entries::Old { path: path.clone(), object: String::new() });
                entries.all.insert(path, Entry { old, is_repository: true, ..Entry::default() });
            }
        }
        let is_shown = |path: &Path| {
            let real = git.work_tree.join(path);
            let is_plain = path.components().all(|it| matches!(it, std::path::Component::Normal(_)));
            is_plain && real.starts_with(&self.files.root_path) && !real.starts_with(&self.files.state_path)
        };
        let shown = entries.all.into_iter().filter(|(path, _)| is_shown(path));
        let shown = shown
            .map(|(path, entry)| (path, Entry { old: entry.old.filter(|old| is_shown(&old.path)), ..entry }));
        Ok((
            entries.branch,
            shown.filter(|(_, entry)| entry.old.is_some() || !entry.is_gone || entry.is_conflicted).collect(),
        ))
    }

    /// Whether a submodule has changes that are not committed.
    async fn is_dirty(&self, folder: &Path, depth: usize) -> bool {
        let is_there = depth > 0
            && folder.canonicalize().is_ok_and(|real| real == folder)
            && folder.join(".git").exists();
        let Some(git) = (if is_there { self.files.repository(folder).await.ok() } else { None }) else {
            return false;
        };
        let mut is_dirty = entries::read(&git, None, None).await.is_ok_and(|it| !it.all.is_empty());
        for inner in submodules(&git) {
            is_dirty = is_dirty || Box::pin(self.is_dirty(&folder.join(inner), depth - 1)).await;
        }
        is_dirty
    }

    /// With hunks if `is_whole` is given. `None` if it is as it was after all, or out of reach.
    fn describe(
        &self,
        git: &Git,
        (path, entry): &(PathBuf, Entry),
        old: &Side,
        is_whole: Option<bool>,
    ) -> Option<Diff> {
        let below =
            |path: &Path, top: &Path| Some(git.work_tree.join(path).strip_prefix(top).ok()?.to_owned());
        let files_path = below(path, &self.files.root_path)?;
        let (new, version) = match (entry.is_repository, entry.is_gone) {
            (true, _) => (Err(ChangeKind::Repository), String::new()),
            (_, true) => (Ok(Vec::new()), String::new()),
            _ => match self.new_side(&files_path) {
                Ok(found) => found,
                Err(Problem::State | Problem::Outside) => return None,
                Err(_) => (Err(ChangeKind::Unreadable), String::new()),
            },
        };
        if entry.may_be_reverted
            && !entry.is_gone
            && entry.old.as_ref().is_some_and(|it| it.path == *path)
            && new.is_ok()
            && new == *old
        {
            return None;
        }
        let comparison = Comparison::of(old, &new);
        let (added, removed) = comparison.as_ref().map(Comparison::counts).unwrap_or_default();
        let name = |path: &Path| Some(below(path, self.top(git))?.to_string_lossy().into_owned());
        let file = Change {
            path: name(path)?,
            old_path: entry.old.as_ref().filter(|old| old.path != *path).and_then(|old| name(&old.path)),
            files_path: FilePath(files_path.into_os_string().into_vec()),
            status: entry.status(path),
            kind: match comparison.as_ref().err() {
                Some(ChangeKind::Binary | ChangeKind::TooLarge) if is_image(path) => ChangeKind::Image,
                kind => kind.copied().unwrap_or(ChangeKind::Text),
            },
            added,
            removed,
            version,
        };
        Some(Diff {
            file,
            hunks: comparison.ok().zip(is_whole).map(|(it, is_whole)| it.hunks(is_whole)).unwrap_or_default(),
        })
    }

    /// With its version. A link's content is the path in it, as for git.
    fn new_side(&self, path: &Path) -> super::Result<(Side, String)> {
        let place = self.files.place(path)?;
        let metadata = place.folder.symlink_metadata(&place.name)?;
        let mut bytes = Vec::new();
        if metadata.is_symlink() {
            bytes = place.folder.read_link_contents(&place.name)?.as_os_str().as_bytes().to_vec();
        } else {
            let mut file = read_in(&place.folder, &place.name)?;
            file.by_ref().take(8 << 10).read_to_end(&mut bytes)?;
            if is_binary(&bytes) || metadata.len() > TEXT_BYTES {
                let kind = if is_binary(&bytes) { ChangeKind::Binary } else { ChangeKind::TooLarge };
                return Ok((
                    Err(kind),
                    format!("{:x}-{:x}.{:x}", metadata.len(), metadata.mtime(), metadata.mtime_nsec()),
                ));
            } else if file.take(TEXT_BYTES).read_to_end(&mut bytes)? as u64 == TEXT_BYTES {
                return Err(Problem::Io(ErrorKind::FileTooLarge.into()));
            }
        }
        let version = hex::encode(&Sha256::digest(&bytes)[..8]);
        Ok((Ok(bytes), version))
    }
}

fn unchanged() -> ApiError {
    ErrorCode::NotFound.because("That file has no changes.")
}

fn submodules(git: &Git) -> Vec<PathBuf> {
    let listed = read_pointer(&git.work_tree.join(".gitmodules")).unwrap_or_default();
    let path_in = |line: &str| {
        Some(
            line.trim().strip_prefix("path")?.trim_start().strip_prefix('=')?.trim().trim_matches('"').into(),
        )
    };
    listed.lines().filter_map(path_in).collect()
}

/// Of an entry's old content, if it has one. Within that, it is `None` if the repository lacks the content.
type OldSize = Option<Option<u64>>;

async fn old_sides(git: &Git, batch: &[(&(PathBuf, Entry), OldSize)], most_bytes: u64) -> Vec<Side> {
    let fits = batch.iter().filter(|(_, size)| size.flatten().is_some_and(|size| size <= most_bytes));
    let objects: Vec<_> =
        fits.filter_map(|((_, entry), _)| Some(entry.old.as_ref()?.object.as_str())).collect();
    let mut contents = git.contents(&objects).await.into_iter();
    let side = |(_, size): &(_, OldSize)| match *size {
        None => Ok(Vec::new()),
        Some(Some(size)) if size > most_bytes => Err(ChangeKind::TooLarge),
        Some(size) => size.and_then(|_| contents.next()).ok_or(ChangeKind::Unreadable),
    };
    batch.iter().map(side).collect()
}
