//! The lines between panes, which move by a drag or by the arrow keys.

use leptos::prelude::*;
use web_sys::{KeyboardEvent, PointerEvent};

use crate::terminals::tiling::Divider;
use crate::ui::platform::js;
use crate::ui::stores::in_view::{InView, style_of};
use crate::ui::widgets::late::late;

/// In thousandths.
const KEY_STEP: u32 = 25;

late! {
    pub fn dividers(in_view: InView) -> AnyView {
        let count = Memo::new(move |_| in_view.arranged.read().1.len());
        (move || (0..count.get()).map(|index| divider(in_view, index)).collect_view()).into_any()
    }
}

fn divider(in_view: InView, index: usize) -> impl IntoView {
    let own = move || in_view.arranged.read().1.get(index).copied();
    let move_to = move |share| {
        _ = in_view.active.get_untracked().map(|id| in_view.tilings.move_divider(&id, index, share))
    };
    let press = move |event: PointerEvent| {
        // The terminal keeps the focus.
        event.prevent_default();
        let _ = event_target::<web_sys::Element>(&event).set_pointer_capture(event.pointer_id());
    };
    let drag = move |event: PointerEvent| {
        let line: web_sys::Element = event_target(&event);
        let (Divider { is_down, area, .. }, stage) = untrack(own)
            .zip(line.parent_element())
            .filter(|_| line.has_pointer_capture(event.pointer_id()))?;
        let stage = stage.get_bounding_client_rect();
        let (at, start, length) = match is_down {
            true => ((js::number(&event, "clientY") - stage.top()) / stage.height(), area.top, area.height),
            false => ((js::number(&event, "clientX") - stage.left()) / stage.width(), area.left, area.width),
        };
        move_to(((at * 1000.0 - f64::from(start)) * 1000.0 / f64::from(length)) as u32);
        Some(())
    };
    let key = move |event: KeyboardEvent| match (event.key().as_str(), untrack(own)) {
        ("ArrowLeft" | "ArrowUp", Some(it)) => move_to(it.share.saturating_sub(KEY_STEP)),
        ("ArrowRight" | "ArrowDown", Some(it)) => move_to(it.share + KEY_STEP),
        _ => {}
    };
    view! {
        <div class="divider" role="separator" tabindex="0" aria-label="Divider"
            aria-orientation=move || own().map(|it| if it.is_down { "horizontal" } else { "vertical" })
            aria-valuenow=move || own().map(|it| (it.share / 10).to_string())
            style=move || own().map(|it| style_of(it.area.split(it.is_down, it.share)[1])).unwrap_or_default()
            on:pointerdown=press on:pointermove=move |event| _ = drag(event) on:keydown=key on:dblclick=move |_| move_to(500)></div>
    }
}
