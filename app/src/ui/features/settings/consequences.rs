//! What a change to the sign-in does besides, in the words that the owner is asked with.

use porthole_protocol::Security;

pub const ENDS_OTHERS: &str =
    "Your other devices will be signed out, and guests' links that were made elsewhere will end.";
pub const SIGNS_OTHERS_OUT: &str = "Your other devices will be signed out.";

/// `after` is the account once the change is made.
pub fn with_what_is_left(said: &str, after: &Security) -> String {
    let has_second_step = after.totp || after.passkey_as_2fa && !after.passkeys.is_empty();
    format!("{said}{}", if has_second_step { "" } else { " The password alone will then sign you in." })
}
