//! Tells a program which terminal it runs in, with no controlling terminal too.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use porthole_protocol::TerminalId;

pub struct EnclosingTerminal {
    pub terminal: TerminalId,
    /// The state folder.
    pub folder: PathBuf,
}

impl EnclosingTerminal {
    /// It holds `ID:FOLDER`.
    pub const VARIABLE: &str = "PORTHOLE_TERMINAL";

    pub fn of(terminal: &TerminalId, folder: &Path) -> Self {
        Self { terminal: terminal.clone(), folder: folder.to_owned() }
    }

    pub fn into_variable(self) -> (OsString, OsString) {
        let mut value = OsString::from(format!("{}:", self.terminal));
        value.push(self.folder);
        (Self::VARIABLE.into(), value)
    }

    pub fn of_this_process() -> Option<Self> {
        let value = std::env::var_os(Self::VARIABLE)?;
        let mut parts = value.as_bytes().splitn(2, |&byte| byte == b':');
        let terminal = TerminalId(str::from_utf8(parts.next()?).ok()?.to_owned());
        Some(Self { terminal, folder: OsStr::from_bytes(parts.next()?).into() })
    }
}
