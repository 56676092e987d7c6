//! A notice for `NOTIFY_URL`. Its text is in the body alone.

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hyper::Request;
use hyper::header::{AUTHORIZATION, CONTENT_TYPE};
use percent_encoding::percent_decode_str;
use porthole_protocol::Notice;
use serde_json::json;
use url::Url;

use super::delivery::Delivery;

/// Text in which no chat finds a mention: a name behind `@` gets a space of no width.
fn without_mentions(text: &str) -> String {
    let mut plain = String::new();
    for (c, before) in text.chars().zip(" ".chars().chain(text.chars())) {
        plain.push(c);
        plain.extend((c == '@' && !before.is_alphanumeric()).then_some('\u{200b}'));
    }
    plain
}

/// The notice, and the same in the fields that Slack, Discord and Gotify read.
fn body(notice: &Notice) -> Result<Vec<u8>> {
    let line = format!("{}: {}", notice.title, notice.body);
    let (chat, mut body) = (without_mentions(&line), serde_json::to_value(notice)?);
    // Slack's mentions and links are in angle brackets.
    let escaped = chat.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    body["text"] = escaped.into();
    body["attachments"] =
        json!([{ "fallback": notice.url, "title": "Open the terminal", "title_link": notice.url }]);
    body["mrkdwn"] = false.into();
    body["content"] = chat.into();
    body["embeds"] = json!([{ "description": notice.url }]);
    body["allowed_mentions"] = json!({ "parse": [] });
    body["message"] = line.into();
    body["extras"] = json!({ "client::notification": { "click": { "url": notice.url } } });
    Ok(serde_json::to_vec(&body)?)
}

/// It may be anywhere, as only the server's own account can set it.
pub fn delivery(url: &Url, notice: &Notice) -> Result<Delivery> {
    let mut request = Request::post("/").header(CONTENT_TYPE, "application/json");
    if !url.username().is_empty() || url.password().is_some() {
        let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        let encoded = BASE64_STANDARD.encode(percent_decode_str(&pair).collect::<Vec<_>>());
        request = request.header(AUTHORIZATION, format!("Basic {encoded}"));
    }
    Ok(Delivery { url: url.clone(), request: request.body(body(notice)?.into())?, may_be_at: |_, _| true })
}
