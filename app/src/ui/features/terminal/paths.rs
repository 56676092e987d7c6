//! Paths in the output. Only the server knows which name a file, so it is asked about the line that is pointed at.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use gloo_timers::future::TimeoutFuture;
use leptos::task::spawn_local;
use porthole_protocol::OutputOrigin;
use porthole_protocol::{Mention, OutputLine, Spot, TerminalId, Timestamp};
use web_sys::MouseEvent;

use super::session::Session;
use crate::api::http::{Method, fetch};
use crate::output::marks::blocks;
use crate::ui::platform::js;
use crate::ui::platform::time::now;

/// A pointer that only passes over a line asks nothing.
const REST_MS: u32 = 60;
/// A second click within this selects the name, and opens nothing.
const DOUBLE_CLICK_MS: u32 = 250;
/// Files come and go, and the shell changes its folder.
const FRESH_MS: u64 = 2000;

struct Paths {
    id: TerminalId,
    /// The line that was last asked about, when, and the answer.
    known: RefCell<(String, Timestamp, Vec<Mention>)>,
    /// The command that had printed that line.
    known_origin: RefCell<Option<OutputOrigin>>,
    moves: Cell<u32>,
    pointer: RefCell<Option<MouseEvent>>,
    presses: Cell<u32>,
}

impl Paths {
    async fn mentions(&self, text: String, origin: Option<OutputOrigin>) -> Vec<Mention> {
        if let (known, at, mentions) = &*self.known.borrow()
            && *known == text
            && *self.known_origin.borrow() == origin
            && now().0.abs_diff(at.0) < FRESH_MS
        {
            return mentions.clone();
        }
        if !text.contains(['.', '/', ':', '(']) {
            return Vec::new();
        }
        let (machine, id) = self.id.parts();
        let (line, route) = (
            OutputLine { session_id: TerminalId(id.to_owned()), text, origin },
            crate::files::host_file::route_on(machine, "/api/files/mentions"),
        );
        let found: Vec<_> = fetch(Method::POST, &route, Some(&line)).await.unwrap_or_default();
        self.known_origin.replace(line.origin);
        self.known.replace((line.text, now(), found.clone()));
        found
    }
}

fn origin_of(session: &Session, row: u32) -> Option<OutputOrigin> {
    let blocks = blocks(&session.xterm.marks());
    let later_commands = blocks.iter().rev().position(|block| block.prompt <= row as i32)?;
    let block = blocks
        .iter()
        .nth_back(later_commands)
        .filter(|it| it.end.is_none_or(|end| row as i32 <= end.line))?;
    let typed = session.xterm.text_around((block.output - 1).max(block.input) as u32);
    Some(OutputOrigin { typed, later_commands })
        .filter(|_| js::text(&session.xterm, "buffer.active.type") == "normal")
}

/// A program that takes the mouse has its own use for a click on a name, but hardly for one on `name:12`.
fn is_plain_link(session: &Session, mention: &Mention) -> bool {
    mention.line > 0 || !session.xterm.has_mode("mouseTrackingMode")
}

/// `is_ours` says whether a click is not another link's. A tap comes before any answer could, so xterm.js only
/// draws these links, and their clicks are found here.
pub fn attach(
    session: &Session,
    id: TerminalId,
    is_ours: impl Fn() -> bool + 'static,
    on_click: impl Fn(&Session, &MouseEvent, Spot) + Clone + 'static,
) {
    let (known, pointer) = (RefCell::default(), RefCell::default());
    let paths = Rc::new(Paths {
        id,
        known,
        known_origin: RefCell::default(),
        pointer,
        moves: Cell::new(0),
        presses: Cell::new(0),
    });

    let (own, this) = (paths.clone(), session.weak());
    session.xterm.provide_links(move |row| {
        let (session, known) = (this.upgrade()?, own.known.borrow());
        let (line, _, mentions) = Some(&*known).filter(|(.., mentions)| !mentions.is_empty())?;
        Some(session.xterm.links_in(row, |text| {
            let links = mentions.iter().filter(|it| text == line && is_plain_link(&session, it));
            links.map(|it| it.start..it.end).collect()
        }))
    });

    let own = paths.clone();
    session.on("pointermove", move |session, event: &MouseEvent| {
        let (paths, this, number) = (own.clone(), session.weak(), own.moves.get().wrapping_add(1));
        paths.moves.set(number);
        let is_hovering = js::text(event, "pointerType") != "touch" && js::number(event, "buttons") == 0.0;
        paths.pointer.replace(is_hovering.then(|| event.clone()));
        let check = async move {
            TimeoutFuture::new(REST_MS).await;
            let pointer = || paths.pointer.borrow().clone();
            let resting = pointer().filter(|_| paths.moves.get() == number)?;
            let (text, _, row) = this.upgrade()?.xterm.line_under(&resting)?;
            let origin = this.upgrade().and_then(|session| origin_of(&session, row));
            let before = paths.known.borrow().clone();
            let found = paths.mentions(text.clone(), origin).await;
            let shown = if before.0 == text { &before.2[..] } else { &[] };
            let (session, pointer) = this.upgrade().zip(pointer())?;
            (found.len() != shown.len()).then(|| session.xterm.hover_again(&pointer))
        };
        spawn_local(async { _ = check.await });
    });
    for name in ["pointerdown", "pointerleave"] {
        let paths = paths.clone();
        session.on(name, move |_, _: &MouseEvent| {
            paths.pointer.take();
            paths.presses.set(paths.presses.get().wrapping_add(u32::from(name == "pointerdown")));
        });
    }

    session.on("click", move |session, event: &MouseEvent| {
        let Some((text, Some(index), row)) = session.xterm.line_under(event).filter(|_| is_ours()) else {
            return;
        };
        let origin = origin_of(&session, row);
        let (paths, this, event, on_click) = (paths.clone(), session.weak(), event.clone(), on_click.clone());
        let (press, is_touch) = (paths.presses.get(), js::text(&event, "pointerType") == "touch");
        let pause = TimeoutFuture::new(if is_touch { 0 } else { DOUBLE_CLICK_MS });
        let open = async move {
            let found = paths
                .mentions(text, origin)
                .await
                .into_iter()
                .find(|it| (it.start..it.end).contains(&index))?;
            pause.await;
            let session =
                this.upgrade().filter(|it| paths.presses.get() == press && !it.xterm.has_selection())?;
            let is_meant =
                is_touch || event.ctrl_key() || event.meta_key() || is_plain_link(&session, &found);
            is_meant.then(|| {
                on_click(
                    &session,
                    &event,
                    Spot { machine: paths.id.machine().map(str::to_owned), ..found.into() },
                )
            })
        };
        spawn_local(async { _ = open.await });
    });
}
