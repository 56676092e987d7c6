//! Guest links, and the owner's answers to guests who ask for control.

use std::sync::Arc;

use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::sharing::Guests;
use porthole_app::protocol::{
    ApiResult, AuthStatus, DONE, Done, ErrorCode, GuestEnd, Invitation, IssuedLink, LinkInfo, NewLink,
    Outcome, checked_label,
};

use super::call::Call;
use super::cookies;
use super::failure::{Checked, Failure};
use crate::auth::guests::{self, GUEST_LIFE, Link};
use crate::auth::limiter::{Client, Limit};
use crate::{clock, qr};

impl Call {
    /// Ends links, with their guests' locks and requests. Gives how many.
    pub(super) fn end_links(&self, why: GuestEnd, doomed: impl Fn(&str) -> bool) -> ApiResult<usize> {
        let links = &self.app.links;
        let strike = || {
            let ids: Vec<_> =
                links.all().iter().map(|link| link.id.clone()).filter(|id| doomed(id)).collect();
            ids.iter().for_each(|id| self.app.hub.evict(id));
            links.strike(move |link| ids.contains(&link.id));
        };
        let ended =
            self.app.revoking(|writer| guests::end(links, writer, why, clock::now(), &doomed), strike)?;
        for link in &ended {
            self.app.hub.evict(&link.id);
            self.audit(
                if why == GuestEnd::Left { "guest-leave" } else { "link-revoke" },
                Outcome::Success,
                Some(link.name.clone()),
            );
        }
        Ok(ended.len())
    }

    /// Tries a link's token under the rate limit.
    fn try_link<T>(&self, attempt: impl FnOnce() -> ApiResult<T>) -> ApiResult<T> {
        self.charge(Limit::Links, 1)?;
        attempt()
            .inspect(|_| self.refund(Limit::Links))
            .inspect_err(|_| self.audit("guest-join", Outcome::Failure, None))
    }
}

impl Guests for Call {
    fn list_links(&self) -> Vec<LinkInfo> {
        self.app.links.all().iter().filter(|link| link.end(clock::now()).is_none()).map(Link::info).collect()
    }

    fn create_link(&self, mut new: NewLink) -> ApiResult<IssuedLink> {
        new.name = checked_label(&new.name)?;
        if new.session_ids.is_empty() {
            return Err(ErrorCode::BadRequest.because("Choose at least one terminal."));
        }
        new.session_ids = self.app.hub.existing(&new.session_ids)?;
        let (name, site) =
            (new.name.clone(), self.app.settings().public_url.clone().unwrap_or(self.peer.site.clone()));
        let issued = self.app.writing(|writer| {
            let (id, token) = guests::create(&self.app.links, writer, new, clock::now())?;
            let token = token.reveal();
            // In the fragment, which a browser sends to no server and puts in no referrer.
            let url = format!("{}#{token}", site.join("guest")?);
            Ok(IssuedLink { id, qr: qr::encode(&url)?, url, token })
        })?;
        self.audit("link-create", Outcome::Success, Some(name));
        Ok(issued)
    }

    fn revoke_links(&self) -> ApiResult<Done> {
        self.end_links(GuestEnd::Revoked, |_| true).map(|_| DONE)
    }

    fn check_link(&self, token: &str) -> ApiResult<Invitation> {
        let links = self.app.links.all();
        self.try_link(|| Ok(links[guests::redeemable(&links, token, clock::now())?].invitation()))
    }

    fn redeem_link(&self, token: &str) -> ApiResult<AuthStatus> {
        let browser = format!("{} at {}", self.peer.browser, self.peer.address);
        let redeem = || {
            self.app.writing(|writer| guests::redeem(&self.app.links, writer, token, browser, clock::now()))
        };
        let (link, cookie) = self.try_link(redeem)?;
        self.jar.set(cookies::GUEST, cookie, GUEST_LIFE);
        self.proved_itself();
        self.audit("guest-join", Outcome::Success, Some(link.name.clone()));
        Ok(self.guest_status(&link))
    }
}

type Id = Checked<Path<String>>;

pub async fn revoke(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    match call.end_links(GuestEnd::Revoked, |each| each == id)? {
        0 => Err(ErrorCode::NotFound.because("There is no such link. It may have ended.").into()),
        _ => Ok(Json(DONE)),
    }
}

pub async fn answer<const APPROVE: bool>(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    let guest = call.app.hub.answer(&id, APPROVE).await?;
    call.audit(if APPROVE { "control-approve" } else { "control-deny" }, Outcome::Success, Some(guest.name));
    if APPROVE {
        call.app.limiter.refund(Limit::ControlRequests, Client::guest(&guest.device));
    }
    Ok(Json(DONE))
}
