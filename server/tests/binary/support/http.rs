use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::{HeaderMap, Request};
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::net::TcpStream;

/// A caller with a cookie jar, which its clones share.
#[derive(Clone)]
pub struct Client {
    pub port: u16,
    /// Before each path.
    pub prefix: String,
    headers: BTreeMap<String, String>,
    jar: Arc<Mutex<BTreeMap<String, String>>>,
}

pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Answer {
    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text);
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("not JSON: {:?}", self.text))
    }

    /// It failed in the API's form, with a message that has `words`.
    #[track_caller]
    pub fn refused(&self, status: u16, words: &str) {
        let body = self.expect(status);
        assert!(body["error"].as_str().is_some_and(|error| error.contains(words)), "{body} lacks {words:?}");
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The whole `Set-Cookie` line of a cookie.
    pub fn set_cookie(&self, name: &str) -> Option<&str> {
        let mut lines = self.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap());
        lines.find(|line| line.starts_with(&format!("{name}=")))
    }
}

impl Client {
    pub fn new(port: u16) -> Self {
        Self { port, prefix: String::new(), headers: BTreeMap::new(), jar: Arc::default() }
    }

    /// The same caller, on a machine of this hub's.
    pub fn on(&self, machine: &str) -> Self {
        Self { prefix: format!("/machines/{machine}"), ..self.clone() }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.insert(name.to_owned(), value.to_owned());
        client
    }

    /// The same caller with a jar of its own, as one who has stolen the cookies.
    pub fn copy(&self) -> Self {
        Self { jar: Arc::new(self.jar.lock().clone().into()), ..self.clone() }
    }

    /// The same caller with a jar of its own, which holds the cookies of this `Cookie` header.
    pub fn holding(&self, header: &str) -> Self {
        let pairs = header.split("; ").map(|pair| pair.split_once('=').unwrap());
        let jar = pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        Self { jar: Arc::new(Mutex::new(jar)), ..self.clone() }
    }

    pub fn without_cookies(&self) -> Self {
        Self { jar: Arc::default(), ..self.clone() }
    }

    pub fn cookie(&self, name: &str) -> String {
        self.jar.lock()[name].clone()
    }

    pub fn headers(&self) -> HeaderMap {
        let cookies: Vec<_> = self.jar.lock().iter().map(|(name, value)| format!("{name}={value}")).collect();
        let usual = [
            ("host".to_owned(), format!("localhost:{}", self.port)),
            ("cookie".to_owned(), cookies.join("; ")),
        ];
        let all: BTreeMap<_, _> = usual.into_iter().chain(self.headers.clone()).collect();
        all.into_iter().map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap())).collect()
    }

    pub async fn send(&self, method: &str, path: &str, body: impl Into<Bytes>) -> Answer {
        self.try_send(method, path, body).await.expect("the server did not answer")
    }

    pub async fn try_send(&self, method: &str, path: &str, body: impl Into<Bytes>) -> Option<Answer> {
        let stream = TcpStream::connect(("127.0.0.1", self.port)).await.ok()?;
        let (mut sender, connection) =
            hyper::client::conn::http1::handshake(hyper_util::rt::TokioIo::new(stream)).await.unwrap();
        tokio::spawn(connection);
        let path = format!("{}{path}", self.prefix);
        let mut request = Request::builder().method(method).uri(path).body(Full::new(body.into())).unwrap();
        *request.headers_mut() = self.headers();
        request.headers_mut().entry("content-type").or_insert("application/json".parse().unwrap());
        let (parts, body) = sender.send_request(request).await.ok()?.into_parts();
        for line in parts.headers.get_all("set-cookie") {
            let cookie = cookie::Cookie::parse(line.to_str().unwrap()).unwrap();
            match cookie.value() {
                "" => self.jar.lock().remove(cookie.name()),
                value => self.jar.lock().insert(cookie.name().to_owned(), value.to_owned()),
            };
        }
        let text = String::from_utf8_lossy(&body.collect().await.ok()?.to_bytes()).into_owned();
        Some(Answer { status: parts.status.as_u16(), headers: parts.headers, text })
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.send("GET", path, "").await
    }

    pub async fn delete(&self, path: &str) -> Answer {
        self.send("DELETE", path, "").await
    }

    pub async fn post(&self, path: &str, body: Value) -> Answer {
        self.send("POST", path, body.to_string()).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Answer {
        self.send("PATCH", path, body.to_string()).await
    }

    /// The start of a curl command that calls as this client.
    pub fn curl(&self, path: &str) -> String {
        let headers: String = self
            .headers()
            .iter()
            .map(|(name, value)| format!(" -H '{name}: {}'", value.to_str().unwrap()))
            .collect();
        format!("curl -sS --fail-with-body{headers} 'http://127.0.0.1:{}{path}'", self.port)
    }

    /// The names in a folder, sorted.
    pub async fn names(&self, path: &str) -> Vec<String> {
        let listing = self.get(&format!("/api/files/list?path={path}")).await.expect(200);
        let mut names: Vec<_> =
            listing["entries"].as_array().unwrap().iter().map(|it| super::text(&it["name"])).collect();
        names.sort();
        names
    }

    pub async fn login(&self, password: &str) -> Answer {
        self.post("/api/auth/login", json!({ "password": password })).await
    }

    pub async fn is_signed_in(&self) -> bool {
        self.get("/api/auth-status").await.expect(200)["authenticated"] == true
    }

    pub async fn terminals(&self) -> Vec<Value> {
        self.get("/api/sessions").await.expect(200).as_array().unwrap().clone()
    }

    pub async fn new_terminal(&self) -> String {
        self.post("/api/sessions", json!({})).await.expect(200)["id"].as_str().unwrap().to_owned()
    }

    pub async fn info(&self, id: &str) -> Value {
        self.get(&format!("/api/sessions/{id}/info")).await.expect(200)
    }
}
