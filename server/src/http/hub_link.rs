//! The machine's end of its link: it dials the hub, stays connected, and serves the streams that the hub opens.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow};
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use h2::RecvStream;
use h2::server::SendResponse;
use hyper::{Request, Response, StatusCode};
use porthole_protocol::{ApiError, Capability, ErrorCode, Outcome};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use super::gateway;
use super::identity::through_hub;
use super::transport::{connection, request::Handler};
use crate::app::App;
use crate::auth::rights::FOR_GOOD;
use crate::auth::secret::public_id;
use crate::client::{Client, Socket};
use crate::hub::{CONNECTING, Joined};
use crate::machine_link::Traffic;
use crate::machine_link::byte_stream::{self, ByteStream};
use crate::machine_link::messages::{self, API_TUNNEL, HELLO_HEADER, Hello, PORT_TUNNEL, REVISION};
use crate::machine_link::tunnel::{Incoming, Tunnel};
use crate::net::http_client::Stream;

/// Between tries while the hub cannot be reached. One that hangs does not hold the next back.
const RETRY_PAUSE: Duration = Duration::from_millis(800);
const CONNECT_TIME: Duration = Duration::from_secs(8);
/// After a refusal. An unknown credential counts against the rate limit of all at this address, so that waits longer.
const REFUSAL_PAUSE: Duration = Duration::from_secs(5);
const REMOVAL_PAUSE: Duration = Duration::from_secs(60);
const PORT_BUFFER_BYTES: usize = 32 << 10;

pub async fn keep(app: Arc<App>, handler: Handler) {
    loop {
        let first = || app.hub.joined.all().first().cloned().map(Arc::new);
        let joined = app.rights.until(|_| first().map_or(Ok(FOR_GOOD), Err)).await;
        let dialler =
            Arc::new(Dialler { app: app.clone(), handler: handler.clone(), joined, run: public_id() });
        *app.hub.why_down.lock() = Some(CONNECTING.to_owned());
        tokio::select! {
            biased;
            () = app.rights.until(|_| app.hub.stands(&dialler.joined).then_some(FOR_GOOD).ok_or(())) => {}
            never = dialler.keep_link() => match never {},
        }
    }
}

struct Dialler {
    app: Arc<App>,
    handler: Handler,
    joined: Arc<Joined>,
    run: String,
}

struct OpenLane {
    id: String,
    traffic: Traffic,
    bytes: ByteStream,
    /// Each open stream holds a permit.
    streams: Arc<Semaphore>,
}

impl OpenLane {
    /// The live lane always has the stream of the list.
    fn is_in_use(&self) -> bool {
        self.traffic.most_streams() - self.streams.available_permits()
            > usize::from(self.traffic == Traffic::Live)
    }
}

impl Dialler {
    async fn keep_link(self: &Arc<Self>) -> Infallible {
        let client = loop {
            match tokio::task::block_in_place(|| Client::of_hub(&self.joined)) {
                Ok(client) => break client,
                Err(why) => self.note(Traffic::Live, Some(&why)),
            }
            sleep(REMOVAL_PAUSE).await;
        };
        let mut live = self.dial(&client, Traffic::Live, None).await;
        loop {
            // The hub ends the bulk lane with the live one.
            let keep_bulk = async {
                let mut bulk = self.dial(&client, Traffic::Bulk, None).await;
                loop {
                    bulk = self.serve_until_replaced(&client, bulk).await;
                }
            };
            live = tokio::select! {
                biased;
                next = self.serve_until_replaced(&client, live) => next,
                never = keep_bulk => never,
            };
        }
    }

    fn note(&self, traffic: Traffic, why_down: Option<&Error>) {
        let why_down = why_down.map(|why| format!("{why:#}"));
        if traffic == Traffic::Live
            && std::mem::replace(&mut *self.app.hub.why_down.lock(), why_down.clone()) != why_down
        {
            match why_down {
                Some(why) => tracing::warn!("the link to the hub is down: {why}"),
                None => tracing::info!("the link to the hub is up"),
            }
        }
    }

    /// A lane that does not answer is kept until another is open, as it may only be slow.
    async fn serve_until_replaced(
        self: &Arc<Self>,
        client: &Client,
        (lane, socket): (Arc<OpenLane>, Socket),
    ) -> (Arc<OpenLane>, Socket) {
        let serving = AbortOnDropHandle::new(tokio::spawn(self.clone().serve(lane.clone(), socket)));
        let replacement = async {
            loop {
                self.note(lane.traffic, None);
                while lane.bytes.answers().await {
                    sleep(lane.traffic.ping_interval(lane.is_in_use())).await;
                }
                tokio::select! {
                    next = self.dial(client, lane.traffic, Some(&lane.id)) => break next,
                    () = lane.bytes.until_heard() => {}
                }
            }
        };
        tokio::select! {
            next = replacement => return next,
            why = serving => self.note(lane.traffic, Some(&why.unwrap_or_else(Error::from))),
        }
        sleep(RETRY_PAUSE / 4).await;
        self.dial(client, lane.traffic, Some(&lane.id)).await
    }

    /// Tries until it works.
    async fn dial(
        &self,
        client: &Client,
        traffic: Traffic,
        replaces: Option<&String>,
    ) -> (Arc<OpenLane>, Socket) {
        loop {
            let settings = self.app.settings();
            let hello = Hello {
                revision: REVISION,
                version: env!("CARGO_PKG_VERSION").to_owned(),
                allows: self.joined.allowed_names(),
                port: settings.serves_page.then_some(settings.port),
                traffic,
                run: self.run.clone(),
                id: public_id(),
                replaces: replaces.cloned(),
            };
            let attempt = async {
                let (stream, header) =
                    (connect_soonest(client).await?, (HELLO_HEADER, messages::as_header(&hello)));
                let opening = client.socket_over(
                    stream,
                    &messages::ROUTE[1..],
                    Some(header),
                    Some(byte_stream::config(traffic)),
                );
                timeout(CONNECT_TIME, opening).await.ok().context("the hub does not answer")?
            };
            let why = match attempt.await {
                Ok(socket) => {
                    let (bytes, streams) =
                        (ByteStream::default(), Semaphore::new(traffic.most_streams()).into());
                    return (Arc::new(OpenLane { id: hello.id, traffic, bytes, streams }), socket);
                }
                Err(why) => why,
            };
            self.note(traffic, Some(&why));
            sleep(match why.downcast_ref().map(|it: &ApiError| it.code) {
                None | Some(ErrorCode::Unavailable) => RETRY_PAUSE,
                Some(ErrorCode::Unauthorized) => REMOVAL_PAUSE,
                Some(_) => REFUSAL_PAUSE,
            })
            .await;
        }
    }

    /// Gives why the lane has ended. Its streams end with it.
    async fn serve(self: Arc<Self>, lane: Arc<OpenLane>, socket: Socket) -> Error {
        let (ours, theirs) = byte_stream::pipe();
        let accept = async {
            let (mut connection, mut streams) = (lane.traffic.machines_end(ours).await?, JoinSet::new());
            while let Some((request, answer)) = connection.accept().await.transpose()? {
                while streams.try_join_next().is_some() {}
                streams.spawn(self.clone().serve_stream(
                    request,
                    answer,
                    lane.streams.clone().try_acquire_owned().ok(),
                ));
            }
            anyhow::Ok(anyhow!("the hub has closed it"))
        };
        tokio::select! {
            biased;
            why = lane.bytes.carry(socket, theirs, lane.traffic) => why,
            why = accept => why.unwrap_or_else(|why| why),
        }
    }

    async fn serve_stream(
        self: Arc<Self>,
        request: Request<RecvStream>,
        mut answer: SendResponse<Bytes>,
        permit: Option<OwnedSemaphorePermit>,
    ) -> Result<()> {
        let (head, incoming) = request.into_parts();
        let target = match head.uri.path().strip_prefix(PORT_TUNNEL).and_then(|port| port.parse().ok()) {
            Some(port) => self.open_port(port).await.map(Some),
            None if head.uri.path() == API_TUNNEL => Ok(None),
            None => Err(StatusCode::NOT_FOUND),
        };
        let status = target.as_ref().err().copied().unwrap_or(StatusCode::OK);
        let outgoing = answer.send_response(Response::builder().status(status).body(())?, target.is_err())?;
        let mut tunnel = Tunnel::new(outgoing, Incoming::Open(incoming), permit);
        match target {
            Ok(Some(mut app)) => {
                _ = tokio::io::copy_bidirectional_with_sizes(
                    &mut tunnel,
                    &mut app,
                    PORT_BUFFER_BYTES,
                    PORT_BUFFER_BYTES,
                )
                .await
            }
            Ok(None) => {
                connection::serve_hub(tunnel, self.joined.clone(), &self.app, self.handler.clone()).await
            }
            Err(_) => {}
        }
        Ok(())
    }

    async fn open_port(&self, port: u16) -> Result<impl Stream + use<>, StatusCode> {
        let settings = self.app.settings();
        let is_allowed = self.joined.allows.contains(&Capability::AppsUse)
            && !(settings.serves_page && port == settings.port);
        let outcome = if is_allowed { Outcome::Success } else { Outcome::Blocked };
        through_hub::audit(&self.app, None, outcome, &format!("port {port}"));
        is_allowed.then_some(()).ok_or(StatusCode::FORBIDDEN)?;
        gateway::loopback(port).await.map_err(|_| StatusCode::BAD_GATEWAY)
    }
}

/// The system repeats an unanswered SYN after ever longer pauses, so a new try sees a returning network sooner.
async fn connect_soonest(client: &Client) -> Result<Box<dyn Stream>> {
    let mut tries = FuturesUnordered::new();
    loop {
        tries.push(timeout(CONNECT_TIME, client.connect()));
        tokio::select! {
            Some(outcome) = tries.next() => return outcome.ok().context("the hub does not answer")?,
            () = sleep(RETRY_PAUSE) => {}
        }
    }
}
