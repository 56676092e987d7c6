//! The WebAuthn ceremonies, by webauthn-rs.

use anyhow::{Context, Result};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_ASN1_SIGNING, EcdsaKeyPair, KeyPair};
use porthole_protocol::sign_in::Proof;
use porthole_protocol::{ErrorCode, Timestamp};
use porthole_system::clock::Dated;
use sha2::{Digest, Sha256};
use url::Url;
use webauthn_rs::prelude::{
    COSEAlgorithm, COSEEC2Key, COSEKey, COSEKeyType, Credential, DiscoverableAuthentication, DiscoverableKey,
    ECDSACurve, SecurityKeyAuthentication, SecurityKeyRegistration, Uuid, WebauthnError,
};
use webauthn_rs::{Webauthn, WebauthnBuilder};
use webauthn_rs_proto::{
    CreationChallengeResponse, PublicKeyCredential, RegisterPublicKeyCredential, RequestChallengeResponse,
    ResidentKeyRequirement, UserVerificationPolicy,
};

use super::passkeys::{Passkey, PublicKey};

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
        let exclude = known.iter().map(Passkey::raw_id).collect::<Result<_>>()?;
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
        // A challenge only lists the ids. The key is given with the answer.
        let listed = |passkey: &Passkey| Ok(passkey.credential(p256_key(&[]))?.into());
        let keys = known.iter().map(listed).collect::<Result<Vec<_>>>()?;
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
        let (key, assertion) = match passkey.key()? {
            PublicKey::Common(key) => (key, assertion.clone()),
            PublicKey::Other(key)
                if key.verify_sig(&signed(assertion), &assertion.response.signature).is_ok() =>
            {
                countersign(assertion)?
            }
            PublicKey::Other(_) => return Ok(Err(WebauthnError::AuthenticationFailure)),
            PublicKey::Unsupported { .. } => return Ok(Err(WebauthnError::COSEKeyInvalidAlgorithm)),
        };
        let key = DiscoverableKey::from(webauthn_rs::prelude::Passkey::from(Credential {
            backup_eligible,
            ..passkey.credential(key)?
        }));
        // The two states have one shape. Only this one takes the credential at the end, with its present counter.
        let state: DiscoverableAuthentication = serde_json::from_value(serde_json::to_value(state)?)?;
        Ok(self.0.finish_discoverable_authentication_v2(&assertion, state, &key).and_then(|result| {
            if proof == Proof::StandalonePasskey && !result.user_verified() {
                return Err(WebauthnError::UserNotVerified);
            }
            (passkey.counter, passkey.backup_eligible) = (result.counter(), Some(backup_eligible));
            passkey.last_used_at = Some(Dated(now));
            Ok(())
        }))
    }
}

/// The bytes that an authenticator signs.
fn signed(assertion: &PublicKeyCredential) -> Vec<u8> {
    let response = &assertion.response;
    [&response.authenticator_data[..], &Sha256::digest(&response.client_data_json)].concat()
}

fn p256_key(coordinates: &[u8]) -> COSEKey {
    let (x, y) = coordinates.split_at(coordinates.len() / 2);
    let point = COSEEC2Key { curve: ECDSACurve::SECP256R1, x: x.to_vec(), y: y.to_vec() };
    COSEKey { type_: COSEAlgorithm::ES256, key: COSEKeyType::EC_EC2(point) }
}

/// Signs an assertion whose own signature is right again, with a throwaway key of a kind that webauthn-rs knows.
/// That then judges the challenge, the origin, the flags and the counter as for any other key.
fn countersign(assertion: &PublicKeyCredential) -> Result<(COSEKey, PublicKeyCredential)> {
    let (witness, mut copy) = (EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING)?, assertion.clone());
    copy.response.signature = witness.sign(&SystemRandom::new(), &signed(assertion))?.as_ref().to_vec();
    // The point's first byte says that it is not compressed.
    Ok((p256_key(&witness.public_key().as_ref()[1..]), copy))
}
