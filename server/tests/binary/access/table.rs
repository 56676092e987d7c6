//! The kinds of caller, and which of them each route admits.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Who {
    Stranger,
    Forger,
    SignedOut,
    /// Has asked to sign in with SSH, and so has a `_wt_temp` cookie without the password.
    Asking,
    Verifying,
    Enrolling,
    /// The owner, signed in more than ten minutes ago.
    Stale,
    Recent,
    /// Anyone, while sign-in is disabled.
    Unchecked,
    Guest,
    Watcher,
    RevokedGuest,
    /// A guest of another terminal than the one in the path.
    OtherGuest,
    /// A guest whose link has the app.
    AppGuest,
    /// A token with these capabilities alone.
    Token(&'static str),
    /// A token with every capability, for another terminal than the one in the path.
    OtherToken,
    RevokedToken,
    /// A token that may only read files, sent along with the owner's cookie.
    TokenWithCookie,
    /// The credential of a machine's link.
    Machine,
}
pub use Who::*;

pub const READ: Who = Token("terminals:read");
pub const WRITE: Who = Token("terminals:write");
pub const READ_AND_WRITE: Who = Token("terminals:read,terminals:write");
pub const MANAGE: Who = Token("terminals:manage");
pub const READ_FILES: Who = Token("files:read");
pub const WRITE_FILES: Who = Token("files:write");
pub const USE_APPS: Who = Token("apps:use");
pub const EVERY_CAPABILITY: &str =
    "terminals:read,terminals:write,terminals:manage,files:read,files:write,apps:use";

pub type Groups = &'static [&'static [Who]];

pub const OUTSIDERS: &[Who] =
    &[Stranger, Forger, SignedOut, Asking, Verifying, Enrolling, RevokedGuest, RevokedToken];
pub const GUESTS: &[Who] = &[Guest, Watcher, OtherGuest, AppGuest];
pub const OWNERS: &[Who] = &[Stale, Recent, Unchecked];
pub const TOKENS: &[Who] =
    &[READ, WRITE, READ_AND_WRITE, MANAGE, READ_FILES, WRITE_FILES, USE_APPS, OtherToken, TokenWithCookie];

pub const ALL: Groups = &[OUTSIDERS, GUESTS, OWNERS, TOKENS, &[Machine]];
pub const ALL_BUT_MACHINES: Groups = &[OUTSIDERS, GUESTS, OWNERS, TOKENS];
pub const MACHINE: Groups = &[&[Machine]];
pub const NOBODY: Groups = &[];
pub const BROWSERS: Groups = &[OUTSIDERS, GUESTS, OWNERS];
pub const OWNER: Groups = &[OWNERS];
pub const RECENT: Groups = &[&[Recent]];
pub const VERIFYING: Groups = &[&[Verifying]];
pub const ENROLLING: Groups = &[&[Enrolling, Recent]];
pub const LISTERS: Groups = &[OWNERS, GUESTS, &[READ, READ_AND_WRITE, OtherToken]];
pub const FILE_READERS: Groups = &[OWNERS, &[READ_FILES, OtherToken, TokenWithCookie]];
pub const FILE_WRITERS: Groups = &[OWNERS, &[WRITE_FILES, OtherToken]];
pub const VIEWERS: Groups = &[OWNERS, &[Guest, Watcher, READ, READ_AND_WRITE]];

/// Written out apart from the server's table, so that a slip in either shows.
pub const EXPECTED: &[(&str, &str, Groups)] = &[
    ("GET", "/healthz", ALL),
    ("GET", "/{file}", ALL),
    ("GET", "/pkg/{version}/{file}", ALL),
    ("GET", "/api/auth-status", ALL_BUT_MACHINES),
    ("GET", "/", BROWSERS),
    ("POST", "/", BROWSERS),
    ("POST", "/api/auth/login", BROWSERS),
    ("POST", "/api/auth/ssh/wait", BROWSERS),
    ("POST", "/api/auth/pair/redeem", BROWSERS),
    ("POST", "/api/auth/pair/wait", BROWSERS),
    ("POST", "/api/auth/pair", RECENT),
    ("POST", "/api/auth/pair/{id}/approve", RECENT),
    ("POST", "/api/auth/passkey/standalone/options", BROWSERS),
    ("POST", "/api/auth/passkey/standalone/verify", BROWSERS),
    ("POST", "/api/auth/passkey/options", VERIFYING),
    ("POST", "/api/auth/passkey/verify", VERIFYING),
    ("POST", "/api/auth/totp/verify", VERIFYING),
    ("POST", "/api/auth/totp/setup", ENROLLING),
    ("POST", "/api/auth/totp/setup/verify", ENROLLING),
    ("POST", "/api/auth/password", RECENT),
    ("DELETE", "/api/auth/totp", RECENT),
    ("POST", "/api/auth/recovery-codes", RECENT),
    ("POST", "/api/auth/passkey/register/options", RECENT),
    ("POST", "/api/auth/passkey/register/verify", RECENT),
    ("PATCH", "/api/auth/passkeys/{id}", RECENT),
    ("DELETE", "/api/auth/passkeys/{id}", RECENT),
    ("GET", "/api/security", OWNER),
    ("GET", "/api/devices", OWNER),
    ("DELETE", "/api/devices", OWNER),
    ("DELETE", "/api/devices/{id}", OWNER),
    ("GET", "/api/audit", OWNER),
    ("GET", "/api/settings", OWNER),
    ("POST", "/api/settings", OWNER),
    ("DELETE", "/api/auth/pending", BROWSERS),
    ("DELETE", "/api/auth/pair/{id}", OWNER),
    ("GET", "/api/tokens", OWNER),
    ("POST", "/api/tokens", RECENT),
    ("PUT", "/api/tokens/{id}", RECENT),
    ("DELETE", "/api/tokens/{id}", OWNER),
    ("POST", "/api/enroll", ALL_BUT_MACHINES),
    ("GET", "/api/push/key", OWNER),
    ("POST", "/api/push/subscriptions", OWNER),
    ("DELETE", "/api/push/subscriptions", OWNER),
    ("POST", "/api/push/test", OWNER),
    ("GET", "/api/apps", OWNER),
    ("POST", "/api/apps", OWNER),
    ("DELETE", "/api/apps/{name}", OWNER),
    // To a guest whose link lacks it, the handler says that there is no such app.
    ("GET", "/apps/{name}", &[OWNERS, GUESTS]),
    ("GET", "/guest", BROWSERS),
    ("POST", "/api/guest/check", BROWSERS),
    ("POST", "/api/guest/redeem", BROWSERS),
    ("GET", "/api/guest-links", OWNER),
    ("POST", "/api/guest-links", OWNER),
    ("DELETE", "/api/guest-links", OWNER),
    ("DELETE", "/api/guest-links/{id}", OWNER),
    ("POST", "/api/guest/lock-requests/{id}/approve", OWNER),
    ("POST", "/api/guest/lock-requests/{id}/deny", OWNER),
    ("GET", "/api/machines", OWNER),
    ("POST", "/api/machines", RECENT),
    ("DELETE", "/api/machines/{name}", OWNER),
    ("GET", "/api/machine-link", MACHINE),
    ("DELETE", "/api/machine-link/caller", NOBODY),
    ("GET", "/api/search/machines", &[OWNERS, &[READ, READ_AND_WRITE, OtherToken]]),
    ("GET", "/api/sessions", LISTERS),
    ("GET", "/sync", LISTERS),
    ("GET", "/api/sessions/{id}/screen", VIEWERS),
    ("GET", "/terminal/{id}", VIEWERS),
    ("GET", "/api/sessions/{id}/info", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/ticket", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/input", &[OWNERS, &[WRITE, READ_AND_WRITE]]),
    ("GET", "/api/search", &[OWNERS, &[READ, READ_AND_WRITE, OtherToken]]),
    ("GET", "/api/sessions/{id}", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/wait", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/open", &[OWNERS, &[WRITE, READ_AND_WRITE, OtherToken]]),
    ("GET", "/api/sessions/{id}/commands", &[OWNERS, &[READ, READ_AND_WRITE]]),
    ("POST", "/api/sessions/{id}/run", &[OWNERS, &[READ_AND_WRITE]]),
    // The handler turns a limited token down, once it has a body that it can read.
    ("POST", "/api/sessions", &[OWNERS, &[MANAGE, OtherToken]]),
    ("PATCH", "/api/sessions/{id}", &[OWNERS, &[MANAGE]]),
    ("DELETE", "/api/sessions/{id}", &[OWNERS, &[MANAGE]]),
    ("GET", "/api/files/list", FILE_READERS),
    ("GET", "/api/files/download", FILE_READERS),
    ("GET", "/api/files/download-zip", FILE_READERS),
    ("GET", "/api/files/find", FILE_READERS),
    ("GET", "/api/changes", FILE_READERS),
    ("GET", "/api/changes/diff", FILE_READERS),
    ("GET", "/api/changes/before", FILE_READERS),
    ("GET", "/api/files/left-out", FILE_READERS),
    ("POST", "/api/files/selection", FILE_READERS),
    ("POST", "/api/files/upload", FILE_WRITERS),
    ("POST", "/api/files/folder", FILE_WRITERS),
    ("POST", "/api/files/rename", FILE_WRITERS),
    ("DELETE", "/api/files", FILE_WRITERS),
    ("GET", "/api/files/content", FILE_READERS),
    ("PUT", "/api/files/content", &[OWNERS, &[OtherToken]]),
    ("POST", "/api/files/mentions", OWNER),
    ("OPTIONS", "/api/files/tus", FILE_WRITERS),
    ("POST", "/api/files/tus", FILE_WRITERS),
    ("HEAD", "/api/files/tus/{upload}", FILE_WRITERS),
    ("PATCH", "/api/files/tus/{upload}", FILE_WRITERS),
    ("DELETE", "/api/files/tus/{upload}", FILE_WRITERS),
    ("POST", "/api/files/tus/{upload}", FILE_WRITERS),
    ("POST", "/api/auth/ssh/start", BROWSERS),
    // Last, as they change who the caller is.
    ("DELETE", "/api/auth", BROWSERS),
    ("DELETE", "/api/machine-link", MACHINE),
];

/// A machine has those that begin so, and no others.
pub const ON_MACHINES: [&str; 7] = [
    "/api/sessions",
    "/terminal/",
    "/api/files",
    "/api/changes",
    "/api/search",
    "/api/open",
    "/api/guest/lock-requests/",
];

pub fn is_on_machines(route: &str) -> bool {
    ON_MACHINES.iter().any(|start| route.starts_with(start)) && route != "/api/search/machines"
}
