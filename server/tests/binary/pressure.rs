//! One terminal or viewer takes no other down, whatever it asks for.

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};

use crate::support::*;

fn cap(pid: i32, megabytes: u64) {
    let limit = Rlimit { current: Some(megabytes << 20), ..getrlimit(Resource::Data) };
    prlimit(Pid::from_raw(pid), Resource::Data, limit).unwrap();
}

fn forget_peak(pid: i32) -> u64 {
    std::fs::write(format!("/proc/{pid}/clear_refs"), "5").unwrap();
    megabytes(pid, "VmHWM")
}

/// Lines that deflate badly.
const NOISE: &str = "base64 -w 78 /dev/urandom | head -n";

#[tokio::test]
async fn output_that_is_slow_to_draw_holds_up_no_other_terminal_and_no_start() {
    let (mut server, mut owner, mut slow) = shell().await;
    let mut other = owner.new_shell().await;
    server.home.write("bomb", "中\x1b[65535b".repeat(500_000));
    slow.launch("true", "cat bomb; touch over").await;
    for _ in 0..20 {
        assert_eq!(other.run("echo fine").await, "fine");
    }
    server.home.until_stored("fine").await;
    server.cut_power().await;
    server.boot(&mut [&mut owner]);
    let mut other = owner.view(&other.id, "clientId=main").await;
    other.shows("[restored").await;
    other.until("a prompt", |it| it.text().trim_end().ends_with(PROMPT)).await;
    assert_eq!(other.run("echo again").await, "again");
}

#[tokio::test]
async fn viewers_that_do_not_read_share_one_snapshot() {
    let (server, owner, mut viewer) = shell().await;
    viewer.run(&format!("{NOISE} 10000")).await;
    let (pid, mut stalled) = (server.home.pid("server"), Vec::new());
    let before = forget_peak(pid);
    for _ in 0..270 {
        stalled.push(owner.view(&viewer.id, "ack=true").await);
        stalled.last_mut().unwrap().message("snapshot").await;
    }
    assert!(megabytes(pid, "VmHWM") < before + 60, "{before} MB grew to {}", megabytes(pid, "VmHWM"));
}

#[tokio::test]
async fn an_upgrade_needs_no_room_for_the_histories_a_second_time() {
    let mut server = Home::new().with("SCROLLBACK_LINES", "200000").start();
    let mut owner = server.owner().await;
    let mut ids = Vec::new();
    for _ in 0..2 {
        let id = owner.new_terminal().await;
        owner.run_when_ready(&id, "echo first-$((1+1))").await;
        owner.run(&id, &format!("{NOISE} 190000")).await;
        ids.push(id);
    }
    let texts = async |owner: &Client| {
        let text = async |id| owner.get(&format!("/api/sessions/{id}/screen?history=true")).await.text;
        owner.until_shown(&ids[1], PROMPT).await;
        (text(&ids[0]).await, text(&ids[1]).await)
    };
    let (before, keeper) = (texts(&owner).await, server.home.pid("keeper"));
    assert!(before.0.contains("first-2") && before.1.len() > 14_000_000);
    cap(keeper, megabytes(keeper, "VmData") + 12);
    assert_eq!(server.upgrade(&mut [&mut owner]).lines().count(), 1);
    assert!(!runs(keeper) && texts(&owner).await == before);
    assert!(!server.home.read(".porthole/keeper.log").contains("memory allocation"));
}

#[tokio::test]
async fn a_keeper_of_the_release_before_that_aborts_in_the_handover_loses_no_history() {
    let mut server = Home::new().with("SCROLLBACK_LINES", "200000").start_released();
    let mut owner = server.owner().await;
    let id = owner.new_terminal().await;
    owner.run_when_ready(&id, "echo first-$((1+1))").await;
    owner.run(&id, &format!("{NOISE} 190000; echo last-$((1+1))")).await;
    // That keeper draws a checkpoint whole, so under the limit it would abort in its own next save, upgrade or not.
    let checkpoint = server.home.path(&format!(".porthole/terminals/{id}.checkpoint"));
    let is_saved =
        async || String::from_utf8_lossy(&std::fs::read(&checkpoint).unwrap_or_default()).contains("last-2");
    eventually("the flood is saved", is_saved).await;
    let keeper = server.home.pid("keeper");
    // Until then the checkpoint counts among its memory, and would leave it room for another.
    until_asleep(keeper).await;
    // Room for the thread that draws, without which it would refuse and not abort, and for half of the checkpoint.
    cap(keeper, megabytes(keeper, "VmData") + 9);
    server.upgrade(&mut [&mut owner]);
    let text = owner.get(&format!("/api/sessions/{id}/screen?history=true")).await.text;
    assert!(text.contains("first-2") && text.contains("last-2") && text.len() > 14_000_000);
    let log = server.home.read(".porthole/keeper.log");
    assert!(log.contains("memory allocation") && !log.contains("has ended a keeper"), "{log}");
}

#[tokio::test]
async fn pictures_give_way_before_memory_runs_out() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let picture = format!("\x1b]1337;File=inline=1:R0lGODlhAQABAAAA{}\x07", "A".repeat(5 << 20));
    server.home.write("pictures", picture.repeat(2));
    let keeper = server.home.pid("keeper");
    cap(keeper, 160);
    for _ in 0..20 {
        let id = owner.new_terminal().await;
        owner.run_when_ready(&id, "cat pictures").await;
    }
    assert!(runs(keeper) && server.home.read(".porthole/keeper.log").contains("loses its pictures"));
}

#[tokio::test]
async fn a_keeper_that_runs_out_of_memory_blames_no_terminal() {
    let server = Home::new().with("PORTHOLE_TEST_GREED", "greed2").start();
    let owner = server.owner().await;
    let mut viewer = owner.new_shell().await;
    viewer.run("echo kept$((1+1))").await;
    server.home.until_stored("kept2").await;
    for _ in 0..3 {
        let mut sync = owner.sync().await;
        sync.settle().await;
        let pid = owner.pid(&viewer.id).await;
        std::fs::write(format!("/proc/{pid}/fd/1"), "greed2").unwrap();
        sync.message("notice").await;
    }
    assert!(owner.screen(&viewer.id).await.contains("kept2"));
}

#[tokio::test]
async fn floods_share_one_budget() {
    let (server, owner, mut viewer) = shell().await;
    let (keeper, mut ids) = (server.home.pid("keeper"), Vec::new());
    let before = forget_peak(keeper);
    for _ in 0..24 {
        ids.push(owner.new_terminal().await);
        owner
            .press(ids.last().unwrap(), "stty -opost; head -c 9000000 /dev/zero; echo end$((1+1)); read\r")
            .await;
    }
    for id in &ids {
        owner.until_shown(id, "end2").await;
    }
    assert!(megabytes(keeper, "VmHWM") < before + 130, "{before} MB grew to {}", megabytes(keeper, "VmHWM"));
    assert_eq!(viewer.run("echo fine").await, "fine");
}

#[tokio::test]
async fn a_save_that_is_too_large_is_refused_before_it_is_worked_on() {
    let server = Home::new().start();
    let (owner, pid) = (server.owner().await, server.home.pid("server"));
    let before = forget_peak(pid);
    let body = json!({ "text": "\n".repeat(7_000_000) }).to_string();
    owner.send("PUT", "/api/files/content?path=big", body).await.expect(413);
    assert!(megabytes(pid, "VmHWM") < before + 60, "{before} MB grew to {}", megabytes(pid, "VmHWM"));
}
