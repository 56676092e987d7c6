//! Which git work tree each terminal is in.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use porthole_protocol::{Project, TerminalId};
use tokio::task::spawn_blocking;

use super::Terminals;
use crate::git_folder;

pub fn project_of(folder: &Path) -> Option<Project> {
    let folder = folder.canonicalize().ok()?;
    let (root, _, head) = git_folder::find(&folder)?;
    Some(Project {
        name: root.file_name().unwrap_or(root.as_os_str()).to_string_lossy().into_owned(),
        root: root.to_string_lossy().into_owned(),
        // A repository that keeps its references in a table has this name in place of the branch's.
        branch: head.strip_prefix("ref: refs/heads/").filter(|it| *it != ".invalid").map(str::to_owned),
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
