//! What works on the hub works on a machine, and goes on after an outage.

use crate::support::*;

#[tokio::test]
async fn files_uploads_changes_and_search_are_the_machines() {
    let (hub, owner, desk) = hub_and_desk().await;
    let there = owner.on("desk");
    desk.bash("git init -q box; echo one > 'box/a b.txt'");
    assert_eq!(there.names("box").await, [".git", "a b.txt"]);
    let mut opened = there.get("/api/files/content?path=box/a%20b.txt").await.expect(200)["document"].take();
    opened["text"] = "two\n".into();
    there.send("PUT", "/api/files/content?path=box/a%20b.txt", opened.to_string()).await.expect(200);
    let part = there.with("range", "bytes=1-2").get("/api/files/download?path=box/a%20b.txt").await;
    assert_eq!((part.status, part.header("content-range"), &*part.text), (206, "bytes 1-2/4", "wo"));
    assert!(part.header("content-disposition").contains("a%20b.txt"));
    assert!(there.get("/api/changes?path=box").await.text.contains("a b.txt"));
    assert!(there.get("/api/files/find?path=box&text=two").await.text.contains("a b.txt"));
    hub.home.bash(&format!(
        "{} -o box.zip; unzip -tq box.zip",
        owner.curl("/machines/desk/api/files/download-zip?path=box")
    ));

    let tus = owner.with("tus-resumable", "1.0.0").with("content-type", "application/offset+octet-stream");
    let order = tus.with("upload-length", "4").with("upload-metadata", "path dXA=");
    let made = order.send("POST", "/machines/desk/api/files/tus", "").await;
    for (offset, piece) in [("0", "ab"), ("2", "cd")] {
        assert_eq!(tus.send("HEAD", made.header("location"), "").await.header("upload-offset"), offset);
        assert_eq!(
            tus.with("upload-offset", offset).send("PATCH", made.header("location"), piece).await.status,
            204
        );
    }
    assert_eq!((desk.read("up"), hub.home.path("up").exists()), ("abcd".to_owned(), false));

    let mut viewer = there.new_shell().await;
    viewer.run("echo need''le").await;
    let hits = owner.get("/api/search/machines?q=needle").await.expect(200);
    assert_eq!(hits["lines"][0]["sessionId"], format!("desk.{}", viewer.id));
    assert_eq!(owner.terminals().await, [] as [Value; 0], "the hub's own list is as it was");
}

#[tokio::test]
async fn the_commands_reach_a_machine_from_the_hub_and_from_an_enrolled_laptop() {
    let (hub, _owner, desk) = hub_and_desk().await;
    let (laptop, can) = (Home::new(), "terminals:read,terminals:write,terminals:manage");
    laptop
        .pipe(
            &["enrol", "hub"],
            hub.home.run(&["invite", "laptop", "--can", can, "--machine", "desk"]).ok().as_bytes(),
        )
        .ok();
    for (home, place) in [(&hub.home, "--machine Desk"), (&laptop, "--on hub --machine desk")] {
        let run = |line: &str| {
            home.bash(&format!("'{}' {}", home.binary(), line.replacen(' ', &format!(" {place} "), 1)))
        };
        let id = run("new --detach").trim().to_owned();
        assert!(run("ls --json").contains(&id) && desk.run(&["ls"]).ok().contains(&id));
        let console = home.console(80, 24).await;
        console.start(&format!("porthole attach {id} {place}"));
        console.shows(PROMPT).await;
        console.press("echo far-$((1+1)); exit 3\r");
        console.ends_with(3).await;
        assert!(run(&format!("read {id}")).contains("far-2"));
    }
    hub.home.run(&["ls", "--machine", "nowhere"]).fails_with(&["no such machine"]);
    desk.run(&["stop"]).ok();
    eventually("it is offline", async || {
        hub.home.run(&["ls", "--machine", "desk"]).err.contains("desk is offline")
    })
    .await;
}

#[tokio::test]
async fn a_machines_own_page_goes_on_and_shares_the_write_lock() {
    let (hub, (desk, own, mut near)) = (Home::new().start(), shell().await);
    desk.home.pipe(&["join"], hub.invite_machine("desk").as_bytes()).ok();
    let there = hub.owner().await.on("desk");
    near.run("true").await;
    let mut far = there.view(&near.id, "clientId=main").await;
    far.input("echo unwanted\r").await;
    far.message("error").await;
    far.send(json!({ "type": "acquire-lock", "force": true })).await;
    assert_eq!(far.run("echo $((6*7))").await, "42");
    near.input("echo unwanted\r").await;
    near.message("error").await;
    assert!(!own.screen(&near.id).await.contains("unwanted"));
}

#[tokio::test]
async fn an_app_on_a_machine_is_behind_the_hubs_sign_in_and_never_its_porthole() {
    let (hub, desk, app) = (Home::new().start(), Home::new().start(), WebApp::start().await);
    desk.home.pipe(&["join"], hub.invite_machine("desk").as_bytes()).ok();
    let (owner, _closed) = (hub.owner().await, hub.add_machine("closed", &["--allow", "terminals:read"]));
    let publish = async |name: &str, port: u16, machine: &str| {
        owner.post("/api/apps", json!({ "name": name, "port": port, "machine": machine })).await
    };
    publish("web", app.port, "desk").await.expect(200);
    assert_eq!(hub.stranger().at_app("web").get("/").await.status, 401);
    let inside = owner.enter("web").await.unwrap();
    let seen = inside.seen("/a?b").await;
    assert_eq!((&seen[":target"], seen.to_string().contains("_wt_")), (&json!(["GET /a?b"]), false));
    assert!(inside.echoes().await);
    for (can, machine, status) in [("apps:use", None, 404), ("apps:use", Some("desk"), 200)] {
        let name = format!("script-{status}");
        let arguments =
            [&[&*name, "--can", can][..], &machine.map(|it| vec!["--machine", it]).unwrap_or_default()]
                .concat();
        assert_eq!(hub.script(&arguments).at_app("web").get("/").await.status, status);
    }

    // The hub refuses early where it can, and the machine in any case.
    for (name, port, machine) in [("own", desk.port, "desk"), ("shut", app.port, "closed")] {
        publish(name, 1, "desk").await.expect(200);
        let mut apps: Value = serde_json::from_str(&hub.home.read(".porthole/apps.json")).unwrap();
        let added = apps.as_array_mut().unwrap().iter_mut().find(|it| it["name"] == name).unwrap();
        (added["port"], added["machine"]) = (port.into(), machine.into());
        hub.home.replace(".porthole/apps.json", apps.to_string());
        hub.home.run(&["config", "set", "SCROLLBACK_LINES", "10000"]).ok();
        owner.enter(name).await.unwrap().get("/api/auth-status").await.refused(403, "refuses port");
    }
    desk.home.run(&["stop"]).ok();
    owner.until_online("desk", false).await;
    let waiting = inside.get("/").await;
    assert!(waiting.status == 502 && waiting.text.contains("desk is offline"), "{}", waiting.text);
}

#[tokio::test(flavor = "multi_thread")]
async fn no_key_is_lost_or_doubled_through_cuts_and_restarts_of_either_side() {
    let (hub, desk) = (Home::new().start_at(free_port()), Home::new());
    let (owner, relay) = (hub.owner().await, Relay::to(hub.port).await);
    let line = hub.invite_machine("desk").replace(&format!(":{}/", hub.port), &format!(":{}/", relay.port));
    desk.pipe(&["join"], line.as_bytes()).ok();
    let there = owner.on("desk");
    let mut viewer = there.new_shell().await;
    viewer.launch("stty -icanon", "cat > typed").await;
    let (pid, mut typed) = (there.pid(&viewer.id).await, String::new());
    for round in 0..6 {
        // As a page does: it sends all that was not acknowledged again, and the machine drops what it has.
        let query = format!("clientId=main&input=keys&inputOffset=0&resume={}", viewer.position);
        let path = format!("/terminal/{}?{query}", viewer.id);
        eventually("it is back", async || {
            there.try_socket(&path).await.map(|next| viewer.socket = next.socket).is_ok()
        })
        .await;
        typed += &format!("<{round}>");
        viewer.input(&typed).await;
        match round % 3 {
            _ if round == 5 => break,
            0 => relay.cut().await,
            1 => {
                hub.crash().await;
                hub.home.run(&["start", "--port", &hub.port.to_string()]).ok();
            }
            _ => _ = desk.run(&["restart"]).ok(),
        }
        viewer.closed().await;
    }
    viewer.shows("<5>").await;
    eventually("it is written", async || desk.read("typed").ends_with("<5>")).await;
    assert_eq!((desk.read("typed"), there.pid(&viewer.id).await), (typed, pid));
    assert_eq!(viewer.text(), there.screen(&viewer.id).await);
}

#[tokio::test]
async fn what_began_to_wait_while_the_link_was_down_calls_once() {
    let mut hook = Inbox::answering(&[]).await;
    let hub = Home::new().with("NOTIFY_URL", &hook.url).start_at(free_port());
    let (owner, desk) = (hub.owner().await, hub.add_machine("desk", &[]));
    let there = owner.on("desk");
    let id = there.elsewhere("until [ -e go ]; do sleep 0.05; done; read -sp 'Password: '").await;
    hub.home.run(&["stop"]).ok();
    desk.write("go", "");
    desk.run(&["wait", &id, "--status", "blocked"]).ok();
    hub.home.run(&["start", "--port", &hub.port.to_string()]).ok();
    let notice = hook.notice().await;
    assert_eq!(notice["sessionId"], format!("desk.{id}"));
    assert!(text(&notice["title"]).starts_with("desk · "), "{notice}");

    for home in [&desk, &hub.home] {
        home.run(&["restart"]).ok();
        eventually("it is back", async || there.get("/api/sessions").await.status == 200).await;
        let last = there.elsewhere(r"printf '\a'").await;
        assert_eq!(hook.notice().await["sessionId"], format!("desk.{last}"));
    }
}

#[tokio::test]
async fn a_machine_that_hangs_delays_nothing_else_and_stays_listed() {
    let (hub, owner, desk) = hub_and_desk().await;
    let _other = hub.add_machine("other", &[]);
    let id = owner.until_listed("desk", &owner.on("desk").new_terminal().await).await;
    signal(desk.pid("server"), rustix::process::Signal::STOP);
    let there = owner.on("desk");
    let stuck = tokio::spawn(async move { there.get("/api/sessions").await });
    assert!(owner.get("/").await.text.contains(&id));
    assert_eq!(owner.on("other").new_shell().await.run("echo $((6*7))").await, "42");
    assert!(!stuck.is_finished());
    stuck.await.unwrap().refused(503, "desk is offline");
    assert!(owner.until_online("desk", false).await["lastSeen"].is_number());
    assert!(owner.get("/").await.text.contains(&id));
    signal(desk.pid("server"), rustix::process::Signal::CONT);
    owner.until_online("desk", true).await;
}
