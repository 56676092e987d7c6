//! A form that waits for the server, and shows why it failed.

use std::pin::Pin;

use leptos::html::Input;
use leptos::prelude::*;
use porthole_protocol::ApiResult;

#[derive(Clone, Copy)]
pub struct Form {
    pub message: RwSignal<Option<String>>,
    busy: RwSignal<bool>,
}

impl Form {
    pub fn new(message: RwSignal<Option<String>>) -> Self {
        Self { message, busy: RwSignal::new(false) }
    }

    pub fn is_busy(self) -> bool {
        self.busy.get_untracked()
    }

    /// Runs one request at a time. A failure is shown, and `field` is selected for another try.
    pub fn run(self, field: Option<NodeRef<Input>>, request: impl Future<Output = ApiResult<()>> + 'static) {
        self.run_boxed(field, Box::pin(request));
    }

    /// Not generic, so that the page has it once.
    fn run_boxed(self, field: Option<NodeRef<Input>>, request: Pin<Box<dyn Future<Output = ApiResult<()>>>>) {
        if self.is_busy() {
            return;
        }
        self.busy.set(true);
        self.message.set(None);
        leptos::task::spawn_local(async move {
            let outcome = request.await;
            self.busy.try_set(false);
            let Err(error) = outcome else { return };
            self.message.try_set(Some(error.error));
            if let Some(field) = field.and_then(|field| field.try_get_untracked().flatten()) {
                let _ = field.focus();
                field.select();
            }
        });
    }

    pub fn problem(self) -> impl IntoView {
        move || self.message.get().map(|message| view! { <p class="problem" role="alert">{message}</p> })
    }

    pub fn submit_button(self, label: &'static str) -> impl IntoView {
        view! { <button type="submit" class="button primary" aria-busy=move || self.busy.get().to_string()>{label}</button> }
    }
}

/// A field that takes the focus when it appears.
///
/// Its text is read from the element and not mirrored in a signal, so that what was typed before the WASM came counts.
pub fn focused_field() -> NodeRef<Input> {
    let field = NodeRef::<Input>::new();
    field.on_load(|input| drop(input.focus()));
    field
}

pub fn text_of(field: NodeRef<Input>) -> String {
    field.get_untracked().map(|input| input.value()).unwrap_or_default()
}
