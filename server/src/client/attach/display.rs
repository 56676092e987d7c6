//! What the user's terminal shows. Output passes straight through while the two have one size; otherwise it is painted
//! from an emulator that follows all along.

use std::io;

use porthole_app::flow::connection::Op;
use porthole_protocol::Grid;
use porthole_protocol::TerminalStatus;
use porthole_protocol::socket::Layout;
use porthole_screen::{Extent, KEYS_OFF, Screen, Size};

use super::filter::{Filter, MODES_USUALLY_OFF, Traces};
use super::status;
use super::tty;
use crate::client::printable;

/// Dropping it leaves the user's terminal as a shell expects it.
pub struct Display {
    mirror: Screen,
    grid: Grid,
    window: Grid,
    history_lines: usize,
    filter: Filter,
    notice: Option<String>,
    shows_notice: bool,
    /// How much has to be painted.
    owed: Option<Extent>,
    has_painted: bool,
    status: Option<TerminalStatus>,
}

fn size(grid: Grid) -> Size {
    Size { cols: grid.cols(), rows: grid.rows() }
}

impl Display {
    pub fn new(window: Grid, history_lines: usize) -> Self {
        let (mirror, filter) = (Screen::new(size(window), 0), Filter::default());
        Self {
            mirror,
            grid: window,
            window,
            history_lines,
            filter,
            notice: None,
            shows_notice: false,
            owed: None,
            has_painted: false,
            status: None,
        }
    }

    fn owe_screen(&mut self) {
        self.owed = self.owed.or(self.has_painted.then_some(Extent::Screen));
    }

    pub fn set_window(&mut self, window: Grid) {
        if std::mem::replace(&mut self.window, window) != window {
            self.owe_screen();
        }
    }

    pub fn set_notice(&mut self, notice: Option<String>) {
        if self.notice != notice {
            self.notice = notice;
            self.owe_screen();
        }
    }

    /// Passes it on to the user's terminal.
    pub fn set_status(&mut self, status: Option<TerminalStatus>) -> io::Result<()> {
        let before = std::mem::replace(&mut self.status, status);
        tty::write(status::reports(before.as_ref(), self.status.as_ref()).as_bytes())
    }

    pub fn apply(&mut self, op: Op) -> io::Result<()> {
        match op {
            Op::Reset(grid) => {
                (self.mirror, self.grid) = (Screen::new(size(grid), self.history_lines), grid);
                self.owed = Some(Extent::WithHistory);
            }
            Op::Resize(grid, Layout { added_rows, cursor, saved_cursor }) => {
                self.grid = grid;
                self.mirror
                    .follow_resize(size(grid), porthole_screen::Layout { added_rows, cursor, saved_cursor });
                self.owe_screen();
            }
            Op::Write(bytes) => {
                let (is_live, mut out) = (self.owed != Some(Extent::WithHistory), Vec::new());
                // What is owed for a resize goes first, or the lines that scroll off now would miss the user's history.
                if is_live && self.is_direct() {
                    self.uncover()?;
                    self.filter.pass(&bytes, &mut out);
                } else {
                    self.owe_screen();
                }
                self.mirror.feed(&bytes);
                self.mirror.take_reports();
                match self.mirror.take_alert().filter(|_| is_live && !self.is_direct()) {
                    Some(text) if text.is_empty() => out.push(0x07),
                    Some(text) => out.extend(format!("\x1b]777;notify;;{}\x1b\\", printable(&text)).bytes()),
                    None => {}
                }
                tty::write(&out)?;
            }
        }
        Ok(())
    }

    fn is_direct(&self) -> bool {
        self.grid == self.window
    }

    /// Paints what is owed, and leaves a notice for later, as output would carry it into the history.
    fn uncover(&mut self) -> io::Result<()> {
        let notice = self.notice.take();
        if self.shows_notice {
            self.owe_screen();
        }
        self.paint()?;
        self.notice = notice;
        Ok(())
    }

    /// The history is still to come, and would repeat what a narrower window pushes off this screen.
    pub fn spare_history(&mut self) {
        self.owed = self.owed.map(|_| Extent::Screen);
    }

    pub fn paint(&mut self) -> io::Result<()> {
        if self.notice.is_some() && !self.shows_notice {
            self.owe_screen();
        }
        let Some(extent) = self.owed.take() else { return Ok(()) };
        self.shows_notice = self.notice.is_some();
        let mut out = self.picture(self.mirror.clone(), extent);
        if let Some(notice) = &self.notice {
            let notice: String = notice.chars().take(self.window.cols().into()).collect();
            out.extend(format!("\x1b7\x1b[?6;7l\x1b[999H\x1b(B\x1b[0;7m\x1b[K{notice}\x1b[m\x1b8").bytes());
        }
        // A terminal may have ended it for the erasing, or for a prompt that was painted.
        out.extend(status::reports(None, self.status.as_ref()).bytes());
        tty::write(&[&out[..], b"\x1b[?2026l"].concat())
    }

    /// What puts `screen` in the place of all that the user's terminal shows.
    fn picture(&mut self, mut screen: Screen, extent: Extent) -> Vec<u8> {
        let mut out = String::new();
        if !std::mem::replace(&mut self.has_painted, true) {
            // The title is put aside, and what the user had on the screen goes into their history.
            out += &format!("\x1b[22;0t{}", "\n".repeat(usize::from(self.window.rows()) - 1));
        }
        out += &format!("\x1b[?2026h{}", self.reset());
        // Row by row, as some terminals put a screen that is erased at once into their history.
        (1..=self.window.rows()).rev().for_each(|row| out += &format!("\x1b[{row}H\x1b[2K"));
        let mut out = out.into_bytes();
        screen.resize(size(self.window));
        self.filter = Filter::default();
        self.filter.spare_history(true);
        self.filter.pass(&screen.snapshot(extent), &mut out);
        self.filter.spare_history(false);
        out
    }

    /// Takes back all that has been let through. A full reset would cost the user their history.
    fn reset(&self) -> String {
        let Traces { is_on_alternate, has_palette, has_tabs, has_progress } = self.filter.traces();
        let mut out = KEYS_OFF.to_owned();
        if is_on_alternate {
            out += &format!("\x1b[?1049l{KEYS_OFF}");
        }
        // Synchronized output ends after the painting.
        MODES_USUALLY_OFF
            .iter()
            .filter(|&&mode| mode != 2026)
            .for_each(|mode| out += &format!("\x1b[?{mode}l"));
        out += "\x1b[?7h\x1b[4l\x1b[20l\x1b[r\x1b>\x1b(B\x1b)B\x0f\x1b[m\x1b[0 q\x1b]8;;\x1b\\";
        if has_palette {
            [104, 110, 111, 112].iter().for_each(|restore| out += &format!("\x1b]{restore}\x1b\\"));
        }
        if has_progress {
            out += "\x1b]9;4;0\x1b\\";
        }
        if has_tabs {
            out += "\x1b[3g";
            (9..=self.window.cols()).step_by(8).for_each(|col| out += &format!("\x1b[{col}G\x1bH"));
        }
        out
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.notice = None;
        if self.set_status(None).is_err() || self.paint().is_err() || !self.has_painted {
            return;
        }
        // The normal screen's text with the cursor below it. Only what that pushes off the top is history here.
        let mut last = Screen::new(size(self.grid), self.history_lines.max(1));
        last.feed(&self.mirror.snapshot(Extent::Screen));
        last.start_over();
        let _ =
            tty::write(&[&self.picture(last, Extent::WithHistory)[..], b"\x1b[?2026l\x1b[23;0t"].concat());
    }
}
