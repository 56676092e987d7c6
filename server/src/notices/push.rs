//! A notice as a Web Push message, which only its browser can read (RFC 8291).

use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use hyper::Request;
use hyper::header::{AUTHORIZATION, CONTENT_ENCODING, CONTENT_TYPE};
use porthole_protocol::{Notice, Timestamp};
use url::Url;

use super::delivery::Delivery;
use super::endpoint;
use super::subscriptions::Subscription;
use super::vapid::Vapid;

/// What is left of the 4,096 bytes that every service takes.
const PAYLOAD_BYTES: usize = 3993;

/// The service keeps it for `life` while the device is off.
pub fn delivery(
    to: &Subscription,
    key: &Vapid,
    notice: &Notice,
    life: Duration,
    now: Timestamp,
) -> Result<Delivery> {
    let (url, (public, auth), payload) = (to.endpoint()?, to.keys()?, serde_json::to_vec(notice)?);
    ensure!(payload.len() <= PAYLOAD_BYTES, "the notice is too long");
    let body = web_push_native::encrypt(payload, &public, &auth)
        .map_err(|why| anyhow!("cannot encrypt it ({why})"))?;
    let request = Request::post("/")
        .header(AUTHORIZATION, key.authorization(&url, &Url::parse(&to.site)?, now)?)
        .header(CONTENT_ENCODING, "aes128gcm")
        .header(CONTENT_TYPE, "application/octet-stream")
        .header("ttl", life.as_secs())
        .header("urgency", if notice.settled { "normal" } else { "high" });
    Ok(Delivery { url, request: request.body(body.into())?, may_be_at: endpoint::may_be_at })
}
