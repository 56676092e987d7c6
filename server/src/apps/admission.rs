//! The right to use one app. It is never more than what it was given for, and ends with that.

use porthole_protocol::{Capability, Timestamp};
use serde::{Deserialize, Serialize};

use super::published::Published;
use crate::auth::grants::Grants;
use crate::auth::rights::{FOR_GOOD, Standing};
use crate::auth::secret::Fingerprint;
use crate::config::Settings;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Grantee {
    /// A new proof leaves behind whoever else had the sign-in's cookie, and so ends this too.
    SignIn {
        id: String,
        proved_at: Timestamp,
    },
    Link(String),
    Token(String),
    /// While `AUTH_DISABLED` is set.
    Anyone,
}

impl Grantee {
    pub fn is_owner(&self) -> bool {
        matches!(self, Self::SignIn { .. } | Self::Anyone)
    }

    pub fn id(&self) -> &str {
        match self {
            Self::SignIn { id, .. } | Self::Link(id) | Self::Token(id) => id,
            Self::Anyone => "",
        }
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Admission {
    pub app: Published,
    #[serde(rename = "holder")]
    pub grantee: Grantee,
}

/// An admission as a request brings it.
#[derive(Clone, PartialEq)]
pub struct Visit {
    pub admission: Admission,
    /// The hash of its cookie. A token needs none.
    pub pass: Option<Fingerprint>,
}

pub struct Ended;

impl Admission {
    /// How long its holder's rights to the app will last at least.
    pub fn standing(&self, grants: &Grants, settings: &Settings, now: Timestamp) -> Standing<Ended> {
        let left = match &self.grantee {
            Grantee::SignIn { id, proved_at } => grants
                .sign_ins
                .current(id, now)
                .filter(|(at, _)| at == proved_at)
                .map(|(_, until)| until.since(now)),
            Grantee::Link(id) => {
                let links = grants.links.all();
                let link =
                    links.iter().find(|it| it.id == *id && it.end(now).is_none() && it.has_app(&self.app.id));
                link.map(|link| link.expires_at.since(now))
            }
            Grantee::Token(id) => {
                let tokens = grants.tokens.all();
                let token = tokens.iter().find(|it| it.id == *id && it.is_live(now));
                let token = token.filter(|token| {
                    token.grant.can.contains(&Capability::AppsUse) && self.app.is_within(&token.grant)
                });
                token.map(|token| token.grant.expires_at.map_or(FOR_GOOD, |at| at.since(now)))
            }
            Grantee::Anyone => settings.auth_disabled.then_some(FOR_GOOD),
        };
        left.ok_or(Ended)
    }
}
