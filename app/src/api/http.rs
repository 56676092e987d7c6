//! The page's requests to this server.

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
use gloo_net::http::RequestBuilder;
use leptos::server_fn::client::get_server_url;
use porthole_protocol::page_key::HEADER;
use porthole_protocol::{ApiError, ApiResult};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::json;
pub use gloo_net::http::Method;

pub const NO_BODY: Option<&()> = None;

#[wasm_bindgen::prelude::wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = pageKey, catch)]
    fn read_page_key() -> Result<String, wasm_bindgen::JsValue>;
}

/// What the cookies are sealed with. It is empty over HTTPS, and in a build by Trunk, whose HTML lacks the script.
pub fn page_key() -> String {
    read_page_key().unwrap_or_default()
}

/// `start`, the terminal's id and `rest`, on its machine.
pub fn terminal_route(start: &str, id: &porthole_protocol::TerminalId, rest: &str) -> String {
    let (machine, id) = id.parts();
    crate::files::host_file::route_on(machine, &format!("{start}{id}{rest}"))
}

pub fn session_route(id: &porthole_protocol::TerminalId, rest: &str) -> String {
    terminal_route("/api/sessions/", id, rest)
}

pub async fn fetch<T: DeserializeOwned>(
    method: Method,
    path: &str,
    body: Option<&impl Serialize>,
) -> ApiResult<T> {
    read(exchange(method, path, body.map(|body| serde_json::to_string(body).unwrap_or_default())).await)
}

fn read<T: DeserializeOwned>(answer: ApiResult<String>) -> ApiResult<T> {
    json::read(&answer?).ok_or_else(ApiError::unreachable)
}

/// Gives the body of a success. Boxed, so that its code is there once and not in each caller's future.
fn exchange(method: Method, path: &str, body: Option<String>) -> LocalBoxFuture<'static, ApiResult<String>> {
    let request = RequestBuilder::new(&format!("{}{path}", get_server_url()))
        .method(method)
        .header(HEADER, &page_key());
    let answer = async {
        let request = match body {
            None => request.build(),
            Some(json) => request.header("Content-Type", "application/json").body(json),
        };
        let response = request.ok()?.send().await.ok()?;
        let text = response.text().await.ok()?;
        Some(if response.ok() { Ok(text) } else { Err(json::read(&text)?) })
    };
    // No answer, or a proxy's error page.
    Box::pin(answer.map(|answer| {
        super::recovery::note_request(answer.is_some());
        answer.unwrap_or_else(|| Err(ApiError::unreachable()))
    }))
}
