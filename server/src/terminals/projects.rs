//! Which git work tree each terminal is in. It is read from the disk, with no git.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use porthole_protocol::{Project, TerminalId};
use rustix::fs::{Mode, OFlags};
use tokio::task::spawn_blocking;

use super::Terminals;

/// Room for a path, which is all that `HEAD` and a `.git` file hold.
const POINTER_BYTES: u64 = 4096;

/// It does not wait for a FIFO.
fn read_pointer(path: &Path) -> Option<String> {
    let file = rustix::fs::open(
        path,
        OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC,
        Mode::empty(),
    );
    let mut bytes = Vec::new();
    File::from(file.ok()?).take(POINTER_BYTES).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).trim_end().to_owned())
}

pub fn project_of(folder: &Path) -> Option<Project> {
    folder.canonicalize().ok()?.ancestors().find_map(|root| {
        let dot_git = root.join(".git");
        // In a linked work tree and a submodule it is a file that names the real folder.
        let linked = || Some(root.join(read_pointer(&dot_git)?.strip_prefix("gitdir: ")?));
        let head = read_pointer(&dot_git.join("HEAD")).or_else(|| read_pointer(&linked()?.join("HEAD")))?;
        Some(Project {
            name: root.file_name().unwrap_or(root.as_os_str()).to_string_lossy().into_owned(),
            root: root.to_string_lossy().into_owned(),
            // A repository that keeps its references in a table has this name in place of the branch's.
            branch: head.strip_prefix("ref: refs/heads/").filter(|it| *it != ".invalid").map(str::to_owned),
        })
    })
}

impl Terminals {
    /// Looks again after any terminal's output, as one may switch the branch that others are on.
    pub(super) async fn follow_projects(self: Arc<Self>) {
        let (mut changes, mut known) = (self.changes(), Vec::<(TerminalId, String, u64)>::new());
        loop {
            let places: Vec<_> =
                self.summaries(|it| (it.id.clone(), it.folder.clone(), it.activity.output_end));
            if places != known {
                let mut projects: HashMap<_, _> =
                    places.iter().map(|(_, folder, _)| (folder.clone(), None)).collect();
                let look_up = move || {
                    projects.iter_mut().for_each(|(folder, project)| *project = project_of(folder.as_ref()));
                    projects
                };
                let projects = spawn_blocking(look_up).await.unwrap_or_default();
                if std::mem::replace(&mut self.state.lock().projects, projects.clone()) != projects {
                    self.changes.send_replace(());
                }
                known = places;
            }
            let _ = changes.changed().await;
        }
    }
}
