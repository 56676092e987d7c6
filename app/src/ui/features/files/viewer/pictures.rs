//! Images and PDFs.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use leptos::html::Div;
use leptos::prelude::*;
use porthole_protocol::counted;

use super::frame::{Frame, download_route};
use super::zoom::zoomable;
use crate::files::host_file::HostFile;
use crate::text::byte_size;
use crate::ui::platform::address::keyed_address_of;
use crate::ui::platform::pdf::{Pdf, Unreadable};
use crate::ui::platform::time::now;
use crate::ui::platform::{NO_CODE, js};

/// A page keeps an image by its address, whatever the server says, and the file may have changed.
pub fn image_address(path: &HostFile) -> String {
    keyed_address_of(&format!("{}&at={}", download_route(path), now().0))
}

/// An `<img>` runs no script and fetches nothing, and a `data:` address has no origin even in a tab of its own.
pub fn svg_address(text: &str) -> String {
    format!("data:image/svg+xml;charset=utf-8;base64,{}", BASE64_STANDARD.encode(text))
}

fn picture(frame: Frame, address: String, size: RwSignal<String>) -> AnyView {
    let is_broken = RwSignal::new(false);
    let measure = move |event: web_sys::Event| {
        let [width, height] =
            ["Width", "Height"].map(|it| js::number(&event, &format!("target.natural{it}")) as u32);
        size.try_update(|size| *size = format!("{width} × {height} · {size}"));
    };
    let image = view! {
        <div class="picture" tabindex="0" role="group" aria-label="Image">
            <img src=address alt=frame.name() on:load=measure on:error=move |_| _ = is_broken.try_set(true) />
        </div>
    };
    view! {
        <div hidden=is_broken>{zoomable(image.into_any())}</div>
        {move || is_broken.get().then(|| frame.instead("This image cannot be shown. It may be damaged.".to_owned()))}
    }
    .into_any()
}

pub fn image(frame: Frame, size: u64) -> AnyView {
    let status = RwSignal::new(byte_size(size));
    frame.around(picture(frame, image_address(&frame.path()), status), status.into())
}

pub fn svg(frame: Frame, text: &str) -> AnyView {
    picture(frame, svg_address(text), RwSignal::default())
}

pub fn pdf(frame: Frame, size: u64) -> AnyView {
    let (host, held) = (NodeRef::<Div>::new(), StoredValue::new_local(None));
    let (status, problem) = (RwSignal::new("Loading…".to_owned()), RwSignal::new(None));
    let address = keyed_address_of(&download_route(&frame.path()));
    host.on_load(move |host| {
        leptos::task::spawn_local(async move {
            let pages = async {
                let pdf = Pdf::open(&host, &address).await.ok_or(NO_CODE)?;
                let pages = pdf.pages();
                held.try_set_value(Some(pdf));
                pages.await.map_err(|why| match why {
                    Unreadable::Locked => "This PDF needs a password, and cannot be shown here.".to_owned(),
                    Unreadable::Other(why) => format!("This PDF cannot be shown. {why}"),
                })
            };
            let pages = pages.await.map_err(|why| problem.try_set(Some(why)));
            let pages = pages.map(|count| format!("{} · ", counted(count, "page"))).unwrap_or_default();
            status.try_set(pages + &byte_size(size));
        });
    });
    let pages =
        view! { <div class="pages" role="group" aria-label="Pages" tabindex="0" node_ref=host></div> };
    let body = view! {
        <div hidden=move || problem.read().is_some()>{zoomable(pages.into_any())}</div>
        {move || problem.get().map(|why| frame.instead(why))}
    };
    frame.around(body.into_any(), status.into())
}
