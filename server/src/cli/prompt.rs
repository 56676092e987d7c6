//! Questions on standard input, which need not be a terminal: `ssh host command` has none.

use std::io::BufRead;
use std::io::Write;

use anyhow::Result;

/// `None` at the end of the input.
pub fn line(question: &str) -> Result<Option<String>> {
    let mut out = std::io::stdout();
    write!(out, "{question}").and_then(|()| out.flush())?;
    let mut answer = Vec::new();
    let count = std::io::stdin().lock().read_until(b'\n', &mut answer)?;
    Ok((count > 0).then(|| porthole_system::text::decode(&answer).trim().to_owned()))
}

pub fn is_yes(answer: &str) -> bool {
    ["y", "yes"].iter().any(|yes| answer.eq_ignore_ascii_case(yes))
}
