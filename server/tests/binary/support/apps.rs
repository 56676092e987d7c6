//! A web app that tells what reaches it, and a browser's way into one.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::body::Body;
use axum::extract::ws::WebSocketUpgrade;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use axum::routing::any;
use futures_util::{StreamExt, stream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use url::{Position, Url};

use super::*;

#[derive(Default)]
struct Tally {
    requests: AtomicUsize,
    /// Each stream and socket holds a reference.
    open: Arc<()>,
}

pub struct WebApp {
    pub port: u16,
    tally: Arc<Tally>,
    task: tokio::task::JoinHandle<()>,
}

/// Answers with the request's headers, `:target` and `:length`, and with the headers that `x-answer` lists.
async fn describe(request: Request) -> Response {
    let (head, body) = request.into_parts();
    let length = body.into_data_stream().fold(0, async |sum, chunk| sum + chunk.unwrap().len()).await;
    let mut seen = BTreeMap::<_, Vec<_>>::new();
    for (name, value) in &head.headers {
        seen.entry(name.as_str()).or_default().push(value.to_str().unwrap().to_owned());
    }
    seen.extend([
        (":target", vec![format!("{} {}", head.method, head.uri)]),
        (":length", vec![length.to_string()]),
    ]);
    let mut answer = axum::Json(&seen).into_response();
    for line in head.headers.get("x-answer").into_iter().flat_map(|it| it.to_str().unwrap().split('|')) {
        let (name, value) = line.split_once(": ").unwrap();
        answer
            .headers_mut()
            .append(name.parse::<hyper::header::HeaderName>().unwrap(), value.parse().unwrap());
    }
    answer
}

/// One event, and then no end.
async fn events(State(tally): State<Arc<Tally>>) -> Body {
    let open = tally.open.clone();
    Body::from_stream(stream::iter(["data: first\n\n"]).chain(stream::pending()).map(move |event| {
        let _open = &open;
        Ok::<_, Infallible>(event)
    }))
}

async fn echo(State(tally): State<Arc<Tally>>, upgrade: WebSocketUpgrade) -> Response {
    upgrade.on_upgrade(async move |mut socket| {
        let _open = tally.open.clone();
        while let Some(Ok(message)) = socket.recv().await {
            let _ = socket.send(message).await;
        }
    })
}

impl WebApp {
    pub async fn start() -> Self {
        Self::at("127.0.0.1:0").await
    }

    pub async fn at(address: &str) -> Self {
        let (listener, tally) = (TcpListener::bind(address).await.unwrap(), Arc::<Tally>::default());
        let count = async |State(tally): State<Arc<Tally>>, request: Request| {
            tally.requests.fetch_add(1, Ordering::Relaxed);
            request
        };
        let router =
            axum::Router::new().route("/events", any(events)).route("/echo", any(echo)).fallback(describe);
        let router = router.layer(axum::middleware::map_request_with_state(tally.clone(), count));
        let (port, router) = (listener.local_addr().unwrap().port(), router.with_state(tally.clone()));
        Self { port, tally, task: tokio::spawn(async { axum::serve(listener, router).await.unwrap() }) }
    }

    pub fn requests(&self) -> usize {
        self.tally.requests.load(Ordering::Relaxed)
    }

    pub async fn until_open(&self, count: usize) {
        eventually("so many are open", async || Arc::strong_count(&self.tally.open) == count + 1).await;
    }
}

impl Drop for WebApp {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Server {
    pub fn publish(&self, name: &str, port: u16) {
        self.home.run(&["app", "add", name, &port.to_string()]).ok();
    }
}

impl Answer {
    /// The host and the path that it redirects to.
    #[track_caller]
    pub fn leads_to(&self) -> (String, String) {
        assert_eq!(self.status, 303, "{}", self.text);
        let url = Url::parse(self.header("location")).unwrap();
        (url[Position::BeforeHost..Position::AfterPort].to_owned(), url[Position::BeforePath..].to_owned())
    }
}

impl Client {
    /// The same caller's headers, and no cookie, on an app's host.
    pub fn at_app(&self, name: &str) -> Self {
        self.without_cookies().with("host", &format!("{name}.localhost:{}", self.port))
    }

    /// This browser's side on an app's host and the address that has its ticket, or the status that refuses it.
    pub async fn ticket(&self, name: &str) -> Result<(Self, String), u16> {
        let first = self.get(&format!("/apps/{name}")).await;
        if first.status != 303 {
            return Err(first.status);
        }
        let (host, start) = first.leads_to();
        let inside = self.without_cookies().with("host", &host);
        let (_, back) = inside.get(&start).await.leads_to();
        Ok((inside, self.get(&back).await.leads_to().1))
    }

    pub async fn enter(&self, name: &str) -> Result<Self, u16> {
        let (inside, address) = self.ticket(name).await?;
        assert_eq!(inside.get(&address).await.leads_to().1, "/");
        Ok(inside)
    }

    pub async fn guest_with_apps(&self, apps: &[&str]) -> Self {
        let new = json!({ "name": "Guest", "sessionIds": [self.new_terminal().await], "apps": apps });
        let guest = Self::new(self.port);
        guest.redeem(&self.post("/api/guest-links", new).await.expect(200)).await.expect(200);
        guest
    }

    /// What the app has got of a request.
    pub async fn seen(&self, path: &str) -> Value {
        self.get(path).await.expect(200)
    }

    /// Whether a socket to the app opens, and carries a message both ways.
    pub async fn echoes(&self) -> bool {
        let Ok(mut socket) = self.try_socket("/echo").await else { return false };
        socket.send(json!({ "type": "there" })).await;
        socket.message("there").await["type"] == "there"
    }

    /// The app's events, once the first has come.
    pub async fn listen(&self) -> TcpStream {
        self.read_until("/events", "data: first\n\n\r\n").await
    }

    /// A connection that has had this much of an answer.
    pub async fn read_until(&self, path: &str, end: &str) -> TcpStream {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).await.unwrap();
        let head: String = self
            .headers()
            .iter()
            .map(|(name, value)| format!("{name}: {}\r\n", value.to_str().unwrap()))
            .collect();
        stream.write_all(format!("GET {path} HTTP/1.1\r\n{head}\r\n").as_bytes()).await.unwrap();
        let mut got = Vec::new();
        while !got.ends_with(end.as_bytes()) {
            got.push(tokio::time::timeout(EVENT_TIMEOUT, stream.read_u8()).await.unwrap().unwrap());
        }
        stream
    }
}
