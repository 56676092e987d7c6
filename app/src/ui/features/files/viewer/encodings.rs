//! Choosing the encoding of a file that is not UTF-8.

use leptos::prelude::*;

use super::frame::{Frame, choose_encoding, chosen_encoding};

/// The WHATWG label of each, its usual name, and what it is used for.
const ENCODINGS: [(&str, &str, &str); 23] = [
    ("utf-8", "UTF-8", "Unicode"),
    ("utf-16le", "UTF-16 LE", "Unicode"),
    ("utf-16be", "UTF-16 BE", "Unicode"),
    ("windows-1256", "Windows-1256", "Arabic"),
    ("iso-8859-6", "ISO 8859-6", "Arabic"),
    ("windows-1257", "Windows-1257", "Baltic"),
    ("windows-1250", "Windows-1250", "Central European"),
    ("iso-8859-2", "ISO 8859-2", "Central European"),
    ("gb18030", "GB18030", "Chinese, simplified"),
    ("big5", "Big5", "Chinese, traditional"),
    ("windows-1251", "Windows-1251", "Cyrillic"),
    ("koi8-r", "KOI8-R", "Cyrillic"),
    ("ibm866", "IBM866", "Cyrillic"),
    ("windows-1253", "Windows-1253", "Greek"),
    ("iso-8859-7", "ISO 8859-7", "Greek"),
    ("windows-1255", "Windows-1255", "Hebrew"),
    ("shift_jis", "Shift JIS", "Japanese"),
    ("euc-jp", "EUC-JP", "Japanese"),
    ("euc-kr", "EUC-KR", "Korean"),
    ("windows-874", "Windows-874", "Thai"),
    ("windows-1254", "Windows-1254", "Turkish"),
    ("windows-1258", "Windows-1258", "Vietnamese"),
    ("windows-1252", "Windows-1252", "Western"),
];

pub fn name(label: &str) -> &str {
    ENCODINGS.iter().find(|it| it.0 == label).map_or(label, |it| it.1)
}

/// Picking one opens the file again in it.
pub fn choice(frame: Frame, why: String, is_disabled: Signal<bool>) -> AnyView {
    let chosen = chosen_encoding(&frame.path()).unwrap_or_default();
    let option = |&(label, name, used_for): &(&'static str, &str, &str)| {
        view! { <option value=label selected=label == chosen>{format!("{used_for} ({name})")}</option> }
    };
    let options = ENCODINGS.iter().map(option).collect_view();
    let change = move |event| {
        choose_encoding(&frame.path(), &event_target_value(&event));
        frame.reload();
    };
    view! {
        <div class="encoding-choice">
            <p role="note">{why}</p>
            <select aria-label="Encoding" disabled=is_disabled on:change=change>{options}</select>
        </div>
    }
    .into_any()
}
