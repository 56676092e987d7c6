//! The machines of this hub: inviting one, and removing one.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::{APP_NAME_CHARS, Done, MachineInfo};

use crate::api::http::{Method, NO_BODY, fetch};
use crate::api::machines::invite_machine;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::time::ago;
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::buttons::CopyButton;
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::icon::Icon;
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::{Answer, Panel, Question};

#[component]
pub fn Machines(panel: Panel) -> impl IntoView {
    let (machines, name) = (expect_context::<Terminals>().machines, RwSignal::new(String::new()));
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let wanted = name.get().trim().to_ascii_lowercase();
        panel.submit(async move || {
            let (line, wanted) = (invite_machine(wanted.clone()).await?.invitation, wanted.clone());
            name.try_set(String::new());
            Ok(panel
                .raise(move |answer| invitation(wanted.clone(), line.clone(), answer))
                .await
                .then_some("The machine has joined."))
        });
    };
    view! {
        <form class="stack" on:submit=submit>
            <p class="hint">"Put another computer's terminals and files in this page. It dials this server, so it needs no open port."</p>
            <div class="app-fields machine-fields">
                <label class="field">
                    <span>"Machine's name"</span>
                    <input required maxlength=APP_NAME_CHARS autocomplete="off" autocapitalize="none" placeholder="desk" bind:value=name />
                </label>
                <button class="button primary">"Add machine"</button>
            </div>
        </form>
        {move || machines.get().into_iter().map(|machine| row(panel, machine)).collect_view()}
    }
}

/// It closes by itself when the machine has come.
fn invitation(name: String, line: String, answer: Answer) -> AnyView {
    let (machines, title) = (expect_context::<Terminals>().machines, format!("Add {name}"));
    effect(move || _ = machines.read().iter().any(|it| it.name == name).then(|| answer.agree()));
    view! {
        <Dialog title on_close=move || answer.cancel()>
            <div class="stack">
                <p>"On that computer, run " <code>"porthole join"</code> " and paste this line. It works once, for ten minutes."</p>
                <code class="secret" data-testid="invitation">{line.clone()}</code>
                <CopyButton text=line label="Copy the line" />
                <p class="hint">"Whoever is in here then has your shell there. To only watch it, add " <code>"--allow terminals:read"</code> "."</p>
                <p class="hint" role="status">"Waiting for it to join…"</p>
            </div>
        </Dialog>
    }
    .into_any()
}

fn row(
    panel: Panel,
    MachineInfo { name, online, last_seen, allows, version, problem }: MachineInfo,
) -> impl IntoView {
    let state = match last_seen {
        _ if online => format!("Online · Porthole {version}"),
        Some(at) => format!("Offline · last seen {}", ago(at)),
        None => "Offline".to_owned(),
    };
    let allows = if allows.len() >= porthole_protocol::Capability::ALL.len() {
        "everything".to_owned()
    } else {
        allows.join(", ")
    };
    let parts =
        [Some(state), Some(allows).filter(|it| !it.is_empty()).map(|it| format!("allows {it}")), problem];
    let (note, route) =
        (parts.into_iter().flatten().collect::<Vec<_>>().join(" · "), format!("/api/machines/{name}"));
    let title = format!("Remove “{name}”?");
    let remove = Icon::Close.button(format!("Remove {name}"), move || {
        let consequence = "Its link ends at once, and its apps go. Its shells go on there.".to_owned();
        let route = route.clone();
        panel.confirm(Question { title: title.clone(), consequence, verb: "Remove" }, async move || {
            fetch::<Done>(Method::DELETE, &route, NO_BODY).await.map(|_| Some("The machine is removed."))
        });
    });
    view! { <Item name note>{remove}</Item> }
}
