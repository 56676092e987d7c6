//! `porthole notify`.

use std::fs::OpenOptions;
use std::io::Write;

use anyhow::{Context, Result, ensure};
use porthole_keeper::Client;
use porthole_system::store::{EnclosingTerminal, Store};

use crate::client::printable;

pub async fn run(words: Vec<String>) -> Result<()> {
    let text = words.join(" ");
    ensure!(
        !text.trim().is_empty(),
        "the text is empty; give one, as in `porthole notify \"The build is done\"`"
    );
    if let Some(EnclosingTerminal { terminal, folder }) = EnclosingTerminal::of_this_process() {
        Client::new(&Store::at(&folder)?).alert(&terminal, text).await?;
        return Ok(());
    }
    // As behind ssh, or in a shell that an earlier release has started.
    let mut terminal = OpenOptions::new().write(true).open("/dev/tty").ok().with_context(|| {
        format!(
            "this runs in no terminal; run it in one of Porthole's, or pass {} on from there",
            EnclosingTerminal::VARIABLE
        )
    })?;
    Ok(write!(terminal, "\x1b]777;notify;;{}\x1b\\", printable(&text))?)
}
