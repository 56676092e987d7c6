//! Apps: their links below the terminals, the question about a link to a port, and the dialog that manages them.

use leptos::ev::SubmitEvent;
use leptos::prelude::*;
use porthole_protocol::{APP_NAME_CHARS, AppInfo, Done, NewApp};

use crate::api::apps::add_app;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::stores::account::Account;
use crate::ui::stores::apps::{Apps, way_into};
use crate::ui::widgets::dialog::Dialog;
use crate::ui::widgets::icon::Icon;
use crate::ui::widgets::item::Item;
use crate::ui::widgets::panel::Panel;

/// Not there while there is no app.
#[component]
pub fn AppLinks(on_manage: Callback<()>) -> impl IntoView {
    let (apps, may_edit) = (expect_context::<Apps>().all, !expect_context::<Account>().is_guest());
    let link = |AppInfo { name, port, machine, .. }| {
        view! {
            <a class="row-name" href=way_into(&name, "/") target="_blank" rel="noopener">
                {Icon::Globe.view()} <span class="row-label">{name.clone()}</span> <span class="row-note">{machine.map_or(port.to_string(), |machine| format!("{machine}:{port}"))}</span>
            </a>
        }
    };
    move || {
        let apps = Some(apps.get()).filter(|apps| !apps.is_empty())?;
        Some(view! {
            <div class="list-head">
                <h2>"Apps"</h2>
                {may_edit.then(|| Icon::Pencil.button("Manage apps", move || on_manage.run(())))}
            </div>
            <div class="app-links">{apps.into_iter().map(link).collect_view()}</div>
        })
    }
}

#[component]
pub fn PortOffer(offer: crate::ui::stores::apps::PortOn) -> impl IntoView {
    let (apps, port) = (expect_context::<Apps>(), offer.0.port);
    let question =
        format!(" is on {}. Open it behind your sign-in?", offer.1.as_deref().unwrap_or("the server"));
    view! {
        <div class="banner" data-testid="port-offer">
            {Icon::Globe.view()}
            <p><strong>{format!("Port {port}")}</strong> {question}</p>
            <button class="button primary" on:click=move |_| apps.publish(offer.clone())>"Open"</button>
            {Icon::Close.button("Dismiss the offer", move || apps.clicked.set(None))}
        </div>
    }
}

#[component]
pub fn AppsDialog(panel: Panel, on_close: Callback<()>) -> impl IntoView {
    let apps = expect_context::<Apps>().all;
    let (name, port) = (RwSignal::new(String::new()), RwSignal::new(String::new()));
    let (machines, machine) =
        (expect_context::<crate::ui::stores::terminals::Terminals>().machines, RwSignal::new(String::new()));
    let names = Memo::new(move |_| machines.get().into_iter().map(|it| it.name).collect::<Vec<_>>());
    let choice = move || {
        let options = Some(names.get())
            .filter(|it| !it.is_empty())?
            .into_iter()
            .map(|name| view! { <option>{name}</option> });
        machine.set(String::new());
        Some(view! {
            <label class="field">
                <span>"Machine"</span>
                <select on:change=move |event| machine.set(event_target_value(&event))><option value="">"This server"</option>{options.collect_view()}</select>
            </label>
        })
    };
    let submit = move |event: SubmitEvent| {
        event.prevent_default();
        let new = NewApp {
            name: name.get(),
            port: port.read().trim().parse().unwrap_or_default(),
            public_host: None,
            machine: Some(machine.get()).filter(|it| !it.is_empty()),
        };
        panel.submit(async move || {
            add_app(new.clone()).await?;
            for field in [name, port] {
                field.try_set(String::new());
            }
            Ok(Some("The app is added."))
        });
    };
    let row = move |AppInfo { name, port, url, public_host, machine }| {
        let note = format!(
            "port {port}{} · {url}",
            machine.as_ref().map(|it| format!(" of {it}")).unwrap_or_default()
        );
        let (changed, label) = (
            NewApp { name: name.clone(), port, public_host: Some(!public_host), machine },
            format!("Public host for {name}"),
        );
        let switch = move |_| {
            let changed = changed.clone();
            panel.change(async move || {
                Ok(add_app(changed.clone()).await.map(|_| Some("Saved. Reload the app."))?)
            });
        };
        let route = format!("/api/apps/{name}");
        let remove = move || {
            let route = route.clone();
            panel.change(async move || {
                fetch::<Done>(Method::DELETE, &route, NO_BODY).await.map(|_| Some("The app is removed."))
            });
        };
        let (address, remove) = (way_into(&name, "/"), Icon::Close.button(format!("Remove {name}"), remove));
        view! {
            <Item name note>
                <a class="button" href=address target="_blank" rel="noopener">"Open"</a>
                {remove}
            </Item>
            <div class="sub-items">
                <Item name="Public host" note="Tell it its public address in place of localhost, if its links lead there.">
                    <button class="switch" role="switch" aria-label=label aria-checked=public_host.to_string() on:click=switch></button>
                </Item>
            </div>
        }
    };
    view! {
        <Dialog title="Apps" class="panel share" on_close>
            <div class="panel-body">
                <form class="stack" on:submit=submit>
                    <p class="hint">
                        "A web server on this machine gets an address of its own, behind your sign-in. "
                        "An app such as Jupyter amounts to a shell, so mind whom you share it with."
                    </p>
                    {choice}
                    <div class="app-fields">
                        <label class="field">
                            <span>"Name"</span>
                            <input required autofocus maxlength=APP_NAME_CHARS autocomplete="off" autocapitalize="none" placeholder="web" bind:value=name />
                        </label>
                        <label class="field">
                            <span>"Port"</span>
                            <input required inputmode="numeric" autocomplete="off" placeholder="3000" bind:value=port />
                        </label>
                        <button class="button primary">"Add app"</button>
                    </div>
                </form>
                {move || apps.get().into_iter().map(row).collect_view()}
            </div>
            {panel.outcome_line()}
        </Dialog>
    }
}
