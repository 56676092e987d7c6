//! Terminals as people name them on a command line.

use anyhow::{Result, bail};
use porthole_protocol::TerminalId;

use crate::client::printable;

/// By its id, or else its label, or else that in another letter case.
pub fn find<'a, T>(all: &'a [T], name: &str, names_of: impl Fn(&T) -> (&TerminalId, &str)) -> Result<&'a T> {
    let tests: [fn(&str, &str, &str) -> bool; 3] = [
        |wanted, id, _| id == wanted,
        |wanted, _, label| label == wanted,
        |wanted, _, label| label.to_lowercase() == wanted.to_lowercase(),
    ];
    for test in tests {
        match all.iter().filter(|it| test(name.trim(), &names_of(it).0.0, names_of(it).1)).collect::<Vec<_>>()
            [..]
        {
            [] => {}
            [only] => return Ok(only),
            [first, second, ..] => {
                let [first, second] = [first, second].map(|it| printable(&names_of(it).0.0));
                bail!("several terminals are called {name:?}; give an id, such as {first} or {second}")
            }
        }
    }
    bail!("no terminal is called {name:?}; `porthole ls` lists them")
}
