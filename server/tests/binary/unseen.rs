//! A guest is sent nothing that the owner cannot see, and the disk keeps nothing that was cleared.

use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, prlimit};

use crate::support::*;

/// All that a guest who comes now is sent about a terminal, by any way.
async fn sent_to(guest: &Client, id: &str) -> String {
    let mut viewer = guest.view(id, "").await;
    let end = viewer.message("snapshot").await["position"].as_i64().unwrap();
    viewer.until("the snapshot", |it| it.position >= end).await;
    let (list, text) = (
        guest.get("/api/sessions").await.text,
        guest.get(&format!("/api/sessions/{id}/screen?history=true")).await.text,
    );
    format!("{}{list}{text}{:?}", String::from_utf8_lossy(&viewer.bytes), guest.sync().await.messages)
}

fn limit(server: &Server, resource: Resource, to: Option<u64>) {
    let limit = Rlimit { current: to, ..getrlimit(resource) };
    prlimit(Pid::from_raw(server.home.pid("keeper")), resource, limit).unwrap();
}

#[tokio::test]
async fn a_title_and_half_a_picture_go_with_a_clear() {
    // The second is "hunter2" in base 64.
    for (setup, secret) in [
        (r"printf '\e]2;hunter%s\a\e[22t' 2", "hunter2"),
        (r"printf '\e]1337;MultipartFile=inline=1\a\e]1337;FilePart=aHVu%s\a' dGVyMg==", "aHVudGVyMg"),
    ] {
        let (server, owner, mut viewer) = shell().await;
        viewer.run(setup).await;
        server.home.until_stored(secret).await;
        viewer.input("clear; echo after$((1+1)); sleep 999\r").await;
        server.home.until_stored("after2").await;
        let guest = owner.invite(&[&viewer.id], true).await;
        eventually("the list follows", async || !guest.get("/api/sessions").await.text.contains(secret))
            .await;
        assert!(
            !sent_to(&guest, &viewer.id).await.contains(secret) && !server.home.stored().contains(secret)
        );
    }
}

#[tokio::test]
async fn a_title_goes_with_the_screen_that_it_was_set_on() {
    for end in [r"\e[H\e[J", r"\e[?1049l"] {
        let (server, owner, mut viewer) = shell().await;
        let start = if end.contains("1049") { r"\e[?1049h" } else { "" };
        viewer
            .input(format!("printf '{start}\\e]2;hunter%s\\a' 2; read; printf '{end}after%s' 2; sleep 999\r"))
            .await;
        server.home.until_stored("hunter2").await;
        viewer.input("\r").await;
        viewer.shows("after2").await;
        eventually("the disk follows", async || !server.home.stored().contains("hunter2")).await;
        let guest = owner.invite(&[&viewer.id], true).await;
        assert!(!sent_to(&guest, &viewer.id).await.contains("hunter2"), "{end}");
    }
}

#[tokio::test]
async fn what_is_cleared_row_by_row_as_tmux_does_leaves_the_disk() {
    for clear in [r"\e[2;23r\e[22S\e[H\e[K".to_owned(), r"\e[H".to_owned() + &r"\e[K\n".repeat(12)] {
        let (server, _owner, mut viewer) = shell().await;
        viewer
            .input(format!("printf '\\e[?1049h\\e[3Hhunter%s' 2; read; printf '{clear}'; sleep 999\r"))
            .await;
        server.home.until_stored("hunter2").await;
        viewer.input("\r").await;
        eventually("the disk follows", async || !server.home.stored().contains("hunter2")).await;
    }
}

#[tokio::test]
async fn strings_that_draw_nothing_reach_neither_a_guest_nor_the_disk() {
    let (server, owner, mut viewer) = shell().await;
    let mut theirs = owner.invite(&[&viewer.id], true).await.view(&viewer.id, "").await;
    theirs.shows(PROMPT).await;
    let strings = [
        "]1337;File=name=eA==:hunter2",
        "]1337;MultipartFile=name=eA==\x07\x1b]1337;FilePart=hunter2",
        "]1337;SetUserVar=PROG=hunter2",
        "]633;E;hunter2",
        "]133;C;cmdline_url=hunter2",
        "]7;file:///hunter2",
        "_Ga=T;hunter2",
        "Ptmux;hunter2",
    ];
    server.home.write("strings", strings.map(|it| format!("\x1b{it}\x1b\\")).concat());
    viewer.run("cat strings; echo after$((1+1))").await;
    theirs.shows("after2").await;
    server.home.until_stored("after2").await;
    assert_eq!(String::from_utf8_lossy(&viewer.bytes).matches("hunter2").count(), strings.len());
    for kept in [String::from_utf8_lossy(&theirs.bytes).into_owned(), server.home.stored()] {
        assert!(!kept.contains("hunter2"), "{kept:?}");
    }
}

#[tokio::test]
async fn what_a_full_screen_program_covers_reaches_a_guest_when_it_is_uncovered() {
    let (_server, owner, mut viewer) = shell().await;
    viewer.run("echo old$((1+1)); seq 100; echo covered$((1+1))").await;
    viewer.launch("true", r"printf '\e[?1049hfull%s' 2; read; printf '\e[?1049l'").await;
    viewer.shows("full2").await;
    let guest = owner.invite(&[&viewer.id], true).await;
    let sent = sent_to(&guest, &viewer.id).await;
    assert!(sent.contains("full2") && !sent.contains("old2") && !sent.contains("covered2"), "{sent}");

    let mut theirs = guest.view(&viewer.id, "").await;
    theirs.shows("full2").await;
    viewer.input("\r").await;
    theirs.until("all is back", |it| it.text().contains("old2") && it.text().contains("covered2")).await;
}

#[tokio::test]
async fn a_command_that_was_not_echoed_is_neither_sent_to_a_guest_nor_stored() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let guest = owner.invite(&[&id], true).await;
    let (mut theirs, mut sync) = (guest.view(&id, "").await, guest.sync().await);
    owner.run(&id, "stty -echo").await;
    owner.press_at_prompt(&id, "K=hunter2; echo after$((1+1)); read\r").await;
    theirs.shows("after2").await;
    server.home.until_stored("after2").await;
    eventually("it is listed", async || owner.terminals().await[0]["commandExitCode"].is_null()).await;
    sync.settle().await;
    let live = format!("{}{:?}", String::from_utf8_lossy(&theirs.bytes), sync.messages);
    // Its letters may be escaped or encoded on the way.
    for seen in [live, sent_to(&guest, &id).await, server.home.stored()] {
        assert!(!["hunter2", "Sz1odW50ZXIy"].iter().any(|it| seen.contains(it)), "{seen}");
    }
}

#[tokio::test]
async fn what_a_program_copies_reaches_only_a_guest_who_has_control() {
    let (_server, owner, mut viewer) = shell().await;
    let mut theirs = owner.invite(&[&viewer.id], true).await.view(&viewer.id, "").await;
    theirs.shows(PROMPT).await;
    viewer.run(r"printf '\e]52;c;aHVu%s\a' dGVyMg==; echo after$((1+1))").await;
    theirs.shows("after2").await;
    let has_it = |it: &Viewer| String::from_utf8_lossy(&it.bytes).contains("aHVudGVyMg");
    assert!(has_it(&viewer) && !has_it(&theirs));
}

#[tokio::test]
async fn a_clear_is_not_undone_by_a_crash_though_the_keeper_had_no_descriptor_free() {
    let (server, owner, mut viewer) = shell().await;
    viewer.run("echo sec$((1+1))ret; seq 100").await;
    server.home.until_stored("sec2ret").await;
    limit(&server, Resource::Nofile, Some(0));
    viewer.input("clear; echo after$((1+1))\r").await;
    viewer.shows("after2").await;
    // No viewer sees a clear before the disk has taken it in.
    signal(server.home.pid("keeper"), Signal::STOP);
    assert!(!server.home.stored().contains("sec2ret"));
    server.crash_keeper(&owner).await;
    assert!(!owner.screen(&viewer.id).await.contains("sec2ret"));
}

#[tokio::test]
async fn clearing_the_screen_on_a_full_disk_leaves_the_history_and_not_the_screen() {
    let (mut server, mut owner, mut viewer) = shell().await;
    viewer.run("seq -f 'line %g' 3000; echo sec$((1+1))ret").await;
    server.home.until_stored("sec2ret").await;
    // No new file can be written. A draft of the keeper's own may be in the way for a moment.
    for draft in ["draft", "draft-long"] {
        let path = server.home.path(".porthole/terminals").join(draft);
        eventually("the name is free", async || std::fs::create_dir(&path).is_ok()).await;
    }
    viewer.input("\x0c").await;
    eventually("the screen goes", async || !server.home.stored().contains("sec2ret")).await;
    server.home.run(&["stop"]).ok();
    let pids = ["keeper", "holder"].map(|role| server.home.pid(role));
    signal(pids[0], Signal::TERM);
    until_gone(&pids[..1]).await;
    kill(pids[1]);
    until_gone(&pids).await;
    server.boot(&mut [&mut owner]);
    let screen = owner.screen(&viewer.id).await;
    assert!(screen.contains("\nline 1\n") && screen.contains("\nline 2900\n") && !screen.contains("sec2ret"));
}

#[tokio::test]
async fn a_shells_exit_is_noticed_once_the_keeper_has_a_descriptor_again() {
    let (server, owner, mut viewer) = shell().await;
    let pid = owner.pid(&viewer.id).await;
    viewer.run("true").await;
    limit(&server, Resource::Nofile, Some(0));
    viewer.input("exit 7\r").await;
    until_gone(&[pid]).await;
    limit(&server, Resource::Nofile, getrlimit(Resource::Nofile).current);
    assert_eq!(viewer.message("exit").await["code"], 7);
}
