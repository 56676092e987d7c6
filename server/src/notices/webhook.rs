//! A notice for `NOTIFY_URL`. Its text is in the body alone.

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hyper::Request;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE};
use percent_encoding::percent_decode_str;
use porthole_protocol::Notice;
use url::Url;

use super::delivery::Delivery;

/// It may be anywhere, as only the server's own account can set it.
pub fn delivery(url: &Url, notice: &Notice) -> Result<Delivery> {
    let mut request = Request::post("/").header(CONTENT_TYPE, "application/json");
    if !url.username().is_empty() || url.password().is_some() {
        let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        let encoded = BASE64_STANDARD.encode(percent_decode_str(&pair).collect::<Vec<_>>());
        request = request.header(AUTHORIZATION, format!("Basic {encoded}"));
    }
    Ok(Delivery {
        url: url.clone(),
        request: request.body(serde_json::to_vec(notice)?.into())?,
        may_be_at: |_, _| true,
    })
}
