//! `compress=deflate`, as Python's zlib reads it.

use crate::support::*;

const INFLATE: &str = "python3 -c 'import sys, zlib; sys.stdout.buffer.write(zlib.decompressobj(-15).decompress(sys.stdin.buffer.read()))'";

#[tokio::test]
async fn a_far_viewer_gets_the_same_output_in_under_a_third_of_the_bytes() {
    let (server, owner, mut plain) = shell().await;
    let (relay, mut far) = (Relay::to(server.port).await, owner.clone());
    far.port = relay.port;
    let (start, before) = (plain.position, plain.bytes.len());
    let mut packed = far.view(&plain.id, &format!("compress=deflate&resume={start}")).await;
    let log = r"printf '\e[1;32m   Compiling\e[0m part-%d v0.%d.0 (registry)\n' $i $((i*7%40))";
    plain.run(&format!("for i in $(seq 1500); do {log}; done")).await;
    plain.input("exit\r").await;
    plain.message("exit").await;
    packed.message("exit").await;

    server.home.write("packed", &packed.bytes);
    assert!(server.home.bash(&format!("{INFLATE} < packed")).as_bytes() == &plain.bytes[before..]);
    assert!(packed.bytes.len() * 10 < (plain.bytes.len() - before) * 3, "{}", packed.bytes.len());
}

#[tokio::test]
async fn a_snapshots_length_counts_plain_bytes_and_an_unknown_method_is_refused() {
    let (server, owner, mut viewer) = shell().await;
    viewer.run("seq 2000").await;
    viewer.input("exit\r").await;
    viewer.message("exit").await;
    let mut late = owner.view(&viewer.id, "compress=deflate").await;
    let length = late.message("snapshot").await["length"].as_u64().unwrap();
    late.message("exit").await;
    server.home.write("packed", &late.bytes);
    assert_eq!(server.home.bash(&format!("{INFLATE} < packed")).len() as u64, length);
    assert_eq!(owner.try_socket(&format!("/terminal/{}?compress=zip", viewer.id)).await.err(), Some(400));
}

#[tokio::test]
async fn listings_and_content_are_compressed_and_no_answer_with_a_credential_is() {
    let server = Home::new().start();
    let owner = server.owner().await;
    server.home.bash("seq 5000 > text; seq 300 | xargs touch");
    let asking = owner.with("accept-encoding", "gzip");
    for path in ["/api/files/list?path=", "/api/files/content?path=text"] {
        let (plain, packed) = (owner.get(path).await, asking.get(path).await);
        assert_eq!([plain.header("content-encoding"), packed.header("content-encoding")], ["", "gzip"]);
        assert_eq!(
            server.home.bash(&format!("{} -H accept-encoding:gzip | gunzip", owner.curl(path))),
            plain.text
        );
    }
    let stranger = server.stranger().with("accept-encoding", "gzip");
    assert_eq!(stranger.get("/").await.header("content-encoding"), "gzip");
    assert_eq!(asking.get("/").await.header("content-encoding"), "");
    let token =
        asking.post("/api/tokens", json!({ "name": "a name of some length", "can": ["files:read"] })).await;
    let link = json!({ "name": "Guest", "sessionIds": [owner.new_terminal().await] });
    for answer in [token, asking.post("/api/guest-links", link).await] {
        assert_eq!((answer.status, answer.header("content-encoding")), (200, ""));
    }
}
