//! Opening a terminal.

use std::path::{Path, PathBuf};

use porthole_keeper::{Creation, ShellSpec, can_enter};
use porthole_protocol::{ApiResult, ErrorCode, Grid, TerminalId};
use porthole_system::store;
use tokio::task::block_in_place;

use super::Terminals;
use crate::config;

pub struct Opening {
    pub label: Option<String>,
    pub grid: Grid,
    pub history_lines: u32,
    pub only_if_none: bool,
    pub start_folder: StartFolder,
    /// In place of a shell.
    pub command: Option<Vec<String>>,
    pub variables: std::collections::BTreeMap<String, String>,
    pub opened_by: Option<String>,
}

/// Where a shell starts.
pub enum StartFolder {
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
    can_enter(&folder).map_err(refusal)?;
    Ok(folder)
}

impl Terminals {
    pub async fn create(&self, opening: Opening) -> ApiResult<TerminalId> {
        let Opening { label, grid, history_lines, only_if_none, start_folder, command, variables, opened_by } =
            opening;
        let settings = self.state.lock().settings.clone();
        let mut shell = block_in_place(|| ShellSpec::now(&settings)).map_err(|error| {
            ErrorCode::Unavailable.because(format!("The shell could not be started: {error:#}."))
        })?;
        let folder = match start_folder {
            StartFolder::Home => None,
            StartFolder::Folder(text) => Some(block_in_place(|| named_folder(&text, shell.folder.as_ref()))?),
            StartFolder::Beside(id) => {
                let folder = self.folder(&id).await;
                folder.filter(|folder| block_in_place(|| can_enter(folder).is_ok()))
            }
        };
        shell.folder = folder.map_or(shell.folder, Into::into);
        let prepare = || {
            shell
                .add_variables(variables)
                .and_then(|()| command.map_or(Ok(()), |words| shell.set_program(words)))
        };
        block_in_place(prepare).map_err(|why| ErrorCode::BadRequest.because(why))?;
        let (id, listing) = self
            .keeper()
            .create(Creation { label, grid, history_lines, only_if_none, shell, opened_by })
            .await?;
        self.adopt(listing);
        Ok(id)
    }
}
