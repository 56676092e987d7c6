//! Guest links, and the guests that they become.

use std::time::Duration;

use anyhow::{Result, ensure};
use porthole_protocol::{
    ApiResult, ErrorCode, GuestEnd, Invitation, LinkInfo, NewLink, TerminalId, Timestamp,
};
use porthole_system::store::{Entry, StateFile, Table, Writer};
use serde::{Deserialize, Serialize};

use super::view_starts::ViewStarts;
use crate::auth::secret::{Fingerprint, Secret, public_id};

const UNUSED_LIFE: Duration = Duration::from_secs(24 * 3600);
pub const GUEST_LIFE: Duration = Duration::from_secs(4 * 3600);
/// Links that work at one time.
const MOST_LIVE: usize = 100;
/// Ended ones are kept too, oldest out first, so that their page can say what happened.
const MOST_KEPT: usize = 1000;
/// The maker of a link while sign-in is off.
pub const ANYONE: &str = "anyone";

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct GuestLink {
    pub id: String,
    pub name: String,
    pub session_ids: Vec<TerminalId>,
    pub watch_only: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    apps: Vec<SharedApp>,
    token_hash: Fingerprint,
    /// Of the unused link, and then of its guest.
    pub expires_at: Timestamp,
    guest: Option<Guest>,
    /// Set when it is cut short, and soon after it has expired.
    ended: Option<GuestEnd>,
    /// The id of the sign-in that made it.
    #[serde(default)]
    pub made_by: Option<String>,
    #[serde(default, rename = "sight")]
    pub view_starts: ViewStarts,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SharedApp {
    pub id: String,
    pub name: String,
}

impl Entry for GuestLink {
    const FILE: StateFile =
        StateFile { name: "guest-links.json", repair: "delete it, which revokes every link" };

    fn key(&self) -> String {
        self.id.clone()
    }

    fn revoked(self) -> Option<Self> {
        Some(Self { ended: self.ended.or(Some(GuestEnd::Revoked)), ..self })
    }

    fn is_overdue(&self, now: Timestamp) -> bool {
        self.ended != self.end(now)
    }

    fn expired(self) -> Option<Self> {
        Some(Self { ended: Some(GuestEnd::Expired), ..self })
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Guest {
    cookie_hash: Fingerprint,
    browser: String,
}

impl GuestLink {
    pub fn end(&self, now: Timestamp) -> Option<GuestEnd> {
        self.ended.or((self.expires_at <= now).then_some(GuestEnd::Expired))
    }

    pub fn is_redeemed(&self) -> bool {
        self.guest.is_some()
    }

    pub fn has_guest(&self, cookie: Fingerprint) -> bool {
        self.guest.as_ref().is_some_and(|guest| guest.cookie_hash == cookie)
    }

    pub fn has_token(&self, token: &str) -> bool {
        self.token_hash == Fingerprint::of(token.trim())
    }

    pub fn has_app(&self, id: &str) -> bool {
        !self.watch_only && self.apps.iter().any(|app| app.id == id)
    }

    pub fn invitation(&self) -> Invitation {
        Invitation {
            name: self.name.clone(),
            watch_only: self.watch_only,
            expires_at: self.expires_at,
            joined: self.is_redeemed(),
        }
    }

    pub fn info(&self) -> LinkInfo {
        LinkInfo {
            id: self.id.clone(),
            name: self.name.clone(),
            session_ids: self.session_ids.clone(),
            watch_only: self.watch_only,
            apps: self.apps.iter().map(|app| app.name.clone()).collect(),
            expires_at: self.expires_at,
            redeemed_by: self.guest.as_ref().map(|guest| guest.browser.clone()),
        }
    }
}

pub fn create(
    links: &Table<GuestLink>,
    writer: &Writer,
    new: NewLink,
    apps: Vec<SharedApp>,
    made_by: Option<String>,
    now: Timestamp,
) -> Result<(String, Secret)> {
    links.update(writer, |links| {
        let full = ErrorCode::Conflict
            .because(format!("There are {MOST_LIVE} links, which is the limit. Revoke one first."));
        ensure!(links.iter().filter(|link| link.end(now).is_none()).count() < MOST_LIVE, full);
        if let Some(oldest) =
            links.iter().position(|link| link.end(now).is_some()).filter(|_| links.len() >= MOST_KEPT)
        {
            links.remove(oldest);
        }
        let (id, token, NewLink { name, session_ids, watch_only, .. }) =
            (public_id(), Secret::generate(), new);
        let (token_hash, expires_at) = (token.fingerprint(), now + UNUSED_LIFE);
        links.push(GuestLink {
            id: id.clone(),
            name,
            session_ids,
            watch_only,
            apps,
            token_hash,
            expires_at,
            guest: None,
            ended: None,
            made_by,
            view_starts: ViewStarts::default(),
        });
        Ok((id, token))
    })
}

/// The place of the link that `token` can still redeem, or why there is none.
pub fn redeemable(links: &[GuestLink], token: &str, now: Timestamp) -> ApiResult<usize> {
    let Some(index) = links.iter().position(|link| link.has_token(token)) else {
        return Err(ErrorCode::NotFound
            .because("This link is not valid. Check that you have all of it, or ask for a new one."));
    };
    match (links[index].end(now), &links[index].guest) {
        (None, None) => Ok(index),
        (None, Some(_)) | (Some(GuestEnd::Left), _) => {
            Err(ErrorCode::Conflict.because("This link has been used already. Ask the owner for a new one."))
        }
        (Some(end), _) => Err(ErrorCode::Forbidden.because(end.message())),
    }
}

/// Uses a link up. Gives it, and its guest's cookie.
pub fn redeem(
    links: &Table<GuestLink>,
    writer: &Writer,
    token: &str,
    browser: String,
    now: Timestamp,
) -> Result<(GuestLink, Secret)> {
    links.update(writer, |links| {
        let (index, cookie) = (redeemable(links, token, now)?, Secret::generate());
        links[index].guest = Some(Guest { cookie_hash: cookie.fingerprint(), browser });
        links[index].expires_at = now + GUEST_LIFE;
        Ok((links[index].clone(), cookie))
    })
}

pub fn replace_cookie(
    links: &Table<GuestLink>,
    writer: &Writer,
    old: Fingerprint,
    new: Fingerprint,
) -> Result<()> {
    links.update(writer, |links| {
        let guests = links.iter_mut().filter_map(|link| link.guest.as_mut());
        guests.filter(|guest| guest.cookie_hash == old).for_each(|guest| guest.cookie_hash = new);
        Ok(())
    })
}

/// Ends the live links that `doomed` picks, and gives them.
pub fn end(
    links: &Table<GuestLink>,
    writer: &Writer,
    why: GuestEnd,
    now: Timestamp,
    doomed: impl Fn(&GuestLink) -> bool,
) -> Result<Vec<GuestLink>> {
    let ended = links.revoke(writer, |link| link.end(now).is_none() && doomed(link))?;
    if why != GuestEnd::Revoked {
        links.update(&writer.lenient(), |links| {
            let is_ended = |link: &&mut GuestLink| ended.iter().any(|it| it.id == link.id);
            links.iter_mut().filter(is_ended).for_each(|link| link.ended = Some(why));
            Ok(())
        })?;
    }
    Ok(ended)
}

#[cfg(test)]
mod tests {
    use super::*;
    use porthole_system::store::Store;

    #[test]
    fn an_unused_link_lasts_a_day_and_its_guest_four_hours() {
        let (_folder, store) = Store::temporary();
        let links = Table::new(&store);
        let (writer, hour) = (store.writer().unwrap(), |hours: u64| Timestamp(hours * 3_600_000));
        let new = NewLink { name: "a".into(), session_ids: vec![], watch_only: true, apps: vec![] };
        let token = create(&links, &writer, new, vec![], None, hour(0)).unwrap().1.reveal();
        assert!(redeemable(&links.all(), &token, hour(24)).unwrap_err().error.contains("expired"));
        let (link, _) = redeem(&links, &writer, &token, String::new(), hour(23)).unwrap();
        assert_eq!(
            [Timestamp(hour(27).0 - 1), hour(27)].map(|now| link.end(now)),
            [None, Some(GuestEnd::Expired)]
        );
    }
}
