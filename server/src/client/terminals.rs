//! Driving terminals, for the commands and for MCP. A terminal is named by its id or its label.

use std::time::Duration;

use anyhow::{Context, Result};
use hyper::Method;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use porthole_protocol::limits::INPUT_BYTES;
use porthole_protocol::{
    ApiError, Done, ErrorCode, NewTerminal, OpenRequest, ProcessInfo, RunRequest, RunResult, Terminal,
    TerminalChange, TypeRequest, TypeResult, WaitRequest, WaitResult,
};
use porthole_system::procfs;
use porthole_system::store::EnclosingTerminal;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep};

use super::{Client, REQUEST_TIMEOUT};

/// A long wait is made of requests of this length, so that no proxy cuts it off, and a dead link is noticed.
const LONGEST_REQUEST: Duration = Duration::from_secs(25);
/// How long a run or a wait tries to reach the server again.
const RECONNECT_TIME: Duration = Duration::from_secs(600);
const RECONNECT_PAUSE: Duration = Duration::from_millis(250);

fn route(terminal: &str, rest: &str) -> String {
    // An empty name would make another route of it.
    let name = if terminal.is_empty() { " " } else { terminal };
    format!("api/sessions/{}{rest}", utf8_percent_encode(name, NON_ALPHANUMERIC))
}

impl Client {
    async fn json<T: DeserializeOwned>(
        &self,
        method: Method,
        route: &str,
        body: Option<&impl Serialize>,
        wait: Duration,
    ) -> Result<T> {
        let body = body.map(serde_json::to_vec).transpose()?.unwrap_or_default();
        let answer = self.call_within(method, route, body, REQUEST_TIMEOUT + wait).await?;
        serde_json::from_slice(&answer).context("the answer is not Porthole's; check the address")
    }

    async fn get<T: DeserializeOwned>(&self, route: &str) -> Result<T> {
        self.json(Method::GET, route, None::<&()>, Duration::ZERO).await
    }

    async fn post<T: DeserializeOwned>(&self, route: &str, body: &impl Serialize) -> Result<T> {
        self.json(Method::POST, route, Some(body), Duration::ZERO).await
    }

    pub async fn terminals(&self) -> Result<Vec<Terminal>> {
        self.get("api/sessions").await
    }

    pub async fn terminal(&self, terminal: &str) -> Result<Terminal> {
        self.get(&route(terminal, "")).await
    }

    /// On this host it starts in the current folder, and a program is looked for on the current `PATH`.
    pub async fn open_terminal(&self, mut new: NewTerminal) -> Result<Terminal> {
        if self.is_local() {
            let here = std::env::current_dir().context("the current folder has gone")?;
            let folder = new
                .cwd
                .as_ref()
                .map_or(here.clone(), |cwd| if cwd.starts_with('~') { cwd.into() } else { here.join(cwd) });
            new.cwd = Some(
                folder
                    .into_os_string()
                    .into_string()
                    .ok()
                    .context("the current folder's name is not UTF-8")?,
            );
            if let Some(path) = std::env::var("PATH").ok().filter(|_| new.command.is_some()) {
                new.env.get_or_insert_default().entry("PATH".to_owned()).or_insert(path);
            }
        }
        self.post("api/sessions", &new).await
    }

    pub async fn rename(&self, terminal: &str, label: String) -> Result<Terminal> {
        let change = TerminalChange { label: Some(label), ..TerminalChange::default() };
        self.json(Method::PATCH, &route(terminal, ""), Some(&change), Duration::ZERO).await
    }

    pub async fn close(&self, terminal: &str) -> Result<()> {
        self.json::<Done>(Method::DELETE, &route(terminal, ""), None::<&()>, Duration::ZERO).await.map(drop)
    }

    pub async fn show_file(&self, request: &OpenRequest) -> Result<()> {
        self.post::<Done>("api/open", request).await.map(drop)
    }

    pub async fn read(&self, terminal: &str, history: bool) -> Result<String> {
        let text = self
            .call(
                Method::GET,
                &route(terminal, if history { "/screen?history" } else { "/screen" }),
                Vec::new(),
            )
            .await?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    }

    /// Text of any length. It is never sent again, as it may have arrived.
    pub async fn send(&self, terminal: &str, mut request: TypeRequest) -> Result<TypeResult> {
        // JSON may spend six bytes on one.
        const PIECE_BYTES: usize = INPUT_BYTES / 2;
        request.keys.iter().try_for_each(|name| porthole_protocol::key_bytes(name, false).map(drop))?;
        let (text, keys) = (std::mem::take(&mut request.data), std::mem::take(&mut request.keys));
        let mut rest = text.as_str();
        while rest.len() > PIECE_BYTES {
            let (piece, after) =
                (0..=PIECE_BYTES).rev().find_map(|at| rest.split_at_checked(at)).unwrap_or((rest, ""));
            self.post::<TypeResult>(
                &route(terminal, "/input"),
                &TypeRequest { data: piece.to_owned(), ..request.clone() },
            )
            .await?;
            rest = after;
        }
        self.post(&route(terminal, "/input"), &TypeRequest { data: rest.to_owned(), keys, ..request }).await
    }

    /// Repeats a request that is safe to repeat, until `is_over` says so of its answer or the time is up. It goes on
    /// through a restart and a lost link. `body` takes the seconds to wait.
    async fn persist<T: DeserializeOwned, B: Serialize>(
        &self,
        route: &str,
        time: Option<Duration>,
        body: impl Fn(f64) -> B,
        is_over: impl Fn(&T) -> bool,
    ) -> Result<T> {
        let (began, mut failing_since) = (Instant::now(), None);
        let left = || time.map_or(Duration::MAX, |time| time.saturating_sub(began.elapsed()));
        loop {
            let wait = left().min(LONGEST_REQUEST);
            match self.json(Method::POST, route, Some(&body(wait.as_secs_f64())), wait).await {
                Ok(answer) if is_over(&answer) || left().is_zero() => return Ok(answer),
                Ok(_) => failing_since = None,
                Err(error)
                    if error
                        .downcast_ref()
                        .is_some_and(|it: &ApiError| it.code != ErrorCode::Unavailable) =>
                {
                    return Err(error);
                }
                Err(error)
                    if left().is_zero()
                        || failing_since.get_or_insert_with(Instant::now).elapsed() > RECONNECT_TIME
                        || self.has_ended_all() =>
                {
                    return Err(error);
                }
                Err(_) => sleep(RECONNECT_PAUSE).await,
            }
        }
    }

    /// It takes the terminal itself, as a label may pass to another, in which the command would be typed again.
    pub async fn run(
        &self,
        terminal: &Terminal,
        command: &str,
        run_id: &str,
        time: Option<Duration>,
    ) -> Result<RunResult> {
        let body = |seconds| RunRequest {
            command: command.to_owned(),
            timeout_seconds: Some(seconds),
            client_id: None,
            run_id: Some(run_id.to_owned()),
        };
        self.persist(&route(&terminal.id.0, "/run"), time, body, RunResult::has_ended).await
    }

    pub async fn wait(
        &self,
        terminal: &Terminal,
        request: &WaitRequest,
        time: Option<Duration>,
    ) -> Result<WaitResult> {
        let body = |seconds| WaitRequest { timeout_seconds: Some(seconds), ..request.clone() };
        let is_over = |it: &WaitResult| it.met || it.terminal.exit_code.is_some();
        self.persist(&route(&terminal.id.0, "/wait"), time, body, is_over).await
    }

    /// Whether this process runs in that terminal. An agent may start its tools with an environment of its own making.
    pub async fn is_own(&self, terminal: &Terminal) -> Result<bool> {
        let is_named = EnclosingTerminal::of_this_process().is_some_and(|own| own.terminal == terminal.id);
        if is_named || !self.is_local() || terminal.exit_code.is_some() {
            return Ok(is_named);
        }
        let info: ProcessInfo = self.get(&route(&terminal.id.0, "/info")).await?;
        Ok(std::iter::successors(Some(std::process::id() as i32), |&pid| procfs::parent(pid))
            .any(|pid| pid == info.pid))
    }
}

pub fn new_run_id() -> String {
    hex::encode(rand::random::<[u8; 8]>())
}
