//! API tokens: making, changing and revoking them.

use std::time::Duration;

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::LIMIT_WARNING;
use porthole_protocol::limits::LABEL_CHARS;
use porthole_protocol::{Capability, Done, Grant, NewToken, SHELL_WARNING, TokenInfo};

use crate::api::http::{Method, NO_BODY, fetch};
use crate::api::sharing::{create_token, list_tokens};
use crate::ui::platform::time::{now, time_left};
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::buttons::CopyButton;
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::icon::Icon;
use crate::ui::widgets::item::{Item, loading};
use crate::ui::widgets::panel::{Answer, Panel, Question};
use crate::ui::widgets::terminal_choice::TerminalChoice;

const LIVES: [(&str, &str); 5] =
    [("never", "Never"), ("1", "In a day"), ("7", "In a week"), ("30", "In 30 days"), ("365", "In a year")];

#[component]
pub fn Tokens(panel: Panel) -> impl IntoView {
    let (tokens, is_adding) = (panel.load(list_tokens), RwSignal::new(false));
    let create = move |name: String, grant: Grant| {
        panel.submit(async move || {
            let issued = create_token(NewToken { name: name.clone(), grant: grant.clone() }).await?;
            is_adding.try_set(false);
            panel.raise(move |answer| issued_dialog(issued.token.clone(), answer)).await;
            Ok(Some("The token is created."))
        });
    };
    view! {
        <Item name="API tokens" note="For scripts and coding agents. They never reach credentials, settings or links.">
            <button class="button" on:click=move |_| is_adding.update(|adding| *adding = !*adding)>
                {move || if is_adding.get() { "Cancel" } else { "New token" }}
            </button>
        </Item>
        <Show when=move || is_adding.get()>
            <GrantForm existing=None save=create />
        </Show>
        {move || match tokens.get() {
            None => loading(),
            Some(tokens) => tokens.into_iter().map(|token| view! { <Token panel token /> }).collect_view().into_any(),
        }}
    }
}

fn issued_dialog(token: String, answer: Answer) -> AnyView {
    view! {
        <Dialog title="New token" on_close=move || answer.cancel()>
            <div class="stack" data-shown-once>
                <p>"It is shown only now. Send it as " <code>"Authorization: Bearer …"</code></p>
                <code class="secret" data-testid="api-token">{token.clone()}</code>
                <CopyButton text=token label="Copy the token" />
                <button class="button primary" on:click=move |_| answer.agree()>"Done"</button>
            </div>
        </Dialog>
    }
    .into_any()
}

#[component]
fn Token(panel: Panel, token: TokenInfo) -> impl IntoView {
    let (terminals, is_editing) = (expect_context::<Terminals>(), RwSignal::new(false));
    let TokenInfo { id, name, grant, made_by, .. } = token;
    let note = format!(
        "{} · {}{} · {}{}",
        grant.can.iter().map(|it| it.name()).collect::<Vec<_>>().join(", "),
        grant.session_ids.as_ref().map_or("all terminals".to_owned(), |ids| terminals.labels(ids)),
        grant.machines.iter().map(|name| format!(", also on {name}")).collect::<String>(),
        grant.expires_at.map_or("never expires".to_owned(), |at| if at > now() {
            format!("expires in {}", time_left(at))
        } else {
            "expired".to_owned()
        }),
        made_by.map(|maker| format!(" · made in {}", maker.browser)).unwrap_or_default(),
    );
    let (path, title) = (StoredValue::new(format!("/api/tokens/{id}")), format!("Revoke “{name}”?"));
    let save = move |_, grant: Grant| {
        let path = path.get_value();
        panel.change(async move || {
            fetch::<Done>(Method::PUT, &path, Some(&grant)).await?;
            is_editing.try_set(false);
            Ok(Some("The token is changed."))
        });
    };
    let revoke = move || {
        let (path, title) = (path.get_value(), title.clone());
        panel.confirm(
            Question {
                title,
                consequence: "Whatever uses it is cut off at once.".to_owned(),
                verb: "Revoke",
            },
            async move || {
                fetch::<Done>(Method::DELETE, &path, NO_BODY).await.map(|_| Some("The token is revoked."))
            },
        );
    };
    let buttons = (
        Icon::Pencil.button(format!("Change {name}"), move || is_editing.update(|it| *it = !*it)),
        Icon::Close.button(format!("Revoke {name}"), revoke),
    );
    view! {
        <Item name note>{buttons}</Item>
        <Show when=move || is_editing.get()>
            <GrantForm existing=Some(grant.clone()) save />
        </Show>
    }
}

#[component]
fn GrantForm(existing: Option<Grant>, save: impl Fn(String, Grant) + 'static) -> impl IntoView {
    let (among, is_new) = (expect_context::<Terminals>().all, existing.is_none());
    let Grant { can, session_ids, expires_at, machines } =
        existing.unwrap_or(Grant { can: [Capability::TerminalsRead].into(), ..Grant::default() });
    let (name, can, life) = (RwSignal::new(String::new()), RwSignal::new(can), RwSignal::new(String::new()));
    let (is_limited, chosen) =
        (RwSignal::new(session_ids.is_some()), RwSignal::new(session_ids.unwrap_or_default()));
    let (known, machines) = (expect_context::<Terminals>().machines.get_untracked(), RwSignal::new(machines));
    let machine = move |porthole_protocol::MachineInfo { name, .. }| {
        let (checked, label) = (machines.read_untracked().contains(&name), name.clone());
        let toggle = move |event| {
            machines.write().retain(|each| *each != name);
            machines.write().extend(event_target_checked(&event).then(|| name.clone()));
        };
        view! { <label class="check"><input type="checkbox" checked=checked on:change=toggle /> {label}</label> }
    };
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let in_days = |days: u64| now() + Duration::from_secs(days * 86_400);
        let expires_at =
            if life.read().is_empty() { expires_at } else { life.read().parse().ok().map(in_days) };
        save(
            name.get(),
            Grant {
                can: can.get(),
                session_ids: is_limited.get().then(|| chosen.get()),
                expires_at,
                machines: machines.get(),
            },
        );
    };
    let capability = move |it: Capability| {
        let toggle = move |_| can.update(|can| _ = can.remove(&it) || can.insert(it));
        view! { <label class="check"><input type="checkbox" checked=can.read_untracked().contains(&it) on:change=toggle /> <code>{it.name()}</code></label> }
    };
    view! {
            <form class="stack block-form" on:submit=submit>
                {is_new.then(|| view! {
                    <label class="field"><span>"Token name"</span><input required maxlength=LABEL_CHARS bind:value=name /></label>
                })}
                <fieldset class="choices"><legend>"It may"</legend>{Capability::ALL.map(capability).collect_view()}</fieldset>
                <p class:warn=move || can.read().iter().any(|it| it.amounts_to_a_shell())>
                    {SHELL_WARNING}
                </p>
                {(!known.is_empty()).then(|| view! { <fieldset class="choices"><legend>"Also on"</legend>{known.into_iter().map(machine).collect_view()}</fieldset> })}
            <label class="check"><input type="checkbox" bind:checked=is_limited /> "Only in some terminals"</label>
                <Show when=move || is_limited.get()><TerminalChoice among chosen legend="Terminals" />
        <p class="hint" class:warn=move || can.read().iter().any(|it| !it.is_about_terminals())>{LIMIT_WARNING}</p>
    </Show>
                <label class="field">
                    <span>"Expires"</span>
                    <select on:change=move |event| life.set(event_target_value(&event))>
                        {expires_at.map(|_| view! { <option value="">"As before"</option> })}
                        {LIVES.map(|(days, words)| view! { <option value=days>{words}</option> }).collect_view()}
                    </select>
                </label>
                <button class="button primary">{if is_new { "Create token" } else { "Save" }}</button>
            </form>
        }
}
