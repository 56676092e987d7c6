//! Tells keyboard protocols that a program has left on from those that are in use.
//!
//! Output is read some time after it was written, so a program that dies at once is never seen in the foreground. What
//! it turned on then comes before the shell's next prompt, and what a line editor turns on comes after the start of it.

use porthole_screen::KeyNews;
use serde::{Deserialize, Serialize};

/// What the system tells of a terminal's processes. Each answer costs system calls.
pub trait Processes {
    /// The process group in the foreground, unless that is a shell of the terminal's own.
    fn job(&self) -> Option<i32>;
    fn has_ended(&self, job: i32) -> bool;
    /// The shell sleeps, and not because it waits for a command.
    fn shell_is_idle(&self) -> bool;
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct KeyboardReset {
    has_had_input: bool,
    /// The shell turned a protocol on before any input, so it does that for its own prompts.
    shell_speaks: bool,
    /// The shell's prompts can be seen in its output.
    shell_prompts: bool,
    /// While a protocol is on: the latest time that one was turned on.
    latest: Option<Raise>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Raise {
    job: Option<i32>,
    is_before_prompt: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Until there is more output.
    Keep,
    /// The shell is busy, and may come to rest without more output.
    AskAgain,
    TurnOff,
}

impl KeyboardReset {
    pub fn note_input(&mut self) {
        self.has_had_input = true;
    }

    pub fn note_output(&mut self, news: KeyNews, processes: &impl Processes) {
        if news.raised {
            let job = processes.job();
            self.shell_speaks |= job.is_none() && !self.has_had_input;
            self.latest = Some(Raise { job, is_before_prompt: false });
        }
        self.shell_prompts = self.shell_prompts || news.prompted && processes.job().is_none();
        let Raise { job, is_before_prompt } = self.latest.unwrap_or_default();
        self.latest =
            news.are_on.then_some(Raise { job, is_before_prompt: is_before_prompt || news.prompted });
    }

    /// Whether to turn them off ahead of the output at hand, in which the shell may turn on its own.
    pub fn must_go_first(&self, processes: &impl Processes) -> bool {
        self.shell_speaks && self.latest.is_some_and(|raise| raise.job.is_some()) && processes.job().is_none()
    }

    pub fn verdict(&self, processes: &impl Processes) -> Verdict {
        let Some(Raise { job, is_before_prompt }) = self.latest else { return Verdict::Keep };
        if job.is_none() && (self.shell_speaks || self.shell_prompts && !is_before_prompt) {
            return Verdict::Keep;
        }
        let in_front = processes.job();
        // This prompt may be that of a shell that runs as a job.
        if is_before_prompt && in_front != job && job.is_some_and(|job| processes.has_ended(job)) {
            return Verdict::TurnOff;
        }
        match in_front {
            Some(_) => Verdict::Keep,
            // It may have fallen asleep by starting a job.
            None if processes.shell_is_idle() && processes.job().is_none() => Verdict::TurnOff,
            None => Verdict::AskAgain,
        }
    }
}

#[cfg(test)]
mod tests {
    use porthole_screen::{Screen, Size};

    use super::Verdict::*;
    use super::*;

    /// Who is in the foreground. All other jobs have ended.
    #[derive(Clone, Copy, PartialEq)]
    enum Front {
        Idle,
        Busy,
        Job(i32),
    }
    use Front::*;

    impl Processes for Front {
        fn job(&self) -> Option<i32> {
            if let Job(job) = *self { Some(job) } else { None }
        }

        fn has_ended(&self, job: i32) -> bool {
            *self != Job(job)
        }

        fn shell_is_idle(&self) -> bool {
            *self == Idle
        }
    }

    type Outputs = [(&'static str, Front)];

    /// The first output comes before any input. In it, `$` is a prompt, `+` a push and `-` a pop.
    fn after(outputs: &Outputs) -> KeyboardReset {
        let (mut screen, mut keyboard_reset) =
            (Screen::new(Size { cols: 9, rows: 2 }, 0), KeyboardReset::default());
        for (output, front) in outputs {
            let output = output.replace('$', "\x1b[?2004h").replace('+', "\x1b[>1u").replace('-', "\x1b[<u");
            screen.feed(output.as_bytes());
            keyboard_reset.note_output(screen.take_key_news(), front);
            keyboard_reset.note_input();
        }
        keyboard_reset
    }

    #[test]
    fn only_what_nobody_uses_is_turned_off() {
        let cases: &[(&str, &Outputs, Verdict)] = &[
            ("a running program", &[("$", Idle), ("+$", Job(1))], Keep),
            ("one that has tidied up", &[("$", Idle), ("+", Job(1)), ("-$", Idle)], Keep),
            ("one that was killed", &[("$", Idle), ("+", Job(1)), ("$", Busy)], TurnOff),
            ("one that was never seen", &[("$", Idle), ("+$", Idle)], TurnOff),
            ("the same, while the prompt is made", &[("$", Idle), ("+$", Busy)], AskAgain),
            ("the same, with plain prompts", &[("", Idle), ("$", Job(1)), ("+", Idle)], TurnOff),
            ("one in an inner shell", &[("$", Idle), ("+", Job(2)), ("$", Job(1))], TurnOff),
            ("a builtin for the next job", &[("$", Idle), ("+", Job(1)), ("", Busy), ("", Job(2))], Keep),
            ("a builtin for `read`", &[("$", Idle), ("+", Idle)], Keep),
            ("a line editor", &[("$", Idle), ("+", Job(1)), ("$+", Idle)], Keep),
            ("a shell's hook", &[("+$", Idle), ("-", Busy), ("+$", Idle)], Keep),
        ];
        for (name, outputs, expected) in cases {
            assert_eq!(after(outputs).verdict(&outputs[outputs.len() - 1].1), *expected, "{name}");
        }
    }

    #[test]
    fn a_shell_with_a_protocol_of_its_own_starts_from_nothing() {
        let keyboard_reset = after(&[("+$", Idle), ("-+", Job(1))]);
        assert_eq!([Job(1), Busy].map(|front| keyboard_reset.must_go_first(&front)), [false, true]);
        assert!(!after(&[("$", Idle), ("+", Job(1))]).must_go_first(&Busy));
    }
}
