//! What a checkpoint has of a terminal's text besides the screen. Like the screen, it is stored only as far as `RESTORE`
//! allows, and goes when that is cleared.

use serde::{Deserialize, Serialize};

use crate::commands::StoredCommands;
use crate::status::{Records, StoredStatus};

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Notes {
    pub commands: StoredCommands,
    pub records: Records,
    pub status: StoredStatus,
}

impl Notes {
    /// Takes in notes that were written later. Those have only the commands that have changed.
    pub fn update(&mut self, later: Self) {
        self.commands.update(later.commands);
        (self.records, self.status) = (later.records, later.status);
    }
}
