//! Operating system commands: the title, links, notifications, status, progress and the palette.

use super::{Report, Terminal, notice};
use crate::history::SURPLUS_OSC;
use crate::palette::{Slot, parse_color};
use crate::progress::Progress;

/// What OSC 10, 11 and 12 set, and OSC 110, 111 and 112 restore.
const SPECIAL_COLORS: [Slot; 3] = [Slot::Foreground, Slot::Background, Slot::Cursor];

/// OSC 52 names each of its selections by one character.
const MAX_SELECTIONS: usize = 12;

/// Reads digits alone; `str::parse` would take a sign too.
fn number<T: std::str::FromStr>(digits: &str) -> Option<T> {
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}

impl Terminal {
    /// `end` is the string's terminator, which some answers repeat.
    pub fn osc(&mut self, string: &str, end: &str) {
        self.joinable = 0;
        let (command, payload) = string.split_once(';').unwrap_or((string, ""));
        match number::<usize>(command) {
            Some(0 | 2) => {
                payload.clone_into(self.title.get_or_insert_default());
                (self.title_is_stale, self.title_was_set_on_alternate) = (false, self.on_alternate);
            }
            Some(4) => {
                let mut fields = payload.split(';');
                while let (Some(index), Some(spec)) = (fields.next(), fields.next()) {
                    if let Some(index) = number(index) {
                        self.color_command(Slot::Indexed(index), spec);
                    }
                }
            }
            Some(7) => self.report(Report::Folder(payload.to_owned())),
            Some(133) => self.mark(payload),
            Some(6973) => self.report(Report::Private(payload.to_owned())),
            Some(7501) if payload.starts_with('?') => self.reply(format_args!("\x1b]7501;?{end}")),
            Some(7501) => self.report(Report::Status(payload.to_owned())),
            // No program may read a viewer's clipboard, and one that gets no answer waits.
            Some(52) if payload.ends_with(";?") => {
                let selections = payload.chars().take_while(char::is_ascii_alphanumeric).take(MAX_SELECTIONS);
                self.reply(format_args!("\x1b]52;{};{end}", selections.collect::<String>()));
            }
            Some(SURPLUS_OSC) => self.buffer.history.set_surplus(number(payload).unwrap_or(0)),
            Some(8) => self.link(payload),
            Some(9) if payload == "4" || payload.starts_with("4;") => {
                self.progress = Progress::after(self.progress, payload.get(2..).unwrap_or_default())
            }
            // With a number first it is another of ConEmu's commands.
            Some(9) if payload.split(';').next().and_then(number::<u8>).is_none() => {
                self.alerts.call(payload.to_owned())
            }
            Some(99) => match notice::asking_id(payload) {
                Some(id) => self.reply(format_args!("\x1b]99;i={id}:p=?;p=title,body:o=always{end}")),
                None => self.notice.add(payload).into_iter().for_each(|text| self.alerts.call(text)),
            },
            Some(777) => notice::from_rxvt(payload).into_iter().for_each(|text| self.alerts.call(text)),
            Some(command @ 10..=12) => {
                for (&slot, spec) in SPECIAL_COLORS[command - 10..].iter().zip(payload.split(';')) {
                    self.color_command(slot, spec);
                }
            }
            Some(104) if payload.is_empty() => self.palette.restore(|slot| matches!(slot, Slot::Indexed(_))),
            Some(104) => {
                for index in payload.split(';').filter_map(number) {
                    self.palette.restore(|slot| slot == Slot::Indexed(index));
                }
            }
            Some(command @ 110..=112) => self.palette.restore(|slot| slot == SPECIAL_COLORS[command - 110]),
            Some(1337) => self.picture_command(payload),
            _ => {}
        }
    }

    fn color_command(&mut self, slot: Slot, spec: &str) {
        if spec == "?" {
            let [r, g, b] = self.palette.get(slot).map(|channel| u16::from(channel) * 0x101);
            self.reply(format_args!("\x1b]{slot};rgb:{r:04x}/{g:04x}/{b:04x}\x1b\\"));
        } else if let Some(color) = parse_color(spec) {
            self.palette.set(slot, color);
        }
    }

    fn link(&mut self, payload: &str) {
        let Some((options, uri)) = payload.split_once(';') else { return };
        let options = options.trim();
        if uri.is_empty() {
            if options.is_empty() {
                self.pen.set_link(None);
            }
            return;
        }
        if self.links.is_over_budget() {
            let rows = self.buffer.grid.iter().chain(&self.other.grid);
            self.links
                .evict(&rows.flat_map(|row| row.cells()).filter_map(|cell| cell.style.link()).collect());
        }
        let name = options.split(':').find_map(|option| option.strip_prefix("id="));
        self.pen.set_link(self.links.open(name.filter(|name| !name.is_empty()), uri));
    }
}
