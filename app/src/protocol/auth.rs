use serde::{Deserialize, Serialize};

use crate::flow::sign_in::SignIn;

/// Where the caller stands; the answer to every sign-in step too.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AuthStatus {
    pub authenticated: bool,
    pub is_guest: bool,
    pub flow: SignIn,
}

impl From<SignIn> for AuthStatus {
    fn from(flow: SignIn) -> Self {
        Self { authenticated: flow == SignIn::SignedIn, is_guest: false, flow }
    }
}
