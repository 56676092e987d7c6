//! Floods, pastes and stalls. These count bytes and memory; `make bench` measures time.

use futures_util::{FutureExt, SinkExt};

use crate::support::*;

/// The peak that a process may add under any load: buffers and the ring, with room to spare.
const GROWTH_MB: u64 = 40;

struct Memory([(i32, u64); 2]);

impl Memory {
    fn note(server: &Server) -> Self {
        Self(["server", "keeper"].map(|role| server.home.pid(role)).map(|pid| {
            // Forgets the peak so far, which is the password's hash.
            std::fs::write(format!("/proc/{pid}/clear_refs"), "5").unwrap();
            (pid, megabytes(pid, "VmHWM"))
        }))
    }

    #[track_caller]
    fn assert_bounded(&self) {
        for (pid, before) in self.0 {
            let peak = megabytes(pid, "VmHWM");
            assert!(peak < before + GROWTH_MB, "{before} MB grew to {peak} MB");
        }
    }
}

fn lines(count: usize) -> String {
    (0..count).map(|index| format!("{index:07} é中 the quick brown fox jumps over a dog\n")).collect()
}

#[tokio::test]
async fn a_5_mb_paste_arrives_byte_for_byte_from_a_client_that_reads_nothing_meanwhile() {
    let (server, _owner, mut viewer) = shell().await;
    let text = lines(100_000);
    assert!(text.len() > 5_000_000);
    viewer.launch("true", "cat > pasted; echo done$((1+1))").await;
    for part in text.as_bytes().chunks(64 * 1024) {
        viewer.input(part).await;
    }
    viewer.input("\x04").await;
    viewer.shows("done2").await;
    assert!(server.home.read("pasted") == text);
}

#[tokio::test]
async fn input_to_a_program_that_reads_nothing_is_held_back() {
    let (server, owner, mut stuck) = shell().await;
    let memory = Memory::note(&server);
    stuck.launch("mkfifo go; stty raw -echo", "read < go; head -c $REPLY | wc -c").await;
    let (mut other, mut sent, mut refusals) = (owner.new_shell().await, 0, 0);
    // The other terminal's round trips give the server every chance to take more.
    while refusals < 10 {
        if stuck.socket.flush().now_or_never().is_some() {
            stuck.socket.feed(vec![b'x'; 50_000].into()).await.unwrap();
            (sent, refusals) = (sent + 50_000, 0);
            assert!(sent < 100_000_000, "the server takes input without bound");
        } else {
            assert_eq!(other.run("echo fine").await, "fine");
            refusals += 1;
        }
    }
    memory.assert_bounded();
    server.home.write("go", format!("{sent}\n"));
    stuck.socket.flush().await.unwrap();
    stuck.shows(&sent.to_string()).await;
}

#[tokio::test]
async fn a_viewer_that_stops_reading_delays_nobody_and_is_right_again_when_it_resumes() {
    let (server, owner, mut typist) = shell().await;
    let memory = Memory::note(&server);
    let mut stalled = owner.view(&typist.id, "").await;
    stalled.shows(PROMPT).await;
    // It must not count as gone, however long the flood takes. An acknowledgement of nothing opens no window.
    let stay = async {
        let mut beat = tokio::time::interval(porthole_protocol::limits::HEARTBEAT);
        loop {
            beat.tick().await;
            stalled.send(json!({ "type": "ack", "bytes": 0 })).await;
        }
    };
    tokio::select! {
        _ = typist.run("yes 'a line of output that nobody needs' | head -c 100000000; seq 1 20000") => {}
        _ = stay => {}
    }
    memory.assert_bounded();

    let mut fresh = owner.view(&typist.id, "").await;
    let end = fresh.message("snapshot").await["position"].as_i64().unwrap();
    fresh.until("all of the snapshot", |fresh| fresh.position >= end).await;
    fresh.shows(&format!(">\n{PROMPT}")).await;
    let whole = fresh.text();
    assert_eq!(whole.lines().count(), 10_024);
    for viewer in [&mut stalled, &mut typist] {
        viewer
            .until("the whole history", |viewer| viewer.position == fresh.position && viewer.text() == whole)
            .await;
    }
    assert!(stalled.bytes.len() < 2_000_000, "it was sent {} bytes", stalled.bytes.len());
}

#[tokio::test]
async fn output_waits_for_acknowledgements_so_ctrl_c_has_little_ahead_of_it() {
    let (_server, owner, viewer) = shell().await;
    let mut slow = owner.view(&viewer.id, "clientId=main&ack=true&history=background").await;
    slow.input("PS1='back$((1+1)) '; yes\r").await;
    slow.until("a window of output", |slow| slow.bytes.len() >= 16 * 1024).await;
    let mut quick = owner.view(&viewer.id, "").await;
    quick.until("a flood", |quick| quick.position > 10_000_000).await;
    slow.input("\x03").await;
    quick.shows("back2").await;
    slow.settle().await;
    assert!(slow.bytes.len() <= 20 * 1024, "{} bytes came unacknowledged", slow.bytes.len());

    slow.send(json!({ "type": "ack", "bytes": slow.bytes.len() })).await;
    slow.shows("back2").await;
    assert!(slow.bytes.len() <= 24 * 1024);
    slow.message("history-end").await;
}

#[tokio::test]
async fn memory_is_bounded_under_an_endless_line_and_endless_sequences() {
    let (server, owner, mut viewer) = shell().await;
    let memory = Memory::note(&server);
    let flood = |start: &str, bytes: u64| {
        format!("printf '{start}'; head -c {bytes} /dev/zero | tr '\\0' 1; printf '\\030'")
    };
    let floods =
        [flood("", 1 << 30), flood(r"\e]0;", 100 << 20), flood(r"\eP", 100 << 20), flood(r"\e[", 100 << 20)];
    viewer.launch("stty -opost", &format!("{}; stty opost; echo; echo end$((1+1))", floods.join("; "))).await;
    let id = viewer.id.clone();
    drop(viewer);
    // A slow viewer, so that the test itself does not hold a gigabyte.
    for _ in 0..6000 {
        let mut late = owner.view(&id, "ack=true&history=background").await;
        let length = late.message("snapshot").await["length"].as_u64().unwrap() as usize;
        late.until("the screen", |late| late.bytes.len() >= length.min(16 * 1024)).await;
        if late.text().contains("\nend2") {
            return memory.assert_bounded();
        }
        drop(late);
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
    }
    panic!("the floods never ended");
}

#[tokio::test]
async fn a_thousand_terminals_leave_no_descriptor_process_or_memory_behind() {
    let server = Home::new().with("SHELL", "/bin/sh").start();
    let owner = server.owner().await;
    let cycle = async || {
        let mut viewer = owner.view(&owner.new_terminal().await, "").await;
        viewer.input("x").await;
        viewer.shows("x").await;
        owner.delete(&format!("/api/sessions/{}", viewer.id)).await.expect(200);
    };
    let pids = ["server", "keeper", "holder"].map(|role| server.home.pid(role));
    let descriptors = || pids.map(|pid| std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count());
    let children = |pid| std::fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap();
    cycle().await;
    let (before, resident) = (descriptors(), pids.map(|pid| megabytes(pid, "RssAnon")));
    for _ in 0..1000 {
        cycle().await;
    }
    eventually("all is given back", async || {
        pids[1..].iter().all(|pid| children(pid).is_empty())
            && descriptors().iter().zip(before).all(|(now, then)| *now <= then)
    })
    .await;
    for (pid, before) in pids.into_iter().zip(resident) {
        assert!(megabytes(pid, "RssAnon") < before + 10);
    }
}
