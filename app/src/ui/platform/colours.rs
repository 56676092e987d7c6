//! Syntax colours for text that is in no editor, through `frontend/colours.js`.

use js_sys::Array;
use wasm_bindgen::JsValue;

use super::{js, module};

pub struct Tokenizer(JsValue);

impl Tokenizer {
    /// `None` if its code did not come.
    pub async fn of((file, export): (&str, &str), text: &str) -> Option<Self> {
        let (colours, mode) =
            futures_util::future::join(module::import("colours.js"), module::import(&format!("{file}.js")))
                .await;
        js::call(&colours?, "tokenizer", &[js::get(&mode?, export)?, text.into()]).map(Self)
    }

    /// Each token's end in UTF-16 units, and its classes. Lines count from 1.
    pub fn tokens(&self, line: usize) -> Vec<(u32, String)> {
        let tokens =
            js::call(&self.0, "call", &[JsValue::NULL, (line as u32).into()]).filter(JsValue::is_object);
        let tokens = tokens.map(|it| Array::from(&it).to_vec()).unwrap_or_default();
        tokens
            .chunks_exact(2)
            .filter_map(|token| Some((token[0].as_f64()? as u32, token[1].as_string()?)))
            .collect()
    }
}
