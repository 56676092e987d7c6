//! Publishing apps, and the main host's part of the way into one. The rest is in `gateway/exchange.rs`.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, Query};
use axum::http::{HeaderMap, Method};
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Extension, Json};
use porthole_app::api::apps::Apps;
use porthole_protocol::{ApiResult, AppInfo, DONE, Done, ErrorCode, NewApp, Outcome};
use porthole_system::clock;
use serde::Deserialize;

use crate::apps::published::{self, no_such_app};
use crate::apps::{Admission, Ticket, address};
use crate::auth::rights::FOR_GOOD;
use crate::auth::secret::{Fingerprint, Secret};
use crate::http::identity::call::Call;
use crate::http::identity::fetch;
use crate::http::transport::extract::{Checked, Id};
use crate::http::transport::failure::Failure;
use crate::http::transport::plain_page::{Next, plain_page};

/// An order usually takes a few seconds.
const CERTIFICATE_WAIT: Duration = Duration::from_secs(10);

impl Apps for Call {
    fn list_apps(&self) -> Vec<AppInfo> {
        self.apps()
    }

    fn add_app(&self, mut new: NewApp) -> ApiResult<AppInfo> {
        let settings = self.app.settings();
        let app = self.writing(|writer| {
            new.machine = new
                .machine
                .map(|name| crate::machines::last_seen::check_app(writer, &name, new.port))
                .transpose()?;
            published::add(&self.app.apps.published, writer, &settings, &new)
        })?;
        self.audit("app-add", Outcome::Success, Some(published::summary(&app)));
        Ok(app.info(&settings, &self.peer.site))
    }
}

pub async fn remove(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(name)): Id,
) -> Result<Json<Done>, Failure> {
    Ok(call.writing(|writer| {
        let app = published::remove(&call.app.apps.published, writer, &name)?;
        call.audit("app-remove", Outcome::Success, Some(published::summary(&app)));
        Ok(Json(DONE))
    })?)
}

#[derive(Deserialize)]
pub struct Way {
    /// The app's host has marked the browser.
    browser: Option<Fingerprint>,
    /// A path in the app.
    #[serde(default)]
    to: String,
}

pub async fn open(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(name)): Id,
    Checked(Query(way)): Checked<Query<Way>>,
    headers: HeaderMap,
) -> Response {
    match next_step(&call, &name, way).await {
        Ok(address) => Redirect::to(&address).into_response(),
        Err(error) if error.code == ErrorCode::Unavailable => {
            plain_page("Getting a certificate", &error, Next::Retry)
        }
        Err(error) if fetch::is_navigation(&Method::GET, &headers) => {
            plain_page("The app did not open", &error, Next::Nowhere)
        }
        Err(error) => Failure(error).into_response(),
    }
}

async fn next_step(call: &Call, name: &str, Way { browser, to }: Way) -> ApiResult<String> {
    let (server, site) = (&call.app, &call.peer.site);
    let app = server.apps.named(name).ok_or_else(no_such_app)?;
    let grantee = call.caller.grantee_for(&app.id).ok_or_else(no_such_app)?;
    let mut next = address::url(&server.settings(), &app.name, site).ok_or_else(no_such_app)?;
    wait_for_certificate(call, next.host_str().unwrap_or_default()).await?;
    let (step, argument) = match browser {
        None => ("start", ("from", site.origin().ascii_serialization())),
        Some(browser) => {
            let (ticket, admission) = (Secret::generate(), Admission { app, grantee });
            server.apps.tickets.insert(
                ticket.fingerprint().as_key(),
                Ticket { admission, browser },
                clock::now(),
            );
            ("enter", ("ticket", ticket.reveal()))
        }
    };
    next.set_path(&format!("/.porthole/{step}"));
    next.query_pairs_mut().extend_pairs([argument, ("to", to)]);
    Ok(next.into())
}

/// A browser that came too soon would get a warning.
async fn wait_for_certificate(call: &Call, host: &str) -> ApiResult<()> {
    let server = &call.app;
    let awaits = |_| {
        server
            .tls
            .as_ref()
            .is_some_and(|tls| tls.awaits(&server.settings(), host))
            .then_some(FOR_GOOD)
            .ok_or(())
    };
    tokio::time::timeout(CERTIFICATE_WAIT, server.rights.until(awaits)).await.map_err(|_| {
        let trouble =
            server.certificate_troubles().into_iter().find(|it| it.contains(host) && call.caller.is_owner());
        ErrorCode::Unavailable
            .because(trouble.unwrap_or(format!("{host} has none yet. This page tries again by itself.")))
    })
}
