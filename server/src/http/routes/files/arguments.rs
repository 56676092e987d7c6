//! The query string of a route for files.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use porthole_protocol::{ApiError, ApiResult, FilePath};

/// A query string whose values are bytes, as names are.
pub struct Arguments(Vec<(String, FilePath)>);

impl<S: Sync> FromRequestParts<S> for Arguments {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        let pairs = parts
            .uri
            .query()
            .unwrap_or_default()
            .split('&')
            .map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        Ok(Self(pairs.map(|(key, value)| (key.to_owned(), value.replace('+', " ").into())).collect()))
    }
}

impl Arguments {
    pub fn all(&self, key: &str) -> Vec<FilePath> {
        self.0.iter().filter(|(each, _)| each == key).map(|(_, value)| value.clone()).collect()
    }

    /// Empty if it is missing. Several are refused, so that none is passed over in silence.
    pub fn one(&self, key: &str) -> ApiResult<FilePath> {
        let mut all = self.all(key);
        let last = all.pop().unwrap_or_default();
        if all.is_empty() { Ok(last) } else { Err(ApiError::malformed(&format!("it takes one `{key}`"))) }
    }

    /// The bare name is a yes.
    pub fn flag(&self, key: &str) -> ApiResult<bool> {
        match self.all(key).pop().map(|value| value.text()).as_deref() {
            None => Ok(false),
            Some("") => Ok(true),
            Some(text) => {
                crate::config::boolean(text).map_err(|it| ApiError::malformed(&format!("`{key}` is {it}")))
            }
        }
    }
}
