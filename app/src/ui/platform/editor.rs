//! CodeMirror, through `frontend/editor.js`.

use wasm_bindgen::prelude::*;
use web_sys::HtmlElement;

use super::{js, module};

pub struct Editor {
    view: JsValue,
    _on_change: Closure<dyn Fn()>,
}

impl Editor {
    /// `None` if its code did not come.
    pub async fn open(
        host: &HtmlElement,
        (label, text): (&str, &str),
        read_only: bool,
        on_change: impl Fn() + 'static,
    ) -> Option<Self> {
        let (module, on_change) = (module::import("editor.js").await?, Closure::<dyn Fn()>::new(on_change));
        let options = js::object(&[
            ("text", text.into()),
            ("label", label.into()),
            ("readOnly", read_only.into()),
            ("onChange", on_change.as_ref().clone()),
        ]);
        Some(Self { view: js::call(&module, "open", &[host.into(), options])?, _on_change: on_change })
    }

    /// Without its language, the text stays plain.
    pub fn colour(&self, (file, export): (&'static str, &'static str)) {
        let view = self.view.clone();
        leptos::task::spawn_local(async move {
            let module = module::import(&format!("{file}.js")).await;
            module.and_then(|module| js::call(&view, "colour", &[js::get(&module, export)?]));
        });
    }

    pub fn text(&self) -> Option<String> {
        js::call(&self.view, "text", &[])?.as_string()
    }

    /// The cursor and the view stay where they are, as far as they can.
    pub fn replace(&self, text: &str) {
        js::call(&self.view, "replace", &[text.into()]);
    }

    /// The line and the column, from 1.
    pub fn cursor(&self) -> (u32, u32) {
        let cursor = js::call(&self.view, "cursor", &[]).unwrap_or_default();
        (js::number(&cursor, "line") as u32, js::number(&cursor, "column") as u32)
    }

    pub fn go_to(&self, line: u32, column: u32) {
        js::call(&self.view, "goTo", &[line.max(1).into(), column.max(1).into()]);
    }

    pub fn find(&self) {
        js::call(&self.view, "find", &[]);
    }

    pub fn focus(&self) {
        js::call(&self.view, "focus", &[]);
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        js::call(&self.view, "destroy", &[]);
    }
}
