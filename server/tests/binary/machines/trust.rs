//! The machine decides what its hub may do, and a right that ends on the hub ends on the machine.

use crate::support::*;

#[tokio::test]
async fn a_hub_that_may_only_read_watches_and_never_types_or_reads_a_file() {
    let hub = Home::new().start();
    let (owner, desk) = (hub.owner().await, hub.add_machine("desk", &["--allow", "terminals:read"]));
    let (there, id) = (owner.on("desk"), desk.run(&["new", "--detach"]).ok().trim().to_owned());
    let guest = owner.invite(&[&owner.until_listed("desk", &id).await], false).await.on("desk");
    for client in [&there, &guest] {
        let mut viewer = client.view(&id, "clientId=main").await;
        viewer.shows(PROMPT).await;
        for message in ["acquire-lock", "request-lock", "resize"] {
            viewer.send(json!({ "type": message, "force": true, "cols": 33, "rows": 11 })).await;
        }
        viewer.input("touch typed\r").await;
        viewer.settle().await;
        assert_eq!(viewer.count("resize"), 0);
    }
    there.get("/api/files/download?path=.bash_profile").await.refused(403, "files:read");
    there
        .post(&format!("/api/sessions/{id}/input"), json!({ "data": "touch typed\r" }))
        .await
        .refused(403, "terminals:write");
    eventually("it runs", async || desk.run(&["run", &id, "--", "true"]).code == 0).await;
    assert!(!desk.path("typed").exists());

    let log = desk.read(".porthole/audit.log");
    let has = |outcome: &str, what: &str| {
        log.lines().any(|it| it.contains("hub-request") && it.contains(outcome) && it.contains(what))
    };
    assert!(
        has("success", &format!("GET /terminal/{id}")) && has("blocked", "download path=.bash_profile"),
        "{log}"
    );
}

#[tokio::test]
async fn a_revocation_an_expiry_or_a_narrowing_closes_that_callers_streams_on_every_machine() {
    let (hub, owner, _desk) = hub_and_desk().await;
    let (_work, mut ids, mut kept) = (hub.add_machine("work", &[]), Vec::new(), Vec::new());
    for name in ["desk", "work"] {
        let id = owner.on(name).new_terminal().await;
        kept.push(owner.on(name).view(&id, "").await);
        ids.push(owner.until_listed(name, &id).await);
    }
    let both: Vec<_> = ids.iter().map(String::as_str).collect();
    let script = |name: &str| {
        hub.script(&[
            name,
            "--can",
            "terminals:read,terminals:write",
            "--machine",
            "desk",
            "--machine",
            "work",
        ])
    };
    for ending in ["sign-out", "link", "revoked", "fewer-rights", "no-machines", "expired"] {
        let caller = match ending {
            "sign-out" => hub.owner().await,
            "link" => owner.invite(&both, false).await,
            _ => script(ending),
        };
        let (mut viewers, mut waits) = (Vec::new(), Vec::new());
        for (name, id) in both.iter().map(|it| it.split_once('.').unwrap()) {
            let mut viewer = caller.on(name).view(id, "clientId=main").await;
            viewer
                .send(json!({ "type": if ending == "link" { "request-lock" } else { "acquire-lock" } }))
                .await;
            viewer.settle().await;
            viewers.push(viewer);
            if ending != "link" {
                waits.push(caller.on(name).wait_in_background(id, json!({ "text": "never" })).await);
            }
        }
        match ending {
            "sign-out" => _ = caller.copy().delete("/api/auth").await.expect(200),
            "link" => _ = owner.delete("/api/guest-links").await.expect(200),
            "revoked" => _ = hub.home.run(&["token", "revoke", ending]).ok(),
            "fewer-rights" => _ = hub.home.run(&["token", "update", ending, "--can", "terminals:read"]).ok(),
            "no-machines" => _ = hub.home.run(&["token", "update", ending, "--no-machines"]).ok(),
            _ => hub.expire_in("api-tokens.json", 200),
        }
        for viewer in &mut viewers {
            assert!(viewer.closed().await.is_some(), "{ending}");
        }
        for wait in waits {
            assert!(wait.await.unwrap()["error"].is_string(), "{ending}");
        }
        for (name, id) in both.iter().map(|it| it.split_once('.').unwrap()) {
            let is_free = |it: &Value| {
                it["lock"]["state"] == "free" && it["lock"]["requests"].as_array().is_none_or(Vec::is_empty)
            };
            owner.on(name).until_terminal(id, is_free).await;
        }
    }
    for viewer in &mut kept {
        viewer.settle().await;
    }
}

#[tokio::test]
async fn a_revocation_takes_the_queued_input_and_the_request_of_one_whose_socket_has_gone() {
    let (hub, owner, desk) = hub_and_desk().await;
    let there = owner.on("desk");
    let script = hub.script(&["script", "--can", "terminals:read,terminals:write", "--machine", "desk"]);
    let id = there.new_terminal().await;
    let mut viewer = script.on("desk").view(&id, "clientId=main").await;
    viewer.shows(PROMPT).await;
    let mut asking = owner
        .invite(&[&owner.until_listed("desk", &id).await], false)
        .await
        .on("desk")
        .view(&id, "clientId=a")
        .await;
    desk.bash("mkfifo go");
    viewer.launch("stty -icanon -echo", "read <go; cat >typed").await;
    viewer.input("x".repeat(100_000) + "last").await;
    asking.send(json!({ "type": "request-lock" })).await;
    asking.settle().await;
    viewer.settle().await;
    drop((viewer, asking));
    there.until_terminal(&id, |it| it["viewers"] == json!([])).await;

    hub.home.run(&["token", "revoke", "script"]).ok();
    owner.delete("/api/guest-links").await.expect(200);
    let lapses = || desk.read(".porthole/audit.log").matches("DELETE /api/machine-link/caller").count();
    there
        .until_terminal(&id, |it| {
            it["lock"]["state"] == "free" && it["lock"]["requests"].as_array().is_none_or(Vec::is_empty)
        })
        .await;
    assert!(lapses() > 0);
    desk.bash("echo > go");
    there.press(&id, "end").await;
    eventually("it is read", async || desk.bash("cat typed || true").ends_with("end")).await;
    assert!(!desk.read("typed").contains("last"));
}

#[tokio::test]
async fn a_guest_sees_only_what_a_machines_terminal_shows_and_types_once_allowed() {
    let (_hub, owner, _desk) = hub_and_desk().await;
    let there = owner.on("desk");
    let (mut own, hidden) = (there.new_shell().await, there.new_terminal().await);
    own.run(r"printf 'sec''ret\r      \n'").await;
    let guest = owner.invite(&[&owner.until_listed("desk", &own.id).await], false).await;
    assert_eq!(guest.on("desk").each("id").await, [json!(own.id)]);
    assert!(!guest.get("/").await.text.contains(&hidden));
    for (client, gets_it) in [(&there, true), (&guest.on("desk"), false)] {
        let mut resumed = client.view(&own.id, "resume=0").await;
        resumed.shows(&format!(">\n{PROMPT}")).await;
        assert_eq!(String::from_utf8_lossy(&resumed.bytes).contains("secret"), gets_it);
    }

    let mut sync = owner.try_socket("/sync?machines=true").await.unwrap();
    sync.settle().await;
    let mut viewer = guest.on("desk").view(&own.id, "clientId=main").await;
    viewer.input("echo early\r").await;
    viewer.message("error").await;
    viewer.send(json!({ "type": "request-lock" })).await;
    let request = sync.message("lock-request").await;
    let request = json!({ "requestId": text(&request["requestId"]).strip_prefix("desk.").unwrap() });
    guest.on("desk").answer(&request, "approve").await.expect(403);
    there.answer(&request, "approve").await.expect(200);
    assert_eq!(viewer.run("echo $((6*7))").await, "42");
    assert!(!viewer.text().contains("early"));
}

#[tokio::test]
async fn a_token_learns_nothing_of_machines_that_it_does_not_name() {
    let (hub, owner, _desk) = hub_and_desk().await;
    let (_work, mut ids) = (hub.add_machine("work", &[]), Vec::new());
    let script = hub.script(&["script", "--can", "terminals:read", "--machine", "work"]);
    for name in ["desk", "work"] {
        let mut viewer = owner.on(name).new_shell().await;
        script.on(name).get("/api/sessions").await;
        viewer.run("echo need''le").await;
        ids.push(owner.until_listed(name, &viewer.id).await);
    }
    let mut sync = script.try_socket("/sync?machines=true").await.unwrap();
    sync.settle().await;
    for said in [json!(sync.messages).to_string(), script.get("/api/search/machines?q=needle").await.text] {
        assert!(said.contains(&ids[1]) && !said.contains("\"desk"), "{said}");
    }
    let [unnamed, missing] =
        [script.on("desk").get("/api/sessions").await, script.on("none").get("/api/sessions").await];
    assert_eq!((unnamed.status, unnamed.text), (404, missing.text));

    // A ticket is for one terminal on one machine.
    let id = ids[1].split_once('.').unwrap().1;
    for (place, opens) in [("", false), ("/machines/desk", false), ("/machines/work", true)] {
        let ticket = text(
            &script.on("work").post(&format!("/api/sessions/{id}/ticket"), json!({})).await.expect(200)["ticket"],
        );
        assert_eq!(
            hub.stranger().try_socket(&format!("{place}/terminal/{id}?ticket={ticket}")).await.is_ok(),
            opens,
            "{place}"
        );
    }
}

#[tokio::test]
async fn the_header_by_which_a_hub_names_its_caller_counts_from_nobody_else() {
    let (hub, desk) = (Home::new().start(), Home::new().start());
    desk.home.pipe(&["join"], hub.invite_machine("desk").as_bytes()).ok();
    let claim = json!({ "kind": "owner", "id": "x", "name": "x", "can": ["terminals:read", "files:read"] })
        .to_string();
    desk.stranger().with("porthole-caller", &claim).get("/api/sessions").await.expect(401);
    let (owner, id) = (hub.owner().await, desk.owner().await.new_terminal().await);
    let guest = owner.invite(&[&owner.until_listed("desk", &id).await], true).await;
    desk.owner().await.new_terminal().await;
    assert_eq!(guest.on("desk").with("porthole-caller", &claim).each("id").await, [json!(id)]);
    for path in [
        "/api/sessions/..%2F..%2Fapi%2Ftokens",
        "/api/files/../tokens",
        "/api/tokens",
        "/",
        "/machines/desk/api/sessions",
    ] {
        assert_eq!(owner.on("desk").get(path).await.status, 404, "{path}");
    }
}
