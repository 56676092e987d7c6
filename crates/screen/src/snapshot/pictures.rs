//! Pictures in a snapshot. Its sequences move nothing, so a viewer that ignores them has the same text and cursor.

use std::collections::HashMap;

use super::writer::Writer;
use crate::Extent;
use crate::packed::{Kind, Packed};
use crate::picture::{BRIEF_BYTES, Picture, Pixels, file};
use crate::terminal::Terminal;
use crate::tile::Tile;

/// A tile, and the columns that it and those to its right lie in.
type Stretch = (Tile, std::ops::Range<usize>);

/// The pictures that a snapshot has room for, each with its name once it has been written.
pub struct Gallery<'a> {
    pictures: HashMap<u32, (&'a Picture, Option<usize>)>,
    written: usize,
    at_edge: Option<Stretch>,
}

impl<'a> Gallery<'a> {
    pub fn new(terminal: &'a Terminal, extent: Extent) -> Self {
        let (recent, _) = terminal.pictures.recent(&terminal.placed_pictures(extent), extent);
        Self {
            pictures: recent.into_iter().map(|picture| (picture.id, (picture, None))).collect(),
            written: 0,
            at_edge: None,
        }
    }

    /// Lays tiles on the blanks of the row that has just been drawn. If the row wraps at `edge`, that can blank its
    /// last cell again, whose tile is then laid once more from the next row.
    pub fn follow(&mut self, writer: &mut Writer, row: Packed, edge: Option<usize>) {
        if let Some(stretch) = self.at_edge.take() {
            self.lay(writer, stretch, 1);
        }
        if !row.has_tiles() {
            return;
        }
        for run in row.runs() {
            if let Kind::Tiles(first) = run.kind {
                self.lay(writer, (first, run.col..run.end()), 0);
                self.at_edge = (edge == Some(run.end())).then_some((first, run.col..run.end()));
            }
        }
    }

    fn lay(&mut self, writer: &mut Writer, (first, cols): Stretch, up: usize) {
        let (at, count) = (cols.start, cols.len());
        let Some((picture, name)) = self.pictures.get_mut(&first.picture) else { return };
        let name = name.get_or_insert_with(|| {
            self.written += 1;
            let (name, format, Pixels { width, height }) =
                (self.written, picture.format.name(), picture.shown);
            writer.format(format_args!(
                "\x1b]1337;Picture={name},{width},{height};{format}:{}\x07",
                picture.data
            ));
            name
        });
        writer
            .format(format_args!("\x1b]1337;Tiles={name},{},{},{at},{count},{up}\x07", first.row, first.col));
    }
}

/// Begins again a file whose last part has not come.
pub fn resume_file(writer: &mut Writer, terminal: &Terminal, extent: Extent) {
    let Some(body) = &terminal.file_in_parts else { return };
    let abridged = (extent == Extent::Screen && body.len() > BRIEF_BYTES).then(|| file::abridge(body));
    if let Some((arguments, data)) = abridged.as_ref().unwrap_or(body).split_once(':') {
        writer.format(format_args!("\x1b]1337;MultipartFile={arguments}\x07\x1b]1337;FilePart={data}\x07"));
    }
}

/// Whether a snapshot without history lacks a picture that belongs on the screen.
pub fn leaves_out_pictures(terminal: &Terminal) -> bool {
    terminal.file_in_parts.as_ref().is_some_and(|body| body.len() > BRIEF_BYTES)
        || terminal.pictures.recent(&terminal.placed_pictures(Extent::Screen), Extent::Screen).1
}
