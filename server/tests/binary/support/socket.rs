use futures_util::{SinkExt, StreamExt};
use porthole_screen::{Extent, Layout, Screen, Size};
use serde_json::Value;
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::{Error, Message};

use super::{Client, EVENT_TIMEOUT, PROMPT};

/// A plain client of either socket: it reads frames, and draws them as the protocol says.
pub struct Viewer {
    pub id: String,
    pub socket: WebSocketStream<TcpStream>,
    screen: Screen,
    /// All binary frames, joined.
    pub bytes: Vec<u8>,
    /// All text frames, and how many of them [`Self::message`] has passed.
    pub messages: Vec<Value>,
    passed: usize,
    /// As a client that resumes would count it; negative while a snapshot arrives.
    pub position: i64,
    pub close_code: Option<u16>,
}

impl Client {
    /// A socket, or the status that refused it.
    pub async fn try_socket(&self, path: &str) -> Result<Viewer, u16> {
        let mut request = format!("ws://localhost{}{path}", self.prefix).into_client_request().unwrap();
        request.headers_mut().extend(self.headers());
        let stream = TcpStream::connect(("127.0.0.1", self.port)).await.unwrap();
        stream.set_nodelay(true).unwrap();
        match tokio_tungstenite::client_async(request, stream).await {
            Ok((socket, _)) => Ok(Viewer {
                id: path.split(['/', '?']).nth(2).unwrap_or_default().to_owned(),
                socket,
                screen: Screen::new(Size { cols: 80, rows: 24 }, 10_000),
                bytes: Vec::new(),
                messages: Vec::new(),
                passed: 0,
                position: 0,
                close_code: None,
            }),
            Err(Error::Http(response)) => Err(response.status().as_u16()),
            Err(error) => panic!("{error}"),
        }
    }

    pub async fn view(&self, id: &str, query: &str) -> Viewer {
        self.try_socket(&format!("/terminal/{id}?{query}")).await.unwrap()
    }

    pub async fn sync(&self) -> Viewer {
        let mut sync = self.try_socket("/sync").await.unwrap();
        sync.message("terminals").await;
        sync
    }

    /// A new terminal at its prompt, seen as the client `main`.
    pub async fn new_shell(&self) -> Viewer {
        let mut viewer = self.view(&self.new_terminal().await, "clientId=main").await;
        viewer.shows(PROMPT).await;
        viewer
    }
}

impl Viewer {
    /// Takes in one frame. False once the socket has closed.
    pub async fn advance(&mut self) -> bool {
        let frame = tokio::time::timeout(EVENT_TIMEOUT, self.socket.next()).await;
        match frame
            .unwrap_or_else(|_| panic!("nothing came; the screen is:\n{}", self.screen.text(Extent::Screen)))
        {
            Some(Ok(Message::Binary(bytes))) => {
                self.screen.feed(&bytes);
                self.position += bytes.len() as i64;
                self.bytes.extend(bytes);
            }
            Some(Ok(Message::Text(text))) => {
                let message: Value = serde_json::from_str(&text).unwrap();
                let number = |name: &str| message[name].as_i64().unwrap();
                let size = || Size { cols: number("cols") as u16, rows: number("rows") as u16 };
                if message["type"] == "snapshot" {
                    (self.screen, self.position) =
                        (Screen::new(size(), 10_000), number("position") - number("length"));
                } else if message["type"] == "resize" {
                    if let Some(layout) = message.get("layout") {
                        let pair =
                            |name: &str| [0, 1].map(|axis| layout[name][axis].as_u64().unwrap() as u16);
                        let added_rows = layout["addedRows"].as_i64().unwrap() as i32;
                        let layout =
                            Layout { added_rows, cursor: pair("cursor"), saved_cursor: pair("savedCursor") };
                        self.screen.follow_resize(size(), layout);
                    } else {
                        self.screen.resize(size());
                    }
                    self.position += 1;
                }
                self.messages.push(message);
            }
            Some(Ok(Message::Close(frame))) => self.close_code = frame.map(|frame| frame.code.into()),
            Some(Ok(_)) => {}
            Some(Err(_)) | None => return false,
        }
        true
    }

    /// Heartbeats keep a socket from falling silent, so the whole wait has a limit of its own.
    pub async fn until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        let deadline = tokio::time::Instant::now() + EVENT_TIMEOUT;
        while !holds(self) {
            let going = tokio::time::Instant::now() < deadline && self.advance().await;
            assert!(
                going,
                "never came: {what}\n{:?}\n{}",
                self.messages.last(),
                self.screen.text(Extent::Screen)
            );
        }
    }

    pub async fn shows(&mut self, text: &str) {
        self.until(text, |viewer| viewer.screen.text(Extent::Screen).contains(text)).await;
    }

    /// The next message of this type.
    pub async fn message(&mut self, kind: &str) -> Value {
        let find = |viewer: &Self| {
            viewer.messages[viewer.passed..].iter().position(|message| message["type"] == kind)
        };
        self.until(kind, |viewer| find(viewer).is_some()).await;
        self.passed += find(self).unwrap() + 1;
        self.messages[self.passed - 1].clone()
    }

    pub fn count(&self, kind: &str) -> usize {
        self.messages.iter().filter(|message| message["type"] == kind).count()
    }

    /// Reads to the end, and gives the close code.
    pub async fn closed(&mut self) -> Option<u16> {
        let reading = async { while self.advance().await {} };
        tokio::time::timeout(EVENT_TIMEOUT, reading).await.expect("the socket stayed open");
        self.close_code
    }

    pub fn text(&self) -> String {
        self.screen.text(Extent::WithHistory)
    }

    pub async fn send(&mut self, message: Value) {
        self.socket.send(Message::text(message.to_string())).await.unwrap();
    }

    /// Returns when the server has dealt with all that was sent before.
    pub async fn settle(&mut self) {
        self.send(serde_json::json!({ "type": "ping" })).await;
        self.message("pong").await;
    }

    pub async fn input(&mut self, bytes: impl AsRef<[u8]>) {
        self.socket.send(Message::binary(bytes.as_ref().to_vec())).await.unwrap();
    }

    /// Runs a command to its end, and gives what it printed.
    pub async fn run(&mut self, command: &str) -> String {
        let mark = super::next_mark();
        self.input(format!("echo \"<\"{mark}; {command}; echo {mark}\">\"\r")).await;
        self.shows(&format!("{mark}>\n{PROMPT}")).await;
        let text = self.text();
        let printed = text.rsplit_once(&format!("<{mark}\n")).map_or(&*text, |(_, printed)| printed);
        printed.rsplit_once(&format!("{mark}>")).unwrap().0.trim_end().to_owned()
    }

    /// Starts a command, and returns once the shell has handed it the terminal.
    pub async fn launch(&mut self, setup: &str, command: &str) {
        let mark = super::next_mark();
        self.input(format!("{setup}; echo \"go\"{mark}; {command}\r")).await;
        let mark = format!("go{mark}");
        self.until(&mark, |viewer| viewer.bytes.windows(mark.len()).any(|window| window == mark.as_bytes()))
            .await;
    }
}
