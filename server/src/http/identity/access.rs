//! The check that stands before every route.

use std::sync::Arc;

use axum::Extension;
use axum::extract::MatchedPath;
use axum::extract::{RawPathParams, Request, State};
use axum::http::header::UPGRADE;
use axum::middleware::Next;
use axum::response::IntoResponse;
use axum::response::Response;
use porthole_protocol::sign_in::{SignIn, Step};
use porthole_protocol::{ApiResult, Capability, ErrorCode};

use super::call::Call;
use super::caller::Caller;
use super::refusals::{lacks, not_that_step, owner_only, sign_in_first};
use super::{cookies, fetch, sign_in_redirect};
use crate::auth::guessing::limiter::Limit;
use crate::http::transport::extract::Checked;
use crate::http::transport::failure::Failure;

/// Who may call a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Anyone, without limit: the answer is cheap and the same for all.
    Static,
    /// Anyone, a token too. A stranger's calls, to this and all below, count towards the global rate limit.
    Public,
    /// Anyone but a token: the ways to sign in.
    Anyone,
    /// A pending sign-in that owes verification.
    Verifying,
    /// A pending sign-in that owes enrolment, or the owner with recent proof.
    Enrolling,
    /// The owner, a guest, or a token that may read terminals. An `{id}` in the path must be the id or the label of a
    /// terminal of theirs, whose id the handler gets as an extension.
    Viewer,
    /// The owner, or a token with this capability; likewise for an `{id}`.
    Can(Capability),
    /// The same, with both of these.
    CanBoth(Capability, Capability),
    /// The owner or a guest, on the way into an app. A browser that is neither is led to the sign-in.
    Visitor,
    Owner,
    /// The owner, signed in within the last ten minutes.
    Recent,
}

fn admit(access: Access, call: &Call) -> ApiResult<()> {
    let owes = if let SignIn::Pending { owes, .. } = call.flow().state { Some(owes) } else { None };
    let can = |capability| call.caller.can(capability).then_some(()).ok_or_else(|| lacks(capability));
    match (access, &call.caller, owes) {
        (Access::Static | Access::Public, ..) => Ok(()),
        (Access::CanBoth(one, other), ..) => {
            admit(Access::Can(one), call).and(admit(Access::Can(other), call))
        }
        (Access::Viewer, Caller::Token(_), _) => can(Capability::TerminalsRead),
        (Access::Can(capability), Caller::Token(_), _) => can(capability),
        (_, Caller::Token(_), _) => Err(ErrorCode::Forbidden.because("No API token may do that.")),
        (Access::Viewer, Caller::Local, _) => Ok(()),
        (Access::Can(capability), Caller::Local, _) if call.caller.can(capability) => Ok(()),
        (_, Caller::Local, _) => Err(ErrorCode::Forbidden.because("This socket is only for the terminals.")),
        (Access::Anyone, ..)
        | (Access::Verifying, _, Some(Step::Verify(_)))
        | (Access::Enrolling, _, Some(Step::EnrolTotp))
        | (Access::Viewer | Access::Visitor, Caller::Guest(_), _)
        | (
            Access::Viewer | Access::Visitor | Access::Can(_) | Access::Owner,
            Caller::Owner(_) | Caller::Unchecked,
            _,
        ) => Ok(()),
        (_, Caller::Guest(_), _) => Err(owner_only()),
        (Access::Verifying, _, Some(_)) | (Access::Enrolling, Caller::Anonymous, Some(_)) => {
            Err(not_that_step())
        }
        (Access::Verifying, _, None) | (Access::Enrolling, Caller::Anonymous, None) => Err(ErrorCode::Lapsed
            .because("This sign-in has lapsed, or was never begun. Start with the password.")),
        (Access::Enrolling | Access::Recent, ..) => call.recently_proved().map(drop),
        (Access::Viewer | Access::Visitor | Access::Can(_) | Access::Owner, Caller::Anonymous, _) => {
            Err(sign_in_first())
        }
    }
}

/// The log gets the route as the table has it. The request's own path and query may hold secrets and names of files.
pub async fn guard(
    State(access): State<Access>,
    Extension(call): Extension<Arc<Call>>,
    Checked(path): Checked<RawPathParams>,
    request: Request,
    next: Next,
) -> Response {
    let (method, route) = (request.method().clone(), request.extensions().get::<MatchedPath>().cloned());
    let response = run_if_admitted(access, &call, path, request, next).await.into_response();
    if response.status().as_u16() >= 400 {
        let (route, status) = (route.as_ref().map(MatchedPath::as_str), response.status().as_u16());
        tracing::debug!(%method, route, status, caller = call.caller.kind(), "a request is refused");
    }
    response
}

async fn run_if_admitted(
    access: Access,
    call: &Call,
    path: RawPathParams,
    mut request: Request,
    next: Next,
) -> Result<Response, Failure> {
    if access == Access::Static {
        return Ok(next.run(request).await);
    }
    let is_stranger = match call.caller {
        Caller::Anonymous => true,
        Caller::Guest(_) => access == Access::Anyone,
        Caller::Owner(_) | Caller::Unchecked | Caller::Token(_) | Caller::Local => false,
    };
    let is_navigation = fetch::is_navigation(request.method(), request.headers());
    // The owner's browser opens a page without its key, and must not share the strangers' limit at its address.
    let is_page = matches!(request.uri().path(), "/" | "/guest") || access == Access::Visitor;
    let is_stranger = is_stranger && !(is_page && is_navigation && call.jar.lacks_key_for(&cookies::SEALED));
    if is_stranger {
        call.charge(Limit::Requests, 1)?;
    } else if matches!(call.caller, Caller::Guest(_)) {
        call.charge(Limit::GuestRequests, 1)?;
    }
    if access == Access::Visitor && matches!(call.caller, Caller::Anonymous) && is_navigation {
        return Ok(sign_in_redirect::to_sign_in(&call.peer.site, request.uri(), !is_stranger));
    }
    admit(access, call)?;
    let rights = call.app.rights.changes();
    let is_about_terminals = matches!(access, Access::Viewer | Access::Can(_) | Access::CanBoth(..));
    for (_, name) in path.iter().filter(|(key, _)| is_about_terminals && *key != "upload") {
        request.extensions_mut().insert(call.caller.terminal_named(&call.app, name)?);
    }
    // An open tab reconnects, and asks for its status and its file, by itself. That does not show that anyone is there.
    let is_socket = request.headers().contains_key(UPGRADE);
    let is_watching_file = request.uri().query().is_some_and(|it| it.starts_with("unlessVersion="));
    call.note_use(!is_socket && !is_watching_file && request.uri().path() != "/api/auth-status");

    let response = tokio::select! {
        biased;
        response = next.run(request) => response,
        // A request whose body is held back must not outlast the sign-in that let it in.
        _ = call.lapsed(), if is_about_terminals || matches!(access, Access::Owner | Access::Recent) => return Err(sign_in_first().into()),
    };
    if rights.has_changed().unwrap_or(false) {
        let _ = call.app.apply_changes().await;
    }
    if is_stranger && call.has_proved_itself() {
        call.refund(Limit::Requests);
    }
    if !is_socket {
        call.renew_cookie();
    }
    Ok(response)
}
