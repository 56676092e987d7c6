//! Measures sixel data.

use super::{Cursor, Format, Layout, MAX_BYTES, MAX_PIXELS, Pixels, SKIPPED, summary};

/// Counts stop here, which is past every bound and still nine digits.
const CEILING: u64 = 99_999_999;
/// Columns of up to six pixels. Going over the same ones again and again would keep a viewer busy for minutes.
const MAX_PAINTED: u64 = 2 * MAX_PIXELS;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Sizing {
    #[default]
    Undecided,
    ByData,
    /// The raster attributes came first, and crop the data.
    Declared,
}

#[derive(Default)]
struct Scan {
    bytes: u64,
    painted: u64,
    sizing: Sizing,
    size: Pixels,
    x: u64,
    y: u64,
    /// The latest command, and its parameters so far. The fifth takes all that are surplus.
    command: u8,
    params: [u64; 5],
    param: usize,
}

impl Scan {
    /// `None` if it is past the bound in bytes.
    fn of(data: &str) -> Option<Self> {
        let (before, rest) = summary(data)?;
        let [bytes, painted, sizing, width, height, x, y] = before.unwrap_or_default();
        let sizing = *[Sizing::Undecided, Sizing::ByData, Sizing::Declared].get(sizing as usize)?;
        let bytes = Some(bytes + rest.len() as u64).filter(|&bytes| bytes <= MAX_BYTES as u64)?;
        let mut scan =
            Self { bytes, painted, sizing, size: Pixels { width, height }, x, y, ..Self::default() };
        rest.bytes().for_each(|byte| scan.take(byte));
        Some(scan)
    }

    fn take(&mut self, byte: u8) {
        match byte {
            b'0'..=b'9' => {
                let param = &mut self.params[self.param];
                *param = (*param * 10 + u64::from(byte - b'0')).min(CEILING);
            }
            b';' => self.param = (self.param + 1).min(4),
            b'!'..=b'~' => self.begin(byte),
            _ => {}
        }
    }

    fn begin(&mut self, command: u8) {
        let [count, _, width, height, _] = self.params;
        if self.command == b'"' && self.sizing == Sizing::Undecided && width > 0 && height > 0 {
            (self.sizing, self.size) = (Sizing::Declared, Pixels { width, height });
        }
        match command {
            b'$' => self.x = 0,
            b'-' => (self.x, self.y) = (0, (self.y + 6).min(CEILING)),
            b'?'.. => self.paint(command - b'?', if self.command == b'!' { count.max(1) } else { 1 }),
            _ => {}
        }
        (self.command, self.params, self.param) = (command, [0; 5], 0);
    }

    fn paint(&mut self, dots: u8, count: u64) {
        self.x = (self.x + count).min(CEILING);
        if dots != 0 {
            self.painted = (self.painted + count).min(CEILING);
        }
        if self.sizing != Sizing::Declared {
            let bottom = dots.checked_ilog2().map_or(0, |lowest| self.y + u64::from(lowest) + 1);
            self.sizing = Sizing::ByData;
            self.size = Pixels { width: self.size.width.max(self.x), height: self.size.height.max(bottom) };
        }
    }
}

pub fn layout(data: &str) -> Option<Layout<'_>> {
    let mut scan = Scan::of(data)?;
    // chafa and ImageMagick end with a graphics newline, and expect text to go on below.
    let cursor = if scan.command == b'-' { Cursor::Below } else { Cursor::Left };
    scan.begin(b'$');
    let data = Some(data).filter(|data| !data.starts_with('*'));
    let layout = Layout { format: Format::Sixel, shown: scan.size, cursor, data };
    (scan.size.is_allowed() && scan.painted <= MAX_PAINTED).then_some(layout)
}

/// A few bytes in place of unfinished data. With the same rest, both take the same room.
pub fn abridge(data: &str) -> String {
    let Some(scan) = Scan::of(data) else { return SKIPPED.to_owned() };
    let Scan { bytes, painted, sizing, size: Pixels { width, height }, x, y, command, params, param } = scan;
    // The latest command is given again where it bears on what follows.
    let y = if command == b'-' { y.saturating_sub(6) } else { y };
    let open = if matches!(command, b'"' | b'!' | b'-') {
        let params: Vec<_> = params[..=param].iter().map(u64::to_string).collect();
        format!("{}{}", char::from(command), params.join(";"))
    } else {
        String::new()
    };
    let bytes = bytes.saturating_sub(open.len() as u64);
    format!("*{bytes},{painted},{},{width},{height},{x},{y}*{open}", sizing as u8)
}
