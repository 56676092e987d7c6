//! A connection of HTTP/2. It can carry several callers' requests for several hosts at once, so each request counts as a
//! connection of its own, with its own place among the limits and its own admission to an app.

use std::collections::HashMap;
use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::{COOKIE, HOST};
use axum::http::{HeaderValue, Uri};
use http_body_util::BodyExt;
use hyper::body::{Body as _, Incoming};
use hyper::rt::Executor;
use hyper::server::conn::http2;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use parking_lot::Mutex;
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use super::request::{BUFFER_BYTES, ConnectionInfo, HEAD_TIME, Handler, STRANGER_TIME, answer};
use crate::app::{App, ShutOut};
use crate::apps::address;
use crate::net::http_client::Stream;

const MOST_STREAMS: u32 = 128;
/// Requests without a body that wait for an app's answer at one time. Each takes a connection to it, and dev servers accept few at once.
const MOST_TO_AN_APP: usize = 32;
/// What an upload may have in flight: 10 MB/s at a round trip of 200 ms.
const STREAM_WINDOW: u32 = 2 << 20;
/// With less, bodies that wait unread could fill it, and hold up the very one that they wait for.
const CONNECTION_WINDOW: u32 = MOST_STREAMS * STREAM_WINDOW;
const FRAME_BYTES: u32 = 64 << 10;
/// A connection whose other end has gone would keep its streams' places.
const PING_INTERVAL: Duration = Duration::from_secs(60);

/// A request that has not let go this long after its stream was reset takes the connection with it.
const RESET_TIME: Duration = Duration::from_secs(1);

tokio::task_local! {
    /// Resets the stream whose task this is.
    static RESET: CancellationToken;
}

/// Runs each stream as a task that can be ended. Only that frees one whose client does not read.
#[derive(Clone)]
struct StreamTasks;

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for StreamTasks {
    fn execute(&self, stream: F) {
        let reset = CancellationToken::new();
        tokio::spawn(RESET.scope(reset.clone(), reset.run_until_cancelled_owned(stream)));
    }
}

struct Shared {
    /// Its slot is taken, as a stranger's, while no request is under way.
    whole: ConnectionInfo,
    under_way: watch::Sender<usize>,
    /// By host. These have an admission and a connection to the app, for the next request.
    spare: Mutex<HashMap<String, Vec<ConnectionInfo>>>,
    to_apps: Semaphore,
}

/// A request, until its answer and both bodies have ended.
struct UnderWay {
    shared: Arc<Shared>,
    host: String,
    own: ConnectionInfo,
    _watch: AbortOnDropHandle<()>,
}

impl UnderWay {
    fn begin(shared: Arc<Shared>, host: String) -> Self {
        shared.under_way.send_modify(|count| {
            *count += 1;
            shared.whole.slot.leave();
        });
        let spare = shared.spare.lock().get_mut(&host).and_then(|spare| {
            spare.retain(|it| !it.slot.evicted.is_cancelled());
            spare.pop()
        });
        let own = spare.unwrap_or_else(|| shared.whole.another());
        let (ConnectionInfo { slot, app_use, .. }, reset) = (own.clone(), RESET.get());
        let whole = shared.whole.slot.evicted.clone();
        let watch = async move {
            while timeout(2 * STRANGER_TIME, slot.evicted.cancelled()).await.is_err() && !slot.is_taken() {}
            reset.cancel();
            app_use.lock().take();
            sleep(RESET_TIME).await;
            whole.cancel();
        };
        Self { shared, host, own, _watch: AbortOnDropHandle::new(tokio::spawn(watch)) }
    }
}

impl Drop for UnderWay {
    fn drop(&mut self) {
        let Shared { whole, under_way, spare, .. } = &*self.shared;
        if self.own.app_use.lock().is_some() {
            let mut spare = spare.lock();
            if spare.values().map(Vec::len).sum::<usize>() < MOST_TO_AN_APP {
                spare.entry(std::mem::take(&mut self.host)).or_default().push(self.own.clone());
            }
        }
        under_way.send_modify(|count| {
            *count -= 1;
            if *count == 0 {
                whole.slot.take_again(whole.address);
            }
        });
    }
}

fn keeping(under_way: Arc<UnderWay>, body: Body) -> Body {
    Body::new(body.map_err(move |why| {
        let _until_dropped = &under_way;
        why
    }))
}

/// Gives it the head that it would have in HTTP/1.1, which is what every check reads and what an app gets.
fn as_in_http1(request: &mut Request<Incoming>) {
    let named = request.uri().authority().and_then(|it| HeaderValue::try_from(it.as_str()).ok());
    *request.uri_mut() = request.uri().path_and_query().cloned().map(Uri::from).unwrap_or_default();
    let headers = request.headers_mut();
    // One that names two hosts has two lines then, and is refused for that.
    if let Some(named) = named.filter(|it| headers.get(HOST) != Some(it)) {
        headers.append(HOST, named);
    }
    let cookies: Vec<_> = headers.get_all(COOKIE).iter().map(HeaderValue::as_bytes).collect();
    if let (2.., Ok(line)) = (cookies.len(), HeaderValue::try_from(cookies.join(&b"; "[..]))) {
        headers.insert(COOKIE, line);
    }
}

pub async fn converse(stream: impl Stream + 'static, whole: ConnectionInfo, app: Arc<App>, handler: Handler) {
    let (under_way, spare, to_apps) =
        (watch::Sender::new(0), Mutex::default(), Semaphore::new(MOST_TO_AN_APP));
    let shared = Arc::new(Shared { whole, under_way, spare, to_apps });
    let service = service_fn(|mut request: Request<Incoming>| {
        let (shared, app, handler) = (shared.clone(), app.clone(), handler.clone());
        async move {
            as_in_http1(&mut request);
            let host = request.headers().get(HOST).and_then(|it| it.to_str().ok()).unwrap_or_default();
            let host = host.split(':').next().unwrap_or_default().to_ascii_lowercase();
            let _turn = match address::name_in(&app.settings(), &host) {
                // One with a body would keep that in memory while it waits, before any limit has counted it.
                Some(_) if request.body().is_end_stream() => shared.to_apps.acquire().await.ok(),
                _ => None,
            };
            let under_way = Arc::new(UnderWay::begin(shared.clone(), host));
            let request = request.map(|body| keeping(under_way.clone(), Body::new(body)));
            let response = answer(&app, &handler, request, under_way.own.clone()).await;
            Ok::<_, Infallible>(response.map(|body| keeping(under_way, body)))
        }
    });
    let mut builder = http2::Builder::new(StreamTasks);
    builder.timer(TokioTimer::new()).keep_alive_interval(PING_INTERVAL).keep_alive_timeout(STRANGER_TIME);
    builder
        .max_concurrent_streams(MOST_STREAMS)
        .max_header_list_size(BUFFER_BYTES as u32)
        .max_frame_size(FRAME_BYTES);
    builder.initial_stream_window_size(STREAM_WINDOW).initial_connection_window_size(CONNECTION_WINDOW);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(stream), service));
    let idle_for = async |time| {
        let mut count = shared.under_way.subscribe();
        loop {
            let is_idle = *count.borrow_and_update() == 0;
            tokio::select! {
                _ = count.changed() => {}
                () = sleep(time), if is_idle => break,
            }
        }
    };
    let mut is_closing = false;
    loop {
        tokio::select! {
            biased;
            ShutOut = app.rights.until(|now| app.admits(shared.whole.certificate, now)) => return,
            _ = connection.as_mut() => return,
            // The end of an answer may still be on its way to a slow client.
            () = idle_for(if is_closing { STRANGER_TIME } else { HEAD_TIME }) => match std::mem::replace(&mut is_closing, true) {
                true => return,
                false => {
                    shared.spare.lock().clear();
                    connection.as_mut().graceful_shutdown();
                }
            },
        }
    }
}
