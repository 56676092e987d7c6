//! Makes a link of `localhost:3000`, which xterm.js's own addon takes for one only after `http://`.

use js_sys::{Array, Function, Object};
use wasm_bindgen::prelude::*;

use crate::output::links::bare_locals;
use crate::ui::platform::js;

/// `handlers` has what each link does.
pub fn provide(terminal: &JsValue, handlers: JsValue) {
    let own = terminal.clone();
    let provider = Closure::<dyn Fn(u32, Function)>::new(move |y: u32, answer: Function| {
        let row = ascii_row(&own, y - 1).unwrap_or_default();
        let place = |x: usize| js::object(&[("x", x.into()), ("y", y.into())]);
        let links = bare_locals(&row).into_iter().map(|columns| {
            let range = js::object(&[("start", place(columns.start + 1)), ("end", place(columns.end))]);
            let link = js::object(&[("range", range), ("text", format!("http://{}", &row[columns]).into())]);
            Object::assign(link.unchecked_ref::<Object>(), handlers.unchecked_ref::<Object>())
        });
        let _ = answer.call1(&JsValue::UNDEFINED, &links.collect::<Array>());
    });
    js::call(terminal, "registerLinkProvider", &[js::object(&[("provideLinks", provider.into_js_value())])]);
}

/// With a space in each column that holds anything else.
fn ascii_row(terminal: &JsValue, row: u32) -> Option<String> {
    let line = js::call(&js::get(terminal, "buffer.active")?, "getLine", &[row.into()])?;
    let code = |col: u32| js::call(&js::call(&line, "getCell", &[col.into()])?, "getCode", &[])?.as_f64();
    let plain =
        |code: Option<f64>| code.and_then(|it| char::from_u32(it as u32)).filter(char::is_ascii_graphic);
    Some((0..js::number(&line, "length") as u32).map(|col| plain(code(col)).unwrap_or(' ')).collect())
}
