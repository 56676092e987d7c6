//! The reports that a program gets unasked: of the focus (mode 1004), and of the theme (mode 2031).
//!
//! A program that dies leaves these modes on. The shell, or a later program that reads lines, would take a report for typing.

use crate::subscribers::Subscribers;
use porthole_protocol::socket::ThemeColors;

use super::State;
use crate::pty::Pty;

impl State {
    /// After output.
    pub(super) fn note_subscriptions(&mut self) {
        let (requests, it) = (self.display.with(|screen| screen.take_requests()), &mut self.subscribers);
        if requests.focus && !it.asked_for_focus || !self.display.screen().subscriptions().focus {
            it.told_focus = None;
        }
        it.asked_for_focus |= requests.focus;
        it.asked_for_theme |= requests.theme;
    }

    fn is_shell_reading(&self, pty: &Pty) -> bool {
        let is_at_prompt = match self.facts.integration {
            Some(_) => self.commands.is_at_prompt(),
            None => self.display.screen().takes_pastes(),
        };
        is_at_prompt && pty.program().is_none()
    }

    fn is_welcome(&self, pty: &Pty, has_asked: bool) -> bool {
        match self.is_shell_reading(pty) {
            true => has_asked && self.facts.integration.is_some(),
            false => has_asked || pty.is_raw(),
        }
    }

    /// Queues a report of the focus, if one is due.
    pub(super) fn tell_focus(&mut self, pty: &Pty) {
        let Subscribers { has_focus, told_focus, asked_for_focus, .. } = self.subscribers;
        if told_focus == Some(has_focus) || !self.display.screen().subscriptions().focus {
            return;
        }
        // A shell turns the mode on for each prompt, and may hand the terminal to a command before a report has come.
        if self.is_welcome(pty, asked_for_focus) && (told_focus.is_some() || !self.is_shell_reading(pty)) {
            self.answers.extend(if has_focus { b"\x1b[I" } else { b"\x1b[O" });
        }
        self.subscribers.told_focus = Some(has_focus);
    }

    pub fn set_colors(&mut self, colors: ThemeColors) {
        let is_new = self.display.colors() != Some(colors);
        let report = self.display.set_colors(colors).report();
        let is_welcome = |pty: &_| self.is_welcome(pty, self.subscribers.asked_for_theme);
        if is_new
            && self.display.screen().subscriptions().theme
            && self.pty().is_ok_and(|pty| is_welcome(pty))
        {
            self.answers.extend(report.bytes());
        }
    }
}
