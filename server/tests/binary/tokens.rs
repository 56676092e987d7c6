//! API tokens, tickets, and driving a terminal by HTTP alone.

use crate::support::*;

const TERMINALS: &str = "terminals:read,terminals:write,terminals:manage";

#[test]
fn a_token_is_printed_alone_and_stored_as_a_hash_with_no_server_running() {
    let home = Home::new();
    let made = home.run(&[
        "token",
        "create",
        "My agent",
        "--can",
        "Terminals:Read, files:write",
        "--expires",
        "30d",
    ]);
    assert!(made.err.contains("amounts to your shell"));
    let token = made.ok().strip_suffix('\n').unwrap().to_owned();
    assert!(token.starts_with("porthole_") && token.len() == 52, "{token}");
    let list = home.run(&["token", "list"]).ok();
    assert!(list.starts_with("My agent: terminals:read,files:write\tall terminals\texpires 2"), "{list}");
    for text in [list, home.read(".porthole/api-tokens.json"), home.read(".porthole/audit.log")] {
        assert!(!text.contains(&token[9..]));
    }
    home.run(&["token", "create", "my AGENT", "--can", "files:read"]).fails_with(&["that name already"]);
    home.run(&["token", "create", "b", "--can", "files:read", "--expires", "soon"]).fails_with(&["90m"]);
    home.run(&["token", "create", "b", "--can", "files:read", "--terminal", "x"])
        .fails_with(&["no terminal"]);
    assert!(home.run(&["token", "create", "b", "--can", "root"]).err.contains("terminals:read"));
    home.run(&["token", "revoke", "nope"]).fails_with(&["no such token"]);
    home.run(&["token", "revoke", "my agent"]).ok();
    assert_eq!(home.run(&["token", "list"]).ok(), "There are no tokens.\n");
}

#[tokio::test]
async fn a_script_types_unless_another_holds_the_lock_and_reads_the_screen_or_history() {
    let (server, _owner, mut own) = shell().await;
    let (script, path) = (server.script(&["a", "--can", TERMINALS]), format!("/api/sessions/{}", own.id));
    let send = async |data: &str| {
        script.post(&format!("{path}/input"), json!({ "data": data, "clientId": "main" })).await
    };
    send("seq 100; echo 中文-$((1+1))\r").await.expect(200);
    own.shows(&format!("中文-2\n{PROMPT}")).await;
    let (screen, history) =
        (script.get(&format!("{path}/screen")).await, script.get(&format!("{path}/screen?history")).await);
    assert_eq!(screen.header("content-type"), "text/plain; charset=utf-8");
    assert!(screen.text.starts_with("79\n80\n") && screen.text.contains("100\n中文-2\n"), "{}", screen.text);
    assert!(history.text.contains("\n1\n2\n3\n") && history.text.ends_with(&screen.text));

    send(&"x".repeat(64 * 1024 + 1)).await.refused(413, "none of this one was written");
    own.run("true").await;
    send("echo intruder\r").await.refused(409, "has control");
    own.run("true").await;
    assert!(!own.text().contains("intruder"));
}

#[tokio::test]
async fn a_limited_token_sees_and_opens_no_other_terminal() {
    let (server, owner, own) = shell().await;
    let other = owner.new_terminal().await;
    let script = server.script(&["a", "--can", TERMINALS, "--terminal", "BASH 1"]);
    script.post("/api/sessions", json!({})).await.refused(403, "limited");
    // The limit goes by id, so a name gives nothing.
    owner.patch(&format!("/api/sessions/{other}"), json!({ "label": "bash 1" })).await.expect(200);
    assert_eq!(script.terminals().await.iter().map(|it| text(&it["id"])).collect::<Vec<_>>(), [own.id]);
    assert!(!json!(script.sync().await.messages).to_string().contains(&other));
}

#[tokio::test]
async fn a_token_that_may_only_read_neither_types_nor_resizes_over_a_socket() {
    let (server, owner, own) = shell().await;
    let id = own.id.clone();
    drop(own);
    let mut reader = server.script(&["a", "--can", "terminals:read"]).view(&id, "").await;
    reader.send(json!({ "type": "resize", "cols": 33, "rows": 11 })).await;
    reader.send(json!({ "type": "acquire-lock", "force": true })).await;
    reader.send(json!({ "type": "request-lock" })).await;
    reader.input("x").await;
    reader.settle().await;
    assert_eq!((reader.count("error"), &owner.terminals().await[0]["cols"]), (3, &json!(80)));
}

#[tokio::test]
async fn a_ticket_opens_one_terminals_socket_once() {
    let (server, owner, own) = shell().await;
    let (script, stranger, other) =
        (server.script(&["a", "--can", TERMINALS]), server.stranger(), owner.new_terminal().await);
    let ticket = async || {
        let answer = script.post(&format!("/api/sessions/{}/ticket", own.id), json!({})).await.expect(200);
        assert_eq!(answer["expiresIn"], 30);
        format!("ticket={}", text(&answer["ticket"]))
    };
    for path in [format!("/terminal/{other}"), "/sync".to_owned()] {
        assert_eq!(stranger.try_socket(&format!("{path}?{}", ticket().await)).await.err(), Some(401));
    }
    stranger.get(&format!("/api/sessions/{}/screen?{}", own.id, ticket().await)).await.expect(401);

    let (used, spare) = (ticket().await, ticket().await);
    let mut viewer = stranger.view(&own.id, &used).await;
    assert_eq!(viewer.run("echo fine").await, "fine");
    assert_eq!(stranger.try_socket(&format!("/terminal/{}?{used}", own.id)).await.err(), Some(401));
    server.home.run(&["token", "revoke", "a"]).ok();
    assert_eq!(viewer.closed().await, Some(4401));
    assert_eq!(stranger.try_socket(&format!("/terminal/{}?{spare}", own.id)).await.err(), Some(401));
}

#[tokio::test]
async fn narrowing_or_expiry_closes_a_tokens_sockets_and_widening_does_not() {
    let (server, owner, own) = shell().await;
    let other = owner.new_terminal().await;
    let made = owner
        .post("/api/tokens", json!({ "name": "a", "can": ["terminals:read", "terminals:write"] }))
        .await
        .expect(200);
    let script = server.stranger().with("authorization", &format!("bearer {}", text(&made["token"])));
    let mut viewer = script.view(&own.id, "").await;
    server.home.run(&["token", "update", "a", "--can", TERMINALS]).ok();
    assert_eq!(viewer.run("echo fine").await, "fine");

    let path = format!("/api/tokens/{}", text(&made["id"]));
    owner.send("PUT", &path, json!({ "can": ["terminals:read"] }).to_string()).await.expect(200);
    assert_eq!(viewer.closed().await, Some(4401));
    assert_eq!(owner.terminals().await[0]["lock"]["state"], "free");

    let mut viewer = script.view(&own.id, "").await;
    server.home.run(&["token", "update", "a", "--terminal", &other]).ok();
    assert_eq!(viewer.closed().await, Some(4401));

    let mut viewer = script.view(&other, "").await;
    server.expire_in("api-tokens.json", 1000);
    assert_eq!(viewer.closed().await, Some(4401));
    script.get("/api/sessions").await.expect(401);
}

#[tokio::test]
async fn managing_a_terminal_tells_nothing_of_what_goes_on_in_it() {
    let (server, owner, mut viewer) = shell().await;
    viewer.run(r"printf '\e]0;secret\a'").await;
    eventually("the title is known", async || owner.terminals().await[0]["title"] == "secret").await;
    let script = server.script(&["a", "--can", "terminals:manage"]);
    let opened = script.post("/api/sessions", json!({ "onlyIfNone": true })).await;
    for answer in [opened, script.patch(&format!("/api/sessions/{}", viewer.id), json!({})).await] {
        assert!(
            !answer.text.contains("secret") && answer.expect(200)["viewers"] == json!([]),
            "{}",
            answer.text
        );
    }
}
