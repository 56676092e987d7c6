//! The access table: every route, and who may call it. The router is built from nothing else.

mod account;
mod apps;
mod assets;
mod changes;
mod commands;
mod enrolment;
mod files;
mod guests;
mod machine_link;
mod machines;
mod page;
mod push;
mod relay;
mod search;
mod server_fns;
mod showing;
mod sign_in;
mod status;
mod terminals;
mod tokens;

use std::sync::Arc;

use axum::Router;
use axum::handler::Handler;
use axum::http::{Extensions, HeaderMap, Method};
use axum::middleware::from_fn_with_state;
use axum::routing::{MethodFilter, MethodRouter, on};
use porthole_protocol::{Capability, ErrorCode};
use tower_http::compression::{CompressionLayer, CompressionLevel};

use super::identity::access::{self, Access};
use super::identity::request_checks;
use super::streams;
use super::transport::failure::Failure;
use super::transport::request::ENROLMENT;
use crate::app::App;
use crate::machine_link::messages;

struct Route {
    method: Method,
    path: String,
    access: Access,
    handler: MethodRouter,
}

const READ: Access = Access::Can(Capability::TerminalsRead);
const WRITE: Access = Access::Can(Capability::TerminalsWrite);
const RUN: Access = Access::CanBoth(Capability::TerminalsWrite, Capability::TerminalsRead);
const MANAGE: Access = Access::Can(Capability::TerminalsManage);
const FETCH: Access = Access::Can(Capability::FilesRead);
const STORE: Access = Access::Can(Capability::FilesWrite);
/// A version is a hash of the content, so trying one is a way to read.
const EDIT: Access = Access::CanBoth(Capability::FilesWrite, Capability::FilesRead);

const ANSWER: Access = Access::OwnerWith(Capability::TerminalsWrite);
const MENTION: Access = Access::OwnerWith(Capability::FilesRead);

/// None of these answers has a credential of Porthole's, which its size could give away beside a stranger's text.
const COMPRESSED: [&str; 4] = ["/api/files/list", "/api/files/content", "/api/changes", "/api/changes/diff"];

#[rustfmt::skip]
fn table() -> Vec<Route> {
    use Access::*;
    use server_fns::run as server_fn;
    vec![
        route(Method::GET,    "/healthz",                             Static,    assets::health),
        route(Method::GET,    "/{file}",                              Static,    assets::serve),
        route(Method::GET,    "/pkg/{version}/{file}",                Static,    assets::serve),
        route(Method::GET,    "/",                                    Anyone,    page::show),
        route(Method::POST,   "/",                                    Anyone,    page::submit),

        route(Method::GET,    "/api/auth-status",                     Public,    server_fn),
        route(Method::DELETE, "/api/auth",                            Anyone,    server_fn),
        route(Method::DELETE, "/api/auth/pending",                    Anyone,    server_fn),
        route(Method::POST,   "/api/auth/login",                      Anyone,    server_fn),
        route(Method::POST,   "/api/auth/ssh/start",                  Anyone,    server_fn),
        route(Method::POST,   "/api/auth/ssh/wait",                   Anyone,    server_fn),
        route(Method::POST,   "/api/auth/pair/redeem",                Anyone,    server_fn),
        route(Method::POST,   "/api/auth/pair/wait",                  Anyone,    server_fn),
        route(Method::POST,   "/api/auth/passkey/standalone/options", Anyone,    server_fn),
        route(Method::POST,   "/api/auth/passkey/standalone/verify",  Anyone,    server_fn),
        route(Method::POST,   "/api/auth/passkey/options",            Verifying, server_fn),
        route(Method::POST,   "/api/auth/passkey/verify",             Verifying, server_fn),
        route(Method::POST,   "/api/auth/totp/verify",                Verifying, server_fn),
        route(Method::POST,   "/api/auth/totp/setup",                 Enrolling, server_fn),
        route(Method::POST,   "/api/auth/totp/setup/verify",          Enrolling, server_fn),

        route(Method::POST,   "/api/auth/password",                   Recent,    server_fn),
        route(Method::DELETE, "/api/auth/totp",                       Recent,    server_fn),
        route(Method::POST,   "/api/auth/recovery-codes",             Recent,    server_fn),
        route(Method::POST,   "/api/auth/passkey/register/options",   Recent,    server_fn),
        route(Method::POST,   "/api/auth/passkey/register/verify",    Recent,    server_fn),
        route(Method::PATCH,  "/api/auth/passkeys/{id}",              Recent,    sign_in::rename_passkey),
        route(Method::DELETE, "/api/auth/passkeys/{id}",              Recent,    sign_in::remove_passkey),
        route(Method::POST,   "/api/auth/pair",                       Recent,    server_fn),
        route(Method::POST,   "/api/auth/pair/{id}/approve",          Recent,    sign_in::approve_pairing),
        route(Method::DELETE, "/api/auth/pair/{id}",                  Owner,     sign_in::cancel_pairing),
        route(Method::GET,    "/api/security",                        Owner,     server_fn),
        route(Method::GET,    "/api/devices",                         Owner,     server_fn),
        route(Method::DELETE, "/api/devices",                         Owner,     server_fn),
        route(Method::DELETE, "/api/devices/{id}",                    Owner,     account::revoke_device),
        route(Method::GET,    "/api/audit",                           Owner,     server_fn),
        route(Method::GET,    "/api/settings",                        Owner,     server_fn),
        // A sign-in setting needs recent proof as well, which the handler knows from the key.
        route(Method::POST,   "/api/settings",                        Owner,     server_fn),

        route(Method::GET,    "/api/tokens",                          Owner,     server_fn),
        route(Method::POST,   "/api/tokens",                          Recent,    server_fn),
        route(Method::PUT,    "/api/tokens/{id}",                     Recent,    tokens::change),
        route(Method::DELETE, "/api/tokens/{id}",                     Owner,     tokens::revoke),
        route(Method::POST,   ENROLMENT,                              Public,    enrolment::apply),

        route(Method::GET,    "/api/push/key",                        Owner,     push::key),
        route(Method::POST,   "/api/push/subscriptions",              Owner,     push::subscribe),
        route(Method::DELETE, "/api/push/subscriptions",              Owner,     push::unsubscribe),
        route(Method::POST,   "/api/push/test",                       Owner,     push::test),

        route(Method::GET,    "/api/apps",                            Owner,     server_fn),
        route(Method::POST,   "/api/apps",                            Owner,     server_fn),
        route(Method::DELETE, "/api/apps/{name}",                     Owner,     apps::remove),
        route(Method::GET,    "/apps/{name}",                         Visitor,   apps::open),

        route(Method::GET,    "/guest",                               Anyone,    page::show),
        route(Method::POST,   "/api/guest/check",                     Anyone,    server_fn),
        route(Method::POST,   "/api/guest/redeem",                    Anyone,    server_fn),
        route(Method::GET,    "/api/guest-links",                     Owner,     server_fn),
        route(Method::POST,   "/api/guest-links",                     Owner,     server_fn),
        route(Method::DELETE, "/api/guest-links",                     Owner,     server_fn),
        route(Method::DELETE, "/api/guest-links/{id}",                Owner,     guests::revoke),
        route(Method::POST,   "/api/guest/lock-requests/{id}/approve", ANSWER,    guests::answer::<true>),
        route(Method::POST,   "/api/guest/lock-requests/{id}/deny",   ANSWER,    guests::answer::<false>),

        route(Method::GET,    "/api/machines",                        Owner,     server_fn),
        route(Method::POST,   "/api/machines",                        Recent,    server_fn),
        route(Method::DELETE, "/api/machines/{name}",                 Owner,     machines::remove),
        route(Method::GET,    messages::ROUTE,                        Machine,   machine_link::accept),
        route(Method::DELETE, messages::ROUTE,                        Machine,   machine_link::leave),
        route(Method::DELETE, messages::LAPSE_ROUTE,                  Hub,       machine_link::end_caller),

        route(Method::GET,    "/api/sessions",                        Viewer,    server_fn),
        route(Method::GET,    "/api/sessions/{id}/screen",            Viewer,    terminals::screen),
        route(Method::GET,    "/terminal/{id}",                       Viewer,    streams::terminal::open),
        route(Method::GET,    "/sync",                                Viewer,    streams::sync::open),
        route(Method::GET,    "/api/sessions/{id}",                   READ,      terminals::one),
        route(Method::POST,   "/api/sessions/{id}/wait",              READ,      commands::wait),
        route(Method::POST,   "/api/open",                            WRITE,     showing::show_file),
        route(Method::GET,    "/api/sessions/{id}/info",              READ,      terminals::info),
        route(Method::POST,   "/api/sessions/{id}/ticket",            READ,      tokens::ticket),
        route(Method::POST,   "/api/sessions/{id}/input",             WRITE,     terminals::input),
        route(Method::GET,    "/api/sessions/{id}/commands",          READ,      commands::list),
        route(Method::POST,   "/api/sessions/{id}/run",               RUN,       commands::run),
        route(Method::POST,   "/api/sessions",                        MANAGE,    server_fn),
        route(Method::PATCH,  "/api/sessions/{id}",                   MANAGE,    terminals::change),
        route(Method::DELETE, "/api/sessions/{id}",                   MANAGE,    terminals::close),

        route(Method::GET,    "/api/search",                          READ,      search::terminals),
        route(Method::GET,    "/api/search/machines",                 READ,      search::on_machines),
        route(Method::GET,    "/api/files/find",                      FETCH,     search::files),
        route(Method::GET,    "/api/changes",                         FETCH,     changes::list),
        route(Method::GET,    "/api/changes/diff",                    FETCH,     changes::diff),
        route(Method::GET,    "/api/changes/before",                  FETCH,     changes::before),

        route(Method::GET,    "/api/files/list",                      FETCH,     files::list),
        route(Method::GET,    "/api/files/download",                  FETCH,     files::download::file),
        route(Method::GET,    "/api/files/download-zip",              FETCH,     files::download::zip),
        route(Method::POST,   "/api/files/selection",                 FETCH,     files::download::select),
        route(Method::GET,    "/api/files/left-out",                  FETCH,     files::download::left_out),
        route(Method::POST,   "/api/files/upload",                    STORE,     files::upload),
        route(Method::POST,   "/api/files/folder",                    STORE,     files::make_folder),
        route(Method::POST,   "/api/files/rename",                    STORE,     files::rename),
        route(Method::DELETE, "/api/files",                           STORE,     files::delete),
        route(Method::GET,    "/api/files/content",                   FETCH,     files::content::open),
        route(Method::PUT,    "/api/files/content",                   EDIT,      files::content::save),
        route(Method::POST,   "/api/files/mentions",                  MENTION,   files::content::mentions),
        route(Method::OPTIONS, "/api/files/tus",                      STORE,     files::tus::describe),
        route(Method::POST,   "/api/files/tus",                       STORE,     files::tus::create),
        route(Method::HEAD,   "/api/files/tus/{upload}",              STORE,     files::tus::resume),
        route(Method::PATCH,  "/api/files/tus/{upload}",              STORE,     files::tus::resume),
        route(Method::DELETE, "/api/files/tus/{upload}",              STORE,     files::tus::resume),
        route(Method::POST,   "/api/files/tus/{upload}",              STORE,     files::tus::resume),
    ]
}

fn route<T: 'static>(method: Method, path: &str, access: Access, handler: impl Handler<T, ()>) -> Route {
    let filter = MethodFilter::try_from(method.clone()).expect("the table has standard methods only");
    Route { method, path: path.to_owned(), access, handler: on(filter, handler) }
}

/// The table, and each of its routes for work again below a machine's name, for the same callers.
fn with_machines() -> Vec<Route> {
    let on_machine = |Route { method, path, access, .. }: Route| {
        let there = format!("{}{path}", relay::PREFIX);
        match path.as_str() {
            // The hub's own has the machines.
            "/sync" | "/api/search/machines" => None,
            "/api/sessions/{id}/ticket" => Some(route(method, &there, access, tokens::machine_ticket)),
            _ => access.is_for_work().then(|| route(method, &there, access, relay::pass_on)),
        }
    };
    table().into_iter().chain(table().into_iter().filter_map(on_machine)).collect()
}

/// The method and path of every route, for the test that walks them.
pub fn declared() -> Vec<(String, String)> {
    with_machines().into_iter().map(|route| (route.method.to_string(), route.path)).collect()
}

pub(super) fn router(app: Arc<App>) -> Router {
    let add = |router: Router, route: Route| {
        let gzip = CompressionLayer::new().quality(CompressionLevel::Precise(2));
        let is_for_strangers =
            |_, _, _: &HeaderMap, marks: &Extensions| marks.get::<page::ForStrangers>().is_some();
        let handler = match route.path.as_str() {
            "/" => route.handler.route_layer(gzip.compress_when(is_for_strangers)),
            path if COMPRESSED.iter().any(|it| path.ends_with(it)) => route.handler.route_layer(gzip),
            _ => route.handler,
        };
        router.route(&route.path, handler.route_layer(from_fn_with_state(route.access, access::guard)))
    };
    let no_route = || async { Failure(ErrorCode::NotFound.because("There is nothing at this address.")) };
    let no_method =
        || async { Failure(ErrorCode::MethodNotAllowed.because("This address does not take that method.")) };
    let router = with_machines()
        .into_iter()
        .fold(Router::new(), add)
        .fallback(no_route)
        .method_not_allowed_fallback(no_method);
    router.layer(from_fn_with_state(app, request_checks::check_and_protect))
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_server_function_is_in_the_table() {
        let declared = super::declared();
        let functions: Vec<_> = leptos::server_fn::axum::server_fn_paths().collect();
        assert!(!functions.is_empty());
        for (path, method) in functions {
            assert!(
                declared.contains(&(method.to_string(), path.to_owned())),
                "{method} {path} is missing from the access table"
            );
        }
    }
}
