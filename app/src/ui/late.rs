//! The parts that most visits never show. A release keeps their code in a file of its own, fetched at first use.

use futures_util::FutureExt;
use leptos::prelude::*;
use leptos::wasm_split::SplitLoaderError;

use super::files::FilePanel;
use super::settings::{Section, Settings};
use super::share::Share;
use super::sign_in::Attempt;
use super::sign_in::enrol::EnrolTotp;
use super::sign_in::ssh::Approval;
use super::workspace::{Info, Model};
use crate::protocol::TerminalId;

#[derive(Clone)]
pub enum Late {
    Settings(Section),
    Share,
    Info(TerminalId),
    Files,
    SshApproval(Attempt),
    EnrolTotp(Attempt),
}

impl Late {
    pub fn view(self) -> AnyView {
        let has_come = RwSignal::new(None);
        leptos::task::spawn_local(async move { _ = has_come.try_set(Some(fetch().await.is_ok())) });
        let note =
            |role, text| Some(view! { <div class="banner late" role=role><p>{text}</p></div> }.into_any());
        (move || match has_come.get() {
            None => note("status", "Loading…"),
            Some(false) => {
                note("alert", "That part of the page did not load. Check your connection, and reload.")
            }
            Some(true) => untrack(|| draw(self.clone()).now_or_never()?.ok()),
        })
        .into_any()
    }
}

/// All that only this function reaches is split off. It does not wait once `fetch` has succeeded.
#[cfg(feature = "split")]
#[leptos::wasm_split::wasm_split(late, wasm_split_path = leptos::wasm_split, preload(fetch), fallible)]
fn draw(part: Late) -> Result<AnyView, SplitLoaderError> {
    Ok(view_of(part))
}

#[cfg(not(feature = "split"))]
async fn fetch() -> Result<(), SplitLoaderError> {
    Ok(())
}

#[cfg(not(feature = "split"))]
async fn draw(part: Late) -> Result<AnyView, SplitLoaderError> {
    Ok(view_of(part))
}

fn view_of(part: Late) -> AnyView {
    let dismiss = || {
        let model = expect_context::<Model>();
        move || model.prompt.set(None)
    };
    match part {
        Late::Settings(first) => view! { <Settings first on_close=dismiss() /> }.into_any(),
        Late::Share => view! { <Share on_close=dismiss() /> }.into_any(),
        Late::Info(id) => view! { <Info id /> }.into_any(),
        Late::Files => view! { <FilePanel /> }.into_any(),
        Late::SshApproval(attempt) => view! { <Approval attempt /> }.into_any(),
        Late::EnrolTotp(attempt) => {
            view! { <EnrolTotp attempt done=Callback::new(move |status| attempt.status.set(status)) /> }
                .into_any()
        }
    }
}
