//! Opening a terminal.

use std::path::{Path, PathBuf};

use porthole_app::protocol::{ApiResult, ErrorCode, Grid, TerminalId};
use tokio::task::block_in_place;

use super::Hub;
use crate::keeper::client::unexpected;
use crate::keeper::shell::{self, Recipe};
use crate::keeper::wire::{Reply, Request};
use crate::{config, store};

pub struct Opening {
    pub label: Option<String>,
    pub grid: Grid,
    pub history_lines: u32,
    pub only_if_none: bool,
    pub place: Place,
}

/// Where a shell starts.
pub enum Place {
    Home,
    /// As someone has typed it.
    Folder(String),
    /// Where that terminal is, or else at home.
    Beside(TerminalId),
}

/// A name that exists is taken as it is, whatever spaces or quotes are in it.
fn named_folder(text: &str, home: &Path) -> ApiResult<PathBuf> {
    let resolve = |text: &str| home.join(store::expand_home(text.as_ref()).unwrap_or(text.into()));
    let folder = Some(resolve(text)).filter(|it| it.is_dir()).unwrap_or_else(|| resolve(config::tidy(text)));
    let refusal = |why| ErrorCode::BadRequest.because(format!("A shell cannot start in {folder:?}: {why}."));
    shell::can_enter(&folder).map_err(refusal)?;
    Ok(folder)
}

impl Hub {
    pub async fn create(&self, opening: Opening) -> ApiResult<TerminalId> {
        let Opening { label, grid, history_lines, only_if_none, place } = opening;
        let integrates = self.state.lock().shell_integration;
        let mut shell = block_in_place(|| Recipe::now(integrates)).map_err(|error| {
            ErrorCode::Unavailable.because(format!("The shell could not be started: {error:#}."))
        })?;
        let folder = match place {
            Place::Home => None,
            Place::Folder(text) => Some(block_in_place(|| named_folder(&text, shell.folder.as_ref()))?),
            Place::Beside(id) => {
                let folder = self.folder(&id).await;
                folder.filter(|folder| block_in_place(|| shell::can_enter(folder).is_ok()))
            }
        };
        shell.folder = folder.map_or(shell.folder, Into::into);
        let request = Request::Create { label, grid, history_lines, only_if_none, shell };
        match self.line().ask(&request, &[]).await?.0 {
            Reply::Created(id, listing) => {
                self.adopt(listing);
                Ok(id)
            }
            other => Err(unexpected(&other)),
        }
    }
}
