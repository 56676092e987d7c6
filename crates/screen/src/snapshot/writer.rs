//! Writes escape sequences, and follows what they do to the viewer's pen.

use std::fmt;
use std::io::Write;

use crate::cluster::{GRAPHEME_MODE, Rule};
use crate::links::{LinkId, Links};
use crate::style::{ATTRIBUTES, Color, Flag, Style};

/// A link is spelled out each time its text resumes. Past this total the rest are drawn as plain text.
const MAX_LINK_OUTPUT: usize = 16 << 20;
/// Stands for a link that is opened only for its effect on the pen's flags.
const PLACEHOLDER_LINK: LinkId = LinkId::MAX;

pub struct Writer<'a> {
    pub out: Vec<u8>,
    pub pen: Style,
    links: &'a Links,
    link_bytes: usize,
}

impl<'a> Writer<'a> {
    pub fn new(links: &'a Links) -> Self {
        Self { out: Vec::new(), pen: Style::DEFAULT, links, link_bytes: 0 }
    }

    pub fn put(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    pub fn format(&mut self, text: fmt::Arguments) {
        // Writing to a vector cannot fail.
        let _ = self.out.write_fmt(text);
    }

    fn number(&mut self, number: usize) {
        if number >= 10 {
            self.number(number / 10);
        }
        self.out.push(b'0' + (number % 10) as u8);
    }

    /// A control sequence with one parameter.
    pub fn csi(&mut self, number: usize, last: char) {
        self.put("\x1b[");
        self.number(number);
        self.out.push(last as u8);
    }

    pub fn private_mode(&mut self, mode: u32, on: bool) {
        self.format(format_args!("\x1b[?{mode}{}", if on { 'h' } else { 'l' }));
    }

    /// Prints the text of one cell. The viewer is under `Rule::Wcwidth` before and after.
    pub fn cell(&mut self, text: &str, rule: Rule) {
        if rule == Rule::Wcwidth {
            return self.put(text);
        }
        self.private_mode(GRAPHEME_MODE, true);
        self.put(text);
        self.private_mode(GRAPHEME_MODE, false);
    }

    pub fn move_to(&mut self, x: usize, y: usize) {
        self.format(format_args!("\x1b[{};{}H", y + 1, x + 1));
    }

    pub fn move_to_column(&mut self, x: usize) {
        self.csi(x + 1, 'G');
    }

    /// Sets the pen to any style. One that is not coherent costs the saved cursor and a pending wrap.
    pub fn set_pen(&mut self, style: Style) {
        if style == self.pen {
            return;
        }
        if style == style.coherent() {
            return self.set_coherent_pen(style);
        }
        self.set_basic(style);
        self.put("\x1b7");
        self.set_coherent_pen(style);
        self.put("\x1b8");
        self.pen.basic = style.basic;
    }

    /// Sets the part of the pen that a saved cursor keeps, at the cost of the rest.
    pub fn set_basic(&mut self, style: Style) {
        let mut carrier = style.basic_only();
        carrier.set_underline(u8::from(style.has(Flag::Underline)));
        if style.has(Flag::Extended) && !style.has(Flag::Underline) {
            carrier.set_link(Some(PLACEHOLDER_LINK));
        }
        self.set_coherent_pen(carrier);
        if carrier.basic != style.basic {
            // Underlined but not extended: keep the flag past SGR 24, then have the other recomputed.
            self.put("\x1b7\x1b[24m\x1b8\x1b]8;;\x1b\\");
            self.pen = style.basic_only();
        }
    }

    /// Sets the pen as nearly as SGR, DECSCA and OSC 8 can.
    pub fn set_coherent_pen(&mut self, style: Style) {
        self.set_link(style.link());
        let mut style = style.coherent();
        style.set_link(self.pen.link());
        if style == self.pen {
            return;
        }
        self.put("\x1b[0");
        self.attributes(style);
        match style.underline() {
            0 => {}
            1 => self.put(";4"),
            shape => self.format(format_args!(";4:{shape}")),
        }
        self.color(50, style.underline_color());
        self.put(if style.has(Flag::Protected) { "m\x1b[1\"q" } else { "m" });
        self.pen = style;
    }

    /// Whether the pen differs from `style` in nothing that has to do with underlines or links.
    pub fn can_adjust_to(&self, style: Style) -> bool {
        let tied = |style: Style| (style.extra, style.has(Flag::Underline), style.has(Flag::Extended));
        tied(self.pen) == tied(style)
    }

    /// Sets the pen as nearly as it can be without touching the saved cursor.
    pub fn approach_pen(&mut self, style: Style) {
        if style == style.coherent() || !self.can_adjust_to(style) {
            return self.set_coherent_pen(style);
        }
        self.put("\x1b[22;23;25;27;28;29;55;39;49");
        self.attributes(style);
        self.format(format_args!("m\x1b[{}\"q", u8::from(style.has(Flag::Protected))));
        self.pen = style;
    }

    fn set_link(&mut self, link: Option<LinkId>) {
        let link = link.filter(|&id| self.payload(id).is_some());
        if link != self.pen.link() {
            self.repeat_link(link);
        }
    }

    /// Opens or closes a link even if it is so already, which recomputes the `Extended` flag.
    pub fn repeat_link(&mut self, link: Option<LinkId>) {
        let payload = link.and_then(|id| self.payload(id));
        self.format(format_args!("\x1b]8;{}\x1b\\", payload.unwrap_or(";")));
        self.link_bytes += payload.map_or(0, str::len);
        self.pen.set_link(payload.and(link));
    }

    fn payload(&self, link: LinkId) -> Option<&'a str> {
        if link == PLACEHOLDER_LINK {
            return Some(";-");
        }
        self.links.payload(link).filter(|_| self.link_bytes < MAX_LINK_OUTPUT)
    }

    fn parameter(&mut self, number: u32) {
        self.out.push(b';');
        self.number(number as usize);
    }

    fn attributes(&mut self, style: Style) {
        for (flag, code) in ATTRIBUTES {
            if style.has(flag) {
                self.parameter(code);
            }
        }
        self.color(30, style.foreground());
        self.color(40, style.background());
    }

    /// `base` is 30 for the foreground, 40 for the background and 50 for the underline.
    fn color(&mut self, base: u32, color: Color) {
        let parameters: &[u32] = match color {
            Color::Default => &[],
            Color::Ansi(index @ ..8) => &[base + u32::from(index)],
            Color::Ansi(index) => &[base + 60 + u32::from(index - 8)],
            Color::Indexed(index) => &[base + 8, 5, index.into()],
            Color::Rgb([r, g, b]) => &[base + 8, 2, r.into(), g.into(), b.into()],
        };
        parameters.iter().for_each(|&number| self.parameter(number));
    }
}
