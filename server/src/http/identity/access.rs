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
use super::refusals::not_allowed;
use super::refusals::{lacks, not_that_step, owner_only, sign_in_first};
use super::through_hub::ThroughHub;
use super::{cookies, fetch, sign_in_redirect};
use crate::auth::guessing::limiter::Limit;
use crate::http::transport::extract::Checked;
use crate::http::transport::failure::Failure;
use crate::machine_link::messages::CallerKind;
use crate::machines::records::no_such_machine;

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
    /// The same; through a hub, only if this machine allows that.
    OwnerWith(Capability),
    /// A machine, by the credential of its link.
    Machine,
    /// Anyone for whom this machine's hub speaks.
    Hub,
    /// The owner, signed in within the last ten minutes.
    Recent,
}

impl Access {
    /// Its route is about terminals or files, and so a hub may pass it on to a machine.
    pub fn is_for_work(self) -> bool {
        matches!(self, Self::Viewer | Self::Can(_) | Self::CanBoth(..) | Self::OwnerWith(_))
    }
}

/// The machine's own limit comes first, whatever the hub says.
fn admit_through_hub(access: Access, caller: &ThroughHub) -> ApiResult<()> {
    let allowed = |capability| {
        caller
            .joined
            .allows
            .contains(&capability)
            .then_some(())
            .ok_or_else(|| not_allowed(&caller.joined.enrolment.name, capability))
    };
    let can = |capability| {
        allowed(capability).and(caller.can(capability).then_some(()).ok_or_else(|| lacks(capability)))
    };
    match access {
        Access::Hub => Ok(()),
        Access::Viewer if caller.is_guest() => allowed(Capability::TerminalsRead),
        Access::Viewer => can(Capability::TerminalsRead),
        Access::Can(capability) => can(capability),
        Access::CanBoth(one, other) => can(one).and(can(other)),
        Access::OwnerWith(capability) if caller.said.kind == CallerKind::Owner => can(capability),
        _ => Err(ErrorCode::Forbidden.because("A hub reaches only a machine's terminals, files and apps.")),
    }
}

fn admit(access: Access, call: &Call) -> ApiResult<()> {
    let owes = if let SignIn::Pending { owes, .. } = call.flow().state { Some(owes) } else { None };
    let can = |capability| call.caller.can(capability).then_some(()).ok_or_else(|| lacks(capability));
    match (access, &call.caller, owes) {
        (_, Caller::ThroughHub(caller), _) => admit_through_hub(access, caller),
        (Access::Machine, Caller::Machine(_), _) => Ok(()),
        (_, Caller::Machine(_), _) => {
            Err(ErrorCode::Forbidden.because("A machine's credential is only for its link."))
        }
        (Access::Machine | Access::Hub, Caller::Anonymous, _) => Err(sign_in_first()),
        (Access::Machine | Access::Hub, ..) => {
            Err(ErrorCode::Forbidden.because("That is only for a machine's link."))
        }
        (Access::Static | Access::Public, ..) => Ok(()),
        (Access::OwnerWith(_), ..) => admit(Access::Owner, call),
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
    if access == Access::Static && !matches!(call.caller, Caller::ThroughHub(_)) {
        return Ok(next.run(request).await);
    }
    let is_stranger = match call.caller {
        Caller::Anonymous => true,
        Caller::Guest(_) => access == Access::Anyone,
        Caller::Owner(_)
        | Caller::Unchecked
        | Caller::Token(_)
        | Caller::Local
        | Caller::Machine(_)
        | Caller::ThroughHub(_) => false,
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
    let machine = path.iter().find(|(key, _)| *key == "machine" && !matches!(call.caller, Caller::Anonymous));
    let reach = |(_, name)| {
        call.app.machines.named(name).filter(|it| call.caller.may_reach(&it.name)).ok_or_else(no_such_machine)
    };
    let (machine, admitted) = (machine.map(reach).transpose()?, admit(access, call));
    if let Caller::ThroughHub(caller) = &call.caller {
        caller.audit(&call.app, &request, admitted.is_ok());
        caller.find_view_starts(&call.app).await;
    }
    admitted?;
    let rights = call.app.rights.changes();
    match machine {
        // The machine finds the terminal, among those that it is told are the caller's.
        Some(machine) => _ = request.extensions_mut().insert(machine),
        None if access.is_for_work() && !matches!(access, Access::OwnerWith(_)) => {
            for (_, name) in path.iter().filter(|(key, _)| *key == "id") {
                request.extensions_mut().insert(call.caller.terminal_named(&call.app, None, name)?);
            }
        }
        None => {}
    }
    // An open tab reconnects, and asks for its status and its file, by itself. That does not show that anyone is there.
    let is_socket = request.headers().contains_key(UPGRADE);
    let is_watching_file = request.uri().query().is_some_and(|it| it.starts_with("unlessVersion="));
    call.note_use(!is_socket && !is_watching_file && request.uri().path() != "/api/auth-status");

    let response = tokio::select! {
        biased;
        response = next.run(request) => response,
        // A request whose body is held back must not outlast the sign-in that let it in.
        _ = call.lapsed(), if access.is_for_work() || matches!(access, Access::Owner | Access::Recent) => {
            return Err(match call.caller {
                Caller::Token(_) => ErrorCode::Unauthorized.because("The token has been revoked or narrowed, or has expired."),
                _ => sign_in_first(),
            }
            .into());
        }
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
