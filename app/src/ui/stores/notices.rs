//! What went wrong, or what the server had to say.

use futures_util::future::LocalBoxFuture;
use leptos::prelude::*;
use porthole_protocol::{ApiResult, ErrorCode};

use super::account::Account;
use crate::api::recovery::{is_about_the_link, on_recovery};

#[derive(Clone, Copy)]
pub struct Notices {
    account: Account,
    /// It stays until it is dismissed or replaced.
    pub latest: RwSignal<Option<String>>,
}

impl Notices {
    pub fn new(account: Account) -> Self {
        let latest = RwSignal::new(None::<String>);
        on_recovery(move || _ = latest.write().take_if(|text| is_about_the_link(text)));
        Self { account, latest }
    }

    pub fn show(self, text: String) {
        self.latest.try_set(Some(text));
    }

    /// Runs a request, and shows its failure.
    pub fn attempt(self, request: impl Future<Output = ApiResult<()>> + 'static) {
        self.attempt_boxed(Box::pin(request));
    }

    /// Not generic, so that the page has it once.
    fn attempt_boxed(self, request: LocalBoxFuture<'static, ApiResult<()>>) {
        leptos::task::spawn_local(async move {
            match request.await {
                Ok(()) => {}
                Err(error) if error.code == ErrorCode::Unauthorized => self.account.refresh().await,
                Err(error) => self.show(error.error),
            }
        });
    }
}
