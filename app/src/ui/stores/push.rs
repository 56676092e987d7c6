//! Whether this browser gets notices while the page is closed.

use leptos::prelude::*;
use porthole_protocol::{ApiResult, Done, ErrorCode, PushEndpoint, PushKey};

use super::account::Account;
use crate::api::http::{Method, NO_BODY, fetch};
use crate::ui::platform::reactive::effect;
use crate::ui::platform::storage::BrowserStorage;
use crate::ui::platform::{notification, worker};

const ROUTE: &str = "/api/push/subscriptions";

#[derive(Clone, Copy)]
pub struct Push {
    wish: RwSignal<String>,
}

impl Push {
    /// A subscription ends with its sign-in and the wish does not, so each sign-in and each visit sends it again.
    pub fn load(account: Account) -> Self {
        let push = Self { wish: BrowserStorage::Browser.signal("push") };
        let proof = Memo::new(move |_| account.status.read().welcome.as_ref().map(|it| it.signed_in_at));
        effect(move || {
            proof.track();
            if untrack(|| push.is_on()) && !account.is_guest() {
                leptos::task::spawn_local(async move { _ = push.turn_on().await });
            }
        });
        push
    }

    pub fn is_on(self) -> bool {
        *self.wish.read() == "on" && notification::permission() == "granted"
    }

    /// The user has turned the switch off, though the browser's permission stays.
    pub fn is_declined(self) -> bool {
        *self.wish.read_untracked() == "off"
    }

    pub async fn turn_on(self) -> ApiResult<()> {
        let PushKey { key } = fetch(Method::GET, "/api/push/key", NO_BODY).await?;
        worker::registration().await.ok_or_else(|| {
            ErrorCode::Unavailable.because(
                "This browser refuses the worker that notices need. It must trust the site's certificate.",
            )
        })?;
        let subscription = worker::subscribe(&key).await.ok_or_else(|| {
            ErrorCode::Unavailable
                .because("This browser cannot reach its push service, or has that turned off.")
        })?;
        fetch::<Done>(Method::POST, ROUTE, Some(&subscription)).await?;
        self.wish.try_set("on".to_owned());
        Ok(())
    }

    pub async fn turn_off(self) -> ApiResult<()> {
        self.wish.set("off".to_owned());
        let Some(endpoint) = worker::unsubscribe().await else { return Ok(()) };
        fetch::<Done>(Method::DELETE, ROUTE, Some(&PushEndpoint { endpoint })).await.map(drop)
    }
}
