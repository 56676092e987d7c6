//! The emulator behind a guard: a fault in it costs that screen, never a shell.

use std::time::Instant;

use porthole_protocol::socket::{Layout, ThemeColors};
use porthole_protocol::{Grid, Timestamp};
use porthole_screen::{Colors, Erased, Fed, Screen, Size};

use crate::disk::Piece;
use crate::drawing::FrozenScreen;
use crate::facts::Facts;
use crate::fault::Suspect;
use crate::notes::Notes;

pub struct Display {
    screen: Screen,
    loading: Option<Loading>,
    grid: Grid,
    history_lines: usize,
    colors: Option<ThemeColors>,
    suspect: Suspect,
    has_failed: bool,
    remembered: Option<Remembered>,
}

/// A checkpoint's output. It is read a little at a time, so that it holds up neither a start nor another terminal.
struct Loading {
    pieces: Box<dyn Iterator<Item = Piece> + Send>,
    /// The piece at hand, and how much of it has been read.
    output: Vec<u8>,
    read: usize,
    /// When the terminal's present shell was started. What an earlier one has left on is turned off.
    started_at: Timestamp,
    is_of_earlier_shell: bool,
    /// Shown after it, if it is of an earlier shell.
    reboot_notice: String,
    notes: Option<Notes>,
}

/// What a checkpoint on the disk has had besides the screen.
pub struct Remembered {
    pub notes: Notes,
    pub is_of_earlier_shell: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loaded {
    Whole,
    Partly,
    /// The rest cannot be read just now.
    Delayed,
}

fn size(grid: Grid) -> Size {
    Size { cols: grid.cols(), rows: grid.rows() }
}

fn feed(screen: &mut Screen, bytes: &[u8], deadline: Instant) -> Fed {
    #[cfg(debug_assertions)]
    crate::fault::provoke(bytes);
    screen.feed_until(bytes, deadline)
}

impl Display {
    pub fn new(facts: &Facts) -> Self {
        let (grid, history_lines) = (facts.grid, facts.history_lines as usize);
        let (screen, suspect) = (Screen::new(size(grid), history_lines), Suspect::new(&facts.id));
        Self {
            screen,
            loading: None,
            grid,
            history_lines,
            colors: None,
            suspect,
            has_failed: false,
            remembered: None,
        }
    }

    /// As it will be after `pieces`.
    pub fn after(facts: &Facts, pieces: impl Iterator<Item = Piece> + Send + 'static) -> Self {
        let (pieces, output, started_at) = (Box::new(pieces), Vec::new(), facts.started_at);
        let reboot_notice = facts.reboot_notice.clone();
        let loading = Loading {
            pieces,
            output,
            read: 0,
            started_at,
            is_of_earlier_shell: false,
            reboot_notice,
            notes: None,
        };
        let suspect = Suspect::new(&facts.id).reading_checkpoint(true);
        Self { loading: Some(loading), suspect, ..Self::new(facts) }
    }

    /// Until it is not, the screen is only partly there.
    pub fn is_loading(&self) -> bool {
        self.loading.is_some()
    }

    pub fn load_until(&mut self, deadline: Instant) -> Loaded {
        let Some(mut loading) = self.loading.take() else { return Loaded::Whole };
        let progress = loop {
            let rest = &loading.output[loading.read..];
            if !rest.is_empty() {
                loading.read +=
                    self.with(|screen| Some(feed(screen, rest, deadline).bytes)).unwrap_or(rest.len());
                self.with(drop_effects);
            } else {
                match loading.pieces.next() {
                    Some(Piece::Facts(stored)) => {
                        loading.is_of_earlier_shell = stored.started_at != loading.started_at;
                        loading.notes.get_or_insert_default();
                        self.start_blank(stored.grid);
                    }
                    Some(Piece::Notes(notes)) => loading.notes.get_or_insert_default().update(*notes),
                    Some(Piece::Output(output)) => (loading.output, loading.read) = (output, 0),
                    Some(Piece::Delayed) => break Loaded::Delayed,
                    None => {
                        self.finish_loading(&loading);
                        let Loading { notes, is_of_earlier_shell, .. } = loading;
                        self.remembered = notes.map(|notes| Remembered { notes, is_of_earlier_shell });
                        return Loaded::Whole;
                    }
                }
            }
            if Instant::now() >= deadline {
                break Loaded::Partly;
            }
        };
        self.loading = Some(loading);
        progress
    }

    /// Once it is loaded.
    pub fn take_remembered(&mut self) -> Option<Remembered> {
        self.remembered.take()
    }

    fn finish_loading(&mut self, loading: &Loading) {
        let grid = self.grid;
        self.with(|screen| {
            screen.resize(size(grid));
            if loading.is_of_earlier_shell {
                screen.start_over();
                screen.feed(loading.reboot_notice.as_bytes());
            }
            drop_effects(screen);
        });
        self.suspect = self.suspect.reading_checkpoint(false);
    }

    /// `None` if a viewer needs a snapshot to follow.
    pub fn resize(&mut self, grid: Grid) -> Option<Layout> {
        self.grid = grid;
        let porthole_screen::Layout { added_rows, cursor, saved_cursor } =
            self.with(|screen| screen.resize(size(grid)))?;
        Some(Layout { added_rows, cursor, saved_cursor })
    }

    pub fn colors(&self) -> Option<ThemeColors> {
        self.colors
    }

    pub fn set_colors(&mut self, colors: ThemeColors) -> Colors {
        self.colors = Some(colors);
        let colors =
            Colors { foreground: colors.foreground, background: colors.background, ansi: colors.ansi };
        self.screen.set_colors(colors);
        colors
    }

    /// Takes the start of `bytes`. Gives that, the answers to its queries, and what it has erased.
    pub fn feed_until(&mut self, bytes: &[u8], deadline: Instant) -> (Fed, Vec<u8>, Erased) {
        let fed = self.with(|screen| Some(feed(screen, bytes, deadline)));
        let (answers, erased) = (self.screen.take_replies(), self.screen.take_erased());
        let erased = if std::mem::take(&mut self.has_failed) { erased.max(Erased::Screen) } else { erased };
        (fed.unwrap_or(Fed { bytes: bytes.len(), private: Vec::new() }), answers, erased)
    }

    /// For what cannot fail.
    pub fn screen(&self) -> &Screen {
        &self.screen
    }

    /// It costs next to nothing, as the history is shared.
    pub fn freeze(&self) -> FrozenScreen {
        FrozenScreen { screen: self.screen.clone(), suspect: self.suspect }
    }

    /// Runs `work` on the screen. If it panics, the screen starts again blank.
    pub fn with<T: Default>(&mut self, work: impl FnOnce(&mut Screen) -> T) -> T {
        self.suspect.guard(|| work(&mut self.screen)).unwrap_or_else(|| {
            tracing::error!("a terminal's emulator failed; its screen starts again blank");
            self.start_blank(self.grid);
            self.has_failed = true;
            T::default()
        })
    }

    fn start_blank(&mut self, grid: Grid) {
        self.screen = Screen::new(size(grid), self.history_lines);
        self.colors.map(|colors| self.set_colors(colors));
    }
}

/// Stored output has had them already.
fn drop_effects(screen: &mut Screen) {
    screen.take_replies();
    screen.take_erased();
    screen.take_alert();
    screen.take_key_news();
    screen.take_reports();
    screen.take_wiped();
    screen.take_requests();
    screen.take_repeated();
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use porthole_screen::Extent;

    use super::*;

    #[test]
    fn a_fault_costs_the_screen_and_no_more() {
        let mut display = Display::new(&Facts::example("a"));
        display.with(|screen| screen.feed(b"before"));
        display.with::<()>(|_| panic!("a bug in the emulator"));
        display.with(|screen| screen.feed(b"after"));
        assert_eq!(display.with(|screen| screen.text(Extent::Screen)).trim(), "after");
    }

    #[test]
    fn a_checkpoint_is_read_in_steps_at_its_own_size_and_has_no_effects() {
        let stored = Facts { grid: Grid::clamped(4.0, 9.0), ..Facts::example("a") };
        let pieces =
            [Piece::Facts(stored.into()), Piece::Output(b"\x1b[1;999Hx\x1b[3J\x1b[6n\x07\r\n".to_vec())];
        let mut display = Display::after(&Facts::example("a"), pieces.into_iter());
        let steps = std::iter::repeat_with(|| display.load_until(Instant::now()));
        assert!(steps.take_while(|&it| it == Loaded::Partly).count() > 1);
        let (_, answers, erased) = display.feed_until(b"y", Instant::now() + Duration::from_secs(9));
        assert_eq!((answers, erased), (Vec::new(), Erased::Nothing));
        assert_eq!(
            display.with(|it| (it.text(Extent::Screen), it.take_alert())),
            ("   x\ny".to_owned(), None)
        );
    }
}
