//! The address bar.

/// Changes the address without a request, and without keeping the old one in the history.
#[cfg_attr(not(feature = "browser"), expect(unused_variables, reason = "the server has no address bar"))]
pub fn replace_address(url: &str) {
    #[cfg(feature = "browser")]
    if let Ok(history) = leptos::prelude::window().history() {
        let _ = history.replace_state_with_url(&history.state().unwrap_or_default(), "", Some(url));
    }
}
