use std::fmt;

use serde::{Deserialize, Serialize};

/// The kind of a failure, and with it the HTTP status.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ErrorCode {
    BadRequest,
    Unauthorized,
    /// The pending sign-in has ended; start again with the first step.
    Lapsed,
    Forbidden,
    /// Sign in again, and then repeat the request.
    ProofNeeded,
    NotFound,
    MethodNotAllowed,
    Conflict,
    /// Of tus.
    BadVersion,
    TooLarge,
    BadType,
    BadRange,
    TooMany,
    #[default]
    Internal,
    /// An app does not answer.
    BadGateway,
    Unavailable,
    NoSpace,
}

impl ErrorCode {
    pub fn status(self) -> u16 {
        match self {
            Self::BadRequest => 400,
            Self::Unauthorized | Self::Lapsed => 401,
            Self::Forbidden | Self::ProofNeeded => 403,
            Self::NotFound => 404,
            Self::MethodNotAllowed => 405,
            Self::Conflict => 409,
            Self::BadVersion => 412,
            Self::TooLarge => 413,
            Self::BadType => 415,
            Self::BadRange => 416,
            Self::TooMany => 429,
            Self::Internal => 500,
            Self::BadGateway => 502,
            Self::Unavailable => 503,
            Self::NoSpace => 507,
        }
    }

    /// A failure of this kind; `error` says what happened and what to do.
    pub fn because(self, error: impl Into<String>) -> ApiError {
        ApiError { error: error.into(), code: self, retry_after: None }
    }
}

/// The body of every failed request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ApiError {
    pub error: String,
    #[serde(default)]
    pub code: ErrorCode,
    /// Seconds until another try makes sense; also sent as `Retry-After`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

pub type ApiResult<T> = Result<T, ApiError>;

impl ApiError {
    /// A rate limit's refusal: `what` happened, and the wait follows.
    pub fn retry_in(what: &str, wait: std::time::Duration) -> Self {
        let seconds = wait.as_secs() + u64::from(wait.subsec_nanos() > 0);
        let error = format!("{what} Try again in {}.", super::in_words(seconds));
        Self { error, code: ErrorCode::TooMany, retry_after: Some(seconds.max(1)) }
    }

    pub fn malformed(why: &dyn fmt::Display) -> Self {
        ErrorCode::BadRequest.because(format!("The request is not what this route takes: {why}."))
    }

    pub fn unreachable() -> Self {
        ErrorCode::Unavailable.because("The server cannot be reached. Check your connection and try again.")
    }

    pub fn no_such_terminal() -> Self {
        ErrorCode::NotFound.because("There is no such terminal. It may have been closed.")
    }
}

impl fmt::Display for ApiError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.error)
    }
}

impl std::error::Error for ApiError {}
