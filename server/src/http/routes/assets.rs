//! Static files, and the health check.

use axum::Json;
use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ETAG,
    IF_NONE_MATCH, VARY,
};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use porthole_protocol::{DONE, ErrorCode};

use crate::http::transport::failure::Failure;
use crate::site;

/// For the files that the page fetches. None is a page, so it binds only a worker, and needs no nonce.
const POLICY: &str = "default-src 'self' 'wasm-unsafe-eval'";

pub async fn health() -> impl IntoResponse {
    Json(DONE)
}

pub async fn serve(uri: Uri, headers: HeaderMap) -> Result<Response, Failure> {
    let path = uri.path().trim_start_matches('/');
    let versioned = path.strip_prefix(&format!("pkg/{}/", site::VERSION)).map(|name| format!("pkg/{name}"));
    let asset = site::find(versioned.as_deref().unwrap_or(path))
        .ok_or_else(|| ErrorCode::NotFound.because("There is nothing at this address."))?;
    let lists = |name, item: &str| {
        let list = headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
        list.split(',').any(|each| each.trim() == item)
    };
    let policy = versioned.is_some().then_some([(CONTENT_SECURITY_POLICY, POLICY)]);
    let life = match asset.etag.and(versioned) {
        Some(_) => "public, max-age=31536000, immutable",
        None => "no-cache",
    };
    let common = (
        [(CONTENT_TYPE, site::content_type(path)), (CACHE_CONTROL, life), (VARY, "accept-encoding")],
        asset.etag.map(|etag| [(ETAG, etag)]),
        policy,
    );
    Ok(match asset.packed.iter().find(|(encoding, _)| lists(ACCEPT_ENCODING, encoding)) {
        _ if asset.etag.is_some_and(|etag| lists(IF_NONE_MATCH, etag)) => {
            (StatusCode::NOT_MODIFIED, common, ()).into_response()
        }
        Some(&(encoding, packed)) => (common, [(CONTENT_ENCODING, encoding)], packed).into_response(),
        None => (common, asset.plain).into_response(),
    })
}
