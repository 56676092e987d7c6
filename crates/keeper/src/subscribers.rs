//! What a terminal's program has asked to be told of the focus and the theme, and has been told.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Subscribers {
    pub has_focus: bool,
    /// What the program takes the focus to be.
    pub told_focus: Option<bool>,
    /// The mode has been turned on since the shell's last prompt.
    pub asked_for_focus: bool,
    pub asked_for_theme: bool,
}

impl Subscribers {
    pub fn note_prompt(&mut self) {
        (self.asked_for_focus, self.asked_for_theme) = (false, false);
    }
}
