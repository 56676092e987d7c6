//! Links in the output. A pointer sees the real target before it clicks; a finger sees it, and is then asked.

use std::cell::Cell;
use std::rc::Rc;

use leptos::prelude::*;
use porthole_protocol::{Spot, TerminalId};
use web_sys::{Event, MouseEvent};

use super::paste::Need;
use super::paths;
use super::session::Session;
use crate::output::links::Target;
use crate::ui::platform::address::normal_address;
use crate::ui::platform::js;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::xterm::LinkEvent;
use crate::ui::stores::apps::Apps;
use crate::ui::widgets::icon::Icon;

/// The link that is pointed at.
#[derive(Clone, PartialEq)]
pub struct Pointed {
    target: Target,
    /// It is a path.
    file: Option<Spot>,
    /// It was tapped, so it stays until it is opened or dismissed.
    by_touch: bool,
    /// Where the hint goes, as CSS.
    place: String,
}

/// Beside the pointer, on the side that has more room.
fn place(session: &Session, event: &MouseEvent) -> String {
    let area = session.xterm.host().get_bounding_client_rect();
    let (x, y) = (event.client_x() - area.left() as i32, event.client_y() - area.top() as i32);
    let below = area.height() as i32 - y;
    let (side, distance) = if y < below { ("top", y) } else { ("bottom", below) };
    format!("--x:{x}px;{side}:{distance}px")
}

/// `files` is for one who may open those that the output names.
pub fn attach(
    session: &Session,
    pointed: RwSignal<Option<Pointed>>,
    apps: Apps,
    files: Option<(TerminalId, Callback<Need>)>,
) {
    let this = session.weak();
    // A tap reaches xterm.js as the events of a mouse.
    let by_touch = Rc::new(Cell::new(false));
    // The click that is under way is on a web link, whatever file its text may name.
    let is_taken = Rc::new(Cell::new(false));
    if let Some((id, on_need)) = files {
        let (by_touch, is_taken) = (by_touch.clone(), is_taken.clone());
        let on_click = move |session: &Session, event: &MouseEvent, spot: Spot| {
            if !by_touch.get() {
                return on_need.run(Need::Open(spot));
            }
            let rest = if spot.line > 0 { format!(":{}", spot.line) } else { String::new() };
            let target = Target { scheme: String::new(), host: spot.path.text(), rest, address: None };
            publish(
                pointed,
                Some(Pointed { target, file: Some(spot), by_touch: true, place: place(session, event) }),
            );
        };
        paths::attach(session, id, move || !is_taken.take(), on_click);
    }
    for name in ["pointermove", "pointerdown"] {
        let by_touch = by_touch.clone();
        session.on(name, move |session, event: &MouseEvent| {
            by_touch.set(js::text(event, "pointerType") == "touch");
            if by_touch.get() && name == "pointerdown" {
                publish(pointed, None);
                session.xterm.forget_hovered_link(event);
            }
        });
    }
    session
        .on("keydown", move |_, _: &Event| pointed.maybe_update(|it| it.take_if(|it| it.by_touch).is_some()));
    session.xterm.on_link(move |what, event, printed| {
        let Some(session) = this.upgrade() else { return };
        let (target, by_touch) = (Target::of(&printed, normal_address), by_touch.get());
        if matches!(what, LinkEvent::Click) && event.button() == 0 {
            is_taken.set(target.address.is_some());
        }
        match (what, by_touch) {
            (LinkEvent::Hover, false) | (LinkEvent::Click, true) => {
                publish(
                    pointed,
                    Some(Pointed { target, file: None, by_touch, place: place(&session, &event) }),
                );
            }
            (LinkEvent::Leave, false) => publish(pointed, None),
            // The right button is for the menu.
            (LinkEvent::Click, false) if event.button() < 2 && event.detail() < 2 => {
                _ = target.address.as_deref().map(|it| apps.open_link(it, session.id.machine()))
            }
            _ => {}
        }
    });
}

#[component]
pub fn LinkHint(
    id: StoredValue<TerminalId>,
    pointed: RwSignal<Option<Pointed>>,
    on_need: Callback<Need>,
) -> impl IntoView {
    let apps = expect_context::<Apps>();
    let hint = move |Pointed { target, file, by_touch, place }| {
        let Target { scheme, host, rest, address } = target;
        let opens = address.is_some() || file.is_some();
        let refusal =
            (!opens).then(|| view! { <strong class="refusal">"Only web and mail links open."</strong> });
        let open = (opens && by_touch).then(|| {
            let open = move |_| {
                address.as_deref().inspect(|address| apps.open_link(address, id.read_value().machine()));
                file.clone().into_iter().for_each(|spot| on_need.run(Need::Open(spot)));
                pointed.set(None);
            };
            view! { <button class="button primary" on:click=open>"Open"</button> }
        });
        view! {
            <div class="link-hint" style=place>
                <div class="banner" role=if by_touch { "group" } else { "tooltip" } aria-label=by_touch.then_some("Link")>
                    <p>{refusal} {scheme} <strong>{host}</strong> {rest}</p>
                    {open}
                    {by_touch.then(|| Icon::Close.button("Dismiss the link", move || pointed.set(None)))}
                </div>
            </div>
        }
    };
    move || pointed.get().map(hint)
}
