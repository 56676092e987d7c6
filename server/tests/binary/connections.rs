//! Strangers who connect and then dawdle.

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

async fn connect(port: u16, first: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
    stream.write_all(first).await.unwrap();
    stream
}

/// All that comes until the server hangs up.
async fn rest(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    let _ = tokio::time::timeout(EVENT_TIMEOUT, stream.read_to_end(&mut bytes)).await.expect("it stays open");
    String::from_utf8_lossy(&bytes).into_owned()
}

#[tokio::test]
async fn silence_and_slowness_end_a_connection_and_an_idle_terminal_stays() {
    let (server, _owner, mut viewer) = shell().await;
    let secure = Home::new().with("TLS", "self-signed").start();
    let stalls: [(u16, &[u8]); 6] = [
        (server.port, b"POST /api/auth/login HTTP/1.1\r\nhost: localhost\r\ncontent-length: 99\r\n\r\n{"),
        (server.port, b"GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n"),
        (server.port, b"GET / HTTP/1.1\r\nhost: loc"),
        (server.port, b""),
        (secure.port, b"\x16\x03"),
        (secure.port, b""),
    ];
    let answers = tokio::select! {
        answers = join_all(stalls.map(async |(port, first)| rest(connect(port, first).await).await)) => answers,
        _ = viewer.closed() => panic!("the terminal's socket closed"),
    };
    assert!(answers[0].contains("too slowly") && answers[1].starts_with("HTTP/1.1 200"), "{answers:?}");
    assert_eq!(viewer.run("echo fine").await, "fine");
}

#[tokio::test]
async fn a_crowd_of_strangers_is_capped_and_the_owner_still_gets_in() {
    let (server, _owner, mut viewer) = shell().await;
    let mut crowd = Vec::new();
    for _ in 0..700 {
        crowd.push(connect(server.port, b"GET / HT").await);
    }
    server.owner().await.new_shell().await;
    let open = std::fs::read_dir(format!("/proc/{}/fd", server.home.pid("server"))).unwrap().count();
    assert!(open < 450, "{open} descriptors are open");
    assert_eq!(viewer.run("echo fine").await, "fine");
}
