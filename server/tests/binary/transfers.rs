//! Uploads and downloads: whole or not at all, and in bounded memory.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

async fn begin(client: &Client, line: &str, more: &str) -> TcpStream {
    let mut stream = TcpStream::connect(("127.0.0.1", client.port)).await.unwrap();
    let head = format!(
        "{line} HTTP/1.1\r\nhost: localhost\r\ncookie: _wt_session={}\r\n{more}\r\n",
        client.cookie("_wt_session")
    );
    stream.write_all(head.as_bytes()).await.unwrap();
    stream
}

/// Returns once the server has a draft open and wants the body.
async fn begin_upload(client: &Client, query: &str, length: usize) -> TcpStream {
    let more = format!("content-length: {length}\r\nexpect: 100-continue\r\n");
    let mut stream = begin(client, &format!("POST /api/files/upload?{query}"), &more).await;
    assert_eq!(status(&mut stream).await, "100");
    stream
}

async fn status(stream: &mut TcpStream) -> String {
    let mut start = [0; "HTTP/1.1 100 Continue\r\n\r\n".len()];
    tokio::time::timeout(EVENT_TIMEOUT, stream.read_exact(&mut start)).await.unwrap().unwrap();
    String::from_utf8_lossy(&start[9..12]).into_owned()
}

#[tokio::test]
async fn an_existing_file_is_replaced_only_by_leave_and_keeps_its_mode() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let mut slow = begin_upload(&owner, "path=f", 4).await;
    server.home.bash("echo old > f; chmod 750 f");
    slow.write_all(b"slow").await.unwrap();
    assert_eq!(status(&mut slow).await, "409", "it appeared meanwhile");
    owner.send("POST", "/api/files/upload?path=f", "new").await.refused(409, "exists");
    owner.post("/api/files/upload?path=f&replace&check=3", json!({})).await.expect(200);
    owner.post("/api/files/upload?path=g&check=10737418241", json!({})).await.refused(413, "10 GiB");
    assert_eq!(server.home.read("f"), "old\n");
    owner.send("POST", "/api/files/upload?path=f&replace=true", "new").await.expect(200);
    assert_eq!(server.home.bash("stat -c %a f; cat f; ls -A | grep -c upload || true"), "750\nnew0\n");
}

#[tokio::test]
async fn a_cut_off_upload_a_full_disk_or_a_crash_leaves_the_old_file_and_no_litter() {
    let server = Home::new().start();
    server.home.write("in/f", "old");
    let (owner, pid) = (server.owner().await, server.home.pid("server"));
    let is_clean = async || {
        let open = server.home.bash(&format!("ls -l /proc/{pid}/fd 2>&1 || true"));
        !open.contains("/in/") && server.home.bash("ls -A in; cat in/f") == "f\nold"
    };
    for query in ["path=in/f&replace", "path=in/new/deep/f"] {
        let mut upload = begin_upload(&owner, query, 100).await;
        upload.write_all(b"half").await.unwrap();
        assert!(!is_clean().await);
        drop(upload);
        eventually("the draft has gone", is_clean).await;
    }

    // A limit on the size of files makes a write fail as a full disk does.
    let limit = rustix::process::Rlimit { current: Some(100_000), maximum: None };
    rustix::process::prlimit(rustix::process::Pid::from_raw(pid), rustix::process::Resource::Fsize, limit)
        .unwrap();
    owner.send("POST", "/api/files/upload?path=in/f&replace", vec![0; 100_001]).await.refused(507, "no room");
    assert!(is_clean().await);

    let _upload = begin_upload(&owner, "path=in/f&replace", 100).await;
    server.crash().await;
    assert!(is_clean().await);
}

#[tokio::test]
async fn ranges_are_served_and_a_changed_file_is_sent_whole() {
    let server = Home::new().start();
    server.home.bash("printf 0123456789 > f; touch empty");
    let (owner, path) = (server.owner().await, "/api/files/download?path=f");
    for (range, status, body, content_range) in [
        ("bytes=2-4", 206, "234", "bytes 2-4/10"),
        ("bytes=7-", 206, "789", "bytes 7-9/10"),
        ("bytes=-2", 206, "89", "bytes 8-9/10"),
        ("bytes=-20", 206, "0123456789", "bytes 0-9/10"),
        ("bytes=8-99", 206, "89", "bytes 8-9/10"),
        ("bytes=0-1,4-5", 200, "0123456789", ""),
        ("lines=1", 200, "0123456789", ""),
    ] {
        let answer = owner.with("range", range).get(path).await;
        assert_eq!(
            (answer.status, &*answer.text, answer.header("content-range")),
            (status, body, content_range),
            "{range}"
        );
    }
    let beyond = owner.with("range", "bytes=10-").get(path).await;
    assert_eq!((beyond.status, beyond.header("content-range")), (416, "bytes */10"));
    owner.with("range", "bytes=0-").get("/api/files/download?path=empty").await.expect(416);
    let resuming = owner.with("range", "bytes=8-").with("if-range", owner.get(path).await.header("etag"));
    assert_eq!(resuming.get(path).await.text, "89");
    server.home.write("f", "changed since");
    assert_eq!(resuming.get(path).await.text, "changed since");
}

#[tokio::test]
async fn signing_out_cuts_a_transfer_off() {
    const SIZE: u64 = 1 << 30;
    let server = Home::new().start();
    server.home.bash(&format!("truncate -s {SIZE} big"));
    let owner = server.owner().await;
    let mut upload = begin_upload(&owner, "path=new", 4).await;
    let mut download = begin(&owner, "GET /api/files/download?path=big", "connection: close\r\n").await;
    assert_eq!(status(&mut download).await, "200");
    owner.delete("/api/auth").await.expect(200);
    assert_eq!(status(&mut upload).await, "401");
    assert!(tokio::io::copy(&mut download, &mut tokio::io::sink()).await.unwrap_or(0) < SIZE / 2);
}

#[tokio::test]
async fn gigabytes_move_in_bounded_memory_and_an_archive_passes_4_gb() {
    let server = Home::new().start();
    let (owner, pid) = (server.owner().await, server.home.pid("server"));
    server
        .home
        .bash("mkdir in; truncate -s 2G two; echo end >> two; truncate -s 4100M in/a; echo after > in/z");
    // Forgets the peak that hashing the password made.
    std::fs::write(format!("/proc/{pid}/clear_refs"), "5").unwrap();
    let before = megabytes(pid, "VmRSS");
    let (upload, download) =
        (owner.curl("/api/files/upload?path=copy"), owner.curl("/api/files/download?path=copy"));
    server.home.bash(&format!("{upload} -X POST -T two; {download} | cmp - two; rm copy"));
    let zip = owner.curl("/api/files/download-zip?path=in/a&path=in/z");
    let unpacked = server
        .home
        .bash(&format!("{zip} | cp --sparse=always /dev/stdin a.zip; unzip -tq a.zip; unzip -p a.zip z"));
    assert_eq!(unpacked, "No errors detected in compressed data of a.zip.\nafter\n");
    assert!(megabytes(pid, "VmHWM") - before < 32);
}
