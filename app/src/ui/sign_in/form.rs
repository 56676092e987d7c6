//! What the steps of a sign-in share.

use leptos::html::Input;
use leptos::prelude::*;

use crate::protocol::{ApiResult, AuthStatus, ErrorCode};

/// One run through the sign-in machine.
#[derive(Clone, Copy)]
pub struct Attempt {
    pub status: RwSignal<AuthStatus>,
    pub message: RwSignal<Option<String>>,
    pub busy: RwSignal<bool>,
    pub remember: RwSignal<bool>,
    pub over_ssh: RwSignal<bool>,
}

impl Attempt {
    pub fn new(status: RwSignal<AuthStatus>, message: RwSignal<Option<String>>) -> Self {
        let [busy, remember, over_ssh] = [false; 3].map(RwSignal::new);
        Self { status, message, busy, remember, over_ssh }
    }

    /// Runs one request at a time. A failure is shown, and `field` is selected for another try.
    pub fn run(self, field: Option<NodeRef<Input>>, request: impl Future<Output = ApiResult<()>> + 'static) {
        if self.busy.get_untracked() {
            return;
        }
        self.busy.set(true);
        self.message.set(None);
        leptos::task::spawn_local(async move {
            let outcome = request.await;
            self.busy.try_set(false);
            let Err(error) = outcome else { return };
            if error.code == ErrorCode::Lapsed {
                self.back_to_start();
            }
            self.message.try_set(Some(error.error));
            if let Some(field) = field.and_then(|field| field.try_get_untracked().flatten()) {
                let _ = field.focus();
                field.select();
            }
        });
    }

    /// The same for a request that moves the flow on.
    pub fn step(
        self,
        field: Option<NodeRef<Input>>,
        request: impl Future<Output = ApiResult<AuthStatus>> + 'static,
    ) {
        self.run(field, async move {
            self.status.try_set(request.await?);
            Ok(())
        });
    }

    fn back_to_start(self) {
        self.status.try_update(|status| *status = status.at(Default::default()));
        self.over_ssh.try_set(false);
        self.message.try_set(None);
    }

    pub fn start_over(self) -> impl IntoView {
        view! { <button type="button" class="link" on:click=move |_| self.back_to_start()>"Start over"</button> }
    }

    pub fn problem(self) -> impl IntoView {
        move || self.message.get().map(|message| view! { <p class="problem" role="alert">{message}</p> })
    }

    pub fn submit_button(self, label: &'static str) -> impl IntoView {
        view! { <button type="submit" class="button primary" aria-busy=move || self.busy.get().to_string()>{label}</button> }
    }

    /// Signs in with a passkey, or says why that cannot work at this address.
    pub fn passkey_button(self, label: &'static str, standalone: bool) -> impl IntoView {
        #[cfg(feature = "browser")]
        let (click, obstacle) = {
            use crate::ui::webauthn;
            let live = expect_context::<crate::ui::Account>().live;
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

/// A field that takes the focus when it appears.
///
/// Its text is read from the element and not mirrored in a signal, so that what was typed before hydration counts.
pub fn focused_field() -> NodeRef<Input> {
    let field = NodeRef::<Input>::new();
    field.on_load(|input| drop(input.focus()));
    field
}

pub fn text_of(field: NodeRef<Input>) -> String {
    field.get_untracked().map(|input| input.value()).unwrap_or_default()
}
