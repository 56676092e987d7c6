//! What surrounds a file of any kind: its name, the ways out, and what is said in its stead.

use leptos::prelude::*;
use porthole_protocol::{ApiResult, FileContent, FilePath, Spot};

use crate::api::http::{Method, NO_BODY, fetch};
use crate::files::host_file::HostFile;
use crate::ui::platform::address::download;
use crate::ui::platform::storage::{BrowserStorage, PRIVATE};
use crate::ui::widgets::icon::Icon;

/// Where the viewer can lead.
#[derive(Clone, Copy)]
pub struct Ways {
    pub open: Callback<Spot>,
    pub enter: Callback<HostFile>,
    /// To the list, with this file selected.
    pub back: Callback<HostFile>,
    pub close: Callback<()>,
}

#[derive(Clone, Copy)]
pub struct Frame {
    path: StoredValue<HostFile>,
    pub ways: Ways,
}

fn encoding_key(path: &HostFile) -> String {
    format!("{PRIVATE}encoding.{}", path.key())
}

/// The encoding that the user has chosen for a file in this tab.
pub fn chosen_encoding(path: &HostFile) -> Option<String> {
    BrowserStorage::Tab.get(&encoding_key(path))
}

pub fn choose_encoding(path: &HostFile, label: &str) {
    BrowserStorage::Tab.set(&encoding_key(path), label);
}

/// `first` starts its query.
pub fn content_route(path: &HostFile, first: &str) -> String {
    let encoding = chosen_encoding(path).map(|it| format!("&encoding={it}")).unwrap_or_default();
    path.route(&format!("/api/files/content?{first}path={}{encoding}", path.path))
}

pub async fn load(path: &HostFile) -> ApiResult<FileContent> {
    fetch(Method::GET, &content_route(path, ""), NO_BODY).await
}

pub fn download_route(path: &HostFile) -> String {
    path.at("/api/files/download")
}

pub fn note(text: String) -> AnyView {
    view! { <div class="empty"><p role="status">{text}</p></div> }.into_any()
}

impl Frame {
    pub fn new(path: HostFile, ways: Ways) -> Self {
        Self { path: StoredValue::new(path), ways }
    }

    pub fn path(self) -> HostFile {
        self.path.try_get_value().unwrap_or_default()
    }

    pub fn name(self) -> String {
        let name = self.path().names().next_back().unwrap_or_default().to_vec();
        FilePath(name).text().replace(char::is_control, "\u{fffd}")
    }

    pub fn back(self) {
        self.ways.back.run(self.path());
    }

    pub fn reload(self) {
        self.ways.open.run(self.path().into());
    }

    fn download(self) {
        download(&download_route(&self.path()));
    }

    /// Why the file is not shown, and what can be done with it.
    pub fn instead(self, why: String) -> AnyView {
        view! {
            <div class="empty">
                {Icon::File.view()}
                <p role="status">{why}</p>
                <button class="button primary" on:click=move |_| self.download()>"Download it"</button>
            </div>
        }
        .into_any()
    }

    pub fn head(self, tools: AnyView) -> AnyView {
        view! {
            <div class="files-row viewer-head">
                {Icon::Left.button("Back to the folder", move || self.back())}
                {self.path().machine.map(|name| view! { <span class="bar-machine">{name}</span> })}
                <h2 class="file-name" title=self.path().text()>{self.name()}</h2>
                {tools}
                {Icon::Close.button("Close the files", move || self.ways.close.run(()))}
            </div>
        }
        .into_any()
    }

    pub fn foot(self, status: Signal<String>, tools: AnyView) -> AnyView {
        view! {
            <div class="files-row files-foot">
                <span class="hint" role="status">{status}</span>
                {tools}
                {Icon::Download.button("Download", move || self.download())}
            </div>
        }
        .into_any()
    }

    /// For a file that is only looked at.
    pub fn around(self, body: AnyView, status: Signal<String>) -> AnyView {
        let reload = Icon::Refresh.button("Reload the file", move || self.reload());
        view! { {self.head(().into_any())} <div class="viewer-body">{body}</div> {self.foot(status, reload)} }
            .into_any()
    }
}
