//! A connection between a screen and a server that keeps to the protocol, over a link that can be cut.

use std::collections::{HashMap, VecDeque};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use porthole_protocol::limits::{INPUT_BACKLOG_BYTES, INPUT_BYTES};
use porthole_protocol::socket::{FromClient, FromServer, HistoryMode};
use porthole_protocol::{ClientId, Grid};

use crate::flow::connection::{Connection, Effect, Event, Op, Receipt, Rights};

/// A partial snapshot has this many of the latest positions.
const WITHOUT_HISTORY: usize = 3;
/// Stands for a resize among the output, which has no such byte.
const RESIZE: u8 = 0xff;

#[derive(Default)]
struct Socket {
    is_open: bool,
    stream: Option<ClientId>,
    /// The offset of the next byte of input that arrives, and that of the last confirmation to have arrived.
    offset: u64,
    confirmed: u64,
    to_server: VecDeque<Vec<u8>>,
    to_viewer: VecDeque<Event>,
    owes_history: bool,
    delivered: u64,
    acknowledged: u64,
}

pub struct World {
    pub connection: Connection,
    /// It has asked for a socket.
    pub is_dialling: bool,
    socket: Option<Socket>,
    /// One byte for each position.
    pub output: Vec<u8>,
    pub screen: Vec<u8>,
    undrawn: VecDeque<(Vec<Op>, Option<Receipt>)>,
    /// What the program has read, and how much of each stream that is.
    pub read: Vec<u8>,
    written: HashMap<Option<ClientId>, u64>,
}

impl World {
    pub fn new() -> Self {
        Self {
            connection: Connection::new(ClientId::from_number(0), Some(Grid::default())),
            is_dialling: false,
            socket: None,
            output: Vec::new(),
            screen: Vec::new(),
            undrawn: VecDeque::new(),
            read: Vec::new(),
            written: HashMap::new(),
        }
    }

    pub fn tell(&mut self, event: Event) {
        for effect in self.connection.step(event, Rights { holds: true, leads: true, may_take: false }) {
            match (effect, self.socket.as_mut().filter(|socket| socket.is_open)) {
                (Effect::Connect, _) => (self.is_dialling, self.socket) = (true, None),
                (Effect::Disconnect, _) => (self.is_dialling, self.socket) = (false, None),
                (Effect::Draw(ops, receipt), _) => self.undrawn.push_back((ops, receipt)),
                (Effect::Refusal(_), _) => {}
                (effect, None) => panic!("{effect:?} without an open socket"),
                (Effect::SendInput(bytes), Some(socket)) => {
                    assert!((1..=INPUT_BYTES).contains(&bytes.len()));
                    socket.to_server.push_back(bytes);
                    let sent = socket.offset + socket.to_server.iter().map(|it| it.len() as u64).sum::<u64>();
                    assert!(sent - socket.confirmed < INPUT_BACKLOG_BYTES as u64);
                }
                (Effect::Send(FromClient::Ack { bytes }), Some(socket)) => {
                    assert!(socket.acknowledged < bytes && bytes <= socket.delivered);
                    socket.acknowledged = bytes;
                }
                (Effect::Send(_) | Effect::SendWindow(_) | Effect::SendColours, Some(_)) => {}
            }
        }
    }

    /// The server takes an attempt, which the viewer learns of later. Its ring may have lost the position.
    pub fn accept(&mut self, has_ring: bool) {
        if !self.is_dialling || self.socket.is_some() {
            return;
        }
        let options = self.connection.options(ClientId::from_number(1));
        self.socket = Some(Socket {
            stream: options.input,
            offset: options.input_offset,
            confirmed: options.input_offset,
            to_viewer: [Event::Opened].into(),
            owes_history: options.history == HistoryMode::Owed,
            ..Socket::default()
        });
        match options.resume.filter(|_| has_ring) {
            Some(position) => self.stream_from(position as usize),
            None => self.skip_to_snapshot(),
        }
    }

    pub fn cut(&mut self) {
        if self.is_dialling {
            self.socket = None;
            self.tell(Event::Closed(None));
        }
    }

    pub fn print(&mut self, count: usize) {
        let start = self.output.len();
        self.output.extend((start..start + count).map(|position| (position % 251) as u8));
        self.stream_from(start);
    }

    pub fn resize(&mut self) {
        self.output.push(RESIZE);
        self.stream_from(self.output.len() - 1);
    }

    fn stream_from(&mut self, position: usize) {
        let Some(socket) = &mut self.socket else { return };
        for run in self.output[position..].chunk_by(|a, b| *a != RESIZE && *b != RESIZE) {
            socket.to_viewer.push_back(match run {
                [RESIZE] => Event::Heard(FromServer::Resize {
                    grid: Grid::default(),
                    layout: Some(Default::default()),
                }),
                bytes => Event::Output(bytes.to_vec()),
            });
        }
    }

    /// It also ends a history that was on its way.
    pub fn skip_to_snapshot(&mut self) {
        let Some(socket) = &mut self.socket else { return };
        let shown = &self.output[self.output.len().saturating_sub(WITHOUT_HISTORY)..];
        socket.owes_history = shown.len() < self.output.len();
        socket.to_viewer.push_back(Event::Heard(FromServer::Snapshot {
            grid: Grid::default(),
            position: self.output.len() as u64,
            length: shown.len() as u64,
            partial: socket.owes_history,
        }));
        socket.to_viewer.extend(shown.chunks(2).map(|part| Event::Output(part.to_vec())));
    }

    /// Sends the history that is owed, with `meanwhile` bytes of live output among its parts.
    pub fn send_history(&mut self, meanwhile: usize) {
        let Some(socket) = self.socket.as_mut().filter(|socket| socket.owes_history) else { return };
        socket.owes_history = false;
        socket.to_viewer.push_back(Event::Heard(FromServer::HistoryBegin(Grid::default())));
        let deflated = miniz_oxide::deflate::compress_to_vec(&self.output, 0);
        let part = |part| FromServer::HistoryPart { data: BASE64_STANDARD.encode(part) };
        let (first, second) = deflated.split_at(deflated.len() / 2);
        socket.to_viewer.push_back(Event::Heard(part(first)));
        self.print(meanwhile);
        if let Some(socket) = &mut self.socket {
            socket.to_viewer.extend([part(second), FromServer::HistoryEnd].map(Event::Heard));
        }
    }

    /// This and the next two move one thing on its way, and say whether there was one.
    pub fn deliver_input(&mut self) -> bool {
        let Some(socket) = &mut self.socket else { return false };
        let Some(bytes) = socket.to_server.pop_front() else { return false };
        let written = self.written.entry(socket.stream.clone()).or_default();
        let repeated = written.checked_sub(socket.offset).expect("the stream has a gap") as usize;
        self.read.extend(bytes.get(repeated..).unwrap_or_default());
        socket.offset += bytes.len() as u64;
        *written = socket.offset.max(*written);
        socket.to_viewer.push_back(Event::Heard(FromServer::InputAck { bytes: socket.offset }));
        true
    }

    pub fn deliver_output(&mut self) -> bool {
        let Some(socket) = &mut self.socket else { return false };
        let Some(event) = socket.to_viewer.pop_front() else { return false };
        match &event {
            Event::Opened => socket.is_open = true,
            Event::Output(bytes) => socket.delivered += bytes.len() as u64,
            Event::Heard(FromServer::HistoryPart { data }) => socket.delivered += data.len() as u64,
            Event::Heard(FromServer::InputAck { bytes }) => socket.confirmed = *bytes,
            _ => {}
        }
        self.tell(event);
        true
    }

    pub fn draw(&mut self) -> bool {
        let Some((ops, receipt)) = self.undrawn.pop_front() else { return false };
        for op in ops {
            match op {
                Op::Reset(_) => self.screen.clear(),
                Op::Write(bytes) => self.screen.extend(bytes),
                Op::Resize(..) => self.screen.push(RESIZE),
            }
        }
        receipt.into_iter().for_each(|receipt| self.tell(Event::Drawn(receipt)));
        true
    }

    /// The link holds until nothing is on its way.
    pub fn settle(&mut self) {
        self.accept(true);
        self.send_history(0);
        while self.deliver_output() || self.deliver_input() || self.draw() {}
        if let Some(socket) = &self.socket {
            assert_eq!(socket.acknowledged, socket.delivered);
        }
    }
}
