//! The bytes on a terminal's socket: whole, in order, and once.

use futures_util::StreamExt;
use rand::{RngCore, SeedableRng};
use tokio::io::AsyncReadExt;

use crate::support::*;

fn numbers(viewer: &Viewer) -> Vec<u32> {
    String::from_utf8_lossy(&viewer.bytes).lines().filter_map(|line| line.parse().ok()).collect()
}

#[tokio::test]
async fn a_dropped_socket_resumes_with_nothing_missing_or_doubled() {
    let (_server, owner, mut viewer) = shell().await;
    viewer.launch("true", "seq 1 20000").await;
    let (id, mut all, mut sockets) = (viewer.id.clone(), Vec::new(), 0);
    let is_done = |all: &[u8]| {
        String::from_utf8_lossy(all).rsplit_once("\n20000").is_some_and(|it| it.1.contains(PROMPT))
    };
    while !is_done(&all) {
        all.append(&mut viewer.bytes);
        let position = viewer.position;
        viewer = owner.view(&id, &format!("clientId=main&resume={position}")).await;
        viewer.position = position;
        if sockets == 2 {
            viewer.send(json!({ "type": "resize", "cols": 90, "rows": 24 })).await;
        }
        if !is_done(&all) {
            viewer.until("output", |viewer| !viewer.bytes.is_empty()).await;
        }
        assert_eq!(viewer.count("snapshot"), 0);
        sockets += 1;
    }
    viewer.bytes = all;
    assert!(sockets > 5, "{sockets}");
    assert!(numbers(&viewer) == (1..=20_000).collect::<Vec<_>>());
}

#[tokio::test]
async fn a_position_outside_the_ring_gets_a_whole_snapshot() {
    let (_server, owner, mut viewer) = shell().await;
    viewer.run("seq 1 1500000").await;
    for position in [0, u64::MAX] {
        let mut late = owner.view(&viewer.id, &format!("resume={position}")).await;
        assert_eq!(late.message("snapshot").await["partial"], false);
        late.shows(PROMPT).await;
        assert_eq!(late.text().lines().count(), 10_024);
    }
}

#[tokio::test]
async fn input_that_is_sent_again_is_written_once() {
    let (_server, owner, viewer) = shell().await;
    let mut first = owner.view(&viewer.id, "clientId=main&input=s").await;
    first.input("echo abc").await;
    assert_eq!(first.message("input-ack").await["bytes"], 8);
    let mut second = owner.view(&viewer.id, "clientId=main&input=s&inputOffset=5").await;
    second.input("abcdef | tr a-z A-Z\r").await;
    assert_eq!(second.message("input-ack").await["bytes"], 25);
    second.shows("\nABCDEF\n").await;
}

#[tokio::test]
async fn input_sent_just_before_hanging_up_is_written() {
    let (server, _owner, mut viewer) = shell().await;
    viewer.input("touch typed\r").await;
    viewer.socket.close(None).await.unwrap();
    eventually("the command runs", async || server.home.path("typed").exists()).await;
}

#[tokio::test]
async fn binary_output_passes_unharmed() {
    let (server, owner, mut viewer) = shell().await;
    let mut noise = vec![0; 200_000];
    rand::rngs::StdRng::seed_from_u64(1).fill_bytes(&mut noise);
    server.home.write("noise", &noise);
    viewer.launch("stty raw -echo", "cat noise; printf '\\030\\ecend'; sleep 1000").await;
    viewer.until("the end", |viewer| viewer.bytes.ends_with(b"\x1bcend")).await;
    assert!(viewer.bytes[..viewer.bytes.len() - 6].ends_with(&noise));
    owner.view(&viewer.id, "").await.shows("end").await;
}

#[tokio::test]
async fn a_viewer_can_arrive_in_the_middle_of_a_character_or_a_sequence() {
    let (_server, owner, mut viewer) = shell().await;
    for (start, rest, seen) in
        [(r"a\xe4\xb8", r"\xadb", "a中b"), (r"cX\e[1", "Dd", "cd"), (r"e\xff\e]0;ti", r"tle\af", "ef")]
    {
        viewer
            .launch("stty -echo; clear", &format!("printf '{start}'; read; printf '{rest}\\n'; stty echo"))
            .await;
        let last = if start.ends_with("b8") { 0xb8 } else { *start.as_bytes().last().unwrap() };
        viewer.until(start, |viewer| viewer.bytes.last() == Some(&last)).await;
        let mut late = owner.view(&viewer.id, "").await;
        late.message("snapshot").await;
        viewer.input("\r").await;
        for each in [&mut viewer, &mut late] {
            each.shows(&format!("\n{seen}\n{PROMPT}")).await;
        }
    }
}

#[tokio::test]
async fn queries_get_one_answer_with_no_viewer_one_or_three() {
    for viewers in [0, 1, 3] {
        let (server, owner, mut typist) = shell().await;
        // The status report comes last, so whatever was doubled or written on attaching stands before its `n`.
        let ask = r"read < go; printf '\e[H\e[6n\e[c\e]11;?\a'; read < again; printf '\e[5n'; IFS= read -r -d n it; echo $it > heard";
        typist.launch("mkfifo go again; stty raw -echo; IFS=", ask).await;
        let id = typist.id.clone();
        drop(typist);
        eventually("nobody watches", async || owner.terminals().await[0]["viewers"] == json!([])).await;
        let mut watching = Vec::new();
        for _ in 0..viewers {
            let mut viewer = owner.view(&id, "").await;
            viewer.message("snapshot").await;
            watching.push(viewer);
        }
        server.home.write("go", "\n");
        for viewer in &mut watching {
            viewer.until("the queries", |viewer| viewer.bytes.ends_with(b"?\x07")).await;
        }
        server.home.write("again", "\n");
        eventually("an answer", async || {
            std::fs::read(server.home.path("heard")).is_ok_and(|it| !it.is_empty())
        })
        .await;
        assert_eq!(
            server.home.read("heard"),
            "\x1b[1;1R\x1b[?62;4;22c\x1b]11;rgb:0000/0000/0000\x1b\\\x1b[0\n"
        );
    }
}

#[tokio::test]
async fn oversized_and_senseless_frames_are_refused_by_name() {
    let (_server, _owner, mut viewer) = shell().await;
    viewer.input(vec![b'x'; 64 * 1024 + 1]).await;
    assert!(viewer.message("error").await["error"].as_str().unwrap().contains("64 KiB"));
    viewer.send(json!({ "type": "dance" })).await;
    assert!(viewer.message("error").await["error"].as_str().unwrap().contains("dance"));
    assert_eq!(viewer.run("echo fine").await, "fine");
    assert!(!viewer.text().contains("xxx"));
    let _ = futures_util::SinkExt::send(&mut viewer.socket, vec![b'x'; 1024 * 1024 + 1].into()).await;
    assert_eq!(viewer.closed().await, Some(1009));
}

/// Half a minute of waiting, which the other tests use.
#[tokio::test]
async fn a_silent_client_is_pinged_and_then_dropped_while_one_that_answers_stays() {
    let (_server, owner, mut alive) = shell().await;
    let mut silent = owner.view(&alive.id, "").await;
    silent.shows(PROMPT).await;
    // Reading below the WebSocket layer answers no ping.
    let mut unread = Vec::new();
    let dropped = tokio::time::timeout(EVENT_TIMEOUT, silent.socket.get_mut().read_to_end(&mut unread));
    tokio::select! {
        ended = dropped => drop(ended.expect("the socket stayed open")),
        _ = async { while alive.socket.next().await.is_some() {} } => panic!("the client that answers was dropped"),
    }
    assert!(unread.starts_with(b"\x89\0\x89\0") && unread.len() <= 8, "{unread:?} is not two to four pings");
    assert_eq!(alive.run("echo fine").await, "fine");
}
