//! Markdown as it reads. `frontend/markdown.js` gives no link or image an address; those that may have one get it here.

use js_sys::Array;
use leptos::ev::MouseEvent;
use leptos::html::Div;
use leptos::prelude::*;
use porthole_protocol::Spot;
use porthole_protocol::{ContentKind, FilePath};
use wasm_bindgen::JsCast;
use web_sys::Element;

use super::frame::{Frame, load};
use super::pictures::{image_address, svg_address};
use crate::files::host_file::HostFile;
use crate::files::language::extension;
use crate::files::markdown_links::{file_of, heading_named, spot_of};
use crate::output::links::Target;
use crate::ui::platform::address::normal_address;
use crate::ui::platform::{NO_CODE, js, module};

fn all(within: &Element, selector: &str) -> Vec<Element> {
    let found = js::call(within, "querySelectorAll", &[selector.into()]);
    found.iter().flat_map(Array::from).map(JsCast::unchecked_into).collect()
}

pub fn show(frame: Frame, text: &str, anchor: &str) -> AnyView {
    let anchor = anchor.to_owned();
    let (host, text, path) = (NodeRef::<Div>::new(), text.to_owned(), frame.path());
    host.on_load(move |host| {
        leptos::task::spawn_local(async move {
            let module = module::import("markdown.js").await;
            match module.and_then(|module| js::call(&module, "render", &[text.into()])?.as_string()) {
                Some(html) => host.set_inner_html(&html),
                None => host.set_text_content(Some(NO_CODE)),
            }
            all(&host, "[data-to]").iter().for_each(|link| _ = address_link(link, &path));
            scroll_to(&host, &anchor);
            for place in all(&host, "[data-image]").into_iter().take_while(|_| host.is_connected()) {
                fill_image(&place, &path).await;
            }
        });
    });
    let click =
        move |event: MouseEvent| _ = host.get_untracked().and_then(|host| follow(frame, &host, &event));
    view! { <div class="prose" role="document" aria-label=frame.name() tabindex="0" node_ref=host on:click=click></div> }
        .into_any()
}

fn address_link(link: &Element, document: &FilePath) -> Option<()> {
    let to = link.get_attribute("data-to")?;
    if to.starts_with('#') || file_of(document, &to).is_some() {
        return link.set_attribute("href", "#").ok();
    }
    let address = Target::of(&to, normal_address).address?;
    let attributes =
        [("target", "_blank"), ("rel", "noopener noreferrer"), ("title", &address), ("href", &address)];
    attributes.into_iter().try_for_each(|(name, value)| link.set_attribute(name, value)).ok()
}

/// One from elsewhere stays as its description: fetching it would tell a stranger that the file was read.
async fn fill_image(place: &Element, within: &HostFile) -> Option<()> {
    let path = within.with(file_of(within, &place.get_attribute("data-image")?)?);
    let content = load(&path).await.ok()?;
    let address = match content.document {
        Some(svg) if extension(&path.text()) == "svg" => svg_address(&svg.text),
        None if content.kind == ContentKind::Image => image_address(&path),
        _ => return None,
    };
    let image = document().create_element("img").ok()?;
    image.set_attribute("alt", &place.text_content()?).and(image.set_attribute("src", &address)).ok()?;
    js::call(place, "replaceWith", &[image.into()]).map(drop)
}

/// A link to a heading, or to another file.
fn follow(frame: Frame, host: &Element, event: &MouseEvent) -> Option<()> {
    let to =
        event.target()?.unchecked_into::<Element>().closest("[href='#']").ok()??.get_attribute("data-to")?;
    event.prevent_default();
    match spot_of(&frame.path(), &to)? {
        Spot { path, line: 0, anchor, .. } if path == frame.path().path => scroll_to(host, &anchor),
        spot => frame.ways.open.try_run(Spot { machine: frame.path().machine, ..spot }),
    }
}

fn scroll_to(host: &Element, anchor: &str) -> Option<()> {
    let headings = all(host, "h1, h2, h3, h4, h5, h6");
    let index = heading_named(headings.iter().map(|it| it.text_content().unwrap_or_default()), anchor);
    js::call(&headings[index.filter(|_| !anchor.is_empty())?], "scrollIntoView", &[]).map(drop)
}
