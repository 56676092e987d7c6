//! xterm.js. xterm-js-rs was written for version 4; what has changed since is declared here.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use js_sys::{Array, Function, Reflect, Uint8Array};
use porthole_protocol::Grid;
use porthole_protocol::socket::Layout;
use wasm_bindgen::prelude::*;
use web_sys::{HtmlElement, MouseEvent};
use xterm_js_rs::Terminal;
use xterm_js_rs::addons::fit::FitAddon;
use xterm_js_rs::addons::web_links::WebLinksAddon;

use super::markers::Markers;
use super::quirks::{self, WholeCharacters};
use super::{bare_links, glue, theme};
use crate::flow::connection::Op;
use crate::output::marks::Mark;
use crate::ui::platform::js;
use crate::ui::platform::tokens::font_size;

#[wasm_bindgen]
extern "C" {
    type Terminal6;
    #[wasm_bindgen(method)]
    fn write(this: &Terminal6, bytes: &Uint8Array, parsed: &JsValue);
    #[wasm_bindgen(method, setter)]
    fn set_options(this: &Terminal6, options: &JsValue);
    #[wasm_bindgen(method, getter)]
    fn parser(this: &Terminal6) -> Parser6;

    type Parser6;
    #[wasm_bindgen(method, js_name = registerCsiHandler)]
    fn on_csi(this: &Parser6, id: &JsValue, handler: &Function);
    #[wasm_bindgen(method, js_name = registerDcsHandler)]
    fn on_dcs(this: &Parser6, id: &JsValue, handler: &Function);
    #[wasm_bindgen(method, js_name = registerOscHandler)]
    fn on_osc(this: &Parser6, id: u32, handler: &Function);
}

/// How xterm.js names a control sequence.
fn id(prefix: &str, intermediates: &str, last: &str) -> JsValue {
    js::object(&[("prefix", prefix.into()), ("intermediates", intermediates.into()), ("final", last.into())])
}

#[derive(Clone, Copy)]
pub enum LinkEvent {
    Hover,
    Leave,
    Click,
}

pub struct Xterm {
    terminal: Terminal,
    fit: FitAddon,
    host: HtmlElement,
    /// True while xterm.js parses output that it would answer.
    muted: Rc<Cell<bool>>,
    characters: RefCell<WholeCharacters>,
    markers: Rc<Markers>,
}

impl Xterm {
    pub fn open(host: HtmlElement, scrollback_lines: u32) -> Self {
        let own = [
            ("fontSize", font_size().into()),
            ("lineHeight", 1.15.into()),
            ("scrollback", scrollback_lines.into()),
            ("allowProposedApi", true.into()),
        ];
        let options = js::object(&[&theme::options()[..], &own].concat());
        let terminal = Terminal::construct(Some(options.unchecked_ref()));
        let fit = FitAddon::new();
        terminal.load_addon(fit.clone().unchecked_into());
        glue::use_unicode(&terminal);
        glue::repair(&terminal);
        terminal.open(host.clone());
        glue::shape_cells(&terminal);
        let _ = Reflect::set(&host, &"xterm".into(), &terminal);
        let xterm = Self {
            terminal,
            fit,
            host,
            muted: Rc::default(),
            characters: RefCell::default(),
            markers: Rc::default(),
        };
        xterm.clear_marks_with_history();
        xterm.mute_answers();
        xterm
    }

    fn modern(&self) -> &Terminal6 {
        self.terminal.unchecked_ref()
    }

    /// The keeper answers queries, so that a program gets one answer however many watch.
    ///
    /// The hooks let xterm.js go on, as a sequence may set something as well as ask. Parsing is
    /// synchronous, so no key can be pressed between a hook and the microtask that unmutes.
    fn mute_answers(&self) {
        let muted = self.muted.clone();
        let hook = Closure::<dyn Fn() -> bool>::new(move || {
            if !muted.replace(true) {
                let muted = muted.clone();
                leptos::prelude::queue_microtask(move || muted.set(false));
            }
            false
        });
        let (hook, parser) = (hook.into_js_value().unchecked_into(), self.modern().parser());
        // Device attributes, status reports, mode requests, and turning on focus reports, which sends one.
        for (prefix, intermediates, last) in [
            ("", "", "c"),
            (">", "", "c"),
            ("", "", "n"),
            ("?", "", "n"),
            ("", "$", "p"),
            ("?", "$", "p"),
            ("?", "", "h"),
        ] {
            parser.on_csi(&id(prefix, intermediates, last), &hook);
        }
        parser.on_dcs(&id("", "$", "q"), &hook);
        for colour in [4, 10, 11, 12] {
            parser.on_osc(colour, &hook);
        }
    }

    fn clear_marks_with_history(&self) {
        for prefix in ["", "?"] {
            let (terminal, markers) = (JsValue::clone(&self.terminal), self.markers.clone());
            let hook = move |parameters: Array| {
                if parameters.get(0) == 3 {
                    markers.clear(&terminal);
                }
                false
            };
            let hook = Closure::<dyn Fn(Array) -> bool>::new(hook).into_js_value().unchecked_into();
            self.modern().parser().on_csi(&id(prefix, "", "J"), &hook);
        }
    }

    /// Calls back with what the user types, pastes or does with the mouse.
    pub fn on_input(&self, handler: impl Fn(Vec<u8>) + Clone + 'static) {
        let listener = |encode: fn(String) -> Vec<u8>| {
            let (muted, handler) = (self.muted.clone(), handler.clone());
            let closure = Closure::<dyn Fn(String)>::new(move |text| {
                if !muted.get() {
                    handler(encode(text));
                }
            });
            closure.into_js_value().unchecked_into::<Function>()
        };
        self.terminal.on_data(&listener(String::into_bytes));
        self.terminal.on_binary(&listener(|text| text.chars().map(|byte| byte as u8).collect()));
    }

    /// Calls back with what follows the number of each such OSC.
    pub fn on_osc(&self, number: u32, handler: impl Fn(String) + 'static) {
        let hook = Closure::<dyn Fn(String) -> bool>::new(move |payload| {
            handler(payload);
            true
        });
        self.modern().parser().on_osc(number, &hook.into_js_value().unchecked_into());
    }

    /// Keeps the marks of OSC 133, and calls back whenever they, or the rows in view, may have changed.
    pub fn on_marks(&self, handler: impl Fn() + 'static) {
        let (terminal, markers) = (JsValue::clone(&self.terminal), self.markers.clone());
        self.on_osc(133, move |payload| _ = markers.add(&terminal, &payload));
        // Any output has its row drawn again, be it only a mark.
        js::call(self, "onRender", &[Closure::<dyn Fn()>::new(handler).into_js_value()]);
    }

    pub fn marks(&self) -> Vec<(i32, Mark)> {
        self.markers.all(self)
    }

    /// Calls back with the target of an OSC 8 link, whatever its scheme, or of a web address in the text.
    pub fn on_link(&self, handler: impl Fn(LinkEvent, MouseEvent, String) + 'static) {
        let handler = Rc::new(handler);
        let [hover, leave, click] = [LinkEvent::Hover, LinkEvent::Leave, LinkEvent::Click].map(|what| {
            let handler = handler.clone();
            Closure::<dyn Fn(MouseEvent, String)>::new(move |event, target| handler(what, event, target))
                .into_js_value()
        });
        let handlers = js::object(&[
            ("hover", hover),
            ("leave", leave),
            ("activate", click.clone()),
            ("allowNonHttpProtocols", true.into()),
        ]);
        let in_text = WebLinksAddon::new(Some(click.unchecked_ref()), Some(handlers.unchecked_ref()), None);
        self.terminal.load_addon(in_text.unchecked_into());
        bare_links::provide(&self.terminal, handlers.clone());
        self.set_options(&[("linkHandler", handlers)]);
    }

    /// Before a tap, so that it finds the link that the tap before it found.
    pub fn forget_hovered_link(&self, tap: &MouseEvent) {
        self.screen().inspect(|screen| quirks::forget_hovered_cell(screen, tap));
    }

    /// Calls back on one of xterm.js's events, such as `onRender`, for as long as the result lives.
    pub fn subscribe(&self, event: &str, handler: impl Fn() + 'static) -> Subscription {
        Subscription(js::call(&self.terminal, event, &[Closure::<dyn Fn()>::new(handler).into_js_value()]))
    }

    /// Applies `op` after all that was queued before it, and then calls `done`.
    pub fn queue(&self, op: Op, done: impl FnOnce() + 'static) {
        let terminal: Terminal = self.terminal.clone().unchecked_into();
        let change = match op {
            Op::Write(bytes) => {
                self.characters
                    .borrow_mut()
                    .pass(bytes, |piece| self.modern().write(&piece.into(), &JsValue::UNDEFINED));
                None
            }
            Op::Resize(grid, layout) => Some((grid, Some(layout))),
            Op::Reset(grid) => {
                self.characters.take();
                Some((grid, None))
            }
        };
        self.after_queued(move || {
            match change {
                Some((grid, Some(Layout { added_rows, cursor, saved_cursor }))) => {
                    let pair = |[x, y]: [u16; 2]| Array::of2(&x.into(), &y.into()).into();
                    let layout = [
                        ("addedRows", added_rows.into()),
                        ("cursor", pair(cursor)),
                        ("savedCursor", pair(saved_cursor)),
                    ];
                    js::call(
                        &terminal,
                        "resizeAs",
                        &[grid.cols().into(), grid.rows().into(), js::object(&layout)],
                    );
                }
                Some((grid, None)) => {
                    terminal.reset();
                    terminal.resize(grid.cols().into(), grid.rows().into());
                    // Again, as only a reset at the new size gives its scroll region and tab stops.
                    terminal.reset();
                }
                None => {}
            }
            done();
        });
    }

    pub fn after_queued(&self, work: impl FnOnce() + 'static) {
        self.modern().write(&Uint8Array::new_with_length(0), &Closure::once_into_js(work));
    }

    pub fn set_options(&self, options: &[(&str, JsValue)]) {
        self.modern().set_options(&js::object(options));
    }

    pub fn grid(&self) -> Grid {
        Grid::clamped(self.terminal.get_cols().into(), self.terminal.get_rows().into())
    }

    /// How many cells of the present font fit the host; `None` while it is hidden.
    pub fn room(&self) -> Option<Grid> {
        let proposed = self.fit.propose_dimensions();
        let number = |name: &str| Reflect::get(&proposed, &name.into()).ok()?.as_f64();
        Grid::of_window(number("cols")?, number("rows")?)
            .filter(|_| self.host.client_width() > 0 && self.host.client_height() > 0)
    }

    pub fn host(&self) -> &HtmlElement {
        &self.host
    }

    /// The element that is just the grid of cells.
    pub fn screen(&self) -> Option<web_sys::Element> {
        self.host.query_selector(".xterm-screen").ok()?
    }

    /// The row of the buffer that is at the top of the screen.
    pub fn top_row(&self) -> u32 {
        js::number(self, "buffer.active.viewportY") as u32
    }

    /// The text and the width of each cell of a row. The second half of a wide character has no width.
    pub fn cells(&self, row: u32) -> Vec<(String, u32)> {
        let Some(line) = self.line(row) else { return Vec::new() };
        let cell = |col: u32| {
            let cell = js::call(&line, "getCell", &[col.into()])?;
            Some((
                js::call(&cell, "getChars", &[])?.as_string()?,
                js::call(&cell, "getWidth", &[])?.as_f64()? as u32,
            ))
        };
        (0..self.get_cols()).map_while(cell).collect()
    }

    pub fn line(&self, row: u32) -> Option<JsValue> {
        // Past the end of a full buffer, xterm.js starts again at its top.
        let buffer = js::get(self, "buffer.active").filter(|it| f64::from(row) < js::number(it, "length"))?;
        js::call(&buffer, "getLine", &[row.into()]).filter(JsValue::is_object)
    }

    pub fn has_mode(&self, mode: &str) -> bool {
        js::get(self, &format!("modes.{mode}")).is_some_and(|mode| mode.is_truthy() && mode != "none")
    }

    /// As if it had been typed.
    pub fn input(&self, text: &str) {
        js::call(self, "input", &[text.into()]);
    }

    /// Scrolls the history; towards its end if `lines` is positive.
    pub fn scroll(&self, lines: i32) {
        js::call(self, "scrollLines", &[lines.into()]);
    }
}

impl std::ops::Deref for Xterm {
    type Target = Terminal;

    fn deref(&self) -> &Terminal {
        &self.terminal
    }
}

pub struct Subscription(Option<JsValue>);

impl Drop for Subscription {
    fn drop(&mut self) {
        self.0.as_ref().map(|it| js::call(it, "dispose", &[]));
    }
}

impl Drop for Xterm {
    fn drop(&mut self) {
        // After what is queued, which would otherwise be parsed into a disposed terminal.
        let terminal: Terminal = self.terminal.clone().unchecked_into();
        self.after_queued(move || terminal.dispose());
    }
}

pub(super) fn width_in(terminal: &JsValue, character: char) -> usize {
    let widths = js::get(terminal, "_core.unicodeService").unwrap_or_default();
    js::call(&widths, "wcwidth", &[u32::from(character).into()]).and_then(|it| it.as_f64()).unwrap_or(0.0)
        as usize
}
