//! `/sync`: tells a tab how the terminals differ from what it last heard.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Extension;
use axum::extract::Query;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::response::Response;
use porthole_app::protocol::socket::FromClient;
use porthole_app::protocol::sync::SyncEvent;
use porthole_app::protocol::{ClientId, Participant, Terminal, limits};
use serde::Deserialize;

use super::call::Call;
use super::failure::{Checked, Failure};
use super::socket::{self, Conversation, End, Receiver, Sender};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Options {
    client_id: Option<ClientId>,
}

pub async fn open(
    Extension(call): Extension<Arc<Call>>,
    Checked(Query(options)): Checked<Query<Options>>,
    Checked(upgrade): Checked<WebSocketUpgrade>,
) -> Result<Response, Failure> {
    let you = call.participant(options.client_id)?;
    Ok(socket::accept(call.clone(), upgrade, limits::SYNC_FRAME_BYTES, Follower { call, you })?)
}

struct Follower {
    call: Arc<Call>,
    you: Participant,
}

impl Conversation for Follower {
    async fn run(self, sender: &Sender, receiver: &mut Receiver) -> End {
        let Err(end) = tokio::select! {
            biased;
            end = self.report(sender) => end,
            end = listen(sender, receiver) => end,
        };
        end
    }
}

impl Follower {
    async fn report(&self, sender: &Sender) -> Result<Infallible, End> {
        let app = &self.call.app;
        let (mut changes, mut notices) = (app.hub.changes(), app.hub.notices());
        sender.json(&SyncEvent::Hello { you: self.you.clone() }).await?;
        let mut told: Option<Vec<Terminal>> = None;
        loop {
            let terminals = app.hub.list();
            for event in differences(told.as_deref(), &terminals) {
                sender.json(&event).await?;
            }
            told = Some(terminals);
            tokio::select! {
                _ = changes.changed() => {}
                Ok(message) = notices.recv() => sender.json(&SyncEvent::Notice { message }).await?,
            }
        }
    }
}

fn differences(told: Option<&[Terminal]>, terminals: &[Terminal]) -> Vec<SyncEvent> {
    let ids = |list: &[Terminal]| list.iter().map(|terminal| terminal.id.clone()).collect::<Vec<_>>();
    let changed = terminals.iter().filter(|terminal| !told.unwrap_or_default().contains(terminal));
    let order = (told.map(ids) != Some(ids(terminals))).then(|| SyncEvent::Terminals { ids: ids(terminals) });
    changed.map(|terminal| SyncEvent::Terminal { terminal: terminal.clone().into() }).chain(order).collect()
}

async fn listen(sender: &Sender, receiver: &mut Receiver) -> Result<Infallible, End> {
    loop {
        let answer = match receiver.next().await? {
            Message::Text(text) if matches!(serde_json::from_str(&text), Ok(FromClient::Ping)) => {
                SyncEvent::Pong
            }
            Message::Text(_) | Message::Binary(_) => {
                SyncEvent::Error { error: "This socket takes only `ping`.".to_owned() }
            }
            _ => continue,
        };
        sender.json(&answer).await?;
    }
}
