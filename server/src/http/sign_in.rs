//! Judges credentials, puts the verdict to the sign-in machine, and carries out its effects.

use anyhow::Context;
use porthole_app::api::auth::Auth;
use porthole_app::flow::sign_in::{Effect, Event, SignIn};
use porthole_app::protocol::limits::PASSWORD_MAX_BYTES;
use porthole_app::protocol::{ApiResult, AuthStatus, ErrorCode};
use tokio::task::block_in_place;

use super::call::{Call, Caller};
use super::cookies;
use super::failure::state_fault;
use crate::auth::password::{PasswordHash, Verdict};
use crate::clock;
use crate::store::Writer;

impl Call {
    fn flow(&self) -> SignIn {
        match self.caller {
            Caller::Anonymous => SignIn::Anonymous,
            Caller::Owner(_) => SignIn::SignedIn,
        }
    }

    /// Runs `work` with the right to write the state folder, away from the other requests' threads.
    fn writing<T>(&self, work: impl FnOnce(&Writer) -> ApiResult<T>) -> ApiResult<T> {
        block_in_place(|| work(&self.app.store.writer().map_err(state_fault)?))
    }

    fn advance(&self, writer: &Writer, event: Event, remember: bool) -> ApiResult<AuthStatus> {
        let (next, effect) = self.flow().step(event);
        match effect {
            Effect::Refuse => {
                return Err(ErrorCode::Unauthorized.because("That password is wrong. Try again."));
            }
            Effect::Issue(completed) => {
                let issued = self.app.sign_ins.issue(writer, completed, remember, clock::now());
                let (token, life) = issued.map_err(state_fault)?;
                self.jar.set(cookies::SESSION, token, life);
            }
            Effect::End => {
                if let Caller::Owner(device) = &self.caller {
                    self.app.sign_ins.revoke(writer, &device.id).map_err(state_fault)?;
                }
                self.jar.clear(cookies::SESSION);
            }
        }
        Ok(next.into())
    }
}

#[async_trait::async_trait]
impl Auth for Call {
    fn status(&self) -> AuthStatus {
        self.flow().into()
    }

    async fn login(&self, password: String, remember: bool) -> ApiResult<AuthStatus> {
        if password.len() > PASSWORD_MAX_BYTES {
            return Err(
                ErrorCode::BadRequest.because(format!("A password has {PASSWORD_MAX_BYTES} bytes at most."))
            );
        }
        let (app, address) = (&self.app, self.peer.address);
        app.passwords.check(address, clock::now())?;
        let turn = app.hasher.turn().await?;
        let stored = PasswordHash::load(&app.store)
            .and_then(|hash| hash.context("there is no password; run `porthole password set`"));
        let stored = stored.map_err(state_fault)?;
        app.passwords.charge(address, clock::now())?;
        let checked = stored.clone();
        let verdict = turn.run(move || checked.verify(&password)).await?;

        self.writing(|writer| {
            // A password that was replaced while it was being checked opens nothing.
            let is_current = PasswordHash::load(writer).map_err(state_fault)? == Some(stored);
            if matches!(verdict, Verdict::Wrong) || !is_current {
                return self.advance(writer, Event::PasswordRefused, remember);
            }
            if let Verdict::RightButWeak(stronger) = verdict {
                stronger.save(writer).map_err(state_fault)?;
            }
            app.passwords.refund(address);
            self.proved_itself();
            self.advance(writer, Event::PasswordAccepted, remember)
        })
    }

    async fn sign_out(&self) -> ApiResult<AuthStatus> {
        self.writing(|writer| self.advance(writer, Event::SignedOut, false))
    }
}
