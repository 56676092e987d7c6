//! Parts that most visits never show. A release keeps their code in a file of its own, fetched at first use.

use std::cell::Cell;

use futures_util::future::LocalBoxFuture;
use leptos::prelude::*;

use crate::api::recovery::on_recovery;
use crate::ui::platform::NO_CODE;

/// Wraps a function that draws such a part. All that only its body reaches is split off.
macro_rules! late {
    ($visibility:vis fn $name:ident($part:ident: $type:ty) -> AnyView $body:block) => {
        $visibility fn $name(part: $type) -> AnyView {
            use futures_util::FutureExt;
            use leptos::wasm_split::SplitLoaderError;

            fn view_of($part: $type) -> AnyView $body

            #[cfg(feature = "split")]
            #[leptos::wasm_split::wasm_split(late, wasm_split_path = leptos::wasm_split, preload(fetch), fallible)]
            fn $name(part: $type) -> Result<AnyView, SplitLoaderError> {
                Ok(view_of(part))
            }

            #[cfg(not(feature = "split"))]
            async fn fetch() -> Result<(), SplitLoaderError> {
                Ok(())
            }

            #[cfg(not(feature = "split"))]
            async fn $name(part: $type) -> Result<AnyView, SplitLoaderError> {
                Ok(view_of(part))
            }

            // The split function does not wait once `fetch` has succeeded.
            let draw = move || $name(part.clone()).now_or_never()?.ok();
            $crate::ui::widgets::late::once_fetched(|| Box::pin(async { fetch().await.is_ok() }), Box::new(draw))
        }
    };
}
pub(crate) use late;

thread_local! {
    static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
}

/// Whether the latest try to fetch them has failed.
pub fn has_failed() -> bool {
    HAS_FAILED.get()
}

pub fn once_fetched(
    fetch: fn() -> LocalBoxFuture<'static, bool>,
    draw: Box<dyn Fn() -> Option<AnyView> + Send>,
) -> AnyView {
    let has_come = RwSignal::new(None);
    let start = move || {
        leptos::task::spawn_local(async move {
            let is_there = fetch().await;
            HAS_FAILED.set(!is_there);
            has_come.try_set(Some(is_there));
        });
    };
    start();
    on_recovery(move || _ = (has_come.get_untracked() == Some(false)).then(start));
    let note = |role, text| Some(view! { <div class="banner late" role=role><p>{text}</p></div> }.into_any());
    (move || match has_come.get() {
        None => note("status", "Loading…"),
        Some(false) => note("alert", NO_CODE),
        Some(true) => untrack(&draw),
    })
    .into_any()
}
