//! Joins the parser to the terminal.

use super::Terminal;
use crate::params::Params;
use crate::parser::Handler;
use crate::picture::file;

impl Handler for Terminal {
    #[inline]
    fn print_ascii(&mut self, text: &[u8]) {
        Self::print_ascii(self, text);
    }

    #[inline]
    fn print(&mut self, c: char) {
        Self::print(self, c);
    }

    #[inline]
    fn end_text(&mut self) {
        Self::end_text(self);
    }

    #[inline]
    fn control(&mut self, byte: u8) {
        Self::control(self, byte);
    }

    #[inline]
    fn escape(&mut self, markers: &[u8], last: u8) {
        Self::escape(self, markers, last);
    }

    #[inline]
    fn csi(&mut self, markers: &[u8], params: &Params, last: u8) {
        Self::csi(self, markers, params, last);
    }

    #[inline]
    fn osc(&mut self, string: &str, ends_with_bell: bool) {
        Self::osc(self, string, if ends_with_bell { "\x07" } else { "\x1b\\" });
    }

    #[inline]
    fn dcs(&mut self, markers: &[u8], _: &Params, last: u8, string: Option<&str>) {
        Self::dcs(self, markers, last, string);
    }

    fn is_taking_download(&self) -> bool {
        self.file_in_parts.as_deref().is_some_and(file::is_download)
    }

    fn reports(&self) -> usize {
        self.reports.len()
    }
}
