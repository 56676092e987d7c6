//! The keeper's side of one connection.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use porthole_app::protocol::{ApiError, ApiResult};
use porthole_screen::Extent;
use tokio::net::UnixStream;

use super::registry::Registry;
use super::terminal::Terminal;
use super::wire::{Action, Connection, Hello, Reply, Request, VERSION};

pub async fn serve(stream: UnixStream, registry: Arc<Registry>) -> io::Result<()> {
    // The folder's mode keeps other accounts out; this holds even if someone has loosened it.
    if stream.peer_cred()?.uid() != rustix::process::geteuid().as_raw() {
        return Ok(());
    }
    let mut connection = Connection::new(stream);
    connection.send(&Hello { version: VERSION }, &[]).await?;
    loop {
        let answer = match connection.receive().await {
            Err(error) if error.kind() == io::ErrorKind::InvalidData => Err(ApiError::malformed(&error)),
            Err(error) => return Err(error),
            Ok((Request::Watch, _)) => return watch(connection, &registry).await,
            Ok((Request::Create { label, grid, history_lines, only_if_none }, _)) => {
                let existing = registry.first().filter(|_| only_if_none);
                let id = existing.map_or_else(|| registry.create(label, grid, history_lines), Ok);
                id.map(|id| (Reply::Created(id, registry.publish()), Vec::new()))
            }
            Ok((Request::On(id, action), payload)) => tokio::select! {
                biased;
                answer = async { act(&registry, &*registry.find(&id)?, action, payload).await } => answer,
                () = connection.interrupted() => return Ok(()),
            },
        };
        let (reply, payload) = answer.unwrap_or_else(|error| (Reply::Failed(error), Vec::new()));
        connection.send(&reply, &payload).await?;
    }
}

async fn watch(mut connection: Connection, registry: &Registry) -> io::Result<()> {
    let (mut listings, _server) = registry.watch();
    loop {
        let listing = listings.borrow_and_update().clone();
        connection.send(&Reply::Listing(listing), &[]).await?;
        tokio::select! {
            _ = listings.changed() => {}
            () = connection.interrupted() => return Ok(()),
        }
    }
}

async fn act(
    registry: &Registry,
    terminal: &Terminal,
    action: Action,
    payload: Bytes,
) -> ApiResult<(Reply, Vec<u8>)> {
    let extent = |history| if history { Extent::WithHistory } else { Extent::Screen };
    let reply = match action {
        Action::Read { from, max, wait_ms } => {
            return terminal.read(from, max, wait_ms.map(Duration::from_millis)).await;
        }
        Action::Snapshot { history } => return Ok(terminal.snapshot(extent(history))),
        Action::Text { history } => return Ok((Reply::Done, terminal.text(extent(history)).into_bytes())),
        Action::Input(at) => Reply::Taken(terminal.input(at.as_ref(), &payload).await?),
        Action::Info => Reply::Info(terminal.info()),
        Action::Colors(colors) => {
            terminal.set_colors(colors);
            Reply::Done
        }
        Action::Resize(grid) => {
            terminal.resize(grid);
            Reply::Listing(registry.publish())
        }
        Action::Update { label, position } => {
            if let Some(label) = label {
                terminal.rename(label);
            }
            if let Some(position) = position {
                registry.move_to(&terminal.id, position);
            }
            Reply::Listing(registry.publish())
        }
        Action::Close => {
            registry.close(terminal);
            Reply::Listing(registry.publish())
        }
    };
    Ok((reply, Vec::new()))
}
