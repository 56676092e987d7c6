//! The check that stands before every route.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::header::UPGRADE;
use axum::middleware::Next;
use axum::response::Response;
use porthole_app::flow::sign_in::{SignIn, Step};
use porthole_app::protocol::{ApiResult, ErrorCode};

use super::call::{Call, Caller, sign_in_first};
use super::failure::Failure;
use super::sign_in::not_that_step;
use crate::auth::limiter::Limit;

/// Who may call a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Anyone, without limit: the answer is cheap and the same for all.
    Static,
    /// Anyone; a stranger's calls count towards the global rate limit.
    Anyone,
    /// A pending sign-in that owes verification.
    Verifying,
    /// A pending sign-in that owes enrolment, or the owner with recent proof.
    Enrolling,
    Owner,
    /// The owner, signed in within the last ten minutes.
    Recent,
}

fn admit(access: Access, call: &Call) -> ApiResult<()> {
    let owes = if let SignIn::Pending { owes, .. } = call.flow().state { Some(owes) } else { None };
    match (access, &call.caller, owes) {
        (Access::Static | Access::Anyone, ..)
        | (Access::Verifying, _, Some(Step::Verify(_)))
        | (Access::Enrolling, _, Some(Step::EnrolTotp))
        | (Access::Owner, Caller::Owner(_) | Caller::Unchecked, _) => Ok(()),
        (Access::Verifying, _, Some(_)) | (Access::Enrolling, Caller::Anonymous, Some(_)) => {
            Err(not_that_step())
        }
        (Access::Verifying, _, None) | (Access::Enrolling, Caller::Anonymous, None) => Err(ErrorCode::Lapsed
            .because("This sign-in has lapsed, or was never begun. Start with the password.")),
        (Access::Enrolling | Access::Recent, ..) => call.recently_proved().map(drop),
        (Access::Owner, Caller::Anonymous, _) => Err(sign_in_first()),
    }
}

pub async fn guard(
    State(access): State<Access>,
    Extension(call): Extension<Arc<Call>>,
    request: Request,
    next: Next,
) -> Result<Response, Failure> {
    if access == Access::Static {
        return Ok(next.run(request).await);
    }
    let is_stranger = matches!(call.caller, Caller::Anonymous);
    if is_stranger {
        call.charge(Limit::Requests, 1)?;
    }
    admit(access, &call)?;
    // An open tab reconnects and asks for its status by itself, which does not show that anyone is there.
    if request.headers().contains_key(UPGRADE) {
        call.note_socket_use(false);
    } else {
        call.note_use(request.uri().path() != "/api/auth-status");
    }

    let response = tokio::select! {
        biased;
        response = next.run(request) => response,
        // A request whose body is held back must not outlast the sign-in that let it in.
        _ = call.lapsed(), if matches!(access, Access::Owner | Access::Recent) => return Err(sign_in_first().into()),
    };
    if is_stranger && call.has_proved_itself() {
        call.refund(Limit::Requests);
    }
    Ok(response)
}
