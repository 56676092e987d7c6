//! `/machines/NAME/…`: passes a request on to a machine, and says whose it is.
//!
//! The machine gets the path, the query, the body and a few headers of the API's. No cookie, token or ticket goes along.

mod answer;
mod frames;

use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::body::Body;
use axum::extract::{MatchedPath, Request};
use axum::http::header::{CONNECTION, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_VERSION, UPGRADE};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::Response;
use hyper_util::rt::TokioIo;
use porthole_protocol::limits::RUN_WAIT_MAX;
use porthole_protocol::socket::COMPRESSION_HEADER;
use porthole_protocol::{ApiResult, Capability, Done, ErrorCode, TerminalId, page_key};
use serde::de::DeserializeOwned;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;

use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::streams::socket::{self, End};
use crate::http::transport::failure::Failure;
use crate::http::transport::upgrade;
use crate::machine_link::Traffic;
use crate::machine_link::messages::{self, CallerKind, HubCaller};
use crate::machines::Machine;
use crate::machines::lane::offline;
use crate::machines::lane::{Exchange, not_ours};

/// Before each route that a machine has too.
pub const PREFIX: &str = "/machines/{machine}";

const PASSED_HEADERS: [&str; 9] = [
    "content-type",
    "content-length",
    "range",
    "if-range",
    "tus-resumable",
    "upload-length",
    "upload-offset",
    "upload-metadata",
    "x-http-method-override",
];
/// Longer than a machine takes for any request that does not wait by design.
const ANSWER_TIME: Duration = Duration::from_secs(40);

fn hub_caller(call: &Call, machine: &str) -> ApiResult<HubCaller> {
    let (kind, widened_at) = match &call.caller {
        Caller::Owner(_) | Caller::Unchecked => (CallerKind::Owner, None),
        Caller::Local => (CallerKind::Command, None),
        Caller::Token(token) => (CallerKind::Token, token.widened_at),
        Caller::Guest(link) => (if link.watch_only { CallerKind::Watcher } else { CallerKind::Guest }, None),
        Caller::Anonymous | Caller::Machine(_) | Caller::ThroughHub(_) => {
            return Err(crate::machines::records::no_such_machine());
        }
    };
    let there =
        |id: &TerminalId| (id.machine() == Some(machine)).then(|| TerminalId(id.parts().1.to_owned()));
    let terminals = call.caller.limited_to().map(|ids| ids.iter().filter_map(there).collect());
    let can = Capability::ALL
        .into_iter()
        .filter(|&it| call.caller.can(it))
        .map(|it| it.name().to_owned())
        .collect();
    let who = call.participant(None)?;
    Ok(HubCaller { kind, id: who.device, name: who.name, can, terminals, widened_at })
}

async fn send(
    call: &Call,
    machine: &Machine,
    traffic: Traffic,
    time: Duration,
    request: Request,
) -> ApiResult<Exchange> {
    let (caller, lane) = (hub_caller(call, &machine.name)?, call.app.machines.lane(machine, traffic)?);
    let silent = |_| ErrorCode::Unavailable.because(format!("The machine {} does not answer.", machine.name));
    timeout(time, lane.send(&caller, request)).await.map_err(silent)?
}

/// A request of the hub's own making, for the caller.
pub async fn ask<T: DeserializeOwned>(
    call: &Call,
    machine: &Machine,
    method: Method,
    route: &str,
) -> ApiResult<T> {
    let request = Request::builder()
        .method(method)
        .uri(route)
        .body(Body::empty())
        .map_err(|why| porthole_protocol::ApiError::malformed(&why))?;
    let (answer, _connection) = send(call, machine, Traffic::Live, ANSWER_TIME, request).await?;
    answer::parse(&machine.name, answer).await
}

pub async fn pass_on(
    Extension(call): Extension<Arc<Call>>,
    Extension(machine): Extension<Machine>,
    route: MatchedPath,
    mut request: Request,
) -> Result<Response, Failure> {
    let route = route.as_str().trim_start_matches(PREFIX);
    let is_credential = |pair: &&str| {
        url::form_urlencoded::parse(pair.as_bytes())
            .any(|(key, _)| key == "ticket" || key == page_key::PARAMETER)
    };
    let query: Vec<_> =
        request.uri().query().unwrap_or_default().split('&').filter(|pair| !is_credential(pair)).collect();
    let path = request.uri().path().splitn(4, '/').nth(3).unwrap_or_default();
    let mut passed = Request::builder().method(request.method()).uri(format!("/{path}?{}", query.join("&")));
    for (name, value) in request.headers().iter().filter(|(name, _)| PASSED_HEADERS.contains(&name.as_str()))
    {
        passed = passed.header(name, value);
    }
    let malformed = |why| porthole_protocol::ApiError::malformed(&why);
    if route.starts_with("/terminal/") {
        let passed = passed
            .header(CONNECTION, "upgrade")
            .header(UPGRADE, "websocket")
            .header(SEC_WEBSOCKET_VERSION, "13");
        let passed =
            passed.header(SEC_WEBSOCKET_KEY, generate_key()).body(Body::empty()).map_err(malformed)?;
        return Ok(join_sockets(call, machine, upgrade::accept(&mut request)?, passed).await?);
    }
    let is_bulk = ["/api/files", "/api/changes", "/api/search"].iter().any(|it| route.starts_with(it))
        || route.ends_with("/screen");
    let time = match route.rsplit('/').next() {
        Some("run" | "wait") => RUN_WAIT_MAX + ANSWER_TIME,
        _ if is_bulk && !request.method().is_safe() => Duration::MAX,
        _ => ANSWER_TIME,
    };
    let (traffic, is_head) =
        (if is_bulk { Traffic::Bulk } else { Traffic::Live }, request.method() == Method::HEAD);
    let exchange =
        send(&call, &machine, traffic, time, passed.body(request.into_body()).map_err(malformed)?).await?;
    Ok(answer::rebuild(call, &machine.name, route, is_head, exchange).await?)
}

async fn join_sockets(
    call: Arc<Call>,
    machine: Machine,
    (mut response, client): (Response, hyper::upgrade::OnUpgrade),
    request: Request,
) -> ApiResult<Response> {
    let permit = socket::permit(&call)?;
    let (answer, _connection) = send(&call, &machine, Traffic::Live, ANSWER_TIME, request).await?;
    if answer.status() != StatusCode::SWITCHING_PROTOCOLS {
        return Err(answer::parse::<Done>(&machine.name, answer)
            .await
            .err()
            .unwrap_or_else(|| not_ours(&machine.name)));
    }
    if answer.headers().contains_key(COMPRESSION_HEADER) {
        response.headers_mut().insert(COMPRESSION_HEADER, HeaderValue::from_static("deflate"));
    }
    let theirs = hyper::upgrade::on(answer).await.map_err(|_| offline(&machine.name))?;
    tokio::spawn(async move {
        let (_permit, Ok(client)) = (permit, client.await) else { return };
        let lapse = async {
            let lapse = call.app.rights.until(|now| call.socket_standing(now)).await;
            if lapse.is_final() {
                let call = call.clone();
                tokio::spawn(async move {
                    ask::<Done>(&call, &machine, Method::DELETE, messages::LAPSE_ROUTE).await
                });
            }
            End::from(lapse)
        };
        let relaying =
            frames::relay(TokioIo::new(client), TokioIo::new(theirs), lapse, || call.note_socket_use());
        call.slot.evicted.run_until_cancelled(relaying).await;
    });
    Ok(response)
}
