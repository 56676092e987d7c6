//! Waiting for an approval that is given elsewhere.

use std::time::Duration;

use gloo_timers::future::sleep;
use leptos::prelude::*;
use porthole_protocol::{AuthStatus, ErrorCode};

use super::attempt::{Attempt, Way};
use crate::api::fn_error::FnError;

/// A phone drops the waiting request while its user is in another app.
const RETRY_PAUSE: Duration = Duration::from_secs(1);

impl Attempt {
    /// Gives what `start` gives to show, and then asks `wait` for as long as that is shown.
    pub fn await_approval<T: Send + Sync + 'static>(
        self,
        start: impl Future<Output = Result<T, FnError>> + 'static,
        wait: impl AsyncFn() -> Result<AuthStatus, FnError> + 'static,
    ) -> RwSignal<Option<T>> {
        let shown = RwSignal::new(None);
        let fail = move |FnError(error)| {
            self.way.try_set(Way::Password);
            self.form.message.try_set(Some(error.error));
        };
        leptos::task::spawn_local(async move {
            match start.await {
                Ok(started) => drop(shown.try_set(Some(started))),
                Err(error) => return fail(error),
            }
            while !shown.is_disposed() {
                match wait().await {
                    Ok(status) if status.authenticated => return drop(self.status.try_set(status)),
                    Ok(_) => {}
                    Err(error) if error.0.code == ErrorCode::Unavailable => sleep(RETRY_PAUSE).await,
                    Err(error) if !shown.is_disposed() => return fail(error),
                    Err(_) => {}
                }
            }
        });
        shown
    }
}
