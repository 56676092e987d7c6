//! What the steps of a sign-in share.

use leptos::html::Input;
use leptos::prelude::*;
use porthole_protocol::ApiError;
use porthole_protocol::{ApiResult, AuthStatus, ErrorCode};

use crate::ui::widgets::form::Form;

/// How a sign-in begins.
#[derive(Clone, PartialEq)]
pub enum Way {
    Password,
    Ssh,
    /// With the token in a QR code.
    #[cfg(feature = "browser")]
    Scanned(String),
}

/// One run through the sign-in machine.
#[derive(Clone, Copy)]
pub struct Attempt {
    pub status: RwSignal<AuthStatus>,
    pub form: Form,
    pub remember: RwSignal<bool>,
    pub way: RwSignal<Way>,
}

impl Attempt {
    pub fn new(status: RwSignal<AuthStatus>, message: RwSignal<Option<String>>) -> Self {
        Self {
            status,
            form: Form::new(message),
            remember: RwSignal::new(false),
            way: RwSignal::new(Way::Password),
        }
    }

    /// Runs a request of the form. A sign-in that has lapsed starts over.
    pub fn run(self, field: Option<NodeRef<Input>>, request: impl Future<Output = ApiResult<()>> + 'static) {
        self.form.run(field, async move {
            request.await.inspect_err(|error| {
                if error.code == ErrorCode::Lapsed {
                    self.back_to_start();
                }
            })
        });
    }

    /// The same for a request that moves the flow on.
    pub fn step(
        self,
        field: Option<NodeRef<Input>>,
        request: impl Future<Output = Result<AuthStatus, impl Into<ApiError>>> + 'static,
    ) {
        self.run(field, async move {
            self.status.try_set(request.await.map_err(Into::into)?);
            Ok(())
        });
    }

    fn back_to_start(self) {
        self.status.try_update(|status| *status = status.at(Default::default()));
        self.way.try_set(Way::Password);
        self.form.message.try_set(None);
    }

    pub fn start_over(self) -> impl IntoView {
        let end = move |_| {
            leptos::task::spawn_local(async move {
                match crate::api::auth::start_over().await {
                    Ok(_) => self.back_to_start(),
                    Err(failure) => drop(self.form.message.try_set(Some(failure.0.error))),
                }
            });
        };
        view! { <button type="button" class="link" on:click=end>"Start over"</button> }
    }

    /// Signs in with a passkey, or says why that cannot work at this address.
    pub fn passkey_button(self, label: &'static str, standalone: bool) -> impl IntoView {
        #[cfg(feature = "browser")]
        let (click, obstacle) = {
            use crate::ui::platform::webauthn;
            use crate::ui::stores::account::Account;
            let live = expect_context::<Account>().live;
            webauthn::prepare();
            (
                move |_| {
                    self.step(None, webauthn::sign_in(standalone.then(|| self.remember.get_untracked())))
                },
                move || live.get().then(|| webauthn::obstacle(&self.status.read())).flatten(),
            )
        };
        #[cfg(not(feature = "browser"))]
        let (click, obstacle) = (move |_| _ = standalone, || None::<String>);
        view! {
            <button type="button" class="button" disabled=move || obstacle().is_some() on:click=click>{label}</button>
            {move || obstacle().map(|why| view! { <p class="hint">{why}</p> })}
        }
    }
}
