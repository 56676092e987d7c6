//! Guest links, and the owner's answers to guests who ask for control.

use std::sync::Arc;

use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::sharing::Guests;
use porthole_protocol::{
    ApiResult, AuthStatus, DONE, Done, ErrorCode, GuestEnd, Invitation, IssuedLink, LinkInfo, NewLink,
    Outcome, checked_label,
};
use porthole_system::clock;

use super::sign_in::qr;
use crate::auth::grants::guests::{self, GUEST_LIFE, GuestLink, SharedApp};
use crate::auth::guessing::limiter::{Client, Limit};
use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::identity::cookies;
use crate::http::transport::extract::{Checked, Id};
use crate::http::transport::failure::Failure;

impl Call {
    fn shared_apps(&self, new: &NewLink) -> ApiResult<Vec<SharedApp>> {
        if new.watch_only && !new.apps.is_empty() {
            return Err(ErrorCode::BadRequest
                .because("A watch-only link cannot include apps: an app can amount to your shell."));
        }
        let unknown =
            |name: &String| ErrorCode::NotFound.because(format!("There is no app called {name:.70?}."));
        let named = new.apps.iter().map(|name| self.app.apps.named(name).ok_or_else(|| unknown(name)));
        let mut apps: Vec<_> = named
            .map(|app| app.map(|it| SharedApp { id: it.id, name: it.name }))
            .collect::<ApiResult<_>>()?;
        apps.sort_by(|one, other| one.name.cmp(&other.name));
        apps.dedup_by(|one, other| one.id == other.id);
        Ok(apps)
    }

    /// Tries a link's token under the rate limit.
    fn try_link<T>(&self, attempt: impl FnOnce() -> ApiResult<T>) -> ApiResult<T> {
        self.charge(Limit::Links, 1)?;
        attempt().inspect(|_| self.refund(Limit::Links))
    }
}

#[async_trait::async_trait]
impl Guests for Call {
    fn list_links(&self) -> Vec<LinkInfo> {
        self.app
            .grants
            .links
            .all()
            .iter()
            .filter(|link| link.end(clock::now()).is_none())
            .map(GuestLink::info)
            .collect()
    }

    fn create_link(&self, mut new: NewLink) -> ApiResult<IssuedLink> {
        new.name = checked_label(&new.name)?;
        if new.session_ids.is_empty() {
            return Err(ErrorCode::BadRequest.because("Choose at least one terminal."));
        }
        new.session_ids = self.app.existing_terminals(&new.session_ids)?;
        let apps = self.shared_apps(&new)?;
        let (name, site) =
            (new.name.clone(), self.app.settings().public_url.clone().unwrap_or(self.peer.site.clone()));
        let issued = self.writing(|writer| {
            let anyone = self.app.settings().auth_disabled.then_some(guests::ANYONE);
            let maker = self.device().map(|device| device.id.as_str()).or(anyone).map(str::to_owned);
            let (id, token) = guests::create(&self.app.grants.links, writer, new, apps, maker, clock::now())?;
            let token = token.reveal();
            // In the fragment, which a browser sends to no server and puts in no referrer.
            let url = format!("{}#{token}", site.join("guest")?);
            Ok(IssuedLink { id, qr: qr::encode(&url)?, url, token })
        })?;
        self.audit("link-create", Outcome::Success, Some(name));
        Ok(issued)
    }

    fn revoke_links(&self) -> ApiResult<Done> {
        self.writing(|writer| self.end_links(writer, GuestEnd::Revoked, |_| true)).map(|_| DONE)
    }

    /// A failure is not logged: any page can send a browser to `/guest#x`, and fail2ban would ban it.
    fn check_link(&self, token: &str) -> ApiResult<Invitation> {
        if let Caller::Guest(own) = &self.caller
            && own.has_token(token)
        {
            return Ok(own.invitation());
        }
        let links = self.app.grants.links.all();
        self.try_link(|| Ok(links[guests::redeemable(&links, token, clock::now())?].invitation()))
    }

    async fn redeem_link(&self, token: &str) -> ApiResult<AuthStatus> {
        let browser = format!("{} at {}", self.peer.browser, self.peer.address);
        let redeem = || {
            self.app
                .writing(|writer| {
                    guests::redeem(&self.app.grants.links, writer, token, browser, clock::now())
                })
                .inspect_err(|error| {
                    // The server's own trouble is no wrong credential.
                    if error.code != ErrorCode::Internal {
                        self.audit("guest-join", Outcome::Failure, None);
                    }
                })
        };
        let (link, cookie) = self.try_link(redeem)?;
        self.jar.set(cookies::GUEST, cookie, GUEST_LIFE);
        self.proved_itself();
        self.audit("guest-join", Outcome::Success, Some(link.name.clone()));
        Ok(self.guest_status(&link))
    }
}

pub async fn revoke(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    match call.writing(|writer| call.end_links(writer, GuestEnd::Revoked, |link| link.id == id))? {
        0 => Err(ErrorCode::NotFound.because("There is no such link. It may have ended.").into()),
        _ => Ok(Json(DONE)),
    }
}

pub async fn answer<const APPROVE: bool>(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    let guest = call.app.terminals.answer(&id, APPROVE).await?;
    call.audit(if APPROVE { "control-approve" } else { "control-deny" }, Outcome::Success, Some(guest.name));
    if APPROVE {
        call.app.limiter.refund(Limit::ControlRequests, Client::guest(&guest.device));
    }
    Ok(Json(DONE))
}
