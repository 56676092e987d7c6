//! The page's requests to this server.

use futures_util::FutureExt;
use futures_util::future::LocalBoxFuture;
pub use gloo_net::http::Method;
use gloo_net::http::RequestBuilder;
use leptos::server_fn::client::get_server_url;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::json;
use crate::protocol::page_key::HEADER;
use crate::protocol::{ApiError, ApiResult};

pub const NO_BODY: Option<&()> = None;

enum Body {
    Nothing,
    Json(String),
    File(web_sys::File),
}

#[wasm_bindgen::prelude::wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_name = pageKey, catch)]
    fn read_page_key() -> Result<String, wasm_bindgen::JsValue>;
}

/// What the cookies are sealed with. It is empty over HTTPS, and in a build by Trunk, whose HTML lacks the script.
pub fn page_key() -> String {
    read_page_key().unwrap_or_default()
}

pub async fn fetch<T: DeserializeOwned>(
    method: Method,
    path: &str,
    body: Option<&impl Serialize>,
) -> ApiResult<T> {
    let body = body.map_or(Body::Nothing, |body| Body::Json(serde_json::to_string(body).unwrap_or_default()));
    read(exchange(method, path, body).await)
}

pub async fn post_file<T: DeserializeOwned>(path: &str, file: web_sys::File) -> ApiResult<T> {
    read(exchange(Method::POST, path, Body::File(file)).await)
}

fn read<T: DeserializeOwned>(answer: ApiResult<String>) -> ApiResult<T> {
    json::read(&answer?).ok_or_else(ApiError::unreachable)
}

/// Gives the body of a success. Boxed, so that its code is there once and not in each caller's future.
fn exchange(method: Method, path: &str, body: Body) -> LocalBoxFuture<'static, ApiResult<String>> {
    let request = RequestBuilder::new(&format!("{}{path}", get_server_url()))
        .method(method)
        .header(HEADER, &page_key());
    let answer = async {
        let request = match body {
            Body::Nothing => request.build(),
            Body::Json(text) => request.header("Content-Type", "application/json").body(text),
            Body::File(file) => request.body(file),
        };
        let response = request.ok()?.send().await.ok()?;
        let text = response.text().await.ok()?;
        Some(if response.ok() { Ok(text) } else { Err(json::read(&text)?) })
    };
    // No answer, or a proxy's error page.
    Box::pin(answer.map(|answer| answer.unwrap_or_else(|| Err(ApiError::unreachable()))))
}
