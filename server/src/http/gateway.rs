//! The apps' hosts. Nothing of Porthole's answers there but the exchange, and nothing reaches an app without an admission.
//!
//! Until a caller has shown a right to it, a host answers the same whether an app has its name or not.

mod exchange;
mod headers;
mod relay;

use std::sync::Arc;

use axum::http::header::STRICT_TRANSPORT_SECURITY;
use axum::http::{HeaderValue, Request, header};
use axum::response::{IntoResponse, Response};
use hyper::body::Incoming;
use porthole_app::protocol::{ApiError, ApiResult, ErrorCode};

use super::identity::app_host::{self, AppHost};
use super::identity::refusals::looped;
use super::identity::{fetch, shield};
use super::transport::connection::Arrival;
use super::transport::failure::Failure;
use super::transport::plain_page::{Next, plain_page};
use crate::app::App;
use crate::auth::limiter::{Client, Limit};
use crate::clock;
use crate::store::at_a_glance;

pub async fn answer(
    server: Arc<App>,
    host: AppHost,
    arrival: Arrival,
    request: Request<Incoming>,
) -> Response {
    let is_navigation = fetch::is_navigation(request.method(), request.headers());
    arrival.seat.belongs_to(host.visitor);
    let mut response = match route(&server, &host, &arrival, request, is_navigation).await {
        Ok(Answer::Apps(response)) => response,
        Ok(Answer::Ours(response)) => as_ours(response, &arrival),
        Err(error) => as_ours(refusal(&host, error, is_navigation), &arrival),
    };
    headers::isolate(response.headers_mut());
    response
        .headers_mut()
        .extend(shield::takes_hsts(&server, &host.url).then_some((STRICT_TRANSPORT_SECURITY, shield::HSTS)));
    response
}

enum Answer {
    Apps(Response),
    Ours(Response),
}

async fn route(
    server: &Arc<App>,
    host: &AppHost,
    arrival: &Arrival,
    request: Request<Incoming>,
    is_navigation: bool,
) -> ApiResult<Answer> {
    if app_host::has_looped(request.headers()) {
        return Err(looped());
    }
    host.check_source(request.method(), request.headers())?;
    if exchange::is_reserved(request.uri().path()) {
        return exchange::answer(server, host, &request).map(Answer::Ours);
    }
    match at_a_glance(|| host.admit(server, request.headers(), clock::now())) {
        Ok(visit) => relay::pass_on(server, host, arrival, visit, request).await.map(Answer::Apps),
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

fn as_ours(mut response: Response, arrival: &Arrival) -> Response {
    arrival.end_tenancy();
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
