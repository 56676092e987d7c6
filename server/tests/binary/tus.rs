//! Resumable uploads.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

const ROUTE: &str = "/api/files/tus";

fn speaking(client: &Client) -> Client {
    client.with("tus-resumable", "1.0.0").with("content-type", "application/offset+octet-stream")
}

async fn order(client: &Client, path: &str, length: u64, more: &str) -> Answer {
    let metadata = format!("path {}{more}", BASE64_STANDARD.encode(path));
    let client = client.with("upload-length", &length.to_string()).with("upload-metadata", &metadata);
    client.send("POST", ROUTE, "").await
}

async fn create(client: &Client, path: &str, length: u64, more: &str) -> String {
    let answer = order(client, path, length, more).await;
    answer.expect(201);
    answer.header("location").to_owned()
}

async fn patch(client: &Client, url: &str, offset: u64, bytes: &'static str) -> Answer {
    client.with("upload-offset", &offset.to_string()).send("PATCH", url, bytes).await
}

/// The status of a HEAD, and its offset.
async fn head(client: &Client, url: &str) -> String {
    let answer = client.send("HEAD", url, "").await;
    format!("{} {}", answer.status, answer.header("upload-offset"))
}

/// A PATCH of six bytes, of which three have arrived.
async fn half_a_patch(client: &Client, url: &str) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", client.port)).await.unwrap();
    let headers = client.with("upload-offset", "0").with("content-length", "6").headers();
    let lines: String =
        headers.iter().map(|(name, value)| format!("{name}: {}\r\n", value.to_str().unwrap())).collect();
    stream.write_all(format!("PATCH {url} HTTP/1.1\r\n{lines}\r\nabc").as_bytes()).await.unwrap();
    eventually("they arrive", async || head(client, url).await == "200 3").await;
    stream
}

async fn status(stream: &mut TcpStream) -> String {
    let mut start = [0; "HTTP/1.1 200".len()];
    tokio::time::timeout(EVENT_TIMEOUT, stream.read_exact(&mut start)).await.unwrap().unwrap();
    String::from_utf8_lossy(&start[9..]).into_owned()
}

fn partial_files(home: &Home) -> usize {
    home.bash("find . -name '.porthole-upload-*'").lines().count()
}

#[tokio::test]
async fn tus_is_spoken_and_a_file_has_its_name_only_when_it_is_whole() {
    let server = Home::new().start();
    let (owner, home) = (server.owner().await, &server.home);
    let client = speaking(&owner);
    let offer = owner.send("OPTIONS", ROUTE, "").await;
    assert_eq!(
        (offer.status, ["tus-version", "tus-extension", "tus-max-size"].map(|name| offer.header(name))),
        (204, ["1.0.0", "creation,termination", "10737418240"])
    );
    let old = order(&client.with("tus-resumable", "0.2.2"), "f", 1, "").await;
    assert_eq!((old.status, old.header("tus-version")), (412, "1.0.0"));

    let url = create(&client, "new/é", 6, ",note").await;
    let first = patch(&client, &url, 0, "abc").await;
    assert_eq!(
        (first.status, first.header("upload-offset"), first.header("tus-resumable")),
        (204, "3", "1.0.0")
    );
    let facts = client.send("HEAD", &url, "").await;
    assert_eq!(
        ["upload-offset", "upload-length", "upload-metadata", "cache-control"].map(|name| facts.header(name)),
        ["3", "6", "path bmV3L8Op,note", "no-store"]
    );
    patch(&client, &url, 0, "abc").await.refused(409, "offset 3");
    patch(&client, &url, 3, "defg").await.refused(413, "length");
    patch(&client.with("content-type", "text/plain"), &url, 3, "def").await.refused(415, "type");
    client.send("PATCH", &url, "def").await.refused(400, "Upload-Offset");
    assert!(!home.path("new").exists());
    assert_eq!(patch(&client, &url, 3, "def").await.header("upload-offset"), "6");
    assert_eq!(home.read("new/é"), "abcdef");
    assert_eq!(head(&client, &url).await, "200 6", "for a client that missed the answer");
    assert_eq!(client.delete(&url).await.status, 204);
    assert_eq!(home.read("new/é"), "abcdef");

    let empty = create(&client, "empty", 0, "").await;
    assert_eq!((home.read("empty"), head(&client, &empty).await), (String::new(), "200 0".to_owned()));
    let dropped = create(&client, "dropped", 6, "").await;
    assert_eq!(partial_files(home), 1);
    assert_eq!(client.delete(&dropped).await.status, 204);
    assert_eq!((head(&client, &dropped).await.trim(), partial_files(home)), ("404", 0));
}

#[tokio::test]
async fn an_uploads_target_is_judged_at_the_start_and_again_at_the_end() {
    let server = Home::new().start();
    let (client, home) = (speaking(&server.owner().await), &server.home);
    home.bash("printf old > f; chmod 750 f; ln -s f link");
    for (path, length, more, status, words) in [
        ("f", 1, "", 409, "exists"),
        ("f", 1, ",replace ZmFsc2U=", 409, "exists"),
        ("../g", 1, "", 403, "FILES_ROOT"),
        (".porthole/g", 1, "", 403, "state folder"),
        ("new/a\0b", 1, "", 400, "NUL"),
        ("g", (10 << 30) + 1, "", 413, "10 GiB"),
        ("g", 1, ",note ?", 400, "base64"),
        ("g", 1, ",path Zg==", 400, "once"),
    ] {
        order(&client, path, length, more).await.refused(status, words);
    }
    client.send("POST", ROUTE, "").await.refused(400, "Upload-Length");
    client.with("upload-length", "1").send("POST", ROUTE, "").await.refused(400, "`path`");

    let outside = tempfile::tempdir().unwrap();
    for (path, meanwhile, status) in [
        ("g", "printf theirs > g".to_owned(), 409),
        ("out/g", format!("ln -s {} out", outside.path().display()), 403),
        ("state/g", "ln -s .porthole state".to_owned(), 403),
    ] {
        let url = create(&client, path, 1, "").await;
        home.bash(&meanwhile);
        patch(&client, &url, 0, "x").await.expect(status);
        assert_eq!(head(&client, &url).await, "404 ", "it must not look finished");
    }
    assert_eq!(home.bash("cat g; ls -A out/; test ! -e .porthole/g"), "theirs");

    let url = create(&client, "link", 3, ",replace dHJ1ZQ==").await;
    assert_eq!(patch(&client, &url, 0, "new").await.status, 204);
    assert_eq!(
        (home.bash("stat -c %a f; readlink link; cat f").as_str(), partial_files(home)),
        ("750\nf\nnew", 0)
    );
}

#[tokio::test]
async fn a_zip_names_an_unfinished_upload_and_does_not_hold_it() {
    let server = Home::new().start();
    let owner = server.owner().await;
    server.home.bash("mkdir in; touch in/whole");
    let client = speaking(&owner);
    assert_eq!(patch(&client, &create(&client, "in/half", 6, "").await, 0, "abc").await.status, 204);
    server.home.bash(&format!("{} > in.zip", owner.curl("/api/files/download-zip?path=in")));
    assert_eq!(server.home.bash("unzip -Z1 in.zip"), "in/\nin/whole\nPORTHOLE-LEFT-OUT.txt\n");
    assert!(server.home.bash("unzip -p in.zip PORTHOLE-LEFT-OUT.txt").contains("an unfinished upload"));
}

#[tokio::test]
async fn a_later_patch_takes_over_from_a_silent_one() {
    let server = Home::new().start();
    let client = speaking(&server.owner().await);
    let url = create(&client, "f", 7, "").await;
    let mut silent = half_a_patch(&client, &url).await;
    assert_eq!(patch(&client, &url, 3, "d").await.status, 204);
    let _ = silent.write_all(b"XXX").await;
    assert_eq!(status(&mut silent).await, "409");
    assert_eq!(patch(&client, &url, 4, "efg").await.status, 204);
    assert_eq!(server.home.read("f"), "abcdefg");
}

#[tokio::test]
async fn an_upload_is_its_makers_alone_and_stops_with_their_rights() {
    let server = Home::new().start();
    let owner = speaking(&server.owner().await);
    let id = server.owner().await.new_terminal().await;
    let script = speaking(&server.script(&["one", "--can", "files:write", "--terminal", &id]));
    let url = create(&script, "f", 6, "").await;
    for other in [&owner, &speaking(&server.script(&["two", "--can", "files:write"]))] {
        assert_eq!(head(other, &url).await, "404 ");
        patch(other, &url, 0, "x").await.refused(404, "no such upload");
        other.delete(&url).await.expect(404);
    }
    let mut under_way = half_a_patch(&script, &url).await;
    server.home.run(&["token", "revoke", "one"]).ok();
    assert_eq!(status(&mut under_way).await, "401");
    assert!(!server.home.path("f").exists());

    for _ in 0..100 {
        create(&owner, "g", 1, "").await;
    }
    order(&owner, "g", 1, "").await.refused(429, "100 uploads are unfinished");
}

#[tokio::test]
async fn an_upload_outlasts_a_crash_under_a_base_path_and_an_abandoned_one_is_cleared() {
    let port = free_port();
    let server = Home::new().with("PUBLIC_URL", "https://shell.example.com/my/term").start_at(port);
    let (client, home) = (speaking(&server.script(&["one", "--can", "files:write"])), &server.home);
    let (url, whole) = (create(&client, "f", 6, "").await, create(&client, "whole", 0, "").await);
    assert!(url.starts_with("/my/term/api/files/tus/"), "{url}");
    let abandoned = create(&client, "g", 6, "").await;
    let _cut = half_a_patch(&client, &url).await;
    server.crash().await;
    let id = abandoned.rsplit('/').next().unwrap();
    home.bash(&format!(r#"sed -i 's/"touchedAt": [0-9]*/"touchedAt": 1/' .porthole/uploads/{id}.json"#));
    home.write(".porthole/uploads/damaged.json", "{");
    home.run(&["start", "--port", &port.to_string()]).ok();

    assert_eq!([head(&client, &url).await, head(&client, &whole).await], ["200 3", "200 0"]);
    assert_eq!(patch(&client, &url, 3, "def").await.status, 204);
    assert_eq!(home.read("f"), "abcdef");
    eventually("it is cleared", async || partial_files(home) == 0).await;
    assert_eq!(head(&client, &abandoned).await, "404 ");
}

#[tokio::test]
async fn the_last_piece_succeeds_if_and_only_if_the_file_is_there() {
    let server = Home::unprivileged().start();
    let (client, home) = (speaking(&server.owner().await), &server.home);
    let url = create(&client, "f", 6, "").await;
    let mut under_way = half_a_patch(&client, &url).await;
    home.bash("printf a > short; mv short .porthole-upload-*");
    under_way.write_all(b"def").await.unwrap();
    assert_eq!([status(&mut under_way).await, head(&client, &url).await], ["409", "200 1"]);

    home.bash("chmod 500 .porthole/uploads");
    assert_eq!(patch(&client, &url, 1, "bcdef").await.status, 204);
    assert_eq!(home.bash("chmod 700 .porthole/uploads; cat f"), "abcdef");
}
