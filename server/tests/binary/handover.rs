//! An upgrade replaces server and keeper, and no program notices.

use crate::support::*;

fn program_of(pid: i32) -> std::path::PathBuf {
    std::fs::read_link(format!("/proc/{pid}/exe")).unwrap()
}

async fn snapshot(client: &Client, id: &str) -> (Value, Vec<u8>) {
    let mut viewer = client.view(id, "").await;
    let head = viewer.message("snapshot").await;
    viewer.until("all of it", |viewer| viewer.bytes.len() as u64 >= head["length"].as_u64().unwrap()).await;
    (head, viewer.bytes)
}

#[tokio::test]
async fn everything_is_as_it_was_under_a_new_keeper() {
    let (mut server, mut owner, mut first) = shell().await;
    first.send(json!({ "type": "resize", "cols": 100, "rows": 30 })).await;
    first.send(json!({ "type": "colors", "foreground": [1, 2, 3], "background": [4, 5, 6] })).await;
    let modes = r"seq 5000; printf '\e]2;title\a\a\e[?1049h\e[?1;1002;2004h\e[3;9r\e[31mfull\e[1'";
    first
        .launch(
            "mkfifo go",
            &format!(r"{modes}; read < go; printf 'm\e]11;?\a'; read -r -d '\' it; echo ${{it#*:}} > heard"),
        )
        .await;
    first.until("half a sequence", |it| it.bytes.ends_with(b"\x1b[1") && it.text().trim() == "full").await;
    let mut ended = owner.new_shell().await;
    ended.input("exit 7\r").await;
    ended.message("exit").await;
    owner
        .patch(&format!("/api/sessions/{}", ended.id), json!({ "label": "done", "position": 0 }))
        .await
        .expect(200);
    let (pid, holder) = (owner.pid(&first.id).await, server.home.pid("holder"));
    eventually("it is listed", async || owner.terminals().await[1]["outputEnd"] == first.position).await;
    eventually("its call", async || owner.terminals().await[1]["alerts"] == 1).await;
    let describe = async |owner: &Client| {
        let fields = ["id", "label", "cols", "rows", "createdAt", "exitCode", "title", "alerts", "outputEnd"];
        let list = futures_util::future::join_all(fields.map(|field| owner.each(field))).await;
        (list, snapshot(owner, &first.id).await, snapshot(owner, &ended.id).await)
    };
    let before = describe(&owner).await;

    for _ in 0..2 {
        let old = server.home.pid("keeper");
        assert_eq!(server.upgrade(&mut [&mut owner]).lines().count(), 1);
        assert!(!runs(old) && program_of(server.home.pid("keeper")) == server.home.path("bin/porthole"));
    }
    let after = describe(&owner).await;
    assert_eq!((&after.0, &after.1.0, &after.2.0), (&before.0, &before.1.0, &before.2.0));
    assert!(after == before);
    assert_eq!((owner.pid(&first.id).await, server.home.pid("holder")), (pid, holder));
    let keeper = server.home.pid("keeper");
    server.restart_by("bin/porthole restart", &mut [&mut owner]);
    assert_eq!(server.home.pid("keeper"), keeper, "the same file needs no new keeper");

    server.home.write("go", "\n");
    eventually("the viewer's colours are still reported", async || {
        std::fs::read_to_string(server.home.path("heard")).is_ok_and(|it| it.starts_with("0404/0505/0606"))
    })
    .await;
    assert_eq!(owner.sync().await.count("notice"), 0);
}

/// Reads every byte of output up to `end`. A viewer that is slow gets skipped ahead, and then it asks again.
async fn read_up_to(end: i64, reader: &mut Viewer, owner: &Client) {
    while reader.position < end {
        let position = reader.position;
        let is_open = reader.advance().await;
        let snapshot = reader.messages.pop().filter(|it| it["type"] == "snapshot");
        assert!(snapshot.as_ref().is_none_or(|it| it["partial"] == true), "{position} is lost");
        if snapshot.is_some() || !is_open {
            reader.socket = owner.view(&reader.id, &format!("resume={position}")).await.socket;
            reader.position = position;
        }
    }
}

#[tokio::test]
async fn no_byte_is_lost_or_doubled_in_a_stream_of_output_and_of_input() {
    let (mut server, mut owner, mut viewer) = shell().await;
    let pasted: Vec<u8> = (0..60_000).flat_map(|number| format!("{number}\n").into_bytes()).collect();
    // It prints until told to stop, and reads the paste slowly.
    let print = "(n=0; until [ -e stop ]; do seq $((n+1)) $((n+=200)); sleep 0.01; done; echo \"last \"$n) &";
    let read = "while [ ! -e stop ]; do dd bs=512 count=1 status=none; sleep 0.01; done > got";
    let rest = format!("head -c $(({} - $(wc -c < got))) >> got; wait; echo 'all '$((1+1))", pasted.len());
    server.home.write("job", format!("stty -echo -icanon; echo 'set '$((1+1))\n{print}\n{read}\n{rest}\n"));
    let mut reader = owner.view(&viewer.id, &format!("resume={}", viewer.position)).await;
    reader.position = viewer.position;
    let mut catch_up = async |owner: &Client| {
        let now = owner.view(&reader.id, "").await.message("snapshot").await;
        read_up_to(now["position"].as_i64().unwrap(), &mut reader, owner).await;
    };
    viewer.input("sh job\r").await;
    viewer.until("it is set", |viewer| viewer.text().contains("set 2")).await;
    viewer.socket = {
        viewer.socket.close(None).await.unwrap();
        viewer.closed().await;
        owner.view(&viewer.id, &format!("clientId=main&input=s&resume={}", viewer.position)).await.socket
    };
    let confirmed = |viewer: &Viewer| {
        let ack = viewer.messages.iter().rfind(|it| it["type"] == "input-ack");
        ack.map_or(0, |ack| ack["bytes"].as_u64().unwrap() as usize)
    };
    for round in 0..4 {
        let (from, to) =
            (confirmed(&viewer), if round == 3 { pasted.len() } else { confirmed(&viewer) + 100_000 });
        if round == 3 {
            server.home.write("stop", "");
        }
        for part in pasted[from..to.min(pasted.len())].chunks(3000) {
            viewer.input(part).await;
        }
        if round < 3 {
            viewer.until("some is taken", |viewer| confirmed(viewer) > from).await;
            server.upgrade(&mut [&mut owner]);
            viewer.closed().await;
            catch_up(&owner).await;
            viewer.resume(&owner, &format!("clientId=main&input=s&inputOffset={}", confirmed(&viewer))).await;
        }
    }
    viewer.shows("all 2").await;
    assert!(std::fs::read(server.home.path("got")).unwrap() == pasted);
    assert_eq!(viewer.count("error"), 0);
    catch_up(&owner).await;
    let printed = String::from_utf8_lossy(&reader.bytes);
    let last: u32 = printed.rsplit_once("last ").unwrap().1.lines().next().unwrap().parse().unwrap();
    assert!(printed.lines().filter_map(|line| line.parse::<u32>().ok()).eq(1..=last));
}

#[tokio::test]
async fn the_page_that_is_back_first_after_a_restart_does_not_take_control() {
    let (mut server, mut owner, mut desk) = shell().await;
    desk.run("true").await;
    server.upgrade(&mut [&mut owner]);
    let mut phone = owner.view(&desk.id, "clientId=phone&takeOver=true").await;
    phone.settle().await;
    assert_ne!(owner.terminals().await[0]["lock"]["holder"]["clientId"], "phone");
}

#[tokio::test]
async fn control_stays_through_a_restart_and_not_through_a_crash_or_a_revocation() {
    let (mut server, mut owner, own) = shell().await;
    let mut guest = owner.invite(&[&own.id], false).await;
    let (mut sync, mut theirs) = (owner.sync().await, guest.view(&own.id, "clientId=g").await);
    theirs.send(json!({ "type": "request-lock" })).await;
    owner.answer(&sync.message("lock-request").await, "approve").await.expect(200);

    server.upgrade(&mut [&mut owner, &mut guest]);
    let mut theirs = guest.view(&own.id, "clientId=g").await;
    assert_eq!(theirs.run("echo still").await, "still");
    owner.post(&format!("/api/sessions/{}/input", own.id), json!({ "data": "x" })).await.expect(409);

    let mut mine = owner.view(&own.id, "clientId=main").await;
    mine.send(json!({ "type": "acquire-lock", "force": true })).await;
    mine.settle().await;
    server.crash().await;
    server.boot(&mut [&mut owner, &mut guest]);
    let mut theirs = guest.view(&own.id, "clientId=g").await;
    theirs.input("x").await;
    assert!(text(&theirs.message("error").await["error"]).contains("Ask for control"));

    let mut sync = owner.sync().await;
    theirs.send(json!({ "type": "request-lock" })).await;
    owner.answer(&sync.message("lock-request").await, "approve").await.expect(200);
    server.home.run(&["stop"]).ok();
    server.home.bash("rm .porthole/guest-links.json");
    server.boot(&mut [&mut owner]);
    assert_eq!(owner.terminals().await[0]["lock"]["state"], "free");
}

#[tokio::test]
async fn if_the_new_keeper_cannot_take_over_the_old_one_carries_on_and_status_says_why() {
    let (mut server, mut owner, mut viewer) = shell().await;
    viewer.run("kept=yes").await;
    for _ in 0..60 {
        owner.new_terminal().await;
    }
    let keeper = server.home.pid("keeper");
    server.home.install();
    let printed = server.restart_by("ulimit -n 60; bin/porthole restart", &mut [&mut owner]);
    for said in [printed, server.home.run(&["status"]).ok()] {
        assert!(said.contains("could not take over") && said.contains("open files"), "{said}");
    }
    assert!(text(&owner.sync().await.message("keeper").await["note"]).contains("could not take over"));
    assert_eq!((server.home.pid("keeper"), owner.terminals().await.len()), (keeper, 61));
    assert_eq!(owner.view(&viewer.id, "clientId=main").await.run("echo $kept").await, "yes");

    server.restart_by("bin/porthole restart", &mut [&mut owner]);
    assert!(!runs(keeper) && !server.home.run(&["status"]).ok().contains("keeper"));
}

#[tokio::test]
async fn shells_open_and_keepers_start_while_the_program_file_is_gone() {
    let (mut server, mut owner, _viewer) = shell().await;
    server.upgrade(&mut [&mut owner]);
    server.home.bash("rm bin/porthole");
    server.crash_keeper(&owner).await;
    assert_eq!(owner.new_shell().await.run("echo $0").await, "-bash");
}

#[tokio::test]
async fn shells_under_a_keeper_of_an_earlier_release_survive_the_upgrade() {
    let mut server = Home::new().start_released();
    let mut owner = server.owner().await;
    let (mut old, mut full) = (owner.new_shell().await, owner.new_shell().await);
    old.run("kept=yes; mkdir there; cd there; seq -f '%0100g' 3000").await;
    full.launch("seq 50", r"printf '\e[?1049h\e[5;5Hin full'; read; printf '\e[?1049l'").await;
    full.shows("in full").await;
    let describe = async |owner: &Client| {
        let texts = (owner.screen(&old.id).await, owner.screen(&full.id).await);
        (owner.pid(&old.id).await, owner.command_texts(&old.id).await, texts)
    };
    let (keeper, before) = (server.home.pid("keeper"), describe(&owner).await);

    assert_eq!(server.upgrade(&mut [&mut owner]).lines().count(), 1);
    assert!(!runs(keeper) && describe(&owner).await == before);
    old.resume(&owner, "clientId=main&input=s").await;
    assert_eq!(old.run("echo $kept ${PWD##*/}").await, "yes there");
    full.resume(&owner, "clientId=main&input=s").await;
    full.input("\r").await;
    full.shows(&format!("\n{PROMPT}")).await;
    assert!(full.text() == owner.screen(&full.id).await && full.text().contains("\n49\n50\ngo"));
}

#[tokio::test]
async fn a_keeper_that_speaks_another_protocol_is_left_alone_and_the_refusal_says_what_to_do() {
    let home = Home::new();
    home.pipe(&["password", "set"], b"a fine password").ok();
    let listener = std::os::unix::net::UnixListener::bind(home.path(".porthole/keeper.sock")).unwrap();
    std::thread::spawn(move || {
        // A frame is its length, that of its JSON, and the JSON.
        let hello = br#"{"version":1,"program":""}"#;
        let frame = [&(hello.len() as u32 + 4).to_be_bytes()[..], &(hello.len() as u32).to_be_bytes(), hello]
            .concat();
        listener.incoming().flatten().for_each(|mut it| _ = std::io::Write::write_all(&mut it, &frame));
    });
    home.run(&["start", "--port", "0"]).fails_with(&["another release", "porthole stop --all"]);
    assert!(!home.path(".porthole/keeper.pid").exists());
}

#[tokio::test]
async fn a_tab_keeps_its_lock_from_other_tabs_and_a_client_with_no_id_gets_its_own_back() {
    let (mut server, mut owner, viewer) = shell().await;
    let mut nameless = owner.view(&viewer.id, "").await;
    nameless.run("true").await;
    server.restart_by(&format!("'{}' restart", env!("CARGO_BIN_EXE_porthole")), &mut [&mut owner]);
    let mut tab = owner.view(&viewer.id, "clientId=other").await;
    tab.input("x").await;
    assert!(text(&tab.message("error").await["error"]).contains("has control"));
    assert_eq!(owner.view(&viewer.id, "").await.run("echo mine").await, "mine");
}
