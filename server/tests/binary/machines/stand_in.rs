//! A machine whose API is whatever a test makes it.

use axum::Router;
use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::tungstenite::Message;
use tokio_util::task::AbortOnDropHandle;

use crate::support::*;

/// Has a machine join and stop, and gives a caller with its credential.
pub async fn credential(hub: &Server, name: &str) -> Client {
    let token = hub.add_machine(name, &[]).link_credential();
    hub.owner().await.until_online(name, false).await;
    hub.stranger().with("authorization", &format!("Bearer {token}"))
}

pub fn with_hello(machine: &Client, revision: u32) -> Client {
    let allows = ["terminals:read", "from:the-future"];
    let hello = json!({ "revision": revision, "version": "9.9", "allows": allows, "traffic": "live", "run": "a", "id": "b", "new": 1 });
    machine.with("porthole-machine", &hello.to_string())
}

pub async fn dial(machine: &Client) -> Viewer {
    with_hello(machine, 1).try_socket("/api/machine-link").await.unwrap()
}

/// Keeps a link, on which each stream leads to `api`.
pub async fn serve(machine: &Client, api: Router) -> AbortOnDropHandle<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, (mut sink, mut messages)) =
        (listener.local_addr().unwrap(), dial(machine).await.socket.split());
    let (ours, theirs) = tokio::io::duplex(1 << 16);
    let (mut reader, mut writer) = tokio::io::split(theirs);
    let inward = async move {
        while let Some(Ok(message)) = messages.next().await {
            if let Message::Binary(bytes) = message {
                writer.write_all(&bytes).await.ok()?;
            }
        }
        Some(())
    };
    let outward = async move {
        let (mut buffer, mut pings) =
            (vec![0; 1 << 16], tokio::time::interval(std::time::Duration::from_secs(1)));
        loop {
            let message = tokio::select! {
                count = reader.read(&mut buffer) => Message::binary(buffer[..count.ok().filter(|&it| it > 0)?].to_vec()),
                _ = pings.tick() => Message::Ping(Bytes::new()),
            };
            sink.send(message).await.ok()?;
        }
    };
    let streams = async move {
        let mut connection = h2::server::handshake(ours).await.ok()?;
        while let Some(Ok((request, mut answer))) = connection.accept().await {
            let outgoing = answer.send_response(Default::default(), false).ok()?;
            tokio::spawn(carry(request.into_body(), outgoing, TcpStream::connect(address).await.ok()?));
        }
        Some(())
    };
    AbortOnDropHandle::new(tokio::spawn(async move {
        let _: Option<()> = tokio::select! {
            end = inward => end,
            end = outward => end,
            end = streams => end,
            _ = axum::serve(listener, api) => None,
        };
    }))
}

async fn carry(mut incoming: h2::RecvStream, mut outgoing: h2::SendStream<Bytes>, api: TcpStream) {
    let (mut reader, mut writer) = api.into_split();
    let inward = async {
        while let Some(Ok(bytes)) = incoming.data().await {
            incoming.flow_control().release_capacity(bytes.len()).ok()?;
            writer.write_all(&bytes).await.ok()?;
        }
        Some(())
    };
    let outward = async {
        loop {
            outgoing.reserve_capacity(1 << 16);
            while outgoing.capacity() == 0 {
                std::future::poll_fn(|task| outgoing.poll_capacity(task)).await?.ok()?;
            }
            let mut buffer = vec![0; outgoing.capacity()];
            let count = reader.read(&mut buffer).await.ok()?;
            outgoing.send_data(Bytes::copy_from_slice(&buffer[..count]), count == 0).ok()?;
            (count > 0).then_some(())?;
        }
    };
    let _: (_, Option<()>) = tokio::join!(inward, outward);
}
