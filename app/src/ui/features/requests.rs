//! Guests' requests for control, as the owner sees them.
//!
//! They never take the focus and have no shortcut, so no key that is meant for the shell can answer one.

use leptos::prelude::*;
use porthole_protocol::Done;
use porthole_protocol::Terminal;
use porthole_protocol::lock::Request;

use crate::api::http::terminal_route;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::stores::layout::Layout;
use crate::ui::stores::notices::Notices;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::countdown::countdown;
use crate::ui::widgets::icon::Icon;

#[component]
pub fn Requests() -> impl IntoView {
    let terminals = expect_context::<Terminals>();
    let (notices, layout) = (expect_context::<Notices>(), expect_context::<Layout>());
    let requests = move || {
        let all = terminals.all.read();
        let own = |it: &Terminal| {
            it.lock
                .requests
                .iter()
                .map(|request| (request.clone(), terminals.full_name(&it.id)))
                .collect::<Vec<_>>()
        };
        all.iter().flat_map(own).collect::<Vec<_>>()
    };
    let banner = move |(Request { id, guest, until }, label): (Request, String)| {
        let id = StoredValue::new(id);
        let answer = move |verb: &str| {
            // A request's id has its machine before it, as a terminal's has.
            let path = terminal_route(
                "/api/guest/lock-requests/",
                &porthole_protocol::TerminalId(id.get_value()),
                verb,
            );
            notices.attempt(async move { fetch::<Done>(Method::POST, &path, NO_BODY).await.map(drop) });
            layout.focus_requests.notify();
        };
        view! {
            <div class="banner warning request" role="alert">
                {Icon::Keyboard.view()}
                <p>
                    <strong>{guest.name}</strong> {format!(" asks for control of “{label}”. ")}
                    "That is a full shell as you: your files, your keys, everything."
                </p>
                {countdown(terminals.time_to_answer(until))}
                <button class="button" on:click=move |_| answer("/deny")>"Deny"</button>
                <button class="button primary" on:click=move |_| answer("/approve")>"Approve"</button>
            </div>
        }
    };
    view! { <div class="requests"><For each=requests key=|(request, _)| request.id.clone() children=banner /></div> }
}
