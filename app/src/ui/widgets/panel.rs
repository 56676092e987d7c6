//! What every panel of server data does: it loads, makes changes, and raises the dialogs that a change needs.

use std::sync::Arc;

use futures_channel::oneshot;
use leptos::prelude::*;
use porthole_protocol::{ApiResult, ErrorCode};

use super::dialog::Confirm;
use crate::api::fn_error::FnError;
use crate::api::recovery::{is_about_the_link, on_recovery};
use crate::ui::platform::reactive::effect;

type Overlay = Arc<dyn Fn(Answer) -> AnyView + Send + Sync>;

#[derive(Clone, Copy)]
pub struct Panel {
    /// How the last change went.
    pub outcome: RwSignal<Option<Result<&'static str, String>>>,
    answer: Answer,
    is_submitting: StoredValue<bool>,
    changed: Trigger,
    prove: fn(Answer) -> AnyView,
    after_change: Callback<()>,
}

/// How a dialog over the panel ends.
#[derive(Clone, Copy)]
pub struct Answer {
    overlay: RwSignal<Option<Overlay>>,
    agreed: StoredValue<Option<oneshot::Sender<()>>>,
}

impl Answer {
    /// The user went through with it.
    pub fn agree(self) {
        self.agreed.try_update_value(|sender| sender.take().map(|sender| sender.send(())));
        self.cancel();
    }

    pub fn cancel(self) {
        self.agreed.try_set_value(None);
        self.overlay.try_set(None);
    }
}

/// What is asked before a change that cannot be taken back.
pub struct Question {
    pub title: String,
    pub consequence: String,
    pub verb: &'static str,
}

impl Panel {
    /// `prove` draws the dialog in which the owner signs in again.
    pub fn new(prove: fn(Answer) -> AnyView, after_change: Callback<()>) -> Self {
        Self {
            outcome: RwSignal::new(None),
            answer: Answer { overlay: RwSignal::new(None), agreed: StoredValue::new(None) },
            is_submitting: StoredValue::new(false),
            changed: Trigger::new(),
            prove,
            after_change,
        }
    }

    /// Data that is fetched now, and again after every change.
    pub fn load<T, F>(self, fetch: fn() -> F) -> Memo<Option<T>>
    where
        T: Clone + PartialEq + Send + Sync + 'static,
        F: Future<Output = Result<T, FnError>> + 'static,
    {
        let data = RwSignal::new(None);
        on_recovery(move || {
            if matches!(self.outcome.get_untracked(), Some(Err(why)) if is_about_the_link(&why)) {
                self.outcome.set(None);
                self.reload();
            }
        });
        effect(move || {
            self.changed.track();
            leptos::task::spawn_local(async move {
                match fetch().await {
                    Ok(fetched) => drop(data.try_set(Some(fetched))),
                    Err(FnError(error)) => drop(self.outcome.try_set(Some(Err(error.error)))),
                }
            });
        });
        Memo::new(move |_| data.get())
    }

    /// Shows a dialog over the panel. True if the user went through with it.
    pub async fn raise(self, dialog: impl Fn(Answer) -> AnyView + Send + Sync + 'static) -> bool {
        let (agreed, answer) = oneshot::channel();
        self.answer.agreed.try_set_value(Some(agreed));
        self.answer.overlay.try_set(Some(Arc::new(dialog)));
        answer.await.is_ok()
    }

    /// `decline` is the button that says no.
    pub async fn ask(self, Question { title, consequence, verb }: Question, decline: &'static str) -> bool {
        self.raise(move |answer| {
            let consequence = consequence.clone();
            view! {
                <Confirm title=title.clone() verb decline on_yes=move || answer.agree() on_no=move || answer.cancel()>
                    <p>{consequence}</p>
                </Confirm>
            }
            .into_any()
        })
        .await
    }

    /// Makes a change, which gives what to say of it. If it needs recent proof, asks for that and tries again.
    pub fn change(self, action: impl AsyncFn() -> ApiResult<Option<&'static str>> + 'static) {
        self.outcome.set(None);
        leptos::task::spawn_local(async move {
            let mut outcome = action().await;
            if outcome.as_ref().is_err_and(|error| error.code == ErrorCode::ProofNeeded) {
                outcome = if self.raise(self.prove).await { action().await } else { Ok(None) };
            }
            self.outcome.try_set(outcome.map_err(|error| error.error).transpose());
            self.reload();
            self.after_change.try_run(());
        });
    }

    /// The same for a form, which is not sent again while it is on its way.
    pub fn submit(self, action: impl AsyncFn() -> ApiResult<Option<&'static str>> + 'static) {
        if !self.is_submitting.get_value() {
            self.is_submitting.set_value(true);
            self.change(async move || {
                let outcome = action().await;
                self.is_submitting.try_set_value(false);
                outcome
            });
        }
    }

    /// The same as [`Self::change`], after asking.
    pub fn confirm(
        self,
        question: Question,
        action: impl AsyncFn() -> ApiResult<Option<&'static str>> + 'static,
    ) {
        leptos::task::spawn_local(async move {
            if self.ask(question, "Cancel").await {
                self.change(action);
            }
        });
    }

    pub fn reload(self) {
        self.changed.notify();
    }

    pub fn outcome_line(self) -> impl IntoView {
        let line = move || match self.outcome.get()? {
            Ok(done) => Some(view! { <p>{done}</p> }.into_any()),
            Err(why) => Some(view! { <p class="problem">{why}</p> }.into_any()),
        };
        view! { <div class="panel-outcome" role="status">{line}</div> }
    }

    /// The place of what `raise` shows, beside the panel's own dialog.
    pub fn dialogs(self) -> impl IntoView {
        move || self.answer.overlay.get().map(|dialog| untrack(|| dialog(self.answer)))
    }
}
