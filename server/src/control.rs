//! How a command reaches the running server: a line of JSON each way on a socket in the state folder.

mod approval;

use std::net::{IpAddr, SocketAddr, TcpListener};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use porthole_system::process::{self, Inherited, Role};
use porthole_system::store::{HOME_VARIABLE, Store};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::task::block_in_place;

use crate::app::{App, SignOut};
use crate::auth::guessing::lockout::Lockout;
use crate::config;
use crate::config::launch::Launch;
use crate::tls::Tls;

/// A server that has just started may still be waiting for its keeper.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(20);
const RETRY_PAUSE: Duration = Duration::from_millis(20);

static RUN: LazyLock<u64> = LazyLock::new(|| rand::random::<u32>().into());

#[derive(Serialize, Deserialize)]
pub enum Request {
    Status,
    /// The state folder has changed.
    Reload {
        sign_out: bool,
    },
    /// Forget the rate limits' tallies.
    Unlock,
    /// Who asks with this code; with an answer, tell them.
    Approve {
        code: String,
        answer: Option<bool>,
    },
    /// If this is still `run`, become `program` with the same pid. Only the new server answers, so ask again.
    Become {
        run: u64,
        program: PathBuf,
        launch: Launch,
        /// The new address, if the caller may not listen there. Nothing changes unless the server may.
        untried: Option<SocketAddr>,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Status(Box<Status>),
    Asker { browser: String, address: String },
    Done,
    Failed(String),
}

#[derive(Serialize, Deserialize)]
pub struct Status {
    pub pid: u32,
    pub version: String,
    pub url: String,
    pub terminals: usize,
    #[serde(flatten)]
    pub launch: Launch,
    /// Differs for each start.
    pub run: u64,
    /// Sign-ins hold in memory only.
    pub unsaved: bool,
    /// Why the keeper is not of its release.
    pub keeper: Option<String>,
    /// The settings that its flags or its environment give, where `.env` has no say.
    pub overridden: Vec<String>,
    pub host: Option<IpAddr>,
    pub port: Option<u16>,
    pub https: bool,
    /// Of its certificate, if that is self-signed.
    pub fingerprint: Option<String>,
    /// What there is to say of certificates that it has yet to get.
    pub certificates: Vec<String>,
    /// It listens on no port.
    #[serde(default)]
    pub has_no_page: bool,
    #[serde(default)]
    pub machines: Vec<porthole_protocol::MachineInfo>,
    #[serde(default)]
    pub hub: Option<crate::hub::LinkState>,
}

impl Status {
    /// Follows "is running".
    pub fn place(&self) -> String {
        if self.has_no_page {
            "with no page, as SERVE_PAGE is false".to_owned()
        } else {
            format!("at {}", self.url)
        }
    }

    pub fn of(app: &App) -> Self {
        let settings = app.settings();
        let identity = app.tls.as_ref().map(Tls::identity);
        Self {
            pid: std::process::id(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            url: settings.url(),
            terminals: app.terminals.list().len(),
            overridden: app
                .flags
                .iter()
                .chain(&config::environment())
                .map(|(key, _)| key.name().to_owned())
                .collect(),
            host: Some(settings.host),
            port: settings.serves_page.then_some(settings.port),
            https: identity.is_some(),
            fingerprint: identity
                .filter(|it| it.is_self_signed && settings.tls.acme().is_none())
                .map(|it| it.fingerprint()),
            certificates: certificate_notes(app),
            has_no_page: !settings.serves_page,
            machines: app.machines.list(),
            hub: app.hub.state(),
            launch: app.launch.clone(),
            run: *RUN,
            keeper: app.terminals.keeper_note(),
            unsaved: app.store.is_behind(),
        }
    }
}

fn certificate_notes(app: &App) -> Vec<String> {
    let (settings, troubles) = (app.settings(), app.certificate_troubles());
    let is_awaited =
        |host: &&str| troubles.is_empty() && app.tls.as_ref().is_some_and(|tls| tls.awaits(&settings, host));
    match settings.public_host().filter(is_awaited) {
        Some(host) => {
            vec![format!("A certificate for {host} is on order; `porthole status` says if that fails.")]
        }
        None => troubles,
    }
}

/// Asks the server; `None` if none runs.
pub async fn ask(store: &Store, request: &Request) -> Result<Option<Reply>> {
    let retrying = async {
        while Role::Server.running(store).is_some() {
            if let Ok(reply) = exchange(store, request).await {
                return Some(reply);
            }
            tokio::time::sleep(RETRY_PAUSE).await;
        }
        None
    };
    match tokio::time::timeout(ANSWER_TIMEOUT, retrying)
        .await
        .context("the server does not answer; run `porthole restart`")?
    {
        Some(Reply::Failed(why)) => bail!("{why}"),
        reply => Ok(reply),
    }
}

pub async fn status(store: &Store) -> Result<Option<Status>> {
    Ok(match ask(store, &Request::Status).await? {
        Some(Reply::Status(status)) => Some(*status),
        _ => None,
    })
}

async fn exchange(store: &Store, request: &Request) -> Result<Reply> {
    let mut stream = store.connect(&Role::Server.socket()).await?;
    send(&mut stream, request).await?;
    receive(&mut stream).await
}

async fn send(stream: &mut UnixStream, message: &impl Serialize) -> Result<()> {
    Ok(stream.write_all(format!("{}\n", serde_json::to_string(message)?).as_bytes()).await?)
}

async fn receive<T: serde::de::DeserializeOwned>(stream: &mut UnixStream) -> Result<T> {
    let mut line = String::new();
    BufReader::new(stream).read_line(&mut line).await?;
    Ok(serde_json::from_str(&line)?)
}

pub async fn serve(listener: UnixListener, app: Arc<App>) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) => drop(tokio::spawn(answer(stream, app.clone()))),
            Err(_) => tokio::time::sleep(RETRY_PAUSE).await,
        }
    }
}

async fn answer(mut stream: UnixStream, app: Arc<App>) -> Result<()> {
    if !process::is_own_account(&stream) {
        return Ok(());
    }
    let request = receive(&mut stream)
        .await
        .ok()
        .context("the running server is of another release; run `porthole restart`");
    let reply = match request {
        Ok(Request::Become { run, program, launch, untried }) if run == *RUN => {
            match untried.and_then(|address| Some((address, TcpListener::bind(address).err()?))) {
                Some((address, why)) => Err(anyhow!(
                    "the server cannot listen on {address} ({why}), and goes on as it was; \
                     for a low port, write its unit anew with `porthole setup systemd`"
                )),
                None => {
                    let _sealed = app.terminals.leave(false).await;
                    let why = block_in_place(|| become_program(&app, &program, &launch));
                    app.terminals.stay().await;
                    Err(why)
                }
            }
        }
        request => request.and_then(|request| block_in_place(|| handle(&app, request))),
    };
    let told = app.apply_changes().await;
    let reply = if matches!(reply, Ok(Reply::Done)) { told.and(reply) } else { reply };
    send(&mut stream, &reply.unwrap_or_else(|error| Reply::Failed(format!("{error:#}")))).await
}

/// Returns only if it has failed.
fn become_program(app: &App, program: &Path, launch: &Launch) -> anyhow::Error {
    let writer = match app.store.writer() {
        Ok(writer) => writer,
        Err(error) => return error,
    };
    let _ = app.catch_up(&writer).and(app.machines.save(&writer));
    let mut command = Command::new(program);
    launch.apply_to(command.env(HOME_VARIABLE, app.store.folder()));
    // The new program must not take our raised limit for the one that shells are to have.
    Inherited::at_start().apply();
    let why = command.exec();
    process::raise_descriptor_limit();
    anyhow!("the server cannot run {} ({why}), and goes on as it was", program.display())
}

fn handle(app: &App, request: Request) -> Result<Reply> {
    match request {
        Request::Status => return Ok(Reply::Status(Status::of(app).into())),
        Request::Approve { code, answer } => return approval::handle(app, &code, answer),
        Request::Reload { sign_out } => {
            app.reload(&app.store.writer()?, if sign_out { SignOut::Everyone } else { SignOut::IfStricter })
                .context("that is saved, but the running server has a problem")?;
            if let Some(tls) = &app.tls {
                tls.renewed(&app.settings());
            }
        }
        Request::Become { .. } => {}
        Request::Unlock => {
            app.limiter.clear();
            // The command cannot lift a pause that holds in this process's memory only.
            if app.store.is_behind() {
                Lockout::lift(&app.store.writer()?)?;
            }
        }
    }
    Ok(Reply::Done)
}
