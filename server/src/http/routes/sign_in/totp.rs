//! Authenticator apps and recovery codes.

use anyhow::{Context, Result, ensure};
use porthole_app::api::totp::Totp;
use porthole_protocol::sign_in::{Event, Proof, SignIn, Step};
use porthole_protocol::{
    ApiResult, AuthStatus, DONE, Done, Enrolled, ErrorCode, Outcome, RecoveryCodes, TotpSetup,
};
use porthole_system::clock;
use porthole_system::store::{Store, Writer};

use super::qr;
use crate::app::SignOut;
use crate::auth::factors::totp::{self, Enrolment, TotpSecret};
use crate::auth::factors::{self, recovery};
use crate::auth::flows::Flow;
use crate::auth::guessing::limiter::Limit;
use crate::auth::guessing::lockout::Guess;
use crate::auth::secret::plain_code;
use crate::config::{self, Given, Key, Source};
use crate::http::identity::call::Call;

const WRONG_CODE: &str = "That code is wrong, or was used already. Try the next one.";

/// Who is setting up an app; each has the key of their draft.
enum Enroller {
    Pending(String),
    Owner(String),
}

impl Call {
    fn enroller(&self, store: &Store) -> Result<Enroller> {
        match (self.flow(), &self.flow_key) {
            (flow @ Flow { state: SignIn::Pending { owes: Step::EnrolTotp, .. }, .. }, Some(key)) => {
                self.expect(store, flow, Proof::TotpEnrolment).map(|()| Enroller::Pending(key.clone()))
            }
            _ => Ok(Enroller::Owner(self.recently_proved()?.id.clone())),
        }
    }

    /// Refuses to turn TOTP on or off against a flag or a variable, which `.env` cannot override.
    fn check_not_forced(&self, store: &Store, wanted: bool) -> Result<()> {
        let source = Given::load(store, &self.app.flags)?.get(Key::TotpEnabled).1;
        let is_forced = matches!(source, Source::Flag | Source::Environment)
            && self.app.settings().totp_enabled != Some(wanted);
        ensure!(
            !is_forced,
            ErrorCode::Conflict.because(format!(
                "TOTP_ENABLED is set to {} by the server's {source}. Change it there.",
                !wanted
            ))
        );
        Ok(())
    }

    /// Corrects `.env` if it says the opposite.
    fn set_totp_enabled(&self, writer: &Writer, wanted: bool) -> Result<()> {
        if self.app.settings().totp_enabled == Some(!wanted) {
            config::write(writer, Key::TotpEnabled, &wanted.to_string())?;
            self.app.reload(writer, SignOut::Nobody)?;
        }
        Ok(())
    }
}

impl Totp for Call {
    fn totp_setup(&self) -> ApiResult<TotpSetup> {
        self.app.writing(|writer| {
            let (Enroller::Pending(key) | Enroller::Owner(key)) = self.enroller(writer)?;
            self.check_not_forced(writer, true)?;
            // The same secret again, so that a reload does not spoil what was scanned.
            let drafts = &self.app.flows.totp_drafts;
            let secret = drafts.get(&key, clock::now()).unwrap_or_else(|| {
                let secret = TotpSecret::generate();
                drafts.insert(key, secret.clone(), clock::now());
                secret
            });
            let uri = secret.uri(self.peer.host())?;
            Ok(TotpSetup { secret: secret.into(), qr: qr::encode(&uri)?, uri })
        })
    }

    fn totp_confirm(&self, code: &str) -> ApiResult<Enrolled> {
        self.app.writing(|writer| {
            let (enroller, now) = (self.enroller(writer)?, clock::now());
            let (Enroller::Pending(key) | Enroller::Owner(key)) = &enroller;
            let lapsed =
                ErrorCode::BadRequest.because("This set-up has lapsed, or was never begun. Start it again.");
            let secret = self.app.flows.totp_drafts.get(key, now).context(lapsed)?;
            self.charge(Limit::Codes, 1)?;
            let Some(enrolment) = Enrolment::confirmed(secret, &plain_code(code), now) else {
                return self.reject(
                    writer,
                    Proof::TotpEnrolment,
                    "That code is wrong. Check the key and the device's clock.",
                );
            };
            self.refund(Limit::Codes);
            let enrol = || {
                factors::codes_for_new_factor(writer).and_then(|codes| enrolment.save(writer).map(|()| codes))
            };
            if let Enroller::Owner(_) = enroller {
                let turn_on =
                    || enrol().and_then(|codes| self.set_totp_enabled(writer, true).map(|()| codes));
                let recovery_codes = self.change_credential(writer, ("totp-enrol", None), turn_on)?;
                return Ok(Enrolled { status: self.current_status(), recovery_codes });
            }
            // Judged under the policy of before the enrolment, after which nobody may enrol.
            let (flow, policy) = (self.flow(), factors::policy(writer, &self.app.settings())?);
            let outcome = flow.state.step(Event::Proved(Proof::TotpEnrolment), policy, now);
            self.app.reload(writer, SignOut::Everyone)?;
            let recovery_codes = enrol()?;
            self.audit("totp-enrol", Outcome::Success, None);
            Ok(Enrolled {
                status: self.carry_out(writer, outcome, Proof::TotpEnrolment, flow)?,
                recovery_codes,
            })
        })
    }

    fn totp_verify(&self, code: &str) -> ApiResult<AuthStatus> {
        let code = plain_code(code);
        let proof = if code.len() > totp::DIGITS + 2 { Proof::RecoveryCode } else { Proof::Totp };
        self.app.writing(|writer| {
            let flow = self.flow();
            self.expect(writer, flow, proof)?;
            if proof == Proof::Totp {
                self.check_pause(writer, Guess::Code)?;
            }
            self.charge(Limit::Codes, 1)?;
            match proof {
                Proof::Totp if !totp::redeem(&writer.lenient(), &code, clock::now())? => {
                    return self.reject(writer, proof, WRONG_CODE);
                }
                // Never leniently: a restart must not bring back a code that lasts for ever.
                Proof::RecoveryCode if !recovery::redeem(writer, &code)? => {
                    return self.reject(writer, proof, "That recovery code is wrong, or was used already.");
                }
                _ => self.refund(Limit::Codes),
            }
            self.accept(writer, flow, proof)
        })
    }

    fn totp_remove(&self) -> ApiResult<Done> {
        self.writing(|writer| {
            self.check_not_forced(writer, false)?;
            self.change_credential(writer, ("totp-remove", None), || {
                // In this order, no crash leaves a password that is enough to enrol another app.
                self.set_totp_enabled(writer, false)?;
                totp::remove(writer)?;
                factors::drop_orphaned_codes(writer).map(|()| DONE)
            })
        })
    }

    fn renew_recovery_codes(&self) -> ApiResult<RecoveryCodes> {
        self.writing(|writer| {
            ensure!(
                factors::has_any(writer)?,
                ErrorCode::Conflict.because("Recovery codes come with a second factor. Set one up first.")
            );
            let recovery_codes =
                self.change_credential(writer, ("recovery-codes-renew", None), || recovery::renew(writer))?;
            Ok(RecoveryCodes { recovery_codes })
        })
    }
}
