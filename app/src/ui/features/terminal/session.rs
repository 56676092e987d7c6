//! Carries out the effects of a terminal's [`Connection`] on a socket and an xterm.js, and reports their events.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use gloo_events::EventListener;
use gloo_net::websocket::Message;
use gloo_timers::callback::Timeout;
use leptos::prelude::{GetUntracked, SetValue, document, untrack, window};
use porthole_protocol::socket::{Compression, Echo, FromClient, FromServer, Options, close};
use porthole_protocol::{Terminal, TerminalId};
use wasm_bindgen::JsValue;
use web_sys::HtmlElement;

use super::composed::Composed;
use super::guesses::Guesses;
use super::signals::Signals;
use super::typing::Typing;
use crate::api::json;
use crate::flow::connection::inflate::Inflater;
use crate::flow::connection::{Connection, Effect, Event, Op, Receipt, Rights, Status};
use crate::flow::prediction::{self, Key, LATE_AFTER};
use crate::ui::platform::reactive::publish;
use crate::ui::platform::socket::{Listener, Socket, Wire};
use crate::ui::platform::tab::{random_id, tab_id};
use crate::ui::platform::xterm::{Fit, Input, Xterm, theme};
use crate::ui::platform::{js, round_trip};
use crate::ui::stores::in_view::InView;
use crate::ui::stores::keyboard::Keyboard;
use crate::ui::stores::preferences::Preferences;
use crate::ui::stores::presence::Presence;
use crate::ui::stores::reload_costs::Cost;

/// Input up to this size is a key, which a working link confirms within a round trip.
const KEY_BYTES: usize = 64;

pub struct Session {
    this: Weak<Self>,
    pub id: TerminalId,
    pub signals: Signals,
    pub xterm: Xterm,
    pub typing: Typing,
    pub composed: Composed,
    /// A marker of xterm.js, on the line of the search's latest match.
    pointed: RefCell<Option<JsValue>>,
    guesses: Guesses,
    next_redraw: Cell<Option<Timeout>>,
    in_view: InView,
    presence: Presence,
    fit: Fit,
    connection: RefCell<Connection>,
    socket: RefCell<Option<Socket>>,
    wire: RefCell<Option<Wire>>,
    /// For the socket that is open.
    inflater: RefCell<Inflater>,
    /// When the key left whose confirmation is next.
    key_sent_at: Cell<Option<f64>>,
    listeners: RefCell<Vec<EventListener>>,
    replaying: Cell<bool>,
    /// What the latest socket's address has said.
    opened_hidden: Cell<bool>,
}

pub fn if_alive(session: &Weak<Session>, work: impl FnOnce(&Session)) {
    if let Some(session) = session.upgrade() {
        work(&session);
    }
}

impl Session {
    pub fn start(
        id: TerminalId,
        host: HtmlElement,
        signals: Signals,
        in_view: InView,
        presence: Presence,
        keyboard: Keyboard,
        preferences: Preferences,
    ) -> Rc<Self> {
        let xterm = Xterm::open(host, signals.terminal.get_untracked().map_or(0, |it| it.scrollback_lines));
        Rc::new_cyclic(|this: &Weak<Self>| {
            let missed = this.clone();
            xterm.show_pictures(move || if_alive(&missed, |session| session.handle(Event::Garbled)));
            let (watcher, teller) = (this.clone(), this.clone());
            let visibility = js::listen(&document(), "visibilitychange", move |_: &web_sys::Event| {
                if_alive(&teller, Self::tell_visibility)
            });
            let leaving = js::listen(&window(), "beforeunload", move |event: &web_sys::Event| {
                // Typing that waits for the link is in this page alone.
                _ = (signals.held_back.try_get_untracked() > Some(0)).then(|| event.prevent_default())
            });
            let fit = Fit::observe(&xterm, move || if_alive(&watcher, Self::measure));
            Self {
                this: this.clone(),
                connection: RefCell::new(Connection::new(random_id(), fit.window())),
                typing: Typing::new(Input::of(&xterm), keyboard.modifiers),
                composed: Composed::new(keyboard, id.clone()),
                pointed: RefCell::default(),
                guesses: Guesses::new(preferences.prediction, &xterm),
                next_redraw: Cell::default(),
                inflater: RefCell::default(),
                key_sent_at: Cell::default(),
                id,
                signals,
                xterm,
                in_view,
                presence,
                fit,
                socket: RefCell::default(),
                wire: RefCell::default(),
                listeners: vec![visibility, leaving].into(),
                replaying: Cell::default(),
                opened_hidden: Cell::default(),
            }
        })
    }

    /// For a callback of xterm.js, which must not keep the session alive.
    pub fn weak(&self) -> Weak<Self> {
        self.this.clone()
    }

    /// Handles an event of the terminal's element before xterm.js does.
    pub fn on<E: wasm_bindgen::JsCast>(&self, name: &'static str, handler: impl Fn(Rc<Self>, &E) + 'static) {
        let this = self.weak();
        let handle = move |event: &E| this.upgrade().into_iter().for_each(|session| handler(session, event));
        self.listeners.borrow_mut().push(js::listen(self.xterm.host(), name, handle));
    }

    pub fn rights(&self) -> Rights {
        self.signals.rights.try_get_untracked().unwrap_or_default()
    }

    /// Whether typing would be written, as far as this page knows.
    pub fn may_type(&self) -> bool {
        let is_refused = |terminal: Terminal| terminal.lock.controller().is_some() && !self.rights().holds;
        self.connection.borrow().status() != Status::Ended
            && !self.signals.terminal.get_untracked().is_some_and(is_refused)
    }

    /// The offset in the stream of input after all that has been typed.
    pub fn typed(&self) -> u64 {
        self.connection.borrow().typed()
    }

    /// Notes the line that the user has found, until they enter another command.
    pub fn point_at(&self, line: Option<u32>) {
        let number = |name| js::number(&self.xterm, name);
        let cursor = number("buffer.active.baseY") + number("buffer.active.cursorY");
        let marker = line
            .and_then(|line| js::call(&self.xterm, "registerMarker", &[(f64::from(line) - cursor).into()]));
        self.pointed.replace(marker).and_then(|old| js::call(&old, "dispose", &[]));
    }

    pub fn pointed_line(&self) -> Option<i32> {
        Some(js::get(self.pointed.borrow().as_ref()?, "line")?.as_f64()? as i32)
    }

    pub fn cost_of_reload(&self) -> Cost {
        let is_scrolled = f64::from(self.xterm.top_row()) < js::number(&self.xterm, "buffer.active.baseY");
        let is_reading =
            self.connection.borrow().status() != Status::Idle && (is_scrolled || self.xterm.has_selection());
        match () {
            () if self.connection.borrow().owes_input() => Cost::Work,
            () if is_reading || self.signals.refusal.get_untracked().is_some() => Cost::Place,
            () => Cost::Nothing,
        }
    }

    /// xterm.js is parsing output that has had its effects before.
    pub fn is_replaying(&self) -> bool {
        self.replaying.get()
    }

    pub fn handle(&self, event: Event) {
        let (mut keys, mut is_lone_key) = (Vec::new(), false);
        self.composed.follow(&event);
        match &event {
            Event::Typed(bytes) => {
                keys = Key::all_in(bytes, |character| self.xterm.width_of(character));
                is_lone_key = bytes.len() <= KEY_BYTES && !self.connection.borrow().owes_input();
            }
            Event::Heard(FromServer::InputAck { .. }) => {
                _ = self.key_sent_at.take().map(round_trip::note_answer)
            }
            Event::Heard(FromServer::Echo(echo)) => self.hear_echo(*echo),
            Event::Heard(FromServer::Error { .. } | FromServer::InputStale) => {
                self.predict(prediction::Event::Lost)
            }
            Event::Discard(_) => {
                self.guesses.start_over();
                self.predict(prediction::Event::Lost);
            }
            Event::Closed(_) => self.key_sent_at.set(None),
            _ => {}
        }
        let typed_before = self.connection.borrow().typed();
        // Not borrowed during the effects, as xterm.js may call back at once.
        let effects = self.connection.borrow_mut().step(event, self.rights());
        let typed = self.connection.borrow().typed();
        effects.into_iter().for_each(|effect| self.carry_out(effect));
        let status = self.connection.borrow().status();
        if keys.iter().any(|(key, _)| *key == Key::Enter) {
            self.point_at(None);
        }
        if typed > typed_before {
            for (key, following) in keys {
                // With the link down nothing could say stop, so nothing is guessed.
                let key = if status == Status::Live || key == Key::Enter { key } else { Key::Other };
                self.predict(prediction::Event::Typed(key, typed - following as u64));
            }
            if is_lone_key && status == Status::Live {
                self.key_sent_at.set(Some(js_sys::Date::now()));
                self.socket.borrow().iter().for_each(Socket::expect_answer);
            }
        }
        publish(self.signals.status, status);
        publish(self.signals.held_back, self.connection.borrow().held_back());
        publish(self.signals.held_back_characters, self.connection.borrow().held_back_characters());
        publish(self.signals.in_doubt, self.connection.borrow().in_doubt());
    }

    fn hear_echo(&self, echo: Echo) {
        let this = self.weak();
        let tell = move || if_alive(&this, |session| session.predict(prediction::Event::Heard(echo)));
        // It speaks of the output before it, which xterm.js may not have parsed yet.
        if self.guesses.is_on() { self.xterm.after_queued(tell) } else { tell() }
    }

    fn predict(&self, event: prediction::Event) {
        self.guesses.step(&self.xterm, event);
        self.draw_guesses();
    }

    fn draw_guesses(&self) {
        if self.guesses.draw(&self.xterm, self.rights().holds) {
            let this = self.weak();
            let again = move || if_alive(&this, Self::draw_guesses);
            self.next_redraw.set(Some(Timeout::new(LATE_AFTER.as_millis() as u32 / 4, again)));
        }
    }

    fn output(&self, frame: Vec<u8>) -> Event {
        self.inflater.borrow_mut().inflate(&frame).map_or(Event::Garbled, Event::Output)
    }

    fn carry_out(&self, effect: Effect) {
        match effect {
            Effect::Connect => drop(self.socket.replace(Some(Socket::open(self.weak())))),
            Effect::Disconnect => {
                self.socket.take();
                self.predict(prediction::Event::Lost);
            }
            Effect::Send(message) => self.send(&message),
            Effect::SendInput(bytes) => _ = self.wire.borrow().as_ref().map(|wire| wire.bytes(bytes)),
            Effect::SendWindow(grid) => {
                self.send(&FromClient::Resize { cols: grid.cols().into(), rows: grid.rows().into() });
                self.in_view.last_window.try_set_value(Some(grid));
            }
            Effect::SendColours => {
                theme::colors().into_iter().for_each(|it| self.send(&FromClient::Colors(it)))
            }
            Effect::Draw(ops, receipt) => self.draw(ops, receipt),
            Effect::Refusal(why) => publish(self.signals.refusal, why),
        }
    }

    /// The server sends notices only while nobody looks.
    pub fn tell_visibility(&self) {
        self.send(&FromClient::Visibility { hidden: self.is_hidden(), unattended: document().hidden() });
    }

    fn is_hidden(&self) -> bool {
        document().hidden() || untrack(|| self.in_view.is_covered())
    }

    fn send(&self, message: &FromClient) {
        self.wire.borrow().iter().for_each(|wire| wire.message(message));
    }

    fn draw(&self, ops: Vec<Op>, receipt: Option<Receipt>) {
        let count = ops.len();
        for (index, op) in ops.into_iter().enumerate() {
            let (this, is_last) = (self.weak(), index + 1 == count);
            let (resets, resizes) = (matches!(op, Op::Reset(_)), !matches!(op, Op::Write(_)));
            self.xterm.queue(op, move || {
                let Some(session) = this.upgrade() else { return };
                session.replaying.update(|was| (was || resets) && !is_last);
                publish(session.signals.has_drawn, true);
                if resizes {
                    session.scale();
                }
                if is_last {
                    session.predict(session.guesses.observe(&session.xterm));
                }
                if let Some(receipt) = receipt.filter(|_| is_last) {
                    session.handle(Event::Drawn(receipt));
                }
            });
        }
    }

    pub fn apply_theme(&self) {
        self.xterm.set_options(&theme::options());
        self.measure();
        self.handle(Event::Recoloured);
    }

    fn measure(&self) {
        if let Some(window) = self.fit.measure(&self.xterm) {
            self.handle(Event::Resized(window));
        }
        self.scale();
    }

    /// A terminal that is about to take our size is not scaled meanwhile.
    pub fn scale(&self) {
        let expected = self.connection.borrow().expected_grid(self.rights());
        self.fit.scale_to(&self.xterm, expected.unwrap_or(self.xterm.grid()));
    }
}

impl Listener for Weak<Session> {
    fn path(&self) -> String {
        let Some(session) = self.upgrade() else { return String::new() };
        let compress = Some(Compression::Deflate);
        let (hidden, idle) = (session.is_hidden(), session.presence.idle_seconds());
        session.opened_hidden.set(hidden);
        let options = Options {
            echo: true,
            compress,
            hidden,
            idle,
            take_over: true,
            ..session.connection.borrow().options(tab_id())
        };
        crate::api::http::terminal_route("/terminal/", &session.id, "?") + &options.query()
    }

    fn opened(&self, wire: Wire) {
        if_alive(self, |session| {
            session.wire.replace(Some(wire));
            session.inflater.take();
            session.handle(Event::Opened);
            if session.is_hidden() != session.opened_hidden.get() {
                session.tell_visibility();
            }
        });
    }

    fn received(&self, message: Message) {
        if_alive(self, |session| match message {
            Message::Bytes(bytes) => session.handle(session.output(bytes)),
            Message::Text(text) => _ = json::read(&text).map(|it| session.handle(Event::Heard(it))),
        });
    }

    fn closed(&self, code: Option<u16>) -> bool {
        self.upgrade().is_some_and(|session| {
            // A change of password ends a sign-in and gives the next. If none follows, the workspace goes.
            session.handle(Event::Closed(code.filter(|&code| code != close::SIGNED_OUT)));
            session.connection.borrow().status() == Status::Resuming
        })
    }
}
