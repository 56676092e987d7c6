//! Passkeys: signing in with one, and keeping the list.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::passkeys::Passkeys;
use porthole_protocol::sign_in::{Proof, SignIn};
use porthole_protocol::{
    ApiResult, AuthStatus, DONE, Done, Enrolled, ErrorCode, NewPasskey, Outcome, checked_label,
};
use porthole_system::clock;
use serde::Deserialize;
use webauthn_rs::prelude::WebauthnError;
use webauthn_rs_proto::{CreationChallengeResponse, PublicKeyCredential, RequestChallengeResponse};

use crate::app::for_caller;
use crate::auth::factors;
use crate::auth::factors::passkeys::{self, Passkey};
use crate::auth::factors::webauthn::{Challenge, RelyingParty};
use crate::auth::flows::Flow;
use crate::auth::guessing::limiter::Limit;
use crate::http::identity::call::Call;
use crate::http::identity::refusals::not_that_step;
use crate::http::transport::extract::{Checked, Id, JsonBody};
use crate::http::transport::failure::Failure;

/// Every one is listed in each challenge.
const MOST_PASSKEYS: usize = 50;
const NO_CHALLENGE: &str = "This passkey request has lapsed, or was answered already. Try again.";

impl Call {
    fn relying_party(&self) -> Result<RelyingParty> {
        RelyingParty::at(self.app.settings().passkey_origin().as_ref())
    }

    fn challenge(
        &self,
        proof: Proof,
        flow_key: impl FnOnce() -> Option<String>,
    ) -> Result<RequestChallengeResponse> {
        self.charge(Limit::PasskeyChallenges, 1)?;
        let (options, challenge) =
            self.relying_party()?.start_sign_in(proof, &passkeys::load(&self.app.store)?)?;
        self.app.flows.challenges.insert(flow_key().ok_or_else(not_that_step)?, challenge, clock::now());
        Ok(options)
    }

    fn check_standalone(&self) -> Result<()> {
        let policy = factors::policy(&self.app.store, &self.app.settings())?;
        let refusal =
            ErrorCode::Forbidden.because("No passkey signs in alone here. Start with the password.");
        ensure!(SignIn::Anonymous.accepts(Proof::StandalonePasskey, policy, clock::now()), refusal);
        Ok(())
    }
}

impl Passkeys for Call {
    fn second_step_options(&self) -> ApiResult<RequestChallengeResponse> {
        self.expect(&self.app.store, self.flow(), Proof::Passkey).map_err(for_caller)?;
        self.challenge(Proof::Passkey, || self.flow_key.clone()).map_err(for_caller)
    }

    fn standalone_options(&self, remember: bool) -> ApiResult<RequestChallengeResponse> {
        self.check_standalone().map_err(for_caller)?;
        let begin = || Some(self.begin_flow(Flow::anonymous(remember)));
        self.challenge(Proof::StandalonePasskey, begin).map_err(for_caller)
    }

    fn verify_passkey(&self, proof: Proof, assertion: &PublicKeyCredential) -> ApiResult<AuthStatus> {
        if proof == Proof::StandalonePasskey {
            self.check_standalone().map_err(for_caller)?;
        }
        let state =
            match self.flow_key.as_ref().and_then(|key| self.app.flows.challenges.take(key, clock::now())) {
                Some(Challenge::SignIn(asked, state)) if asked == proof => state,
                _ => return Err(ErrorCode::Unauthorized.because(NO_CHALLENGE)),
            };
        self.app.writing(|writer| {
            let (flow, mut known) = (self.flow(), passkeys::load(writer)?);
            self.expect(writer, flow, proof)?;
            let verdict = match known.iter_mut().find(|passkey| passkey.has_id(&assertion.raw_id)) {
                Some(passkey) => {
                    self.relying_party()?.finish_sign_in(proof, assertion, &state, passkey, clock::now())?
                }
                None => Err(WebauthnError::CredentialNotFound),
            };
            if let Err(error) = verdict {
                return self.reject(writer, proof, explain(&error));
            }
            passkeys::save(&writer.lenient(), &known)?;
            self.refund(Limit::PasskeyChallenges);
            self.accept(writer, flow, proof)
        })
    }

    fn register_options(&self) -> ApiResult<CreationChallengeResponse> {
        self.writing(|writer| {
            let (device, known) = (self.recently_proved()?, passkeys::load(writer)?);
            ensure!(
                known.len() < MOST_PASSKEYS,
                ErrorCode::Conflict.because(format!(
                    "There are {MOST_PASSKEYS} passkeys, which is the limit. Remove one first."
                ))
            );
            let (options, challenge) =
                self.relying_party()?.start_registration(&known, !self.app.settings().passkey_as_2fa)?;
            self.app.flows.challenges.insert(device.id.clone(), challenge, clock::now());
            Ok(options)
        })
    }

    fn register_passkey(&self, NewPasskey { credential: made, name }: NewPasskey) -> ApiResult<Enrolled> {
        let name = checked_label(
            name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(&self.peer.browser),
        )?;
        self.writing(|writer| {
            let Some(Challenge::Register(state)) =
                self.app.flows.challenges.take(&self.recently_proved()?.id, clock::now())
            else {
                return Err(ErrorCode::BadRequest.because(NO_CHALLENGE).into());
            };
            let credential = self.relying_party()?.finish_registration(&made, &state);
            let credential = credential.map_err(|error| ErrorCode::BadRequest.because(explain(&error)))?;
            let mut known = passkeys::load(writer)?;
            let is_new = !known.iter().any(|passkey| passkey.has_id(&credential.cred_id));
            ensure!(is_new, ErrorCode::Conflict.because("That passkey is in the list already."));
            let transports = made
                .response
                .transports
                .iter()
                .flatten()
                .map(|transport| transport.as_ref().to_owned())
                .collect();
            known.push(Passkey::new(&credential, name.clone(), transports, clock::now())?);
            let recovery_codes = self.change_credential(writer, ("passkey-add", Some(name)), || {
                factors::codes_for_new_factor(writer)
                    .and_then(|codes| passkeys::save(writer, &known).map(|()| codes))
            })?;
            Ok(Enrolled { status: self.current_status(), recovery_codes })
        })
    }
}

fn explain(error: &WebauthnError) -> &'static str {
    match error {
        WebauthnError::CredentialPossibleCompromise => {
            "This passkey's counter went back, so it may have been copied. Use another way in."
        }
        WebauthnError::UserNotVerified => {
            "This passkey did not verify you with a PIN, a fingerprint or your face."
        }
        WebauthnError::InvalidRPOrigin | WebauthnError::InvalidRPIDHash => {
            "Passkeys belong to another address. See PUBLIC_URL and PASSKEY_RP_ORIGIN."
        }
        WebauthnError::COSEKeyInvalidAlgorithm => {
            "Porthole cannot verify this kind of passkey. Use another way in, and add a new one."
        }
        _ => "That passkey was not accepted. Try again.",
    }
}

fn index_of(known: &[Passkey], id: &str) -> Result<usize> {
    known
        .iter()
        .position(|passkey| passkey.id == id)
        .context(ErrorCode::NotFound.because("There is no such passkey."))
}

#[derive(Deserialize)]
pub struct Renaming {
    name: String,
}

pub async fn rename(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
    JsonBody(Renaming { name }): JsonBody<Renaming>,
) -> Result<Json<Done>, Failure> {
    let name = checked_label(&name)?;
    call.writing(|writer| {
        call.recently_proved()?;
        let mut known = passkeys::load(writer)?;
        let index = index_of(&known, &id)?;
        known[index].name.clone_from(&name);
        passkeys::save(writer, &known)
    })?;
    call.audit("passkey-rename", Outcome::Success, Some(name));
    Ok(Json(DONE))
}

pub async fn remove(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    call.writing(|writer| {
        let mut known = passkeys::load(writer)?;
        let removed = known.remove(index_of(&known, &id)?);
        call.change_credential(writer, ("passkey-remove", Some(removed.name)), || {
            passkeys::save(writer, &known)?;
            factors::drop_orphaned_codes(writer)
        })
    })?;
    Ok(Json(DONE))
}
