//! What a terminal is doing.

use serde::{Deserialize, Serialize};

use crate::Timestamp;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TerminalStatus {
    pub state: StatusState,
    /// What it is blocked on.
    pub kind: Option<BlockKind>,
    /// The program, by its own account or else by the kernel's. `None` for the shell.
    pub app: Option<String>,
    pub message: Option<String>,
    pub since: Timestamp,
    /// Grows with each change of state or message, and with any typed input.
    pub serial: u64,
}

/// From the least urgent to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StatusState {
    Idle,
    Working,
    Done,
    Error,
    Blocked,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BlockKind {
    Permission,
    Question,
    Auth,
}

impl StatusState {
    pub const ALL: [Self; 5] = [Self::Idle, Self::Working, Self::Done, Self::Error, Self::Blocked];

    /// As in JSON and in OSC 7501.
    pub fn name(self) -> &'static str {
        match self {
            Self::Idle => "idle",
            Self::Working => "working",
            Self::Done => "done",
            Self::Error => "error",
            Self::Blocked => "blocked",
        }
    }

    pub fn named(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| format!("{name:?} is not one of {}", Self::ALL.map(Self::name).join(", ")))
    }

    /// How a command with this exit code has ended. One that SIGPIPE has ended was cut short by its reader, as by a pager.
    pub fn after_exit(code: i32) -> Self {
        if matches!(code, 0 | 141) { Self::Done } else { Self::Error }
    }
}

impl BlockKind {
    pub const ALL: [Self; 3] = [Self::Permission, Self::Question, Self::Auth];

    /// As in JSON and in OSC 7501.
    pub fn name(self) -> &'static str {
        match self {
            Self::Permission => "permission",
            Self::Question => "question",
            Self::Auth => "auth",
        }
    }
}

/// If a line ends in `[y/N]` or its like: what to type for yes, and for no.
pub fn yes_or_no(line: &str) -> Option<[&'static str; 2]> {
    let line = line.trim_end_matches([' ', '?', ':', '>']).to_ascii_lowercase();
    let opening = match line.chars().next_back()? {
        ']' => '[',
        ')' => '(',
        _ => return None,
    };
    let inside = &line[line.rfind(opening)? + 1..line.len() - 1];
    let has = |word: &&str| inside.split(['/', ',', '|']).any(|choice| choice.trim() == *word);
    [["y", "n"], ["yes", "no"]].into_iter().find(|pair| pair.iter().all(has))
}

#[cfg(test)]
mod tests {
    use super::yes_or_no;

    #[test]
    fn the_usual_forms_of_yes_or_no_are_known_at_the_end_of_a_line_alone() {
        for line in ["Continue? [Y/n] ", "Proceed (y/N)? ", "Stage this hunk [y,n,q,a,d,e,?]? ", "Ok [y/N]: "]
        {
            assert_eq!(yes_or_no(line), Some(["y", "n"]), "{line}");
        }
        assert_eq!(yes_or_no("connecting (yes/no/[fingerprint])? "), Some(["yes", "no"]));
        for line in ["Continue? [Y/n] y", "[1/9]", "(any/none)", "Name: ", "]", "", "é)"] {
            assert_eq!(yes_or_no(line), None, "{line}");
        }
    }
}
