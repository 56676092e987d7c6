//! Puts the app in the place of the server's HTML.
//!
//! That HTML is one form at most. Hydrating it would take code for hydrating every view, which is a tenth of the page.

use std::time::Duration;

use gloo_events::EventListener;
use leptos::prelude::*;
use porthole_protocol::AuthStatus;
use porthole_protocol::sign_in::SignIn;
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlInputElement};

use super::app::{App, Boot};
use crate::api::json;
use crate::ui::platform::address::address_of;
use crate::ui::platform::double_click;
use crate::ui::platform::history::replace_address;
use crate::ui::stores::last_visit;

const WHILE_PRESSED: Duration = Duration::from_millis(100);

pub fn take_over() {
    let Some(body) = document().body() else { return };
    // A click is lost if its button is replaced between press and release.
    if matches!(body.query_selector("form :active"), Ok(Some(_))) {
        return set_timeout(take_over, WHILE_PRESSED);
    }
    let old = body.query_selector(":scope > main").ok().flatten();
    leptos::mount::mount_to_body(from_page);
    if let Some(old) = old {
        for name in ["password", "remember", "code"] {
            carry_over(&old, &format!("input[name={name}]"));
        }
        old.remove();
    }
}

/// What was typed so far stays, and so does a phone's keyboard, as the focus never leaves the fields.
fn carry_over(old: &Element, selector: &str) -> Option<()> {
    let field = |found: Result<Option<Element>, _>| Some(found.ok()??.unchecked_into::<HtmlInputElement>());
    let from = field(old.query_selector(selector))?;
    let to = field(document().query_selector(&format!("body > main:last-of-type {selector}")))?;
    to.set_value(&from.value());
    to.set_checked(from.checked());
    from.matches(":focus").ok()?.then(|| to.focus())?.ok()
}

/// The app as the page's own HTML describes it.
pub fn from_page() -> impl IntoView {
    leptos::server_fn::client::set_server_url(address_of("").leak());
    // After a posted form, a reload would offer to post the password again.
    replace_address(&window().location().href().unwrap_or_default());
    double_click::ignore_repeats().into_iter().for_each(EventListener::forget);
    let boot = document().body().and_then(|body| {
        let boot = body.get_attribute("data-boot")?;
        // It lists the terminals, which must not outlast a sign-out.
        body.remove_attribute("data-boot").ok()?;
        json::read(&boot)
    });
    view! { <App boot=as_at_last_visit(boot.unwrap_or_default()) /> }
}

/// Where the server could not tell who is there, it is most likely who it was before. The server soon says if not.
fn as_at_last_visit(mut boot: Boot) -> Boot {
    // One who has been sent here from the way into an app would go straight back.
    let wants_app = window().location().search().is_ok_and(|query| query.starts_with("?app="));
    if let Some(is_guest) = last_visit::was_guest().filter(|_| boot.lacks_key && !wants_app) {
        (boot.status, boot.lacks_key) = (AuthStatus { is_guest, ..boot.status.at(SignIn::SignedIn) }, false);
    }
    boot
}
