//! What a reviewer has noted of a work tree: the files that are done, and comments that are not yet sent.

use std::fmt::Write;

use porthole_protocol::Change;
use serde::{Deserialize, Serialize};

/// Of a longer range, a comment quotes the start.
const QUOTED_LINES: usize = 8;
const QUOTED_CHARS: usize = 200;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Notes {
    /// Each with the version that was reviewed.
    pub ticks: Vec<Tick>,
    pub comments: Vec<Comment>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tick {
    path: String,
    version: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Comment {
    pub id: u32,
    pub path: String,
    /// Its lines are of the file as it was.
    pub is_old: bool,
    pub first: usize,
    pub last: usize,
    quote: String,
    pub text: String,
}

impl Comment {
    /// Its lines are quoted as a shell's comments. With `>`, an Enter at a prompt would empty files.
    pub fn cover<'a>(&mut self, first: usize, last: usize, line: impl Fn(usize) -> &'a str) {
        (self.first, self.last) = (first, last);
        let quoted =
            (first..=last).take(QUOTED_LINES).map(|number| format!("# {:.QUOTED_CHARS$}\n", line(number)));
        self.quote = quoted.collect::<String>() + if last - first >= QUOTED_LINES { "# …\n" } else { "" };
    }

    pub fn place(&self) -> String {
        let range = if self.last > self.first { format!("-{}", self.last) } else { String::new() };
        format!(
            "{}:{}{range}{}",
            self.path,
            self.first,
            if self.is_old { " (before the change)" } else { "" }
        )
    }
}

impl Notes {
    pub fn is_ticked(&self, file: &Change) -> bool {
        self.ticks.iter().any(|tick| tick.path == file.path && tick.version == file.version)
    }

    pub fn toggle_tick(&mut self, file: &Change) {
        let tick =
            (!self.is_ticked(file)).then(|| Tick { path: file.path.clone(), version: file.version.clone() });
        self.ticks.retain(|tick| tick.path != file.path);
        self.ticks.extend(tick);
    }

    /// A file that has changed again loses its tick for good.
    pub fn follow(&mut self, files: &[Change]) {
        self.ticks
            .retain(|tick| files.iter().all(|file| file.path != tick.path || file.version == tick.version));
    }

    pub fn written(&self) -> impl Iterator<Item = &Comment> {
        self.comments.iter().filter(|comment| !comment.text.trim().is_empty())
    }

    /// All comments, as they are pasted.
    pub fn message(&self) -> String {
        let mut message = String::new();
        for comment in self.written() {
            let _ = write!(message, "{}\n{}{}\n\n", comment.place(), comment.quote, comment.text.trim());
        }
        message.trim_end().to_owned()
    }
}
