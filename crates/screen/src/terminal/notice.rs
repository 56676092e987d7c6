//! Desktop notifications: rxvt's OSC 777, and kitty's OSC 99, which may come in parts.

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;

/// Of a title, and of a body.
const MOST_BYTES: usize = 4096;

fn joined(title: &str, body: &str) -> String {
    if title.is_empty() || body.is_empty() { [title, body].concat() } else { format!("{title}: {body}") }
}

pub fn from_rxvt(payload: &str) -> Option<String> {
    let text = payload.strip_prefix("notify;")?;
    let (title, body) = text.split_once(';').unwrap_or((text, ""));
    Some(joined(title, body))
}

/// If this OSC 99 asks what is supported: its id. The answer is typed input, so only what an id may hold is kept.
pub fn asking_id(payload: &str) -> Option<String> {
    let fields = || payload.split(';').next().unwrap_or_default().split(':');
    fields().any(|field| field == "p=?").then(|| {
        let id = fields().find_map(|field| field.strip_prefix("i=")).unwrap_or("0");
        id.chars().filter(|c| c.is_ascii_alphanumeric() || "_-+.".contains(*c)).take(MOST_BYTES).collect()
    })
}

/// The parts so far of a notification of kitty's kind.
#[derive(Clone, Default)]
pub struct Parts {
    id: String,
    title: Vec<u8>,
    body: Vec<u8>,
}

impl Parts {
    /// Gives the text once it is whole.
    pub fn add(&mut self, payload: &str) -> Option<String> {
        let (metadata, data) = payload.split_once(';')?;
        let field =
            |key: &str| metadata.split(':').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='));
        let (id, kind) = (field("i").unwrap_or_default(), field("p").unwrap_or("title"));
        if matches!(kind, "alive" | "close") || id.len() > MOST_BYTES {
            return None;
        }
        if id != self.id {
            *self = Self { id: id.to_owned(), ..Self::default() };
        }
        if let Some(text) =
            [("title", &mut self.title), ("body", &mut self.body)].into_iter().find(|it| it.0 == kind)
        {
            let decoded = || BASE64_STANDARD_NO_PAD.decode(data.trim_end_matches('=')).unwrap_or_default();
            text.1.extend(if field("e") == Some("1") { decoded() } else { data.into() });
            text.1.truncate(MOST_BYTES);
        }
        let Self { title, body, .. } = (field("d") != Some("0")).then(|| std::mem::take(self))?;
        Some(joined(&String::from_utf8_lossy(&title), &String::from_utf8_lossy(&body)))
            .filter(|text| !text.is_empty())
    }
}
