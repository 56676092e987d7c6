//! What the palette finds by asking the server: commands, lines of output, and the project's files.

use gloo_timers::future::TimeoutFuture;
use leptos::prelude::*;
use porthole_protocol::{
    ApiResult, CommandHit, FileHit, FileHits, FilePath, LineHit, Spot, TerminalHits, TerminalId,
};
use serde::de::DeserializeOwned;

use super::{Entry, Extra, Finding};
use crate::api::http::{Method, NO_BODY, fetch};
use crate::files::host_file::HostFile;
use crate::ui::platform::clipboard;
use crate::ui::platform::reactive::effect;
use crate::ui::stores::in_view::InView;
use crate::ui::stores::notices::Notices;
use crate::ui::stores::panes::{PaneCommand, Panes};
use crate::ui::stores::terminals::Terminals;
use crate::ui::widgets::late::late;

/// Of each kind.
const MOST_SHOWN: usize = 20;
/// Names are found at each key. The content of files and terminals waits for a pause.
const PAUSE_MS: u32 = 120;

#[derive(Clone, Copy)]
struct Finder {
    finding: Finding,
    terminals: Terminals,
    in_view: InView,
    panes: Panes,
    notices: Notices,
}

late! {
    pub fn finder(finding: Finding) -> AnyView {
        let finder = Finder { finding, terminals: expect_context(), in_view: expect_context(), panes: expect_context(), notices: expect_context() };
        let (project, turns) = (RwSignal::new(None), StoredValue::new(0_u32));
        let active = untrack(|| finder.in_view.active_terminal());
        let machine = active.as_ref().and_then(|it| it.id.machine().map(str::to_owned));
        leptos::task::spawn_local(async move {
            let info = async { Terminals::info(&active.filter(|it| it.private.project.is_some())?.id).await.ok() }.await;
            project.try_set(Some(info.and_then(|it| Some(HostFile { machine, path: it.project_path? }))));
        });
        effect(move || {
            let (query, Some(project)) = (finding.query.get().trim().to_owned(), project.get()) else { return };
            turns.update_value(|turn| *turn += 1);
            let turn = turns.get_value();
            leptos::task::spawn_local(async move { _ = finder.search(query, project, move || turns.try_get_value() == Some(turn)).await });
        });
        ().into_any()
    }
}

async fn ask<T: DeserializeOwned>(route: String) -> ApiResult<T> {
    fetch(Method::GET, &route, NO_BODY).await
}

impl Finder {
    /// Each kind is added below those before it, so that nothing moves under the selection.
    async fn search(
        self,
        query: String,
        project: Option<HostFile>,
        is_latest: impl Fn() -> bool,
    ) -> Option<()> {
        let (found, text) = (self.finding.found, String::from(js_sys::encode_uri_component(&query)));
        let add = |heading: &'static str, entries: ApiResult<(Vec<Entry>, bool)>| {
            is_latest().then(|| match entries {
                Ok((mut entries, is_cut)) => {
                    let note = (is_cut || entries.len() > MOST_SHOWN)
                        .then_some("More match than are shown. Type more.");
                    note.inspect(|note| self.finding.note.set((*note).to_owned()));
                    entries.truncate(MOST_SHOWN);
                    entries.iter_mut().take(1).for_each(|first| first.heading = heading);
                    found.write().append(&mut entries);
                }
                Err(error) => self.finding.note.set(error.error),
            })
        };
        let files = async |by: &str| {
            let Some(project) = &project else { return Ok((Vec::new(), false)) };
            let FileHits { matches, truncated } =
                ask(format!("{}&{by}={text}", project.at("/api/files/find"))).await?;
            Ok((matches.into_iter().map(|hit| self.file(hit, project)).collect(), truncated))
        };
        if query.chars().nth(1).is_some() {
            add("Files", files("name").await)?;
            TimeoutFuture::new(PAUSE_MS).await;
            is_latest().then_some(())?;
            let in_terminals =
                async |route: &str, headings: [&'static str; 2]| match ask(format!("{route}?q={text}")).await
                {
                    Ok(TerminalHits { commands, lines, truncated }) => {
                        add(
                            headings[0],
                            Ok((commands.into_iter().map(|hit| self.command(hit, &query)).collect(), false)),
                        )?;
                        add(
                            headings[1],
                            Ok((lines.into_iter().map(|hit| self.line(hit, &query)).collect(), truncated)),
                        )
                    }
                    Err(error) => add("", Err(error)),
                };
            in_terminals("/api/search", ["Commands", "Output"]).await?;
            let on_machines = async {
                let is_asked = !self.terminals.machines.read_untracked().is_empty();
                if is_asked {
                    in_terminals("/api/search/machines", ["Commands on machines", "Output on machines"]).await
                } else {
                    None
                }
            };
            // Neither waits for the other, as a machine may be slow.
            futures_util::future::join(async { add("In files", files("text").await) }, on_machines).await;
        }
        is_latest().then(|| self.finding.is_busy.set(false))
    }

    fn file(self, FileHit { path, raw, line, text }: FileHit, project: &HostFile) -> Entry {
        let below = path.strip_prefix(&project.text()).unwrap_or(&path).trim_start_matches('/');
        let (name, detail) = match (text, line, below.rsplit_once('/')) {
            (Some(text), Some(line), _) => (text.trim().to_owned(), format!("{below}:{line}")),
            (.., Some((folder, name))) => (name.to_owned(), folder.to_owned()),
            _ => (below.to_owned(), String::new()),
        };
        let spot =
            Spot { line: line.unwrap_or(0), ..project.with(raw.unwrap_or(FilePath(path.into()))).into() };
        Entry { detail, ..Entry::new(name, move || self.finding.on_open.run(spot.clone())) }
    }

    fn shown_at(self, id: TerminalId, name: String, line: String, query: &str) -> Entry {
        let (detail, query) = (untrack(|| self.terminals.full_name(&id)), query.to_owned());
        let reveal = move || {
            self.in_view.select(id.clone());
            self.panes.tell_when_shown(
                id.clone(),
                PaneCommand::Reveal { query: query.clone(), line: line.clone() },
            );
        };
        Entry { detail, ..Entry::new(name, reveal) }
    }

    fn line(self, LineHit { session_id, text }: LineHit, query: &str) -> Entry {
        self.shown_at(session_id, text.trim().to_owned(), text, query)
    }

    fn command(self, CommandHit { session_id, text, .. }: CommandHit, query: &str) -> Entry {
        let first_line = text.lines().next().unwrap_or_default().to_owned();
        let entry = self.shown_at(session_id, text.clone(), first_line, query);
        let copied = text.clone();
        let copy = move || {
            let writing = clipboard::write(copied.clone());
            leptos::task::spawn_local(async move {
                _ = (!writing.await).then(|| self.notices.show("The browser has refused to copy.".to_owned()))
            });
        };
        let type_it = move || {
            _ = self
                .in_view
                .active
                .get_untracked()
                .map(|id| self.notices.attempt(Terminals::paste(id, text.clone())))
        };
        Entry { extras: vec![Extra::new("Type", type_it), Extra::new("Copy", copy)], ..entry }
    }
}
