//! The emulator behind a guard: a fault in it costs that screen, never a shell.

use std::panic::{AssertUnwindSafe, catch_unwind};

use porthole_app::protocol::Grid;
use porthole_screen::{Screen, Size};

pub struct Display {
    screen: Screen,
    grid: Grid,
    history_lines: usize,
}

fn size(grid: Grid) -> Size {
    Size { cols: grid.cols(), rows: grid.rows() }
}

impl Display {
    pub fn new(grid: Grid, history_lines: usize) -> Self {
        Self { screen: Screen::new(size(grid), history_lines), grid, history_lines }
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }

    pub fn resize(&mut self, grid: Grid) {
        self.grid = grid;
        self.with(|screen| screen.resize(size(grid)));
    }

    /// Runs `work` on the screen. If it panics, the screen starts again blank.
    pub fn with<T: Default>(&mut self, work: impl FnOnce(&mut Screen) -> T) -> T {
        catch_unwind(AssertUnwindSafe(|| work(&mut self.screen))).unwrap_or_else(|_| {
            tracing::error!("a terminal's emulator failed; its screen starts again blank");
            *self = Self::new(self.grid, self.history_lines);
            T::default()
        })
    }
}

#[cfg(test)]
mod tests {
    use porthole_screen::Extent;

    use super::*;

    #[test]
    fn a_fault_costs_the_screen_and_no_more() {
        let mut display = Display::new(Grid::default(), 10);
        display.with(|screen| screen.feed(b"before"));
        display.with::<()>(|_| panic!("a bug in the emulator"));
        display.with(|screen| screen.feed(b"after"));
        assert_eq!(display.with(|screen| screen.text(Extent::Screen)).trim(), "after");
    }
}
