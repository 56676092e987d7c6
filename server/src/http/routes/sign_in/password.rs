//! The password, and signing out.

use anyhow::Context;
use porthole_app::api::auth::Auth;
use porthole_protocol::limits::PASSWORD_MAX_BYTES;
use porthole_protocol::sign_in::{Proof, SignIn};
use porthole_protocol::{ApiResult, AuthStatus, DONE, Done, ErrorCode, GuestEnd, Outcome};
use porthole_system::clock;

use crate::app::for_caller;
use crate::auth::factors::password::{NewPassword, PasswordHash, Verdict};
use crate::auth::flows::Flow;
use crate::auth::guessing::limiter::Limit;
use crate::auth::guessing::lockout::{Guess, Lockout};
use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::identity::cookies;

#[async_trait::async_trait]
impl Auth for Call {
    fn status(&self) -> AuthStatus {
        self.current_status()
    }

    fn sign_out(&self) -> ApiResult<AuthStatus> {
        self.end_flow();
        self.jar.clear(cookies::SESSION);
        if let Some(device) = self.device() {
            self.app.writing(|writer| {
                self.app.grants.sign_ins.revoke(writer, clock::now(), |id| id == device.id)?;
                self.audit("sign-out", Outcome::Success, None);
                Ok(())
            })?;
        }
        if let Caller::Guest(own) = &self.caller {
            self.app.writing(|writer| self.end_links(writer, GuestEnd::Left, |link| link.id == own.id))?;
        }
        Ok(self.status_at(SignIn::Anonymous, None))
    }

    fn start_over(&self) {
        self.end_flow();
    }

    async fn login(&self, password: String, remember: bool) -> ApiResult<AuthStatus> {
        if password.len() > PASSWORD_MAX_BYTES {
            return Err(
                ErrorCode::BadRequest.because(format!("A password has {PASSWORD_MAX_BYTES} bytes at most."))
            );
        }
        let app = &self.app;
        self.charge(Limit::Passwords, 0)?;
        self.check_pause(&app.store, Guess::Password).map_err(for_caller)?;
        let turn = app.hasher.turn().await?;
        // Again, as the guesses ahead in the queue may have started a pause.
        self.check_pause(&app.store, Guess::Password).map_err(for_caller)?;
        let stored = PasswordHash::load(&app.store)
            .and_then(|hash| hash.context("there is no password; run `porthole password set`"));
        let stored = stored.map_err(for_caller)?;
        // A guess that could not be counted, as that file is damaged, is not judged.
        Lockout::load(&app.store).map_err(for_caller)?;
        self.charge(Limit::Passwords, 1)?;
        let verdict = turn.run(|| stored.verify(&password));

        app.writing(|writer| {
            self.check_pause(writer, Guess::Password)?;
            // A password that was replaced while it was being checked opens nothing.
            if matches!(verdict, Verdict::Wrong) || PasswordHash::load(writer)? != Some(stored) {
                return self.reject(writer, Proof::Password, "That password is wrong. Try again.");
            }
            if let Verdict::RightButWeak(stronger) = verdict {
                stronger.save(&writer.lenient())?;
            }
            self.refund(Limit::Passwords);
            self.accept(writer, Flow { remember, ..self.flow() }, Proof::Password)
        })
    }

    async fn change_password(&self, password: String) -> ApiResult<Done> {
        let password = NewPassword::checked(password)
            .map_err(|why| ErrorCode::BadRequest.because(format!("A password {why}.")))?;
        let hash = self.app.hasher.turn().await?.run(|| PasswordHash::new(&password));
        self.writing(|writer| {
            self.change_credential(writer, ("password-change", None), || {
                // Whoever had the old one may have made a link with this very sign-in.
                self.end_links(writer, GuestEnd::Revoked, |_| true)?;
                hash.save(writer).map(|()| DONE)
            })
        })
    }
}
