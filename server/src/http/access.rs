//! The check that stands before every route.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use porthole_app::protocol::ErrorCode;

use super::call::{Call, Caller};
use super::failure::Failure;
use crate::clock;

/// Who may call a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Anyone, without limit: the answer is cheap and the same for all.
    Static,
    /// Anyone; a stranger's calls count towards the global rate limit.
    Anyone,
    Owner,
}

pub async fn guard(
    State(access): State<Access>,
    Extension(call): Extension<Arc<Call>>,
    request: Request,
    next: Next,
) -> Result<Response, Failure> {
    let charged = access != Access::Static && matches!(call.caller, Caller::Anonymous);
    if charged {
        call.app.strangers.charge(call.peer.address, clock::now())?;
    }
    match (access, &call.caller) {
        (Access::Static | Access::Anyone, _) | (Access::Owner, Caller::Owner(_)) => {}
        (Access::Owner, Caller::Anonymous) => {
            return Err(ErrorCode::Unauthorized.because("Sign in first.").into());
        }
    }
    let response = next.run(request).await;
    if charged && call.has_proved_itself() {
        call.app.strangers.refund(call.peer.address);
    }
    Ok(response)
}
