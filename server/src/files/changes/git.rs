//! Runs the user's git such that it only reads: it takes no lock, fetches nothing, and runs no program that a
//! repository's configuration or attributes name.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use porthole_protocol::{ApiError, ApiResult, ErrorCode};
use tokio::io::AsyncWriteExt;
use tokio::process::Command;

/// Git waits for ever at a FIFO in the place of one of its files.
const TIME_LIMIT: Duration = Duration::from_secs(20);
const SETTINGS: [&str; 4] =
    ["core.fsmonitor=", "core.hooksPath=/dev/null", "core.bare=false", "protocol.allow=never"];
const VARIABLES: [(&str, &str); 6] = [
    ("GIT_OPTIONAL_LOCKS", "0"),
    ("GIT_NO_LAZY_FETCH", "1"),
    // For a git that is older than the one above. Unlike `protocol.allow`, no setting overrides it.
    ("GIT_ALLOW_PROTOCOL", "none"),
    ("GIT_TERMINAL_PROMPT", "0"),
    ("GIT_LITERAL_PATHSPECS", "1"),
    ("LC_ALL", "C"),
];

pub struct Git {
    pub work_tree: PathBuf,
    folder: PathBuf,
    /// Those that turn each filter off.
    settings: Vec<OsString>,
    /// Where its own `core.worktree` leads.
    pub configured_work_tree: Option<PathBuf>,
}

fn failure(why: &str) -> ApiError {
    ErrorCode::Conflict.because(format!("Git cannot read this repository: {}.", why.trim_end_matches('.')))
}

impl Git {
    /// `folder` is the repository's own.
    pub async fn open(work_tree: &Path, folder: &Path) -> ApiResult<Self> {
        let mut git = Self {
            work_tree: work_tree.into(),
            folder: folder.into(),
            settings: Vec::new(),
            configured_work_tree: None,
        };
        for entry in git.run(&["config", "--list", "-z"]).await?.split(|&byte| byte == 0) {
            let mut parts = entry.splitn(2, |&byte| byte == b'\n');
            let (key, value) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
            if key == b"core.worktree" {
                git.configured_work_tree = Some(folder.join(OsStr::from_bytes(value)));
            } else if key.starts_with(b"filter.") && key.contains(&b'=') {
                return Err(failure("a filter has `=` in its name, and so cannot be turned off"));
            } else if key.starts_with(b"filter.") {
                git.settings.push(OsString::from_vec([key, b"="].concat()));
            }
        }
        Ok(git)
    }

    pub async fn run(&self, arguments: &[&str]) -> ApiResult<Vec<u8>> {
        self.run_with(arguments, None, &[]).await
    }

    /// `path` limits it to that.
    pub async fn run_with(
        &self,
        arguments: &[&str],
        path: Option<&Path>,
        input: &[u8],
    ) -> ApiResult<Vec<u8>> {
        let mut command = Command::new("git");
        let is_foreign = |name: &OsString| name.as_bytes().starts_with(b"GIT_");
        std::env::vars_os()
            .map(|(name, _)| name)
            .filter(is_foreign)
            .for_each(|name| _ = command.env_remove(name));
        command.envs(VARIABLES).env("GIT_DIR", &self.folder).env("GIT_WORK_TREE", &self.work_tree);
        for setting in SETTINGS.iter().map(OsStr::new).chain(self.settings.iter().map(OsString::as_os_str)) {
            command.arg("-c").arg(setting);
        }
        command
            .args(arguments)
            .args(path.iter().flat_map(|path| [Path::new("--"), path]))
            .current_dir(&self.work_tree);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
        let _awaiting = porthole_system::process::AwaitingChild::begin();
        let mut child = command.spawn().map_err(|error| match error.kind() {
            ErrorKind::NotFound => ErrorCode::Unavailable
                .because("There is no git on the server's PATH. Install it to see changes."),
            _ => failure(&error.to_string()),
        })?;
        let stdin = child.stdin.take();
        let feed = async { stdin?.write_all(input).await.ok() };
        let both =
            tokio::time::timeout(TIME_LIMIT, async { tokio::join!(feed, child.wait_with_output()).1 }).await;
        let output =
            both.map_err(|_| failure("it takes too long"))?.map_err(|error| failure(&error.to_string()))?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        Err(failure(String::from_utf8_lossy(&output.stderr).lines().last().unwrap_or("it has failed")))
    }

    /// The one line that it prints.
    pub async fn line(&self, arguments: &[&str]) -> Option<String> {
        Some(String::from_utf8_lossy(&self.run(arguments).await.ok()?).trim_end().to_owned())
    }

    /// `None` for an object that is not here, as in a partial clone.
    pub async fn sizes(&self, objects: &[&str]) -> Vec<Option<u64>> {
        let listed = self.cat("--batch-check=%(objectsize)", objects).await;
        let sizes =
            String::from_utf8_lossy(&listed).lines().map(|line| line.parse().ok()).collect::<Vec<_>>();
        sizes.into_iter().chain(std::iter::repeat(None)).take(objects.len()).collect()
    }

    /// Fewer than were asked for if one is not here.
    pub async fn contents(&self, objects: &[&str]) -> Vec<Vec<u8>> {
        let all = self.cat("--batch=%(objectsize)", objects).await;
        let mut rest = &all[..];
        let next = || {
            let (size, after) = rest.split_at(rest.iter().position(|&byte| byte == b'\n')?);
            let size: usize = str::from_utf8(size).ok()?.parse().ok()?;
            rest = after.get(size + 2..)?;
            Some(after[1..=size].to_vec())
        };
        std::iter::from_fn(next).collect()
    }

    async fn cat(&self, form: &str, objects: &[&str]) -> Vec<u8> {
        if objects.is_empty() {
            return Vec::new();
        }
        self.run_with(&["cat-file", form, "--buffer"], None, objects.join("\n").as_bytes())
            .await
            .unwrap_or_default()
    }
}
