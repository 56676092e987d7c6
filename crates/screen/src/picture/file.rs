//! Measures an iTerm2 inline image: `ARGUMENTS:BASE64`.

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;

use super::{CELL, Cursor, Format, Layout, MAX_BYTES, Pixels, SKIPPED, number, summary};

/// The base64 within which a JPEG must state its size. A camera puts thumbnails and profiles before that.
const JPEG_HEAD_BYTES: usize = 512 << 10;
/// The same for the other formats.
const HEAD_BYTES: usize = 64;
/// Room for the longest path.
const MAX_ARGUMENT_BYTES: usize = 8 << 10;
/// A TIFF states its size last. Viewers draw only uncompressed ones, whose bytes bound their pixels.
const UNSTATED: Pixels = Pixels { width: 0, height: 0 };

fn head_bytes(data: &str) -> usize {
    if data.starts_with("/9j/") { JPEG_HEAD_BYTES } else { HEAD_BYTES }
}

/// The size that the start of a file states, if it is a known kind of image within the bounds.
fn stated_size(data: &str) -> Option<Pixels> {
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/');
    let digits: Vec<u8> = data.bytes().take(head_bytes(data)).take_while(is_digit).collect();
    let head = BASE64_STANDARD_NO_PAD.decode(&digits[..digits.len() / 4 * 4]).ok()?;
    let has = |at: usize, text: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(text));
    let append = |high: u64, byte: &u8| high << 8 | u64::from(*byte);
    let big = |at: usize, len: usize| Some(head.get(at..at + len)?.iter().fold(0, append));
    let little = |at: usize, len: usize| Some(head.get(at..at + len)?.iter().rev().fold(0, append));
    let webp = |chunk: &[u8]| has(0, b"RIFF") && has(8, b"WEBP") && has(12, chunk);
    let (width, height) = match () {
        () if has(0, b"II*\0") => return Some(UNSTATED),
        () if has(0, b"\x89PNG\r\n\x1a\n") && has(12, b"IHDR") => (big(16, 4)?, big(20, 4)?),
        () if has(0, b"GIF8") => (little(6, 2)?, little(8, 2)?),
        () if webp(b"VP8 ") => (little(26, 2)? & 0x3fff, little(28, 2)? & 0x3fff),
        () if webp(b"VP8L") => ((little(21, 2)? & 0x3fff) + 1, (little(22, 3)? >> 6 & 0x3fff) + 1),
        () if webp(b"VP8X") => (little(24, 3)? + 1, little(27, 3)? + 1),
        () if has(0, b"\xff\xd8\xff") => {
            let mut at = 2;
            loop {
                match big(at, 2)? {
                    0xffc0..=0xffc2 => break (big(at + 7, 2)?, big(at + 5, 2)?),
                    0xffff => at += 1,
                    0xffc4 | 0xffdb | 0xffdd | 0xffe0..=0xfffe => at += 2 + big(at + 2, 2)? as usize,
                    _ => return None,
                }
            }
        }
        () => return None,
    };
    Some(Pixels { width, height }).filter(|size| size.is_allowed())
}

struct File<'a> {
    arguments: &'a str,
    data: &'a str,
    /// Of the data, with what has been left out.
    bytes: u64,
    size: Option<Pixels>,
}

impl<'a> File<'a> {
    /// `None` if it is past a bound in bytes.
    fn of(body: &'a str) -> Option<Self> {
        let (arguments, data) = body.split_once(':')?;
        let (bytes, size) = match summary(data)? {
            (Some([bytes, width, height]), rest) => {
                (bytes + rest.len() as u64, Some(Pixels { width, height }))
            }
            (None, _) => (data.len() as u64, stated_size(data)),
        };
        let fits = arguments.len() <= MAX_ARGUMENT_BYTES && arguments.len() as u64 + bytes < MAX_BYTES as u64;
        fits.then_some(Self { arguments, data, bytes, size })
    }

    fn argument(&self, name: &str) -> Option<&'a str> {
        self.arguments.rsplit(';').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
    }

    /// A side that is asked for in cells, pixels or per cent of the window.
    fn side(&self, name: &str, cell: u64, window: u64) -> Option<u64> {
        let asked = self.argument(name)?;
        let pixels = match (asked.strip_suffix("px"), asked.strip_suffix('%')) {
            (Some(pixels), _) => number(pixels)?,
            (_, Some(share)) => number(share)? * window / 100,
            _ => number(asked)? * cell,
        };
        Some(pixels).filter(|&pixels| pixels > 0)
    }
}

/// Whether the arguments have all come, and ask for the file to be saved and not shown.
pub fn is_download(body: &str) -> bool {
    let head = &body.as_bytes()[..body.len().min(MAX_ARGUMENT_BYTES + 1)];
    match head.iter().position(|&byte| byte == b':') {
        Some(end) => !body[..end].split(';').any(|it| it == "inline=1"),
        None => body.len() > MAX_ARGUMENT_BYTES,
    }
}

/// `room` is the width from the cursor to the edge, to which a picture of no given size shrinks.
pub fn layout(body: &str, window: Pixels, room: u64) -> Option<Layout<'_>> {
    let file = File::of(body).filter(|file| file.argument("inline") == Some("1"))?;
    let size = file.size.filter(|&size| size == UNSTATED || size.is_allowed())?;
    let stretches = size == UNSTATED || file.argument("preserveAspectRatio") == Some("0");
    let as_wide = |width: u64| Pixels { width, height: (size.height * width / size.width).max(1) };
    let as_high = |height: u64| Pixels { width: (size.width * height / size.height).max(1), height };
    let asked =
        (file.side("width", CELL.width, window.width), file.side("height", CELL.height, window.height));
    let shown = match asked {
        (Some(width), Some(height)) if stretches => Pixels { width, height },
        _ if size == UNSTATED => return None,
        (Some(width), Some(height)) if as_wide(width).height <= height => as_wide(width),
        (_, Some(height)) => as_high(height),
        (width, None) => as_wide(width.unwrap_or(size.width.min(room))),
    };
    let cursor = if file.argument("doNotMoveCursor") == Some("1") { Cursor::Unmoved } else { Cursor::Right };
    let data = Some(file.data).filter(|data| !data.starts_with('*'));
    shown.has_allowed_sides().then_some(Layout { format: Format::File, shown, cursor, data })
}

/// A short body in place of an unfinished one. With the same rest, both take the same room.
pub fn abridge(body: &str) -> String {
    match File::of(body) {
        Some(File { arguments, bytes, size: Some(Pixels { width, height }), .. }) => {
            format!("{arguments}:*{bytes},{width},{height}*")
        }
        Some(File { data, .. }) if data.len() < head_bytes(data) => body.to_owned(),
        _ => format!(":{SKIPPED}"),
    }
}

/// The same without the file's name or any of its data.
pub fn conceal(body: &str) -> String {
    let Some(File { arguments, bytes, size: Some(Pixels { width, height }), .. }) = File::of(body) else {
        return format!(":{SKIPPED}");
    };
    let arguments: Vec<_> = arguments.split(';').filter(|it| !it.starts_with("name=")).collect();
    format!("{}:*{bytes},{width},{height}*", arguments.join(";"))
}
