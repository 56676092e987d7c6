//! The parts of a request, parsed. What cannot be is a [`Failure`].

use std::time::Duration;

use axum::body::Body;
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use bytes::Bytes;
use porthole_protocol::limits::JSON_BODY_BYTES;
use porthole_protocol::{ApiError, ApiResult, ErrorCode};
use serde::de::DeserializeOwned;

use super::failure::Failure;

/// For a body other than an upload's.
const BODY_TIME: Duration = Duration::from_secs(20);

/// The `{id}` in a route's path.
pub type Id<T = String> = Checked<Path<T>>;

pub async fn read_body(body: Body) -> ApiResult<Bytes> {
    let too_large = || format!("The request's body is above the limit of {} KiB.", JSON_BODY_BYTES / 1024);
    let read = tokio::time::timeout(BODY_TIME, axum::body::to_bytes(body, JSON_BODY_BYTES)).await;
    read.map_err(|_| ErrorCode::BadRequest.because("The request's body came too slowly. Try again."))?
        .map_err(|_| ErrorCode::TooLarge.because(too_large()))
}

/// A JSON body, less a byte-order mark. No body is an empty object.
pub async fn read_json(body: Body) -> ApiResult<Bytes> {
    let bytes = read_body(body).await?;
    let json = porthole_system::text::decode_exactly(&bytes)
        .ok_or_else(|| ApiError::malformed(&"it is not UTF-8"))?;
    Ok(if json.trim().is_empty() { Bytes::from_static(b"{}") } else { json.into_owned().into() })
}

pub struct JsonBody<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for JsonBody<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, _: &S) -> Result<Self, Failure> {
        let json = read_json(request.into_body()).await?;
        Ok(Self(serde_json::from_slice(&json).map_err(|why| ApiError::malformed(&why))?))
    }
}

/// Another extractor, with its rejection in our form.
pub struct Checked<E>(pub E);

impl<S: Sync, E: FromRequestParts<S, Rejection: std::fmt::Display>> FromRequestParts<S> for Checked<E> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Failure> {
        E::from_request_parts(parts, state).await.map(Self).map_err(|why| ApiError::malformed(&why).into())
    }
}

/// A yes or no in a query string; the bare name is a yes.
pub fn query_flag<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    let text: String = serde::Deserialize::deserialize(deserializer)?;
    if text.is_empty() {
        Ok(true)
    } else {
        crate::config::boolean(&text).map_err(|it| serde::de::Error::custom(format!("expected {it}")))
    }
}
