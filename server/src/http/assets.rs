//! Static files, and the health check.

use axum::Json;
use axum::http::header::{
    ACCEPT_ENCODING, CACHE_CONTROL, CONTENT_ENCODING, CONTENT_TYPE, ETAG, IF_NONE_MATCH, VARY,
};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use porthole_app::protocol::{DONE, ErrorCode};

use super::failure::Failure;
use crate::site;

pub async fn health() -> impl IntoResponse {
    Json(DONE)
}

pub async fn serve(uri: Uri, headers: HeaderMap) -> Result<Response, Failure> {
    let path = uri.path().trim_start_matches('/');
    let asset =
        site::find(path).ok_or_else(|| ErrorCode::NotFound.because("There is nothing at this address."))?;
    let lists = |name, item: &str| {
        headers
            .get(name)
            .and_then(|value| value.to_str().ok())
            .is_some_and(|list| list.split(',').any(|each| each.trim() == item))
    };
    let common = (
        [(CONTENT_TYPE, site::content_type(path)), (CACHE_CONTROL, "no-cache"), (VARY, "accept-encoding")],
        asset.etag.map(|etag| [(ETAG, etag)]),
    );
    Ok(match asset.gzip {
        _ if asset.etag.is_some_and(|etag| lists(IF_NONE_MATCH, etag)) => {
            (StatusCode::NOT_MODIFIED, common, ()).into_response()
        }
        Some(gzip) if lists(ACCEPT_ENCODING, "gzip") => {
            (common, [(CONTENT_ENCODING, "gzip")], gzip).into_response()
        }
        _ => (common, asset.plain).into_response(),
    })
}
