//! Signing a phone in: it scans the desk's QR code and shows a code, which the owner types at the desk.

use std::sync::Arc;

use anyhow::{Context, ensure};
use axum::extract::Path;
use axum::{Extension, Json};
use futures_util::FutureExt;
use porthole_app::api::pairing::Pairings;
use porthole_protocol::sign_in::{Proof, SignIn};
use porthole_protocol::{
    ApiError, ApiResult, AuthStatus, DONE, Done, ErrorCode, Outcome, Pairing, PairingCode, counted,
};
use porthole_system::clock;

use super::{LONG_POLL_TIME, qr};
use crate::auth::flows::Flow;
use crate::auth::flows::pairing::{Offer, Typed};
use crate::auth::guessing::limiter::Limit;
use crate::http::identity::call::Call;
use crate::http::transport::extract::{Checked, Id, JsonBody};
use crate::http::transport::failure::Failure;

fn over(code: ErrorCode) -> ApiError {
    code.because("This QR code has been used, or has lapsed. Show a new one at the desk.")
}

impl Call {
    fn open_offer(&self, is_it: impl Fn(&Offer) -> bool) -> Option<Arc<Offer>> {
        let offer = self.app.flows.pairings.find(|offer| is_it(offer), clock::now());
        offer.filter(|offer| offer.time_left(&self.app.grants.sign_ins, clock::now()).is_some())
    }
}

#[async_trait::async_trait]
impl Pairings for Call {
    fn pair(&self) -> ApiResult<Pairing> {
        let site = self.app.settings().public_url.clone().unwrap_or(self.peer.site.clone());
        let pairing = self.writing(|_| {
            let (desk, now) = (self.recently_proved()?, clock::now());
            let (offer, token) = Offer::new(desk.clone(), now);
            let (id, token) = (offer.id.clone(), token.reveal());
            self.app.flows.pairings.insert(desk.id.clone(), offer.into(), now);
            // In the fragment, which a browser sends to no server.
            let url = format!("{site}#pair={token}");
            Ok(Pairing { id, qr: qr::encode(&url)?, token, url })
        })?;
        self.audit("pairing-offer", Outcome::Success, None);
        Ok(pairing)
    }

    /// A miss is not logged as a failure: any page can send a browser to `/#pair=x`, and fail2ban would ban it.
    fn pair_redeem(&self, token: &str, remember: bool) -> ApiResult<PairingCode> {
        self.charge(Limit::Links, 1)?;
        let browser = format!("{} at {}", self.peer.browser, self.peer.address);
        let offer = self.open_offer(|offer| offer.has_token(token));
        let code = offer.and_then(|offer| {
            let again = self.flow_key.as_ref().and_then(|key| offer.code_for(key));
            again.or_else(|| offer.claim(browser, || self.begin_flow(Flow::anonymous(remember))))
        });
        let code = code.ok_or_else(|| over(ErrorCode::NotFound))?;
        self.refund(Limit::Links);
        self.audit("pairing-scan", Outcome::Success, None);
        Ok(PairingCode { code })
    }

    async fn pair_wait(&self) -> ApiResult<AuthStatus> {
        let (app, key) = (&self.app, self.flow_key.as_ref().ok_or_else(|| over(ErrorCode::Lapsed))?);
        let own = || self.open_offer(|offer| offer.is_for(key));
        let mut verdict = own().ok_or_else(|| over(ErrorCode::Lapsed))?.verdict.subscribe();
        let stands = |now| own().and_then(|offer| offer.time_left(&app.grants.sign_ins, now)).ok_or(());
        tokio::select! {
            () = verdict.wait_for(Option::is_some).map(drop) => {}
            () = app.rights.until(stands) => {}
            () = tokio::time::sleep(LONG_POLL_TIME) => return Ok(self.status_at(SignIn::Anonymous, None)),
        }
        app.writing(|writer| {
            let offer = own().context(over(ErrorCode::Lapsed))?;
            ensure!(*offer.verdict.borrow() == Some(true), over(ErrorCode::Lapsed));
            app.flows.pairings.take(&offer.desk.id, clock::now());
            self.accept(
                writer,
                Flow { recent_until: Some(offer.desk.recent_until), ..self.flow() },
                Proof::Pairing,
            )
        })
    }
}

/// One that has been approved goes on.
pub async fn cancel(Extension(call): Extension<Arc<Call>>, Checked(Path(id)): Id) -> Json<Done> {
    if let Some(offer) = call.open_offer(|offer| offer.id == id) {
        offer.verdict.send_modify(|verdict| _ = verdict.get_or_insert(false));
    }
    Json(DONE)
}

pub async fn approve(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
    JsonBody(PairingCode { code }): JsonBody<PairingCode>,
) -> Result<Json<Done>, Failure> {
    let typed = call.writing(|_| {
        let desk = call.recently_proved()?;
        Ok(call
            .open_offer(|offer| offer.id == id && offer.desk.id == desk.id)
            .map_or(Typed::TooLate, |offer| offer.judge(&code)))
    })?;
    let refusal = match typed {
        Typed::Right(browser) => {
            call.audit("pairing", Outcome::Success, Some(browser));
            return Ok(Json(DONE));
        }
        Typed::TooSoon => ErrorCode::Conflict
            .because("No phone has opened the QR code yet. Scan it, and type the code that the phone shows."),
        Typed::TooLate => over(ErrorCode::NotFound),
        Typed::Wrong { tries_left } => {
            call.audit("pairing", Outcome::Blocked, Some("a wrong code".to_owned()));
            ErrorCode::Forbidden.because(match tries_left {
                0 => "That is the third wrong code, which ends this QR code. Show a new one.".to_owned(),
                _ => format!(
                    "That is not the code on the phone. You have {} left.",
                    counted(tries_left.into(), "attempt")
                ),
            })
        }
    };
    Err(refusal.into())
}
