//! The way of a browser that wants an app and has shown no sign-in.

use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use porthole_protocol::ErrorCode;
use url::{Url, form_urlencoded};

use crate::http::transport::plain_page::{Next, plain_page};

/// A redirect from another site has neither the sign-in's cookie nor the page's key, so the browser first asks again
/// from ours. After that it goes to the page, which comes back here once it is signed in.
pub fn to_sign_in(site: &Url, wanted: &Uri, lacks_only_key: bool) -> Response {
    let query = wanted.query().unwrap_or_default();
    let pairs = || form_urlencoded::parse(query.as_bytes());
    if !pairs().any(|(key, _)| key == "again") {
        let again = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs())
            .append_key_only("again")
            .finish();
        let why = ErrorCode::Unauthorized.because("Checking your sign-in…");
        let page = plain_page("Opening the app", &why, Next::Go(format!("?{again}")));
        return if lacks_only_key { (StatusCode::OK, page).into_response() } else { page };
    }
    let (mut page, name) = (site.clone(), wanted.path().rsplit('/').next().unwrap_or_default());
    page.query_pairs_mut().append_pair("app", name).extend_pairs(pairs().filter(|(key, _)| key == "to"));
    Redirect::to(page.as_str()).into_response()
}
