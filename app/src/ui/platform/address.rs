//! Addresses, and going to them.

use leptos::prelude::{document, window};
use porthole_protocol::page_key::PARAMETER;
use wasm_bindgen::JsCast;
use web_sys::HtmlAnchorElement;

use super::js;
use crate::api::http::page_key;

/// The full address of a route. Every page lies directly under the base path.
pub fn address_of(route: &str) -> String {
    let location = window().location();
    let (origin, path) = (location.origin().unwrap_or_default(), location.pathname().unwrap_or_default());
    format!("{origin}{}{route}", path.rsplit_once('/').unwrap_or_default().0)
}

/// The same for a request that needs the sign-in, and can have no header.
pub fn keyed_address_of(route: &str) -> String {
    match page_key() {
        key if key.is_empty() => address_of(route),
        key => {
            format!("{}{}{PARAMETER}={key}", address_of(route), if route.contains('?') { '&' } else { '?' })
        }
    }
}

/// What follows `start` in the page's query or fragment. It leaves the address, so that a reload does not find it.
pub fn take_from_address(start: &str) -> Option<String> {
    let value = window().location().href().ok()?.split_once(start)?.1.to_owned();
    super::history::replace_address(&address_of("/"));
    Some(value)
}

/// The version of the site that this page is from. A build by Trunk has none.
pub fn site_version() -> Option<String> {
    let style = document().query_selector("link[rel=stylesheet][href^='./pkg/']").ok()??;
    style.get_attribute("href")?.split('/').nth(2).map(str::to_owned)
}

/// The address of a file that lies beside the page's own script.
pub fn site_file(name: &str) -> String {
    site_version().map_or(format!("./{name}"), |version| format!("./pkg/{version}/{name}"))
}

/// An absolute address as this browser reads it.
pub fn normal_address(text: &str) -> Option<String> {
    js::construct("URL", &[text.into()]).map(|url| js::text(&url, "href"))
}

/// Opens a tab that cannot reach this one, and is not told where it came from.
pub fn open_apart(address: &str) {
    let _ = window().open_with_url_and_target_and_features(address, "_blank", "noopener,noreferrer");
}

/// A tab for an address that is not known yet. A browser opens one only in the moment of a click.
pub struct BlankTab(Option<web_sys::Window>);

impl BlankTab {
    pub fn open() -> Self {
        let tab = window().open_with_url_and_target("", "_blank").ok().flatten();
        tab.as_ref().inspect(|tab| _ = tab.set_opener(&wasm_bindgen::JsValue::NULL));
        Self(tab)
    }

    pub fn go(mut self, address: &str) {
        self.0.take().inspect(|tab| _ = tab.location().replace(address));
    }
}

impl Drop for BlankTab {
    fn drop(&mut self) {
        self.0.take().inspect(|tab| _ = tab.close());
    }
}

/// Has the browser save what a route answers.
pub fn download(route: &str) {
    if let Ok(link) = document().create_element("a").map(JsCast::unchecked_into::<HtmlAnchorElement>) {
        link.set_href(&keyed_address_of(route));
        link.set_download("");
        link.click();
    }
}
