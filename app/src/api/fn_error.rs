//! The failure of a server function. Leptos needs a trait of its own on that type, which `ApiError`'s crate lacks.

use leptos::server_fn::codec::JsonEncoding;
use leptos::server_fn::error::{FromServerFnError, ServerFnErrorErr};
use porthole_protocol::{ApiError, ErrorCode};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FnError(pub ApiError);

impl From<ApiError> for FnError {
    fn from(error: ApiError) -> Self {
        Self(error)
    }
}

impl From<FnError> for ApiError {
    fn from(FnError(error): FnError) -> Self {
        error
    }
}

impl FromServerFnError for FnError {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(error: ServerFnErrorErr) -> Self {
        Self(match error {
            ServerFnErrorErr::Args(why)
            | ServerFnErrorErr::MissingArg(why)
            | ServerFnErrorErr::Deserialization(why) => ApiError::malformed(&why),
            other => ErrorCode::Internal.because(other.to_string()),
        })
    }
}
