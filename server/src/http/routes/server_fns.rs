//! Runs the server functions of `app::api`, and gives their failures a true status.

use std::sync::Arc;

use axum::Extension;
use axum::extract::Request;
use axum::http::Method;
use axum::http::header::ACCEPT;
use axum::response::{IntoResponse, Response};
use leptos::prelude::provide_context;
use porthole_app::api::Backend;
use porthole_protocol::ErrorCode;

use crate::http::identity::call::Call;
use crate::http::transport::extract::{read_body, read_json};
use crate::http::transport::failure::Failure;

impl Backend for Call {}

pub async fn run(Extension(call): Extension<Arc<Call>>, request: Request) -> Result<Response, Failure> {
    let (mut parts, body) = request.into_parts();
    // Leptos answers a caller who accepts HTML with a redirect; ours always get JSON.
    parts.headers.remove(ACCEPT);
    if parts.method == Method::HEAD {
        parts.method = Method::GET;
    }
    let request = Request::from_parts(parts, read_json(body).await?.into());
    let backend: Arc<dyn Backend> = call;
    let context = move || provide_context(backend.clone());
    let response = leptos_axum::handle_server_fns_with_context(context, request).await.into_response();
    if response.status().is_success() {
        return Ok(response);
    }
    let error = serde_json::from_slice(&read_body(response.into_body()).await?);
    Err(Failure(error.unwrap_or_else(|_| ErrorCode::Internal.because("The request failed. Try again."))))
}
