//! A page that says one thing, for a browser on its way into an app. It loads nothing.

use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use leptos::nonce::Nonce;
use leptos::prelude::*;
use porthole_protocol::ApiError;
use porthole_protocol::page_key::{PARAMETER, SCRIPT};

use super::failure::as_failure;

const STYLE: &str = ":root{color-scheme:light dark}\
    body{display:grid;place-content:center;min-height:90vh;margin:0 auto;padding:0 24px;max-width:32em;\
    font:15px/1.5 system-ui,sans-serif;overflow-wrap:anywhere;text-align:center;\
    color:light-dark(#1f2328,#d7dce2);background:light-dark(#fff,#111418)}\
    h1{margin:0;font-size:19px;font-weight:600}a{color:inherit}";

/// A refresh would drop the address's fragment, or only scroll to it. It is there for a browser without scripts.
const RETRY: &str = "setTimeout(() => location.reload(), 2000)";
const GO: &str = "location.replace(document.currentScript.dataset.to + pageKey() + location.hash)";

/// How the page goes on.
pub enum Next {
    Nowhere,
    /// By itself, to the same address.
    Retry,
    /// At once, to this query, as a navigation that starts on this origin and has the page's key.
    Go(String),
    /// By a link, to the root of this host.
    Offer,
}

pub fn plain_page(title: &str, error: &ApiError, next: Next) -> Response {
    let onward = match &next {
        Next::Retry => Some(("2".to_owned(), RETRY.to_owned(), None)),
        Next::Go(query) => {
            Some((format!("0;url={query}"), format!("{SCRIPT};{GO}"), Some(format!("{query}&{PARAMETER}="))))
        }
        Next::Nowhere | Next::Offer => None,
    };
    let nonce = Nonce::new().to_string();
    let policy =
        format!("default-src 'none'; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; img-src data:");
    let (title, text) = (title.to_owned(), error.error.clone());
    let html = view! {
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1" />
                // As a child, the text would be followed by a comment, which a title shows.
                <title inner_html=title.clone().to_html()></title>
                <link rel="icon" href="data:," />
                <style inner_html=STYLE></style>
                {onward.map(|(refresh, script, to)| view! {
                    <noscript><meta http-equiv="refresh" content=refresh /></noscript>
                    <script nonce=nonce data-to=to inner_html=script></script>
                })}
            </head>
            <body>
                <main>
                    <h1>{title}</h1>
                    <p>{text}</p>
                    {matches!(next, Next::Offer).then(|| view! { <a href="/">"Try again"</a> })}
                </main>
            </body>
        </html>
    };
    let headers = [(CONTENT_TYPE, "text/html; charset=utf-8"), (CONTENT_SECURITY_POLICY, policy.as_str())];
    as_failure(error, (headers, format!("<!DOCTYPE html>{}", html.to_html())).into_response())
}
