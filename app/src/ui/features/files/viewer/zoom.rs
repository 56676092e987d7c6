//! Zooming into an image or the pages of a PDF, by buttons or by Ctrl and the wheel.

use leptos::html::Div;
use leptos::prelude::*;
use web_sys::WheelEvent;

use crate::ui::platform::js;
use crate::ui::widgets::icon::Icon;

const STEP: f64 = 1.25;
/// In pixels.
const NARROWEST: f64 = 16.0;
const WIDEST: f64 = 16_000.0;
/// How far a wheel turns, in pixels, for one step. A touchpad's pinch comes as a wheel with Ctrl.
const WHEEL_STEP: f64 = 50.0;

/// `content` is one element that scrolls, whose children are as wide as `--zoomed` says.
pub fn zoomable(content: AnyView) -> AnyView {
    let (host, width) = (NodeRef::<Div>::new(), RwSignal::new(None::<f64>));
    let zoom = move |factor: f64| {
        let scroller = host.get_untracked()?.first_element_child()?;
        let before = scroller.first_element_child()?.get_bounding_client_rect().width();
        let after = (before * factor).clamp(NARROWEST, WIDEST);
        // What is in the middle stays there.
        let kept = |start: i32, size: i32| {
            ((f64::from(start) + f64::from(size) / 2.0) * after / before) as i32 - size / 2
        };
        let (left, top) = (
            kept(scroller.scroll_left(), scroller.client_width()),
            kept(scroller.scroll_top(), scroller.client_height()),
        );
        width.set(Some(after));
        request_animation_frame(move || {
            scroller.set_scroll_left(left);
            scroller.set_scroll_top(top);
        });
        Some(())
    };
    let wheel = move |event: WheelEvent| {
        if event.ctrl_key() || event.meta_key() {
            js::consume(&event);
            zoom(STEP.powf((-event.delta_y() / WHEEL_STEP).clamp(-1.0, 1.0)));
        }
    };
    view! {
        <div class="zoomable" class:zoomed=move || width.read().is_some() node_ref=host on:wheel=wheel
            style=move || width.get().map(|it| format!("--zoomed:{}px", it as u32)).unwrap_or_default()>
            {content}
            <div class="zoom" data-repeats>
                {Icon::Minus.button("Zoom out", move || _ = zoom(1.0 / STEP))}
                <button class="link" aria-label="Fit to the panel" on:click=move |_| width.set(None)>"Fit"</button>
                {Icon::Plus.button("Zoom in", move || _ = zoom(STEP))}
            </div>
        </div>
    }
    .into_any()
}
