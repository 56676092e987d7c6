//! A WebSocket that finds out when its link is dead, and comes back by itself.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

use futures_channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use futures_util::future::{AbortHandle, abortable, select};
use futures_util::{FutureExt, SinkExt, StreamExt, select_biased};
use gloo_events::EventListener;
use gloo_net::websocket::futures::WebSocket;
use gloo_net::websocket::{Message, State, WebSocketError};
use gloo_timers::future::sleep;
use leptos::prelude::{document, window};
use porthole_protocol::limits::HEARTBEAT;
use porthole_protocol::socket::FromClient;

use super::address::keyed_address_of;
use super::{js, round_trip};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(8);
const PONG: &str = r#"{"type":"pong"}"#;

/// How long a link that is in doubt gets to answer. Giving up on a good one costs little, as the next resumes.
fn answer_timeout() -> Duration {
    Duration::from_millis((2 * round_trip::milliseconds() + 100).max(500).into())
}

/// Why a link is in doubt.
enum Doubt {
    /// The device has woken, or changed its network.
    Network,
    /// Something has been sent that is answered at once.
    AnswerDue,
}

/// The user of a socket.
pub trait Listener: 'static {
    /// The path and query of the next attempt.
    fn path(&self) -> String;
    fn opened(&self, wire: Wire);
    fn received(&self, message: Message);
    /// An attempt failed or a link ended, with the server's close code if it gave one. True to try again.
    fn closed(&self, code: Option<u16>) -> bool;
}

/// The sending side of one open socket. What is sent after its end goes nowhere.
#[derive(Clone)]
pub struct Wire(std::rc::Weak<RefCell<WebSocket>>);

impl Wire {
    pub fn bytes(&self, bytes: Vec<u8>) {
        self.send(Message::Bytes(bytes));
    }

    pub fn message(&self, message: &FromClient) {
        self.send(Message::Text(serde_json::to_string(message).unwrap_or_default()));
    }

    fn send(&self, message: Message) {
        if let Some(socket) = self.0.upgrade().filter(|socket| matches!(socket.borrow().state(), State::Open))
        {
            let _ = socket.borrow_mut().start_send_unpin(message);
        }
    }
}

/// Stays connected until it is dropped.
pub struct Socket {
    task: AbortHandle,
    doubts: UnboundedSender<Doubt>,
    _wakers: Vec<EventListener>,
}

impl Socket {
    pub fn open(listener: impl Listener) -> Self {
        let (wake, wakes) = unbounded();
        let on = |target: &web_sys::EventTarget, name| {
            let wake = wake.clone();
            EventListener::new(target, name, move |_| {
                if name != "visibilitychange" || !document().hidden() {
                    let _ = wake.unbounded_send(Doubt::Network);
                }
            })
        };
        let (window, document) = (window(), document());
        let mut wakers = vec![
            on(&window, "online"),
            on(&window, "offline"),
            on(&window, "pageshow"),
            on(&document, "visibilitychange"),
        ];
        wakers.extend(js::get(&window, "navigator.connection").map(|it| on(&it.into(), "change")));
        let (work, task) = abortable(stay_connected(listener, wakes));
        leptos::task::spawn_local(work.map(drop));
        Self { task, doubts: wake, _wakers: wakers }
    }

    /// If nothing comes now, the link is tried, and then replaced.
    pub fn expect_answer(&self) {
        let _ = self.doubts.unbounded_send(Doubt::AnswerDue);
    }

    /// Has every socket of the page try again, or prove its link, at once.
    pub fn wake_all() {
        if let Ok(event) = web_sys::Event::new("online") {
            let _ = window().dispatch_event(&event);
        }
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        self.task.abort();
    }
}

async fn stay_connected(listener: impl Listener, mut wakes: UnboundedReceiver<Doubt>) {
    let mut pause = FIRST_RETRY;
    loop {
        let attempt = converse(&listener, &mut wakes).await;
        if !listener.closed(attempt.code) {
            return;
        }
        if attempt.worked {
            pause = FIRST_RETRY;
        }
        if !attempt.woken {
            // The spread keeps many tabs from knocking in step.
            select(sleep(pause.mul_f64(0.75 + js_sys::Math::random() / 2.0)), wakes.next()).await;
            pause = LAST_RETRY.min(pause * 2);
        }
    }
}

#[derive(Default)]
struct Attempt {
    code: Option<u16>,
    /// Something came over it.
    worked: bool,
    /// It was given up in doubt, so the next should not wait.
    woken: bool,
}

/// What the timer of an attempt ends.
#[derive(Clone, Copy, PartialEq)]
enum Wait {
    /// A ping follows.
    Beat,
    /// So it does, unless something has come.
    Confirmation,
    /// The link is given up, unless something has come.
    Answer,
}

async fn converse(listener: &impl Listener, wakes: &mut UnboundedReceiver<Doubt>) -> Attempt {
    let mut attempt = Attempt::default();
    let address = keyed_address_of(&listener.path()).replacen("http", "ws", 1);
    let Ok(socket) = WebSocket::open(&address) else { return attempt };
    let socket = Rc::new(RefCell::new(socket));
    let wire = Wire(Rc::downgrade(&socket));
    let mut opening = pin!(poll_fn(|context| socket.borrow_mut().poll_ready_unpin(context)).fuse());
    let wait_for = |wait, time| (wait, sleep(time).fuse());
    // Opening the socket is the first question that wants an answer.
    let ((mut wait, mut timer), mut unanswered) = (wait_for(Wait::Answer, HEARTBEAT), true);
    let (began_at, pinged_at) = (js_sys::Date::now(), Cell::new(None));
    let ping = || {
        pinged_at.set(pinged_at.get().or(Some(js_sys::Date::now())));
        wire.message(&FromClient::Ping);
    };
    loop {
        select_biased! {
            _ = opening => if matches!(socket.borrow().state(), State::Open) {
                (unanswered, attempt.woken) = (false, false);
                listener.opened(wire.clone());
                ping();
            },
            frame = poll_fn(|context| socket.borrow_mut().poll_next_unpin(context)).fuse() => match frame {
                Some(Ok(message)) => {
                    (unanswered, attempt.worked, attempt.woken) = (false, true, false);
                    if matches!(&message, Message::Text(text) if text == PONG)
                        && pinged_at.take().is_some_and(round_trip::note_answer)
                    {
                        ping();
                    }
                    listener.received(message);
                }
                Some(Err(WebSocketError::ConnectionClose(event))) => return Attempt { code: Some(event.code), ..attempt },
                Some(Err(_)) | None => return attempt,
            },
            () = timer => match (wait, unanswered) {
                (Wait::Answer, true) => return attempt,
                (Wait::Answer | Wait::Confirmation, false) => (wait, timer) = wait_for(Wait::Beat, HEARTBEAT),
                (Wait::Beat, _) | (Wait::Confirmation, true) => {
                    (unanswered, attempt.woken) = (true, wait == Wait::Confirmation);
                    (wait, timer) = wait_for(Wait::Answer, if attempt.woken { answer_timeout() } else { HEARTBEAT });
                    ping();
                }
            },
            doubt = wakes.next() => match doubt {
                Some(Doubt::AnswerDue) if wait == Wait::Confirmation && unanswered || attempt.woken => {}
                Some(Doubt::AnswerDue) => {
                    unanswered = true;
                    (wait, timer) = wait_for(Wait::Confirmation, answer_timeout() / 2);
                }
                Some(Doubt::Network) | None => {
                    // An attempt that has been opening for long is for the network before.
                    let is_opening = !matches!(socket.borrow().state(), State::Open);
                    let spent = if is_opening { js_sys::Date::now() - began_at } else { 0.0 };
                    (unanswered, attempt.woken) = (true, true);
                    (wait, timer) = wait_for(Wait::Answer, answer_timeout().saturating_sub(Duration::from_millis(spent as u64)));
                    if !is_opening {
                        ping();
                    }
                }
            },
        }
    }
}
