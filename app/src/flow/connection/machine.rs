//! The phases of a connection, and its step.

use porthole_protocol::socket::{FromClient, FromServer, HistoryMode, Options, close};
use porthole_protocol::{ClientId, Grid};

use super::events::{Effect, Event, Receipt, Rights, Status};
use super::feed::{Feed, Op};
use super::outbox::Outbox;

const DROPPED: &str = "The terminal was recovered or restored, so the rest of your input was not sent.";

pub struct Connection {
    phase: Phase,
    feed: Feed,
    outbox: Outbox,
    is_shown: bool,
    /// What this viewer has room for.
    window: Option<Grid>,
    /// The terminal is about to take the size of that window.
    expects_resize: bool,
    /// How many sockets have opened.
    sockets: u32,
}

#[derive(Clone, Copy)]
enum Phase {
    Idle,
    Connecting,
    Live {
        acknowledged: u64,
        /// The server has been told of the window, and so may give the terminal its size.
        knows_window: bool,
    },
    /// With how things stood when the link was lost, so that a restart of the server changes nothing.
    Resuming(Standing),
    /// The server has said that trying again is pointless. Only showing the terminal anew does.
    TurnedAway,
    Exited,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Holder,
    /// The terminal had this window's size, or the user has changed the window since.
    Fitted,
    Watcher,
}

impl Connection {
    /// `stream` is an id that no stream of input has had.
    pub fn new(stream: ClientId, window: Option<Grid>) -> Self {
        Self {
            phase: Phase::Idle,
            feed: Feed::default(),
            outbox: Outbox::new(stream),
            is_shown: false,
            window,
            expects_resize: false,
            sockets: 0,
        }
    }

    pub fn status(&self) -> Status {
        match self.phase {
            Phase::Idle => Status::Idle,
            Phase::Connecting => Status::Connecting,
            Phase::Live { .. } => Status::Live,
            Phase::Resuming(_) => Status::Resuming,
            Phase::TurnedAway | Phase::Exited => Status::Ended,
        }
    }

    /// The bytes of typing that wait for the link or for the program.
    pub fn held_back(&self) -> usize {
        self.outbox.held_back()
    }

    pub fn held_back_characters(&self) -> Option<usize> {
        self.outbox.held_back_characters()
    }

    /// Those of the bytes that were sent over a link that has been lost since.
    pub fn in_doubt(&self) -> usize {
        self.outbox.in_doubt()
    }

    /// Whether some typing is not known to have arrived.
    pub fn owes_input(&self) -> bool {
        !self.outbox.is_empty()
    }

    /// The offset in the stream of input after all that has been typed.
    pub fn typed(&self) -> u64 {
        self.outbox.end()
    }

    /// How far the output has come.
    pub fn position(&self) -> Option<u64> {
        self.feed.position
    }

    /// The grid that the terminal is about to take, if that is this window's.
    pub fn expected_grid(&self, rights: Rights) -> Option<Grid> {
        self.window.filter(|_| self.expects_resize && rights.leads)
    }

    /// What the next socket asks for.
    pub fn options(&self, tab: ClientId) -> Options {
        Options {
            layout: true,
            client_id: Some(tab),
            ack: true,
            resume: self.feed.position,
            history: if self.feed.partial { HistoryMode::Owed } else { HistoryMode::Background },
            input: Some(self.outbox.stream().clone()),
            input_offset: self.outbox.offset(),
            ..Options::default()
        }
    }

    pub fn step(&mut self, event: Event, rights: Rights) -> Vec<Effect> {
        let mut step = Step { it: self, rights, effects: Vec::new() };
        step.take(event);
        step.send_input();
        step.connect_as_needed();
        step.effects
    }
}

struct Step<'a> {
    it: &'a mut Connection,
    rights: Rights,
    effects: Vec<Effect>,
}

impl Step<'_> {
    fn take(&mut self, event: Event) {
        match (event, self.it.phase) {
            (Event::Shown(is_shown), _) => self.it.is_shown = is_shown,
            (Event::Resized(window), _) => self.resized(window),
            (Event::Typed(bytes), _) => self.typed(bytes),
            (Event::Recoloured, Phase::Live { knows_window: true, .. }) => {
                self.effects.push(Effect::SendColours);
            }
            (Event::Attended, Phase::Live { knows_window, .. }) => {
                // It may bring this viewer the lock, and with it the size.
                if !knows_window {
                    self.describe_window();
                }
                self.effects.push(Effect::Send(FromClient::Active));
            }
            (Event::Control(message), Phase::Live { .. }) => {
                self.describe_window();
                self.effects.extend([Effect::Send(message), Effect::Refusal(None)]);
            }
            (Event::Control(_), _) => self.effects.push(Effect::Refusal(None)),
            (Event::Discard(_), Phase::Live { .. }) => self.it.outbox.discard_held_back(),
            (Event::Discard(stream), phase) => {
                // Some of it may have arrived, so what is typed next must not continue that stream.
                self.it.outbox = Outbox::new(stream);
                if matches!(phase, Phase::Connecting | Phase::Resuming(_)) {
                    self.effects.push(Effect::Connect);
                }
            }
            (Event::Opened, Phase::Connecting) => self.opened(Standing::Fitted),
            (Event::Opened, Phase::Resuming(was)) => self.opened(was),
            (Event::Output(bytes), Phase::Live { .. }) => {
                let received = bytes.len();
                let ops = self.it.feed.bytes(bytes);
                self.draw(ops, received);
            }
            (Event::Heard(message), Phase::Live { .. }) => self.heard(message),
            (Event::Drawn(receipt), _) => self.acknowledge(receipt),
            (Event::Garbled, phase) => {
                self.it.feed.position = None;
                if matches!(phase, Phase::Connecting | Phase::Live { .. } | Phase::Resuming(_)) {
                    self.closed(None);
                    self.effects.push(Effect::Connect);
                }
            }
            (Event::Closed(code), Phase::Connecting | Phase::Live { .. } | Phase::Resuming(_)) => {
                self.closed(code);
            }
            (
                Event::Recoloured
                | Event::Attended
                | Event::Opened
                | Event::Output(_)
                | Event::Heard(_)
                | Event::Closed(_),
                _,
            ) => {}
        }
    }

    /// Only a visible terminal holds a socket, and a hidden one until its typing is confirmed.
    fn connect_as_needed(&mut self) {
        match (self.it.phase, self.it.is_shown || !self.it.outbox.is_empty()) {
            (Phase::Idle, true) => {
                self.it.phase = Phase::Connecting;
                self.effects.push(Effect::Connect);
            }
            (Phase::Idle | Phase::Exited, _) | (_, true) => {}
            (_, false) => self.hang_up(Phase::Idle),
        }
    }

    fn opened(&mut self, was: Standing) {
        self.it.sockets = self.it.sockets.wrapping_add(1);
        self.it.phase = Phase::Live { acknowledged: 0, knows_window: false };
        if was != Standing::Watcher {
            self.describe_window();
        }
        if was == Standing::Holder {
            self.effects.push(Effect::Send(FromClient::AcquireLock { force: false }));
        }
    }

    fn closed(&mut self, code: Option<u16>) {
        let was = match self.it.phase {
            _ if matches!(code, Some(close::GONE | close::SIGNED_OUT)) => {
                return self.hang_up(Phase::TurnedAway);
            }
            Phase::Resuming(was) => was,
            Phase::Live { .. } if self.rights.holds => Standing::Holder,
            Phase::Live { .. } if self.it.window != self.it.feed.grid => Standing::Watcher,
            _ => Standing::Fitted,
        };
        self.lose_link(Phase::Resuming(was));
    }

    fn lose_link(&mut self, next: Phase) {
        self.it.phase = next;
        self.it.feed.disconnected();
        self.it.outbox.disconnected();
    }

    fn hang_up(&mut self, next: Phase) {
        self.lose_link(next);
        self.effects.push(Effect::Disconnect);
    }

    fn resized(&mut self, window: Grid) {
        // On a phone, banners change the height. That must not make a returning watcher take the size.
        let is_meant = self.it.window.replace(window).map(Grid::cols) != Some(window.cols());
        match self.it.phase {
            Phase::Live { knows_window, .. } if is_meant || knows_window => self.describe_window(),
            Phase::Resuming(Standing::Watcher) if is_meant => {
                self.it.phase = Phase::Resuming(Standing::Fitted)
            }
            _ => {}
        }
    }

    fn describe_window(&mut self) {
        let (Some(window), Phase::Live { knows_window, .. }) = (self.it.window, &mut self.it.phase) else {
            return;
        };
        if !std::mem::replace(knows_window, true) {
            self.effects.push(Effect::SendColours);
        }
        self.effects.push(Effect::SendWindow(window));
        self.it.expects_resize = self.rights.leads;
    }

    fn typed(&mut self, bytes: Vec<u8>) {
        let is_live = matches!(self.it.phase, Phase::Live { .. });
        // The server reports the focus. Mouse reports are not typing: they wait for no link, and a watcher sends none.
        let is_wanted = match &bytes[..] {
            b"\x1b[I" | b"\x1b[O" => false,
            [0x1b, b'[', b'<', b'0', b';', ..] if self.rights.may_take => is_live,
            [0x1b, b'[', b'<' | b'M', ..] => is_live && self.rights.leads,
            _ => true,
        };
        match self.it.phase {
            _ if !is_wanted => {}
            Phase::Exited => {
                self.effects.push(Effect::Refusal(Some("This terminal's shell has ended.".to_owned())));
            }
            _ => {
                self.effects.push(Effect::Refusal(None));
                self.it.outbox.push(bytes);
            }
        }
    }

    fn send_input(&mut self) {
        while let Phase::Live { knows_window, .. } = self.it.phase
            && let Some(message) = self.it.outbox.next_message()
        {
            // Typing takes a free lock, and with it the size.
            if !knows_window {
                self.describe_window();
            }
            self.effects.push(Effect::SendInput(message));
        }
    }

    fn heard(&mut self, message: FromServer) {
        let Connection { feed, outbox, .. } = &mut *self.it;
        let (mut ops, mut received) = (Vec::new(), 0);
        match message {
            FromServer::Snapshot { grid, position, length, partial } => {
                ops = feed.snapshot(grid, position, length, partial);
            }
            FromServer::Resize { grid, layout } => ops = feed.resize(grid, layout),
            FromServer::HistoryBegin(grid) => feed.history_begin(grid),
            FromServer::HistoryPart { data } => {
                feed.history_part(&data);
                received = data.len();
            }
            FromServer::HistoryEnd => ops = feed.history_end(),
            FromServer::InputAck { bytes } => outbox.confirm(bytes),
            FromServer::Error { error } => {
                // The rest of a paste must not land by itself when control comes back.
                outbox.discard_held_back();
                self.effects.push(Effect::Refusal(Some(error)));
            }
            FromServer::InputStale => {
                if outbox.held_back() > 0 {
                    self.effects.push(Effect::Refusal(Some(DROPPED.to_owned())));
                }
                outbox.discard_held_back();
                self.effects.push(Effect::Send(FromClient::RenewInput));
            }
            FromServer::Exit { .. } => {
                self.hang_up(Phase::Exited);
                self.it.outbox.discard_held_back();
                self.it.expects_resize = false;
            }
            FromServer::Echo(_) | FromServer::Status { .. } | FromServer::Pong => {}
        }
        self.draw(ops, received);
    }

    /// The `received` bytes are acknowledged once the screen has dealt with them, which paces the server.
    fn draw(&mut self, ops: Vec<Op>, received: usize) {
        let receipt = (received > 0).then_some(Receipt { socket: self.it.sockets, bytes: received });
        if !ops.is_empty() {
            self.effects.push(Effect::Draw(ops, receipt));
        } else if let Some(receipt) = receipt {
            self.acknowledge(receipt);
        }
    }

    fn acknowledge(&mut self, receipt: Receipt) {
        if let Phase::Live { acknowledged, .. } = &mut self.it.phase
            && receipt.socket == self.it.sockets
        {
            *acknowledged += receipt.bytes as u64;
            self.effects.push(Effect::Send(FromClient::Ack { bytes: *acknowledged }));
        }
    }
}
