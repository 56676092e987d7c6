//! A push service or a webhook on loopback.

use std::collections::VecDeque;
use std::sync::Arc;

use axum::http::{HeaderMap, StatusCode, Uri};
use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::mpsc;

use super::*;

pub struct Letter {
    pub target: String,
    pub headers: HeaderMap,
    pub body: Bytes,
}

pub struct Inbox {
    pub url: String,
    /// No answer goes while this is held.
    pub gate: Arc<tokio::sync::Mutex<()>>,
    letters: mpsc::UnboundedReceiver<Letter>,
    task: tokio::task::JoinHandle<()>,
}

impl Inbox {
    /// It answers with these statuses in turn, and then with 201. A status of 0 is no answer at all.
    pub async fn answering(statuses: &[u16]) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (url, (post, letters)) =
            (format!("http://{}", listener.local_addr().unwrap()), mpsc::unbounded_channel());
        let statuses = Arc::new(Mutex::new(VecDeque::from(statuses.to_vec())));
        let gate = Arc::new(tokio::sync::Mutex::new(()));
        let passage = gate.clone();
        let take = async move |target: Uri, headers: HeaderMap, body: Bytes| {
            let status = statuses.lock().pop_front().unwrap_or(201);
            let _ = post.send(Letter { target: target.to_string(), headers, body });
            drop(passage.lock().await);
            match StatusCode::from_u16(status) {
                Ok(status) => (
                    status,
                    [("location", "/elsewhere"), ("retry-after", "1")],
                    r#"{"reason":"BadJwtToken"}"#,
                ),
                Err(_) => std::future::pending().await,
            }
        };
        let router = axum::Router::new().fallback(move |target, headers, body| {
            let take = take.clone();
            async move { take(target, headers, body).await }
        });
        Self {
            url,
            gate,
            letters,
            task: tokio::spawn(async { axum::serve(listener, router).await.unwrap() }),
        }
    }

    pub async fn next(&mut self) -> Letter {
        tokio::time::timeout(EVENT_TIMEOUT, self.letters.recv()).await.expect("no notice came").unwrap()
    }

    /// The next one's JSON, for a webhook.
    pub async fn notice(&mut self) -> Value {
        serde_json::from_slice(&self.next().await.body).unwrap()
    }

    /// Terminals are judged in their order, so the notice of a new one shows that the others have caused none.
    pub async fn until_judged(&mut self, owner: &Client) {
        let last = owner.elsewhere(r"printf '\a'").await;
        let notice = self.notice().await;
        assert_eq!(notice["sessionId"], last, "{notice}");
    }

    pub fn is_empty(&self) -> bool {
        self.letters.is_empty()
    }

    /// As a browser would have it. The key is the generator of P-256.
    pub fn subscription(&self) -> Value {
        let p256dh =
            "BGsX0fLhLEJH-Lzm5WOkQPJ3A32BLeszoPShOUXYmMKWT-NC4v4af5uO5-tKfA-eFivOM1drMV7Oy7ZAaDe_UfU";
        json!({ "endpoint": format!("{}/push", self.url), "expirationTime": null, "keys": { "p256dh": p256dh, "auth": "A".repeat(22) } })
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl super::Home {
    /// A running server, its owner, and what `NOTIFY_URL` gets.
    pub async fn with_webhook(self) -> (super::Server, Client, Inbox) {
        let hook = Inbox::answering(&[]).await;
        let server =
            self.with("NOTIFY_URL", &format!("{}/topic?a=b", hook.url.replace("//", "//me:p%40ss@"))).start();
        let owner = server.owner().await;
        (server, owner, hook)
    }
}

impl Client {
    /// Waits for a terminal to be listed so, and gives it.
    pub async fn until_terminal(&self, id: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let deadline = tokio::time::Instant::now() + EVENT_TIMEOUT;
        loop {
            let terminal = self.terminals().await.into_iter().find(|it| it["id"] == id).unwrap();
            if holds(&terminal) {
                return terminal;
            }
            assert!(tokio::time::Instant::now() < deadline, "{terminal}\n{}", self.screen(id).await);
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
        }
    }

    pub async fn until_status(&self, id: &str, state: &str) -> Value {
        self.until_terminal(id, |it| it["status"]["state"] == state).await["status"].take()
    }

    pub async fn subscribe(&self, statuses: &[u16]) -> Inbox {
        let inbox = Inbox::answering(statuses).await;
        self.post("/api/push/subscriptions", inbox.subscription()).await.expect(200);
        inbox
    }

    /// Has a new terminal, which nobody looks at, run a line.
    pub async fn elsewhere(&self, line: &str) -> String {
        let id = self.new_terminal().await;
        self.press(&id, &format!("{line}\r")).await;
        id
    }
}
