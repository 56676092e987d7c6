//! The browsers that get notices. Each subscription belongs to a sign-in, and counts only while that does.

use anyhow::{Result, ensure};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use porthole_protocol::{ApiResult, ErrorCode, PushSubscription, Timestamp};
use porthole_system::store::{Entry, StateFile, Table, Writer};
use serde::{Deserialize, Serialize};
use url::Url;
use web_push_native::Auth;
use web_push_native::p256::PublicKey;

use super::endpoint;
use crate::auth::grants::sign_ins::Device;
use crate::auth::grants::{Grants, SUBSCRIPTIONS};
use crate::auth::secret::public_id;
use crate::config::Settings;

const MOST_SUBSCRIPTIONS: usize = 50;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Subscription {
    pub id: String,
    #[serde(flatten)]
    pub browser: PushSubscription,
    /// `None` for one that was made while `AUTH_DISABLED` was set.
    pub sign_in: Option<String>,
    /// A new proof leaves behind whoever else had the sign-in's cookie, and so ends this too.
    proved_at: Option<Timestamp>,
    /// Where that browser reaches us.
    pub site: String,
}

impl Entry for Subscription {
    const FILE: StateFile = SUBSCRIPTIONS;

    fn key(&self) -> String {
        self.id.clone()
    }
}

impl Subscription {
    pub fn new(browser: PushSubscription, device: Option<&Device>, site: &Url) -> ApiResult<Self> {
        let (sign_in, proved_at) = device.map(|device| (device.id.clone(), device.proved_at)).unzip();
        let new = Self { id: public_id(), browser, sign_in, proved_at, site: site.to_string() };
        new.endpoint().and(new.keys()).map(|_| new)
    }

    pub fn endpoint(&self) -> ApiResult<Url> {
        endpoint::checked(&self.browser.endpoint)
    }

    /// Apple announces every message, and ends a subscription whose messages show nothing.
    pub fn takes_quiet_messages(&self) -> bool {
        self.endpoint().is_ok_and(|url| !url.host_str().unwrap_or_default().ends_with(".push.apple.com"))
    }

    pub fn keys(&self) -> ApiResult<(PublicKey, Auth)> {
        let bytes = |text: &str| {
            BASE64_URL_SAFE_NO_PAD.decode(text.trim_end_matches('=').replace('+', "-").replace('/', "_")).ok()
        };
        let public =
            bytes(&self.browser.keys.p256dh).and_then(|bytes| PublicKey::from_sec1_bytes(&bytes).ok());
        let auth = bytes(&self.browser.keys.auth).and_then(|bytes| <[u8; 16]>::try_from(bytes).ok());
        public.zip(auth.map(Auth::from)).ok_or_else(|| {
            ErrorCode::BadRequest.because(
                "`keys.p256dh` must be a point on P-256 and `keys.auth` 16 bytes, both in base64url.",
            )
        })
    }

    pub fn stands(&self, grants: &Grants, settings: &Settings, now: Timestamp) -> bool {
        let is_current =
            |id: &String| grants.sign_ins.current(id, now).is_some_and(|(at, _)| Some(at) == self.proved_at);
        self.sign_in.as_ref().map_or(settings.auth_disabled, is_current)
    }
}

/// It replaces one of the same endpoint, and those that no longer stand are forgotten.
pub fn add(
    all: &Table<Subscription>,
    writer: &Writer,
    new: Subscription,
    stands: impl Fn(&Subscription) -> bool,
) -> Result<()> {
    all.update(writer, |all| {
        all.retain(|it| stands(it) && it.browser.endpoint != new.browser.endpoint);
        let full =
            format!("{MOST_SUBSCRIPTIONS} browsers get notices, which is the limit. Sign one out first.");
        ensure!(all.len() < MOST_SUBSCRIPTIONS, ErrorCode::Conflict.because(full));
        all.push(new);
        Ok(())
    })
}
