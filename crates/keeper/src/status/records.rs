//! What programs have said of themselves with OSC 7501, the program status protocol.
//!
//! A report is `ESC ] 7501 ; key=value:key=value ST`. It replaces the record with its `id`, or else the root's.
//!
//! | key | value |
//! |---|---|
//! | `state` | `idle`, `working`, `done`, `blocked` or `error`; `clear` removes the record and those below it |
//! | `kind` | `permission`, `question` or `auth`, with `blocked` |
//! | `id` | names joined by `/` |
//! | `app` | the program's name |
//! | `title`, `msg` | UTF-8 without control characters, in base64 |
//!
//! Other keys are skipped. A report that is too long, or has a bad `state`, `id` or text, is dropped whole.

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use porthole_protocol::{BlockKind, StatusState};
use serde::{Deserialize, Serialize};

// The protocol's own limits.
const REPORT_BYTES: usize = 4096;
const ID_BYTES: usize = 128;
const ID_NAMES: usize = 8;
const APP_BYTES: usize = 32;
const TITLE_BYTES: usize = 192;
const MESSAGE_BYTES: usize = 2048;
/// Past this many, the oldest of the least urgent goes.
const MOST_RECORDS: usize = 64;

/// The latest last.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Records(Vec<Record>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// Empty for the root.
    id: String,
    pub state: StatusState,
    pub kind: Option<BlockKind>,
    app: Option<String>,
    pub message: Option<String>,
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.+-".contains(&byte))
}

/// `None` if it is bad.
fn decoded(text: &str, most_bytes: usize) -> Option<String> {
    let text = String::from_utf8(BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('=')).ok()?).ok()?;
    (text.len() <= most_bytes && !text.contains(char::is_control)).then_some(text)
}

/// Whether the record `id` is `other` or below it.
fn is_within(id: &str, other: &str) -> bool {
    other.is_empty() || id.strip_prefix(other).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

impl Records {
    /// Takes in what follows `7501;`. `None` if that is dropped.
    pub fn apply(&mut self, report: &str) -> Option<()> {
        let value = |key: &str| {
            let mut pairs = report.split(':').filter_map(|pair| pair.split_once('='));
            pairs.rfind(|(name, _)| name.trim() == key).map(|(_, value)| value.trim())
        };
        let is_id = |id: &str| {
            id.len() <= ID_BYTES && id.split('/').count() <= ID_NAMES && id.split('/').all(is_name)
        };
        if report.len() > REPORT_BYTES || !value("id").is_none_or(is_id) {
            return None;
        }
        let title = decoded(value("title").unwrap_or_default(), TITLE_BYTES)?;
        let message = decoded(value("msg").unwrap_or_default(), MESSAGE_BYTES)?;
        let (id, state) = (value("id").unwrap_or_default(), value("state")?);
        if state == "clear" {
            self.0.retain(|record| !is_within(&record.id, id));
            return Some(());
        }
        let state = StatusState::ALL.into_iter().find(|it| it.name() == state)?;
        let is_its_kind =
            |kind: &BlockKind| state == StatusState::Blocked && value("kind") == Some(kind.name());
        let record = Record {
            id: id.to_owned(),
            state,
            kind: BlockKind::ALL.into_iter().find(is_its_kind),
            app: value("app").filter(|app| app.len() <= APP_BYTES && is_name(app)).map(str::to_owned),
            message: [message, title].into_iter().find(|text| !text.trim().is_empty()),
        };
        self.0.retain(|old| old.id != id);
        if self.0.len() == MOST_RECORDS {
            self.0.remove((0..MOST_RECORDS).min_by_key(|&index| self.0[index].state)?);
        }
        self.0.push(record);
        Some(())
    }

    /// The latest of the most urgent, and the name of its program, which a record above it may give.
    pub fn most_urgent(&self) -> Option<(&Record, Option<&String>)> {
        let record = self.0.iter().max_by_key(|record| record.state)?;
        let above = self.0.iter().filter(|it| it.app.is_some() && is_within(&record.id, &it.id));
        Some((record, above.max_by_key(|it| it.id.len()).and_then(|it| it.app.as_ref())))
    }

    /// Their program has ended. Its results stay.
    pub fn end_unfinished(&mut self) {
        self.0.retain(|record| !matches!(record.state, StatusState::Working | StatusState::Blocked));
    }

    pub fn forget_messages(&mut self) {
        self.0.iter_mut().for_each(|record| record.message = None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(reports: &[&str]) -> String {
        let mut records = Records::default();
        reports.iter().for_each(|report| _ = records.apply(report));
        let words = |(it, app): (&Record, Option<&String>)| {
            let words = [
                Some(it.state.name()),
                it.kind.map(BlockKind::name),
                app.map(|it| &**it),
                it.message.as_deref(),
            ];
            words.into_iter().flatten().collect::<Vec<_>>().join(" ")
        };
        records.most_urgent().map(words).unwrap_or_default()
    }

    #[test]
    fn the_most_urgent_record_counts_and_clearing_takes_those_below() {
        let all =
            ["state=working:app=make", "state=blocked:id=a/b:kind=auth:msg=aMOp:new=1", "state=error:id=ab"];
        assert_eq!(after(&all), "blocked auth make hé");
        assert_eq!(after(&[&all[..], &["state=clear:id=a"]].concat()), "error make");
        assert_eq!(after(&[&all[..], &["state=clear"]].concat()), "");
        assert_eq!(after(&["state=blocked:kind=auth", "state=done:kind=auth:title=aGk=:app=a b"]), "done hi");
    }

    #[test]
    fn a_bad_report_changes_nothing() {
        let long = format!("state=done:x={}", "x".repeat(REPORT_BYTES));
        let much = format!("state=done:title={}", "YWFh".repeat(65));
        for bad in [
            "",
            "state=busy",
            "app=x",
            "state=done:id=a//b",
            "state=clear:id=",
            "state=done:id=1/2/3/4/5/6/7/8/9",
        ]
        .into_iter()
        .chain(["state=done:msg=!", "state=done:msg=YQpi", "state=done:msg=/w==", &long, &much])
        {
            assert_eq!(after(&["state=working", bad]), "working", "{bad}");
        }
    }

    #[test]
    fn a_crowd_of_records_does_not_push_out_one_that_is_blocked() {
        let crowd: Vec<_> = (0..200).map(|id| format!("state=working:id={id}")).collect();
        let reports: Vec<_> = ["state=blocked"].into_iter().chain(crowd.iter().map(String::as_str)).collect();
        assert_eq!(after(&reports), "blocked");
    }
}
