//! Finds the question of a program that reports nothing, from the state of its terminal.

use porthole_protocol::{BlockKind, yes_or_no};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

/// A line that is longer has its question at the end.
const MESSAGE_CHARS: usize = 500;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Question {
    pub kind: BlockKind,
    /// `None` once it has been cleared.
    pub message: Option<String>,
    /// The process group that asks.
    job: i32,
}

/// What one probe of the kernel leaves for the next.
#[derive(Default)]
pub struct Probing {
    pub due: Option<Instant>,
    /// The cursor's line as it was before the user began to type in it.
    pub untyped_line: Option<String>,
    /// Where the output stood when a line was last entered. A new question comes with more.
    pub answered_at: Option<u64>,
}

/// What the kernel and the screen show of the job in the foreground.
#[derive(Clone, Debug, Default)]
pub struct Scene {
    pub job: i32,
    /// The terminal hands over whole lines.
    pub is_canonical: bool,
    pub echoes: bool,
    /// A process waits to read it.
    pub is_read: bool,
    /// The job passes it on to a terminal of its own, whose state cannot be seen.
    pub is_relayed: bool,
    /// The job is a shell whose prompts are not reported.
    pub is_unfollowed_shell: bool,
    pub is_on_alternate: bool,
    /// What the program has printed before the cursor, in its line. `None` while it may not have finished.
    pub line: Option<String>,
}

impl Scene {
    pub fn has_text(&self) -> bool {
        self.line.as_ref().is_some_and(|line| !line.trim().is_empty())
    }

    pub fn is_yes_or_no(&self) -> bool {
        self.line.as_deref().and_then(yes_or_no).is_some()
    }
}

/// The question that is open, given the one that was at the last probe, if that has had no answer.
pub fn find(scene: &Scene, before: Option<&Question>) -> Option<Question> {
    let line = scene.line.as_deref().map(str::trim).filter(|line| !line.is_empty());
    let is_yes_or_no = scene.is_yes_or_no();
    let (kind, is_asked) = match scene {
        Scene { is_canonical: true, echoes: false, .. } => (BlockKind::Auth, true),
        Scene { is_canonical: true, is_relayed: false, is_read: false, .. }
        | Scene { is_canonical: false, is_on_alternate: true, .. } => return None,
        Scene { is_canonical: true, is_read: true, is_unfollowed_shell, .. } => {
            let is_prompt = *is_unfollowed_shell && !line.is_some_and(|line| line.ends_with(['?', ':']));
            (BlockKind::Question, is_yes_or_no || !is_prompt)
        }
        _ => (BlockKind::Question, is_yes_or_no),
    };
    let before = before.filter(|it| (it.kind, it.job) == (kind, scene.job));
    // Another program's output may have pushed the question up, which only the kernel's word can outweigh.
    let Some(line) = line else {
        return before.filter(|_| scene.is_canonical || scene.line.is_none()).cloned();
    };
    let message: String = line.chars().skip(line.chars().count().saturating_sub(MESSAGE_CHARS)).collect();
    match before {
        Some(open) if open.message.as_ref().is_some_and(|it| line.contains(it)) => Some(open.clone()),
        _ => is_asked.then_some(Question { kind, message: Some(message), job: scene.job }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reading(line: &str) -> Scene {
        Scene {
            is_canonical: true,
            echoes: true,
            is_read: true,
            line: Some(line.to_owned()),
            ..Scene::default()
        }
    }

    #[test]
    fn a_question_takes_text_and_a_sign_that_it_is_waited_on() {
        let raw = |line| Scene { is_canonical: false, echoes: false, ..reading(line) };
        let in_shell = |line| Scene { is_unfollowed_shell: true, ..reading(line) };
        for (scene, kind) in [
            (reading("Name: "), Some(BlockKind::Question)),
            (reading(" "), None),
            (Scene { is_read: false, ..reading("Go on? [y/N] ") }, None),
            (
                Scene { is_read: false, is_relayed: true, ..reading("Go on? [y/N] ") },
                Some(BlockKind::Question),
            ),
            (Scene { is_read: false, echoes: false, ..reading("Password: ") }, Some(BlockKind::Auth)),
            (raw("Go on? [y/N] "), Some(BlockKind::Question)),
            (raw(">>> "), None),
            (Scene { is_on_alternate: true, ..raw("Go on? [y/N] ") }, None),
            (in_shell("$ "), None),
            (in_shell("Name: "), Some(BlockKind::Question)),
        ] {
            assert_eq!(find(&scene, None).map(|it| it.kind), kind, "{scene:?}");
        }
    }

    #[test]
    fn it_stays_the_same_through_typing_and_other_output_until_nobody_reads() {
        let open = find(&reading("Name: "), None);
        for scene in [reading("Name: Jo"), reading(""), Scene { line: None, ..reading("") }] {
            assert_eq!(find(&scene, open.as_ref()), open, "{scene:?}");
        }
        assert_eq!(find(&Scene { is_read: false, ..reading("Name: ") }, open.as_ref()), None);
        assert_eq!(find(&reading("Age: "), open.as_ref()).unwrap().message.unwrap(), "Age:");
    }
}
