//! What a server tells the keeper of its settings.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub restore: Restore,
    /// It counts for the shells that start from now on.
    pub shell_integration: bool,
    /// The filter of the keeper's log.
    pub log: String,
    /// The names of the environment variables that configure the server. Neither the keeper nor a shell inherits them.
    pub server_variables: Vec<String>,
}

/// What a reboot brings back, and so what reaches the disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Restore {
    #[default]
    History,
    Folder,
    Off,
}
