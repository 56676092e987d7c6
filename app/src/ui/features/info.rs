//! The facts of a terminal's processes, kept current while they are shown.

use std::time::Duration;

use gloo_timers::future::sleep;
use leptos::prelude::*;
use porthole_protocol::{ProcessInfo, TerminalId};

use crate::text::byte_size;
use crate::ui::platform::time::now;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::item::loading;

const REFRESH_INTERVAL: Duration = Duration::from_secs(1);

fn span(seconds: u64) -> String {
    match seconds {
        0..60 => format!("{seconds} s"),
        60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        3600..86_400 => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
        _ => format!("{} d {} h", seconds / 86_400, seconds / 3600 % 24),
    }
}

fn facts(info: ProcessInfo, percent: Option<u64>) -> AnyView {
    let load = percent.map_or("…".to_owned(), |percent| percent.to_string());
    let facts = [
        ("Process id", Some(info.pid.to_string())),
        ("Running", Some(info.running.unwrap_or("Only the shell".to_owned()))),
        ("Folder", info.cwd),
        ("Uptime", Some(span(info.uptime_seconds))),
        ("CPU", info.cpu_seconds.map(|seconds| format!("{load} % now, {} in all", span(seconds as u64)))),
        ("Memory", info.memory_bytes.map(byte_size)),
    ];
    let fact = |(name, value): (&'static str, Option<String>)| view! { <dt>{name}</dt> <dd>{value.unwrap_or("Not known".to_owned())}</dd> };
    view! { <dl class="facts">{facts.map(fact).collect_view()}</dl> }.into_any()
}

#[component]
pub fn Info(id: TerminalId, on_close: Callback<()>) -> impl IntoView {
    let (title, latest) =
        (expect_context::<Terminals>().labels(std::slice::from_ref(&id)), RwSignal::new(None));
    leptos::task::spawn_local(async move {
        let mut before = None;
        while !latest.is_disposed() {
            let info = Terminals::info(&id).await;
            let sample = info.as_ref().ok().and_then(|info| Some((now(), info.cpu_seconds?)));
            let percent = before.zip(sample).map(|((then, had), (now, has)): ((_, f64), _)| {
                (100.0 * (has - had) / now.since(then).as_secs_f64()) as u64
            });
            latest.try_set(Some((info, percent)));
            before = sample;
            sleep(REFRESH_INTERVAL).await;
        }
    });
    view! {
        <Dialog title on_close>
            {move || match latest.get() {
                None => loading(),
                Some((Ok(info), percent)) => facts(info, percent),
                Some((Err(error), _)) => view! { <p class="problem">{error.error}</p> }.into_any(),
            }}
        </Dialog>
    }
}
