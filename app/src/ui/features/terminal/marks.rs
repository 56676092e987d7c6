//! A dot beside each command, jumping between prompts, and copying a command's output.

use std::cell::RefCell;
use std::fmt::Write;

use leptos::prelude::document;
use web_sys::{Element, MouseEvent};

use super::copy::write_or_offer;
use super::session::{Session, if_alive};
use crate::output::marks::{Block, End, Mark, blocks};
use crate::ui::platform::js;

const LINE: &str = "data-line";

pub fn attach(session: &Session) -> Option<()> {
    let gutter = document().create_element("div").ok()?;
    gutter.set_class_name("gutter");
    gutter.set_attribute("aria-hidden", "true").ok()?;
    session.xterm.screen()?.append_child(&gutter).ok()?;

    let (this, drawn) = (session.weak(), RefCell::new(String::new()));
    let draw = move || {
        if_alive(&this, |session| {
            let dots = dots(session);
            if dots != *drawn.borrow() {
                gutter.set_inner_html(&dots);
                drawn.replace(dots);
            }
        });
    };
    session.xterm.on_marks(draw);
    session.on("mousedown", |session, event: &MouseEvent| {
        let dot: Element = leptos::prelude::event_target(event);
        if let Some(line) = dot.get_attribute(LINE).and_then(|line| line.parse::<u32>().ok()) {
            js::consume(event);
            copy_from(&session, blocks(&session.xterm.marks()).iter().find(|it| it.input == line as i32));
        }
    });
    Some(())
}

/// One element for each row.
fn dots(session: &Session) -> String {
    let (top, rows) = (session.xterm.top_row() as i32, session.xterm.get_rows() as i32);
    let (blocks, mut html) = (blocks(&session.xterm.marks()), String::new());
    let mut shown = blocks.iter().filter(|block| block.input >= top).peekable();
    for line in top..top + rows {
        let (class, title) = match shown.next_if(|block| block.input == line).map(|block| block.end) {
            None => {
                html.push_str("<i></i>");
                continue;
            }
            Some(None) => ("running", "Running"),
            Some(Some(End { failed: true, .. })) => ("failed", "Failed"),
            Some(Some(_)) => ("done", "Succeeded"),
        };
        let _ = write!(
            html,
            r#"<i class="{class}" {LINE}="{line}" title="{title}. Click to copy its output."></i>"#
        );
    }
    html
}

/// Brings the nearest prompt above or below the top row to the top.
pub fn jump(session: &Session, is_back: bool) {
    let (top, marks) = (session.xterm.top_row() as i32, session.xterm.marks());
    let mut prompts = marks.iter().filter(|it| it.1 == Mark::Prompt).map(|it| it.0);
    let line = match is_back {
        true => prompts.rfind(|&line| line < top).unwrap_or(top),
        false => prompts
            .find(|&line| line > top)
            .unwrap_or(js::number(&session.xterm, "buffer.active.baseY") as i32),
    };
    session.xterm.scroll(line - top);
    session.point_at(None);
}

/// That of the command with the search's match, while that is in view. Else that of the last command, or in the history
/// that of the command at the top. False if there is none.
pub fn copy_output(session: &Session) -> bool {
    let (top, blocks) = (session.xterm.top_row() as i32, blocks(&session.xterm.marks()));
    let is_scrolled = f64::from(top) < js::number(&session.xterm, "buffer.active.baseY");
    let found =
        session.pointed_line().filter(|line| (top..top + session.xterm.get_rows() as i32).contains(line));
    let block = match found.or(is_scrolled.then_some(top)) {
        Some(line) => blocks.iter().rfind(|block| block.prompt <= line).or(blocks.first()),
        None => blocks.last(),
    };
    copy_from(session, block)
}

/// It stays selected, which shows what was copied.
fn copy_from(session: &Session, block: Option<&Block>) -> bool {
    let (xterm, Some(block)) = (&session.xterm, block) else { return false };
    let number = |path| js::number(xterm, path) as i32;
    let cursor =
        (number("buffer.active.baseY") + number("buffer.active.cursorY"), number("buffer.active.cursorX"));
    let ((line, col), cols) = (block.end.map_or(cursor, |end| (end.line, end.col as i32)), number("cols"));
    let length = (line - block.output) * cols + col.min(cols);
    js::call(xterm, "select", &[0.into(), block.output.into(), length.max(0).into()]);
    let text = xterm.get_selection();
    let has_text = !text.is_empty();
    if has_text {
        write_or_offer(session, text);
    }
    has_text
}
