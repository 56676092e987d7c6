//! The clipboard. Plain HTTP has no `navigator.clipboard`, and any browser may refuse.

use leptos::prelude::{document, window};
use wasm_bindgen::JsValue;
use web_sys::ClipboardEvent;

use super::js;
use super::sources::Sources;

pub enum Clip {
    Text(String),
    Files(Sources),
}

async fn ask(method: &str, arguments: &[JsValue]) -> Option<JsValue> {
    js::awaited(&js::get(&window(), "navigator.clipboard")?, method, arguments).await
}

/// False if the browser refuses, as some do without a click or a key just before.
pub async fn write(text: String) -> bool {
    if ask("writeText", &[text.as_str().into()]).await.is_some() {
        return true;
    }
    let _filling = js::listen(&window(), "copy", move |event: &ClipboardEvent| {
        event.clipboard_data().map(|data| data.set_data("text/plain", &text));
        js::consume(event);
    });
    js::call(&document(), "execCommand", &["copy".into()]).is_some_and(|done| done.is_truthy())
}

/// Its text, or else its image. It is read once, as some browsers ask the user each time.
pub async fn read() -> Option<Clip> {
    let Some(items) = ask("read", &[]).await else {
        return ask("readText", &[]).await?.as_string().map(Clip::Text);
    };
    let item = js::get(&items, "0").unwrap_or_default();
    let text = async {
        js::awaited(&js::awaited(&item, "getType", &["text/plain".into()]).await?, "text", &[]).await
    };
    let text = text.await.and_then(|it| it.as_string()).unwrap_or_default();
    let image =
        if text.is_empty() { js::awaited(&item, "getType", &["image/png".into()]).await } else { None };
    Some(image.and_then(Sources::image).map_or(Clip::Text(text), Clip::Files))
}
