//! Finds files by a few letters of their paths.
//!
//! A search comes with each key, so the latest folder's list of names is kept for as long as none of its folders and
//! ignore files has changed.

use std::cmp::Reverse;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use ignore::WalkState;
use nucleo_matcher::pattern::{AtomKind, CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};
use parking_lot::Mutex;
use porthole_protocol::{FileHits, FilePath};
use tokio_util::sync::CancellationToken;

use crate::files::{Files, Result};

const MOST_HITS: usize = 100;
/// About 60 MB of names.
const MOST_FILES: usize = 1_000_000;
/// After this a list's memory is given back.
const LIST_LIFE: Duration = Duration::from_secs(60);
/// A file system's clock is coarse, so a change within this of the last may leave the same time.
const CLOCK_STEP: Duration = Duration::from_millis(20);

static LATEST: Mutex<Option<Arc<Names>>> = Mutex::new(None);

#[derive(Default)]
struct Names {
    folder: PathBuf,
    /// Each path below the folder, with a NUL after it.
    paths: Vec<u8>,
    count: usize,
    /// What the list depends on, with the time of its last change.
    sources: Vec<(PathBuf, Option<SystemTime>)>,
}

fn changed_at(path: &Path) -> Option<SystemTime> {
    let metadata = path.symlink_metadata().ok()?;
    UNIX_EPOCH.checked_add(Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec() as u32))
}

impl Files {
    fn names_below(&self, folder: &Path, abandoned: &CancellationToken) -> Arc<Names> {
        let is_current = |it: &Arc<Names>| {
            it.folder == folder && it.sources.iter().all(|(path, at)| changed_at(path) == *at)
        };
        let latest = LATEST.lock().clone();
        if let Some(names) = latest.filter(is_current) {
            return names;
        }
        let above = folder
            .ancestors()
            .flat_map(|it| [".gitignore", ".ignore", ".git/info/exclude"].map(|name| it.join(name)));
        let (began, sources) =
            (SystemTime::now(), above.map(|path| (path.clone(), changed_at(&path))).collect());
        let names = Mutex::new(Names { folder: folder.to_owned(), sources, ..Names::default() });
        self.walker(folder).run(|| {
            Box::new(|entry| {
                let Ok(entry) = entry else { return WalkState::Continue };
                let (path, is_folder) = (entry.path(), entry.file_type().is_some_and(|it| it.is_dir()));
                let source = (is_folder || entry.file_name().as_bytes().ends_with(b"ignore"))
                    .then(|| (path.to_owned(), changed_at(path)));
                let mut names = names.lock();
                names.sources.extend(source);
                if !is_folder {
                    let below = &path.as_os_str().as_bytes()[folder.as_os_str().len()..];
                    names.paths.extend_from_slice(below.strip_prefix(b"/").unwrap_or(below));
                    names.paths.push(0);
                    names.count += 1;
                }
                if names.count > MOST_FILES || abandoned.is_cancelled() {
                    WalkState::Quit
                } else {
                    WalkState::Continue
                }
            })
        });
        let names = Arc::new(names.into_inner());
        if !abandoned.is_cancelled()
            && names.sources.iter().all(|(_, at)| at.is_none_or(|at| at + CLOCK_STEP < began))
        {
            *LATEST.lock() = Some(names.clone());
            let kept = Arc::downgrade(&names);
            tokio::spawn(async move {
                tokio::time::sleep(LIST_LIFE).await;
                LATEST.lock().take_if(|latest| Arc::as_ptr(latest) == kept.as_ptr());
            });
        }
        names
    }

    /// The best first. Letters in a file's own name count for more than those in its folders'.
    pub fn find_by_name(
        &self,
        folder: &FilePath,
        query: &str,
        abandoned: &CancellationToken,
    ) -> Result<FileHits> {
        let names = self.names_below(&self.searched_folder(folder)?, abandoned);
        let pattern = Pattern::new(query, CaseMatching::Ignore, Normalization::Smart, AtomKind::Fuzzy);
        let (mut matcher, mut buffer) = (Matcher::new(Config::DEFAULT.match_paths()), Vec::new());
        let mut score = |text: &str| pattern.score(Utf32Str::new(text, &mut buffer), &mut matcher);
        let rank = |path| {
            let text = String::from_utf8_lossy(path);
            let (whole, own) = (score(&text)?, score(text.rsplit('/').next()?).unwrap_or(0));
            Some((Reverse(whole + own), text.len(), path))
        };
        let mut ranked: Vec<_> = names.paths.split(|&byte| byte == 0).filter_map(rank).collect();
        let truncated = ranked.len() > MOST_HITS || names.count > MOST_FILES;
        if ranked.len() > MOST_HITS {
            ranked.select_nth_unstable(MOST_HITS);
            ranked.truncate(MOST_HITS);
        }
        ranked.sort_unstable();
        let confirmed = ranked
            .into_iter()
            .filter_map(|(.., path)| self.confirm(&names.folder.join(OsStr::from_bytes(path))));
        Ok(FileHits { matches: confirmed.map(|(hit, _)| hit).collect(), truncated })
    }
}
