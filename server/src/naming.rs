//! Terminals as people name them.

use porthole_protocol::{ApiResult, ErrorCode, TerminalId};

const MOST_SUGGESTIONS: usize = 3;

/// Of an id and a label.
type Test<'a> = &'a dyn Fn(&str, &str) -> bool;

/// By its id, or else its label, or else that in another letter case. `all` has ids and labels. With `may_suggest`, a
/// refusal names other terminals.
pub fn find(all: &[(TerminalId, String)], name: &str, may_suggest: bool) -> ApiResult<TerminalId> {
    let name = name.trim();
    let caseless = name.to_lowercase();
    let tests: [Test; 3] = [
        &|id, _| id == name || id.rsplit('.').next() == Some(name),
        &|_, label| label == name,
        &|_, label| label.to_lowercase() == caseless,
    ];
    for test in tests {
        let named = all.iter().filter(|(id, label)| test(&id.0, label));
        match &named.map(|(id, _)| id.0.as_str()).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(TerminalId((*only).to_owned())),
            ids => {
                let why = format!(
                    "There are several terminals called {name:?}. Give one of their ids: {}.",
                    ids.join(", ")
                );
                return Err(ErrorCode::Conflict.because(why));
            }
        }
    }
    let start: String = caseless.chars().take(porthole_protocol::limits::LABEL_CHARS).collect();
    let mut labels: Vec<_> = all.iter().filter(|_| may_suggest).map(|(_, label)| label).collect();
    labels.sort_by_cached_key(|label| {
        (!label.to_lowercase().contains(&start), strsim::damerau_levenshtein(&label.to_lowercase(), &start))
    });
    labels.dedup();
    let nearest: Vec<_> =
        labels.into_iter().take(MOST_SUGGESTIONS).map(|label| format!("{label:?}")).collect();
    let advice = if nearest.is_empty() {
        "It may have been closed.".to_owned()
    } else {
        format!("The nearest labels: {}.", nearest.join(", "))
    };
    Err(ErrorCode::NotFound.because(format!("There is no such terminal. {advice}")))
}
