//! The search bar.

use std::rc::Rc;
use std::time::Duration;

use js_sys::RegExp;
use leptos::ev::KeyboardEvent;
use leptos::html::Input;
use leptos::prelude::*;
use wasm_bindgen::{JsCast, JsValue};

use super::matches::{self, Match};
use super::session::Session;
use crate::text::literal_pattern;
use crate::ui::platform::back::on_back;
use crate::ui::platform::js;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::reactive::keep;
use crate::ui::platform::xterm::Xterm;
use crate::ui::widgets::buttons::toggle;
use crate::ui::widgets::icon::Icon;

/// How often a search is repeated while output arrives.
const REFRESH_INTERVAL: Duration = Duration::from_millis(400);

/// `None` if it is not a regular expression. The strict syntax, which knows emoji, is tried first.
fn compile(source: &str, match_case: bool) -> Option<RegExp> {
    let with = |flags: &str| {
        js::construct(
            "RegExp",
            &[source.into(), format!("{flags}{}", if match_case { "" } else { "i" }).into()],
        )
    };
    with("gu").or_else(|| with("g")).map(JsValue::unchecked_into)
}

/// Where the latest line starts that is this one, or else that ends in it. An ellipsis at its ends stands for anything.
fn row_of(xterm: &Xterm, line: &str) -> Option<u32> {
    let end = if line.ends_with('…') { "" } else { r"\s*$" };
    let last = |start: &str| {
        matches::find(
            xterm,
            &compile(&format!("{start}{}{end}", literal_pattern(line.trim_matches('…'))), true)?,
        )
        .pop()
    };
    last("^").or_else(|| last("")).map(|it| it.start.0)
}

#[component]
pub fn Search(session: Rc<Session>) -> impl IntoView {
    let (query, match_case, is_regex) =
        (RwSignal::new(String::new()), RwSignal::new(false), RwSignal::new(false));
    let (found, current, is_invalid) =
        (RwSignal::new(Vec::<Match>::new()), RwSignal::new(0_usize), RwSignal::new(false));
    let (searching, drawn, is_due) = (session.signals.searching, Trigger::new(), StoredValue::new(false));
    let sought = session.signals.sought;
    effect(move || _ = sought.get().map(|(text, _)| query.set(text)));
    on_cleanup(move || _ = sought.try_set(None));
    let session = StoredValue::new_local(session);
    let search = move || {
        let (text, xterm) = (query.get(), &session.get_value().xterm);
        let pattern =
            compile(&if is_regex.get() { text.clone() } else { literal_pattern(&text) }, match_case.get());
        is_invalid.set(pattern.is_none());
        let all = pattern
            .filter(|_| !text.is_empty())
            .map(|pattern| matches::find(xterm, &pattern))
            .unwrap_or_default();
        // It stays where it was, or else starts from the bottom of the view.
        let near = found
            .read_untracked()
            .get(current.get_untracked())
            .map_or((xterm.top_row() + xterm.get_rows(), 0), |it| it.start);
        current.set(all.partition_point(|it| it.start <= near).saturating_sub(1));
        // The history may be yet to come, so the line is looked for until the user takes over.
        if let Some(row) = sought.get_untracked().and_then(|(_, line)| row_of(xterm, &line)) {
            current.set(all.partition_point(|it| it.start.0 < row).min(all.len().saturating_sub(1)));
        }
        found.set(all);
    };
    let reveal = move || {
        let xterm = &session.get_value().xterm;
        let below_top = found
            .read_untracked()
            .get(current.get_untracked())
            .map_or(0, |it| it.start.0 as i32 - xterm.top_row() as i32);
        session
            .get_value()
            .point_at(found.read_untracked().get(current.get_untracked()).map(|it| it.start.0));
        let rows = xterm.get_rows() as i32;
        if !(0..rows).contains(&below_top) {
            xterm.scroll(below_top - rows / 2);
        }
    };
    let step = move |by: isize| {
        sought.update_untracked(|it| *it = None);
        let count = found.read_untracked().len().max(1) as isize;
        current.update(|current| *current = (*current as isize + by).rem_euclid(count) as usize);
        reveal();
    };
    effect(move || {
        search();
        reveal();
    });
    let refresh = move || {
        if is_due.try_update_value(|due| std::mem::replace(due, true)) == Some(false) {
            set_timeout(
                move || {
                    _ = is_due.try_set_value(false).is_none().then(|| {
                        let before = untrack(|| found.read().get(current.get()).copied());
                        untrack(search);
                        if sought.read_untracked().is_some()
                            && before != untrack(|| found.read().get(current.get()).copied())
                        {
                            reveal();
                        }
                    })
                },
                REFRESH_INTERVAL,
            );
        }
    };
    let xterm = &session.get_value().xterm;
    keep([
        xterm.subscribe("onWriteParsed", refresh),
        xterm.subscribe("onResize", refresh),
        xterm.subscribe("onRender", move || drawn.notify()),
    ]);

    let layer = StoredValue::new_local(document().create_element("div").ok());
    layer.get_value().zip(xterm.screen()).map(|(layer, screen)| screen.append_child(&layer));
    on_cleanup(move || _ = layer.try_get_value().flatten().map(|layer| layer.remove()));
    effect(move || {
        drawn.track();
        let marks = matches::marks(&session.get_value().xterm, &found.read(), current.get());
        layer.get_value().inspect(|layer| layer.set_inner_html(&marks));
    });

    let input = NodeRef::<Input>::new();
    effect(move || {
        if let Some(input) = input.get().filter(|_| searching.get()) {
            let _ = input.focus();
            input.select();
        }
    });
    let close = move || {
        session.get_value().xterm.focus();
        searching.set(false);
    };
    keep(on_back(close));
    let key = move |event: KeyboardEvent| match event.key().as_str() {
        "Enter" if !event.is_composing() => step(if event.shift_key() { 1 } else { -1 }),
        _ => {}
    };
    let count = move || match found.read().len() {
        _ if is_invalid.get() => "Bad pattern".to_owned(),
        _ if query.read().is_empty() => String::new(),
        0 => "No matches".to_owned(),
        count => format!(
            "{} of {count}{}",
            current.get() + 1,
            if count == matches::MOST_MATCHES { "+" } else { "" }
        ),
    };
    view! {
        <div class="search" role="search" on:keydown=move |event| if event.key() == "Escape" { close() }>
            <input aria-label="Search the terminal" placeholder="Search" autocapitalize="off" spellcheck="false" node_ref=input
                aria-invalid=move || is_invalid.get().to_string()
                prop:value=query on:input=move |event| { sought.set(None); query.set(event_target_value(&event)) } on:keydown=key />
            <span class="search-count" role="status">{count}</span>
            {toggle("Match case", "Aa".into_any(), match_case)}
            {toggle("Regular expression", ".*".into_any(), is_regex)}
            <span class="bar-tools" data-repeats>
                {Icon::Up.button("Previous match", move || step(-1))}
                {Icon::Down.button("Next match", move || step(1))}
            </span>
            {Icon::Close.button("Close the search", close)}
        </div>
    }
}
