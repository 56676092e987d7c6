//! A terminal's status as reports of OSC 7501, for the user's own terminal.

use base64::prelude::{BASE64_STANDARD, Engine};
use porthole_protocol::TerminalStatus;

fn report(status: &TerminalStatus) -> String {
    let name = |app: &String| app.replace(|c: char| !c.is_ascii_alphanumeric() && !"_.+-".contains(c), "-");
    let fields = [
        ("state", Some(status.state.name().to_owned())),
        ("kind", status.kind.map(|kind| kind.name().to_owned())),
        ("app", status.app.as_ref().map(name)),
        ("msg", status.message.as_ref().map(|message| BASE64_STANDARD.encode(message))),
    ];
    let pairs: Vec<_> =
        fields.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value?))).collect();
    format!("\x1b]7501;{}\x1b\\", pairs.join(":"))
}

/// What takes a terminal from one to the other.
pub fn reports(before: Option<&TerminalStatus>, now: Option<&TerminalStatus>) -> String {
    const CLEAR: &str = "\x1b]7501;state=clear\x1b\\";
    match (before, now) {
        (None, None) => String::new(),
        (Some(_), None) => CLEAR.to_owned(),
        (Some(before), Some(now)) if report(before) == report(now) && before.since == now.since => {
            String::new()
        }
        // The same question again is another wait.
        (Some(before), Some(now)) if report(before) == report(now) => format!("{CLEAR}{}", report(now)),
        (_, Some(now)) => report(now),
    }
}
