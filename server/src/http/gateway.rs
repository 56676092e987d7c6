//! The apps' hosts. Nothing of Porthole's answers there but the exchange, and nothing reaches an app without an admission.
//!
//! Until a caller has shown a right to it, a host answers the same whether an app has its name or not.

mod connect;
mod exchange;
mod headers;
mod relay;

pub use connect::loopback;

use std::sync::Arc;

use axum::body::Body;
use axum::http::header::{self, STRICT_TRANSPORT_SECURITY};
use axum::http::{HeaderValue, Request};
use axum::response::{IntoResponse, Response};
use porthole_protocol::{ApiError, ApiResult, ErrorCode};
use porthole_system::clock;
use porthole_system::store::with_cached_stamps;

use super::identity::app_host::{self, AppHost};
use super::identity::refusals::looped;
use super::identity::{fetch, request_checks};
use super::transport::failure::Failure;
use super::transport::plain_page::{Next, plain_page};
use super::transport::request::ConnectionInfo;
use crate::app::App;
use crate::auth::guessing::limiter::{Client, Limit};

pub async fn answer(
    server: Arc<App>,
    host: AppHost,
    connection_info: ConnectionInfo,
    request: Request<Body>,
) -> Response {
    let is_navigation = fetch::is_navigation(request.method(), request.headers());
    connection_info.slot.belongs_to(host.visitor);
    let mut response = match route(&server, &host, &connection_info, request, is_navigation).await {
        Ok(Answer::Apps(response)) => response,
        Ok(Answer::Ours(response)) => as_ours(response, &connection_info),
        Err(error) => as_ours(refusal(&host, error, is_navigation), &connection_info),
    };
    headers::isolate(response.headers_mut());
    response.headers_mut().extend(
        request_checks::takes_hsts(&server, &host.url)
            .then_some((STRICT_TRANSPORT_SECURITY, request_checks::HSTS)),
    );
    response
}

enum Answer {
    Apps(Response),
    Ours(Response),
}

async fn route(
    server: &Arc<App>,
    host: &AppHost,
    connection_info: &ConnectionInfo,
    request: Request<Body>,
    is_navigation: bool,
) -> ApiResult<Answer> {
    if app_host::has_looped(request.headers()) {
        return Err(looped());
    }
    host.check_source(request.method(), request.headers())?;
    if exchange::is_reserved(request.uri().path()) {
        return exchange::answer(server, host, &request).map(Answer::Ours);
    }
    match with_cached_stamps(|| host.admit(server, request.headers(), clock::now())) {
        Ok(visit) => relay::pass_on(server, host, connection_info, visit, request).await.map(Answer::Apps),
        Err(_) if is_navigation && !headers::has_token(request.headers()) => {
            let wanted = request.uri().path_and_query().map_or("/", |it| it.as_str());
            exchange::begin(server, host, request.headers(), None, wanted).map(Answer::Ours)
        }
        Err(refusal) => {
            let client = Client::at(host.visitor);
            let charged =
                server.limiter.charge(Limit::AppRefusals, client, 1, &server.settings(), clock::now());
            Err(charged.err().map_or(refusal, |limited| limited.error))
        }
    }
}

fn refusal(host: &AppHost, error: ApiError, is_navigation: bool) -> Response {
    match error.code {
        ErrorCode::BadGateway => plain_page(&format!("Waiting for {}", host.name), &error, Next::Retry),
        ErrorCode::Lapsed => plain_page("The app did not open", &error, Next::Offer),
        _ if is_navigation => plain_page("The app did not open", &error, Next::Nowhere),
        _ => Failure(error).into_response(),
    }
}

fn as_ours(mut response: Response, connection_info: &ConnectionInfo) -> Response {
    connection_info.end_app_use();
    for (name, value) in [
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        // The address may have a ticket in it.
        (header::REFERRER_POLICY, "no-referrer"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    let nothing = HeaderValue::from_static("default-src 'none'");
    response.headers_mut().entry(header::CONTENT_SECURITY_POLICY).or_insert(nothing);
    response
}
