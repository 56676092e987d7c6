//! Placing pictures, and telling programs about pixels.

use std::collections::HashSet;

use super::Terminal;
use crate::Extent;
use crate::cell::Cell;
use crate::picture::{self, CELL, Cursor, Format, Layout, MAX_BYTES, MAX_SQUARE, Pixels, file, sixel};
use crate::tile::Tile;

/// As many as the page's decoder has.
const COLOR_REGISTERS: u32 = 4096;

impl Terminal {
    fn window(&self) -> Pixels {
        Pixels { width: self.buffer.cols as u64 * CELL.width, height: self.buffer.rows as u64 * CELL.height }
    }

    /// The window operations that only report.
    pub(super) fn report_size(&mut self, operation: u32) {
        let Pixels { width, height } = match operation {
            14 | 15 => self.window(),
            16 => CELL,
            18 | 19 => Pixels { width: self.buffer.cols as u64, height: self.buffer.rows as u64 },
            _ => return,
        };
        self.reply(format_args!("\x1b[{};{height};{width}t", operation - 10));
    }

    /// XTSMGRAPHICS. Nothing can be set, so each action reports what holds.
    pub(super) fn report_graphics(&mut self, item: u32, action: u32) {
        let Pixels { width, height } = self.window();
        let answer = match (item, action) {
            (1, 1..=4) => format!("0;{COLOR_REGISTERS}"),
            (2, 1..=3) => format!("0;{};{}", width.min(MAX_SQUARE), height.min(MAX_SQUARE)),
            (2, 4) => format!("0;{MAX_SQUARE};{MAX_SQUARE}"),
            (1 | 2, _) => "2".to_owned(),
            _ => "1".to_owned(),
        };
        self.reply(format_args!("\x1b[?{item};{answer}S"));
    }

    pub(super) fn sixel(&mut self, data: &str) {
        sixel::layout(data).into_iter().for_each(|layout| self.place(layout));
    }

    /// OSC 1337. `Picture` and `Tiles` are what a snapshot brings pictures back with.
    pub(super) fn picture_command(&mut self, payload: &str) {
        match payload.split_once('=').unwrap_or((payload, "")) {
            ("File", body) => self.file(body),
            ("MultipartFile", arguments) if arguments.len() <= MAX_BYTES => {
                self.file_in_parts = Some(format!("{arguments}:"))
            }
            ("FilePart", part) if part.len() <= MAX_BYTES => {
                self.file_in_parts.iter_mut().for_each(|body| body.push_str(part));
                self.file_in_parts.take_if(|body| body.len() > MAX_BYTES);
            }
            ("FileEnd", "") => self.file_in_parts.take().iter().for_each(|body| self.file(body)),
            ("ReportCellSize", "") => {
                self.reply(format_args!("\x1b]1337;ReportCellSize={}.0;{}.0\x1b\\", CELL.height, CELL.width))
            }
            ("Picture", body) => _ = self.restore_picture(body),
            ("Tiles", list) => _ = self.restore_tiles(list),
            _ => {}
        }
    }

    fn file(&mut self, body: &str) {
        let room = self.buffer.cols.saturating_sub(self.buffer.x).max(1) as u64 * CELL.width;
        file::layout(body, self.window(), room).into_iter().for_each(|layout| self.place(layout));
    }

    /// The picture replaces the cells from the cursor on.
    fn place(&mut self, Layout { format, shown, cursor, data }: Layout) {
        let moves_cursor = cursor != Cursor::Unmoved;
        let id = data.and_then(|data| self.keep_picture(None, format, shown, data));
        let (left, top) = (self.buffer.x.min(self.buffer.cols - 1), self.buffer.y);
        let right = (left + shown.width.div_ceil(CELL.width) as usize).min(self.buffer.cols);
        for row in 0..shown.height.div_ceil(CELL.height) as u16 {
            if moves_cursor && row > 0 {
                self.line_feed();
            }
            let y = if moves_cursor { self.buffer.y } else { top + usize::from(row) };
            let Some(cells) = self.buffer.grid.get_mut(y) else { break };
            cells.erase(left..right, self.pen.erased(), false);
            if let Some(picture) = id {
                self.lay_tiles(y, left..right, Tile { picture, row, col: 0 });
            }
        }
        if cursor == Cursor::Below && !self.on_alternate {
            self.line_feed();
        }
        if moves_cursor {
            self.buffer.x = if cursor == Cursor::Right { right.min(self.buffer.cols - 1) } else { left };
        }
    }

    fn lay_tiles(&mut self, y: usize, cols: std::ops::Range<usize>, first: Tile) {
        let row = &mut self.buffer.grid[y];
        for (offset, col) in cols.enumerate() {
            let cell = row.get(col);
            if cell.is_blank() {
                row.set(col, Cell::blank(first.right(offset).over(cell.style)));
            }
        }
    }

    fn keep_picture(&mut self, name: Option<u64>, format: Format, shown: Pixels, data: &str) -> Option<u32> {
        if self.pictures.needs_sweep() {
            self.sweep_pictures();
        }
        self.pictures.add(name, format, shown, data)
    }

    /// Drops the data that no snapshot would have.
    pub fn sweep_pictures(&mut self) {
        self.pictures.sweep(&self.placed_pictures(Extent::WithHistory));
    }

    /// `NAME,WIDTH,HEIGHT;FORMAT:DATA`
    fn restore_picture(&mut self, body: &str) -> Option<u32> {
        let (list, rest) = body.split_once(';')?;
        let ([name, width, height], (format, data)) = (picture::numbers(list)?, rest.split_once(':')?);
        let format = [Format::Sixel, Format::File].into_iter().find(|it| it.name() == format)?;
        let shown =
            Some(Pixels { width, height }).filter(|it| it.has_allowed_sides() && data.len() <= MAX_BYTES)?;
        self.keep_picture(Some(name), format, shown, data)
    }

    /// `NAME,ROW,COLUMN,AT,COUNT,UP`: that tile and those to its right, from the column `AT`, `UP` rows above the cursor.
    fn restore_tiles(&mut self, list: &str) -> Option<()> {
        let [name, row, col, at, count, up] = picture::numbers(list)?;
        let first = Tile {
            picture: self.pictures.named(name)?,
            row: row.try_into().ok()?,
            col: col.try_into().ok()?,
        };
        self.lay_tiles(
            self.buffer.y.checked_sub(up as usize)?,
            at as usize..((at + count) as usize).min(self.buffer.cols),
            first,
        );
        Some(())
    }

    fn tiles_on_screens(&self) -> impl Iterator<Item = Tile> {
        let rows = self.buffer.grid.iter().chain(&self.other.grid);
        rows.flat_map(|row| row.cells()).filter_map(|cell| Tile::of(cell.style))
    }

    /// The ids of the pictures that some cell still shows.
    pub fn placed_pictures(&self, extent: Extent) -> HashSet<u32> {
        if self.pictures.is_empty() {
            return HashSet::new();
        }
        let in_history = self.normal().history.pictures().filter(|_| extent == Extent::WithHistory);
        in_history.chain(self.tiles_on_screens().map(|tile| tile.picture)).collect()
    }

    /// A picture that began in the history goes whole, as its data holds the part that was cleared.
    pub(super) fn drop_pictures_of_history(&mut self) {
        if !self.on_alternate && !self.pictures.is_empty() {
            let begun_here =
                self.tiles_on_screens().filter(|tile| tile.row == 0).map(|tile| tile.picture).collect();
            self.pictures.sweep(&begun_here);
        }
    }
}
