//! `porthole attach`: carries out a terminal's [`Connection`] on a socket and the user's own terminal.

mod display;
mod filter;
mod keys;
mod socket_task;
mod status;
mod tty;

use std::time::Duration;

use anyhow::{Result, bail};
use porthole_app::flow::connection::{Connection, Effect, Event, Op, Rights, Status};
use porthole_protocol::socket::{Compression, FromClient, FromServer, HistoryMode, Options, close};
use porthole_protocol::{ApiError, ClientId, ErrorCode, Terminal};
use tokio::signal::unix::{SignalKind, signal};
use tokio::time::{Instant, sleep_until};

use crate::client::{Client, printable};
use display::Display;
use keys::{Keys, Piece};
use socket_task::{News, SocketTask};

pub use tty::{Tty, window};

const NOTICE_LIFE: Duration = Duration::from_secs(4);
/// A restart of the server is over before the user is told.
const SILENT_TRIES: u32 = 4;
/// How long typing that is not confirmed holds up a detach.
const DETACH_WAIT: Duration = Duration::from_secs(3);
/// Past this, what is typed before the first screen waits in the terminal.
const EARLY_PIECES: usize = 1000;
/// Time for the [`NestingCheck`] to pass through ssh or tmux.
const NESTING_CHECK_TIME: Duration = Duration::from_secs(3);

/// A word that is printed before attaching. If the terminal shows it, then that is where we are, whatever lies between.
pub struct NestingCheck(String);

impl NestingCheck {
    pub fn print() -> Result<Self> {
        let word = format!("[{:012x}]", rand::random::<u64>() >> 16);
        tty::write(format!("\r{word} Attaching. To detach, press Ctrl-] and then d.\n").as_bytes())?;
        Ok(Self(word))
    }

    fn is_in(&self, op: &Op) -> bool {
        matches!(op, Op::Write(bytes) if bytes.windows(self.0.len()).any(|it| it == self.0.as_bytes()))
    }
}

pub enum Ending {
    Detached { lost_bytes: u64 },
    Exited(i32),
    Signalled(i32),
}

struct Attachment {
    client: Client,
    route: String,
    tab: ClientId,
    is_watching: bool,
    nesting_check: Option<(NestingCheck, Instant)>,
    connection: Connection,
    socket: Option<SocketTask>,
    /// Tries since a socket last worked.
    failures: u32,
    display: Display,
    has_drawn: bool,
    /// As far as a client can tell that does not follow the list.
    has_control: bool,
    /// It has been asked for while the link was down.
    wants_control: bool,
    /// Keys wait until control has been asked for.
    early_keys: Vec<Piece>,
    notice_ends_at: Option<Instant>,
    leaves_at: Option<Instant>,
    exit_code: Option<i32>,
    /// Of the user's last key.
    active_at: Instant,
    /// The user's terminal has reported that it has lost the focus.
    is_hidden: bool,
}

/// `tab` is the id under which the terminal's lock may be ours already.
pub async fn run(
    client: Client,
    terminal: &Terminal,
    tab: ClientId,
    is_watching: bool,
    nesting_check: NestingCheck,
) -> Result<Ending> {
    let stops = [SignalKind::hangup(), SignalKind::interrupt(), SignalKind::quit(), SignalKind::terminate()];
    let stops = stops.into_iter().map(|kind| {
        let mut signal = signal(kind)?;
        Ok(Box::pin(async move { signal.recv().await.map(|()| kind.as_raw_value()) }))
    });
    let mut stopped = futures_util::future::select_all(stops.collect::<std::io::Result<Vec<_>>>()?);
    let mut resized = signal(SignalKind::window_change())?;
    // It is dropped last, so that the screen is tidied while the terminal is still raw.
    let (mut tty, mut keys) = (Tty::take()?, Keys::default());
    let mut it = Attachment {
        client,
        route: format!("terminal/{}", terminal.id),
        tab,
        is_watching,
        nesting_check: Some((nesting_check, Instant::now() + NESTING_CHECK_TIME)),
        connection: Connection::new(ClientId::from_number(rand::random()), None),
        socket: None,
        failures: 0,
        display: Display::new(window(), terminal.scrollback_lines as usize),
        has_drawn: false,
        has_control: false,
        wants_control: false,
        early_keys: Vec::new(),
        notice_ends_at: None,
        leaves_at: None,
        exit_code: None,
        active_at: Instant::now(),
        is_hidden: false,
    };
    it.step(Event::Shown(true))?;
    loop {
        let never = Instant::now() + Duration::from_secs(3600);
        tokio::select! {
            (number, ..) = &mut stopped => return Ok(Ending::Signalled(number.unwrap_or_default())),
            _ = resized.recv() => it.resize()?,
            bytes = tty.read(), if it.leaves_at.is_none() && it.early_keys.len() < EARLY_PIECES => match bytes {
                Some(bytes) => keys.read(&bytes).into_iter().try_for_each(|piece| it.obey(piece))?,
                None => it.obey(Piece::Detach)?,
            },
            Some(news) = async { it.socket.as_mut()?.next().await } => it.hear(news)?,
            () = sleep_until(it.notice_ends_at.unwrap_or(never)) => it.tell(None, None),
            () = sleep_until(it.leaves_at.unwrap_or(never)) => {}
        }
        if it.socket.as_ref().is_none_or(SocketTask::is_quiet) {
            if it.connection.options(it.tab.clone()).history == HistoryMode::Owed {
                it.display.spare_history();
            }
            it.display.paint()?;
        }
        if let Some(code) = it.exit_code {
            return Ok(Ending::Exited(code));
        }
        if it.leaves_at.is_some_and(|at| !it.connection.owes_input() || at <= Instant::now()) {
            let lost_bytes = it.connection.typed() - it.connection.options(it.tab.clone()).input_offset;
            if let Some(socket) = it.socket.take() {
                socket.send(&FromClient::ReleaseLock);
                socket.finish().await;
            }
            return Ok(Ending::Detached { lost_bytes });
        }
    }
}

impl Attachment {
    /// Tells the server whether the user looks. That reports the focus to the program.
    fn note_presence(&mut self, piece: &Piece) {
        let hidden = matches!(piece, Piece::Report(report) if report == b"\x1b[O");
        self.active_at = Instant::now();
        let is_news = std::mem::replace(&mut self.is_hidden, hidden) != hidden;
        if let Some(socket) =
            self.socket.as_ref().filter(|_| is_news || self.is_watching || !matches!(piece, Piece::Typing(_)))
        {
            socket.send(&FromClient::Visibility { hidden, unattended: true });
        }
    }

    fn obey(&mut self, piece: Piece) -> Result<()> {
        self.note_presence(&piece);
        match piece {
            _ if self.leaves_at.is_some() => {}
            Piece::Detach => self.leaves_at = Some(Instant::now() + DETACH_WAIT),
            _ if !self.has_drawn => self.early_keys.push(piece),
            Piece::TakeControl | Piece::Typing(_) if self.is_watching => {
                self.tell(Some("You are watching. To detach, press Ctrl-] and then d."), Some(NOTICE_LIFE));
            }
            Piece::TakeControl => self.take_control()?,
            Piece::Report(_) if !self.has_control => {}
            Piece::Typing(bytes) | Piece::Report(bytes) => {
                // Typing takes a free lock, and is refused otherwise.
                self.has_control = true;
                self.step(Event::Typed(bytes))?;
            }
        }
        Ok(())
    }

    fn take_control(&mut self) -> Result<()> {
        (self.has_control, self.wants_control) = (true, self.connection.status() != Status::Live);
        self.step(Event::Control(FromClient::AcquireLock { force: true }))
    }

    fn resize(&mut self) -> Result<()> {
        self.display.set_window(window());
        if self.is_watching || !self.has_drawn { Ok(()) } else { self.step(Event::Resized(window())) }
    }

    fn tell(&mut self, notice: Option<&str>, life: Option<Duration>) {
        self.display.set_notice(notice.map(printable));
        self.notice_ends_at = life.map(|life| Instant::now() + life);
    }

    fn hear(&mut self, news: News) -> Result<()> {
        let code = match news {
            News::Event(event) => {
                match &event {
                    Event::Opened => {
                        self.tell(None, None);
                        // Ahead of the typing that has waited.
                        if let Some(socket) =
                            self.socket.as_ref().filter(|_| std::mem::take(&mut self.wants_control))
                        {
                            socket.send(&FromClient::AcquireLock { force: true });
                        }
                    }
                    Event::Heard(FromServer::Exit { code }) => self.exit_code = Some(*code),
                    Event::Heard(FromServer::Status { status }) => self.display.set_status(status.clone())?,
                    Event::Heard(FromServer::Error { .. }) => self.has_control = false,
                    _ => self.failures = 0,
                }
                return self.step(event);
            }
            News::Closed(Some(close::GONE)) => bail!("the terminal was closed"),
            News::Closed(Some(close::SIGNED_OUT)) => {
                bail!("the token has ended, or may do less than it could")
            }
            News::Closed(_) if !self.has_drawn && self.failures >= SILENT_TRIES => {
                bail!("the server keeps hanging up")
            }
            News::Closed(code) => code,
            News::Failed(_) if self.client.has_ended_all() => bail!("the terminal was closed"),
            News::Failed(why) => {
                use ErrorCode::{Forbidden, NotFound, Unauthorized};
                let code = why.downcast_ref::<ApiError>().map(|refusal| refusal.code);
                if !self.has_drawn || matches!(code, Some(Forbidden | NotFound | Unauthorized)) {
                    return Err(why);
                }
                None
            }
        };
        self.failures = self.failures.saturating_add(1);
        self.step(Event::Closed(code))?;
        if self.connection.status() == Status::Resuming {
            self.dial();
        }
        if self.failures >= SILENT_TRIES {
            self.tell(Some("Reconnecting. What you type waits. To give up, press Ctrl-] and then d."), None);
        }
        Ok(())
    }

    fn dial(&mut self) {
        let compress = (!self.client.is_local()).then_some(Compression::Deflate);
        let (hidden, idle) = (self.is_hidden, self.active_at.elapsed().as_secs() as u32);
        let query =
            Options { compress, hidden, idle, status: true, ..self.connection.options(self.tab.clone()) }
                .query();
        self.socket = Some(SocketTask::dial(
            self.client.clone(),
            format!("{}?{query}", self.route),
            compress.is_some(),
            self.failures,
        ));
    }

    fn step(&mut self, event: Event) -> Result<()> {
        // The lock may have moved unnoticed, so a new link does not claim it. The server keeps it for a holder that returns.
        let holds = self.has_control && !matches!(event, Event::Closed(_));
        let rights = Rights { holds, leads: self.has_control, may_take: false };
        for effect in self.connection.step(event, rights) {
            match (effect, &self.socket) {
                (Effect::Connect, _) => self.dial(),
                (Effect::Disconnect, _) => self.socket = None,
                (Effect::Draw(ops, receipt), _) => {
                    self.draw(ops)?;
                    receipt.into_iter().try_for_each(|receipt| self.step(Event::Drawn(receipt)))?;
                }
                (Effect::Refusal(Some(why)), _) => {
                    let why = why.replace("Take control to type.", "To take it, press Ctrl-] and then t.");
                    self.tell(Some(&why), Some(NOTICE_LIFE));
                }
                (Effect::Refusal(None), _) if self.notice_ends_at.is_some() => self.tell(None, None),
                (Effect::Send(message), Some(socket)) => socket.send(&message),
                (Effect::SendInput(bytes), Some(socket)) => socket.send_input(bytes),
                (Effect::SendWindow(grid), Some(socket)) => {
                    socket.send(&FromClient::Resize { cols: grid.cols().into(), rows: grid.rows().into() });
                }
                (Effect::Refusal(None) | Effect::SendColours, _) | (_, None) => {}
            }
        }
        Ok(())
    }

    fn draw(&mut self, ops: Vec<Op>) -> Result<()> {
        self.nesting_check.take_if(|(_, until)| self.has_drawn && *until < Instant::now());
        if self
            .nesting_check
            .as_ref()
            .is_some_and(|(nesting_check, _)| ops.iter().any(|op| nesting_check.is_in(op)))
        {
            bail!("this command runs inside that terminal, which cannot be attached to itself");
        }
        ops.into_iter().try_for_each(|op| self.display.apply(op))?;
        if !std::mem::replace(&mut self.has_drawn, true) && !self.is_watching {
            self.resize()?;
            self.take_control()?;
        }
        std::mem::take(&mut self.early_keys).into_iter().try_for_each(|piece| self.obey(piece))
    }
}
