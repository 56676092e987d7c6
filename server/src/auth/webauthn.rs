//! The WebAuthn ceremonies, by webauthn-rs.

use anyhow::{Context, Result};
use porthole_app::flow::sign_in::Proof;
use porthole_app::protocol::{ErrorCode, Timestamp};
use url::Url;
use webauthn_rs::prelude::{
    Credential, DiscoverableAuthentication, DiscoverableKey, SecurityKeyAuthentication,
    SecurityKeyRegistration, Uuid, WebauthnError,
};
use webauthn_rs::{Webauthn, WebauthnBuilder};
use webauthn_rs_proto::{
    CreationChallengeResponse, PublicKeyCredential, RegisterPublicKeyCredential, RequestChallengeResponse,
    ResidentKeyRequirement, UserVerificationPolicy,
};

use super::passkeys::Passkey;
use crate::clock::Dated;

/// Where the flags stand in an authenticator's data, and the one that says that its key can be synced.
const FLAGS_AT: usize = 32;
const BACKUP_ELIGIBLE: u8 = 1 << 3;

/// What a flow has been asked to sign, and what for.
#[derive(Clone)]
pub enum Challenge {
    Register(Box<SecurityKeyRegistration>),
    SignIn(Proof, Box<SecurityKeyAuthentication>),
}

pub struct RelyingParty(Webauthn);

impl RelyingParty {
    pub fn at(origin: Option<&Url>) -> Result<Self> {
        let builder = origin.and_then(|origin| WebauthnBuilder::new(origin.domain()?, origin).ok());
        let why = "Passkeys need a host name. Set PUBLIC_URL to an HTTPS address that has one.";
        Ok(Self(builder.context(ErrorCode::Conflict.because(why))?.rp_name("Porthole").build()?))
    }

    /// A key that cannot verify its user is fine after a password, and useless alone.
    pub fn start_registration(
        &self,
        known: &[Passkey],
        standalone: bool,
    ) -> Result<(CreationChallengeResponse, Challenge)> {
        let exclude = known.iter().map(|passkey| Ok(passkey.credential()?.cred_id)).collect::<Result<_>>()?;
        // A handle of its own for each, so that an authenticator never overwrites one that is still listed.
        let user = Uuid::from_bytes(rand::random());
        let (mut options, state) =
            self.0.start_securitykey_registration(user, "owner", "Porthole", Some(exclude), None, None)?;
        (options.public_key.hints, options.public_key.extensions) = (None, None);
        if let Some(selection) = &mut options.public_key.authenticator_selection {
            selection.resident_key = Some(ResidentKeyRequirement::Preferred);
            if standalone {
                selection.user_verification = UserVerificationPolicy::Required;
            }
        }
        Ok((options, Challenge::Register(state.into())))
    }

    pub fn finish_registration(
        &self,
        made: &RegisterPublicKeyCredential,
        state: &SecurityKeyRegistration,
    ) -> Result<Credential, WebauthnError> {
        self.0.finish_securitykey_registration(made, state).map(Credential::from)
    }

    pub fn start_sign_in(
        &self,
        proof: Proof,
        known: &[Passkey],
    ) -> Result<(RequestChallengeResponse, Challenge)> {
        let keys =
            known.iter().map(|passkey| Ok(passkey.credential()?.into())).collect::<Result<Vec<_>>>()?;
        let (mut options, state) = self.0.start_securitykey_authentication(&keys)?;
        options.public_key.hints = None;
        if proof == Proof::StandalonePasskey {
            options.public_key.user_verification = UserVerificationPolicy::Required;
        }
        Ok((options, Challenge::SignIn(proof, state.into())))
    }

    /// Checks an assertion against the record as it is now, and notes the use in it. The inner error is the verdict.
    pub fn finish_sign_in(
        &self,
        proof: Proof,
        assertion: &PublicKeyCredential,
        state: &SecurityKeyAuthentication,
        passkey: &mut Passkey,
        now: Timestamp,
    ) -> Result<Result<(), WebauthnError>> {
        // The flags are signed, so a record that lacks this one can take it from an assertion that verifies.
        let claimed = assertion
            .response
            .authenticator_data
            .get(FLAGS_AT)
            .is_some_and(|flags| flags & BACKUP_ELIGIBLE != 0);
        let backup_eligible = passkey.backup_eligible == Some(true) || claimed;
        let key = DiscoverableKey::from(webauthn_rs::prelude::Passkey::from(Credential {
            backup_eligible,
            ..passkey.credential()?
        }));
        // The two states have one shape. Only this one takes the credential at the end, with its present counter.
        let state: DiscoverableAuthentication = serde_json::from_value(serde_json::to_value(state)?)?;
        Ok(self.0.finish_discoverable_authentication_v2(assertion, state, &key).and_then(|result| {
            if proof == Proof::StandalonePasskey && !result.user_verified() {
                return Err(WebauthnError::UserNotVerified);
            }
            (passkey.counter, passkey.backup_eligible) = (result.counter(), Some(backup_eligible));
            passkey.last_used_at = Some(Dated(now));
            Ok(())
        }))
    }
}
