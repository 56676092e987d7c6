//! Small parts that several screens use.

use leptos::prelude::*;
use wasm_bindgen_futures::JsFuture;

use crate::protocol::{QrCode, Timestamp, counted};

#[component]
pub fn Qr(code: QrCode, label: &'static str) -> impl IntoView {
    view! {
        <svg class="qr" role="img" aria-label=label viewBox=format!("0 0 {0} {0}", code.size)>
            <path d=code.path />
        </svg>
    }
}

#[component]
pub fn CopyButton(text: String, label: &'static str) -> impl IntoView {
    let shown = RwSignal::new(label);
    let copy = move |_| {
        // Plain HTTP has no clipboard.
        let writing =
            window().is_secure_context().then(|| window().navigator().clipboard().write_text(&text));
        leptos::task::spawn_local(async move {
            let copied = match writing {
                Some(writing) => JsFuture::from(writing).await.is_ok(),
                None => false,
            };
            shown.try_set(if copied { "Copied" } else { "Select the text above to copy it" });
        });
    };
    view! { <button type="button" class="button" aria-live="polite" on:click=copy>{shown}</button> }
}

/// "just now", "5 minutes ago".
pub fn ago(time: Timestamp) -> String {
    let (count, unit) = match Timestamp(js_sys::Date::now() as u64).since(time).as_secs() {
        0..60 => return "just now".to_owned(),
        seconds @ 60..3600 => (seconds / 60, "minute"),
        seconds @ 3600..86_400 => (seconds / 3600, "hour"),
        seconds => (seconds / 86_400, "day"),
    };
    format!("{} ago", counted(count, unit))
}
