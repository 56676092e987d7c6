//! What waits for a terminal's first screen, so as not to delay it: fonts, WebGL and the screen reader's copy.

use std::rc::Rc;

use leptos::prelude::*;
use leptos::task::spawn_local;

use super::session::Session;
use crate::ui::platform::module;
use crate::ui::platform::reactive::effect;
use crate::ui::platform::xterm::webgl;
use crate::ui::stores::preferences::Preferences;

/// `drawn` gives the session once it has drawn, and is tracked.
pub fn follow(preferences: Preferences, drawn: impl Fn() -> Option<Rc<Session>> + Copy + 'static) {
    effect(move || {
        let Some(session) = drawn() else { return };
        let is_read = preferences.screen_reader.is_on();
        session.xterm.set_options(&[("screenReaderMode", is_read.into())]);
        if let Ok(Some(field)) = session.xterm.host().query_selector("textarea") {
            let hint = if is_read { "" } else { "For screen reader mode, press Control Shift A." };
            let _ = field.set_attribute("aria-description", hint);
        }
    });

    let renderer = StoredValue::new_local(None);
    let wants_webgl = move || match preferences.renderer.read().as_str() {
        "webgl" => true,
        "dom" => false,
        _ => webgl::has_hardware(),
    };
    effect(move || {
        if drawn().is_none() {
            return;
        }
        preferences.renderer.track();
        renderer.set_value(None);
        spawn_local(async move {
            module::import("fonts.js").await;
            let is_due = || renderer.try_with_value(Option::is_none) == Some(true) && untrack(wants_webgl);
            if is_due()
                && let Some(addon) = webgl::Addon::fetch().await
                && is_due()
            {
                renderer.set_value(untrack(drawn).and_then(|session| addon.start(&session.xterm)));
            }
        });
    });
}
