//! What programs ask to find out what this terminal can do, where xterm.js has no answer or a wrong one.

use super::Terminal;
use crate::style::{ATTRIBUTES, Color};

/// Terminfo's names and values; a flag has none. They add to what `xterm-256color` says.
const CAPABILITIES: [(&str, &str); 21] = [
    ("TN", "xterm-256color"),
    ("name", "xterm-256color"),
    ("Co", "256"),
    ("colors", "256"),
    ("RGB", "8/8/8"),
    ("Tc", ""),
    ("setrgbf", "\x1b[38;2;%p1%d;%p2%d;%p3%dm"),
    ("setrgbb", "\x1b[48;2;%p1%d;%p2%d;%p3%dm"),
    ("Su", ""),
    ("Smulx", "\x1b[4:%p1%dm"),
    ("Setulc", "\x1b[58:2::%p1%{65536}%/%d:%p1%{256}%/%{255}%&%d:%p1%{255}%&%dm"),
    ("smxx", "\x1b[9m"),
    ("rmxx", "\x1b[29m"),
    ("Smol", "\x1b[53m"),
    ("Ss", "\x1b[%p1%d q"),
    ("Se", "\x1b[0 q"),
    ("Ms", "\x1b]52;%p1%s;%p2%s\x07"),
    ("Sync", "\x1b[?2026%?%p1%{1}%-%tl%eh%;"),
    ("BE", "\x1b[?2004h"),
    ("BD", "\x1b[?2004l"),
    ("indn", "\x1b[%p1%dS"),
];

/// Longer than any capability's name, in hex.
const MAX_NAME_DIGITS: usize = 64;

fn hex(text: &str) -> String {
    text.bytes().map(|byte| format!("{byte:02X}")).collect()
}

impl Terminal {
    /// XTVERSION.
    pub(super) fn tell_version(&mut self) {
        self.reply(format_args!("\x1bP>|Porthole({})\x1b\\", env!("CARGO_PKG_VERSION")));
    }

    /// XTGETTCAP, with an answer for each name. An answer is typed input, so it repeats nothing but hex digits.
    pub(super) fn tell_capabilities(&mut self, names: &str) {
        for asked in names.split(';') {
            let is_hex = asked.len() <= MAX_NAME_DIGITS && asked.bytes().all(|it| it.is_ascii_hexdigit());
            let asked = if is_hex { asked } else { "" };
            let is_asked =
                |name: &str| 2 * name.len() == asked.len() && hex(name).eq_ignore_ascii_case(asked);
            match CAPABILITIES.iter().find(|(name, _)| is_asked(name)) {
                Some((_, "")) => self.reply(format_args!("\x1bP1+r{asked}\x1b\\")),
                Some((_, value)) => self.reply(format_args!("\x1bP1+r{asked}={}\x1b\\", hex(value))),
                None => self.reply(format_args!("\x1bP0+r{asked}\x1b\\")),
            }
        }
    }

    /// The pen as SGR's parameters. Neovim sets a curly underline, and uses them if it reads that back.
    pub(super) fn pen_parameters(&self) -> String {
        let pen = self.pen;
        let attributes =
            ATTRIBUTES.iter().filter(|(flag, _)| pen.has(*flag)).map(|(_, code)| format!(";{code}"));
        let underline = match pen.underline() {
            0 => String::new(),
            1 => ";4".to_owned(),
            shape => format!(";4:{shape}"),
        };
        let colors = [(30, pen.foreground()), (40, pen.background()), (50, pen.underline_color())];
        let colors = colors.map(|(base, color)| match color {
            Color::Default => String::new(),
            Color::Ansi(index @ ..8) => format!(";{}", base + index),
            Color::Ansi(index) => format!(";{}", base + 60 + index - 8),
            Color::Indexed(index) => format!(";{}:5:{index}", base + 8),
            Color::Rgb([r, g, b]) => format!(";{}:2::{r}:{g}:{b}", base + 8),
        });
        format!("0{}{underline}{}", attributes.collect::<String>(), colors.concat())
    }
}
