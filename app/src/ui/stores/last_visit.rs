//! The terminals as this browser last knew them. Over plain HTTP the page's HTML cannot list them, and with these a
//! terminal's socket need not wait for the list.

use porthole_protocol::{Activity, Terminal, TerminalId};

use crate::ui::platform::storage::BrowserStorage;

/// It is removed when the sign-in ends.
const KEY: &str = "private.terminals";
const GUEST: &str = "guest";

pub fn note(is_guest: bool, terminals: &[Terminal]) {
    let line =
        |it: &Terminal| format!("\n{} {} {} {} {}", it.id, it.cols, it.rows, it.scrollback_lines, it.label);
    let lines: String = terminals.iter().map(line).collect();
    BrowserStorage::Browser.set(KEY, &format!("{}{lines}", if is_guest { GUEST } else { "" }));
}

/// `None` if nobody was signed in.
pub fn was_guest() -> Option<bool> {
    BrowserStorage::Browser.get(KEY).map(|noted| noted.starts_with(GUEST))
}

pub fn terminals() -> Vec<Terminal> {
    let terminal = |line: &str| {
        let mut words = line.splitn(5, ' ');
        Some(Terminal {
            named: true,
            id: TerminalId(words.next()?.to_owned()),
            cols: words.next()?.parse().ok()?,
            rows: words.next()?.parse().ok()?,
            scrollback_lines: words.next()?.parse().ok()?,
            label: words.next()?.to_owned(),
            pictures: true,
            muted: false,
            created_at: Default::default(),
            exit_code: None,
            // So that the true count is no new call.
            activity: Activity { alerts: u64::MAX, ..Activity::default() },
            private: Default::default(),
            lock: Default::default(),
            viewers: Vec::new(),
        })
    };
    BrowserStorage::Browser.get(KEY).unwrap_or_default().split('\n').filter_map(terminal).collect()
}
