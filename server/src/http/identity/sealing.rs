//! Exchanges the cookies that a page has had unsealed, which other ports may have seen, for sealed ones.

use porthole_protocol::Timestamp;

use super::cookies::{GUEST, Jar, KNOWN, SESSION};
use crate::app::App;
use crate::auth::grants::guests::{self, GUEST_LIFE};
use crate::auth::grants::known_browsers::{COOKIE_LIFE, Mark};
use crate::auth::grants::sign_ins::Lookup;
use crate::auth::secret::Fingerprint;

/// Each old token ends at once. On a full disk it ends all the same, and its successor lasts until a restart.
pub fn exchange_unsealed(app: &App, jar: &Jar, now: Timestamp) {
    let grants = &app.grants;
    for (old, new) in jar.unsealed(SESSION) {
        if let Lookup::Live(device) = grants.sign_ins.find(&old, now) {
            let _ = app
                .writing(|it| grants.sign_ins.replace_token(&it.lenient(), &device, new.fingerprint(), now));
        }
        if let Lookup::Live(device) = grants.sign_ins.find_hash(new.fingerprint(), now) {
            jar.replace(SESSION, &old, new, device.cookie_life);
        }
    }
    for (old, new) in jar.unsealed(GUEST) {
        let is_guest = |cookie| grants.links.all().iter().any(|link| link.has_guest(cookie));
        let (from, to) = (Fingerprint::of(&old), new.fingerprint());
        if is_guest(from) {
            let _ = app.writing(|it| guests::replace_cookie(&grants.links, &it.lenient(), from, to));
        }
        if is_guest(to) {
            jar.replace(GUEST, &old, new, GUEST_LIFE);
        }
    }
    for (old, new) in jar.unsealed(KNOWN) {
        let (from, to) = (Mark(Fingerprint::of(&old)), Mark(new.fingerprint()));
        if grants.known_browsers.all().contains(&from) {
            let _ = app.writing(|it| grants.replace_mark(&it.lenient(), from, to, now));
        }
        if grants.known_browsers.all().contains(&to) {
            jar.replace(KNOWN, &old, new, COOKIE_LIFE);
        }
    }
}
