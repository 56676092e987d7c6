//! One writer at a time, and whose window sets the size.

use crate::support::*;

fn resize(cols: i64, rows: i64) -> Value {
    json!({ "type": "resize", "cols": cols, "rows": rows })
}

#[tokio::test]
async fn a_watcher_neither_types_nor_resizes_until_it_takes_control() {
    let (server, owner, mut desk) = shell().await;
    desk.send(resize(120, 40)).await;
    assert_eq!(desk.run("stty size").await, "40 120");

    // The same client id, from another sign-in.
    let mut phone =
        server.owner().await.with("user-agent", "Firefox/1 Android").view(&desk.id, "clientId=main").await;
    phone.send(resize(40, 10)).await;
    phone.input("echo intruder\r").await;
    assert!(phone.message("error").await["error"].as_str().unwrap().contains("has control"));
    phone.send(json!({ "type": "acquire-lock", "force": false })).await;
    phone.message("error").await;
    phone.send(json!({ "type": "release-lock" })).await;
    phone.settle().await;
    owner
        .patch(&format!("/api/sessions/{}", desk.id), json!({ "cols": 9 }))
        .await
        .refused(409, "has control");
    assert_eq!(desk.run("stty size").await, "40 120");
    assert!(!desk.text().contains("intruder"));

    phone.send(json!({ "type": "acquire-lock", "force": true })).await;
    assert_eq!(phone.run("stty size").await, "10 40");
    desk.until("the new size", |desk| desk.messages.contains(&resize(40, 10))).await;
    desk.input("x").await;
    assert!(desk.message("error").await["error"].as_str().unwrap().starts_with("Firefox on Android"));

    phone.send(json!({ "type": "release-lock" })).await;
    phone.settle().await;
    assert_eq!(desk.run("stty size").await, "40 120");
}

#[tokio::test]
async fn a_newcomer_does_not_resize_a_free_terminal_that_another_watches() {
    let (_server, owner, desk) = shell().await;
    let mut phone = owner.view(&desk.id, "clientId=phone").await;
    phone.send(resize(40, 10)).await;
    phone.settle().await;
    assert_eq!(owner.terminals().await[0]["cols"], 80);
}

#[tokio::test]
async fn a_lock_waits_for_its_holder_and_is_then_freed() {
    let (_server, owner, mut holder) = shell().await;
    holder.run("true").await;
    let (id, mut sync) = (holder.id.clone(), owner.sync().await);
    let lock = |sync: &Viewer| {
        sync.messages.iter().rev().find_map(|event| event.get("terminal")).unwrap()["lock"].clone()
    };
    drop(holder);
    sync.until("the holder is absent", |sync| lock(sync)["absentSince"].is_u64()).await;
    let holder = owner.view(&id, "clientId=main").await;
    sync.until("the holder is back", |sync| lock(sync)["absentSince"].is_null()).await;
    assert_eq!(lock(&sync)["holder"]["clientId"], "main");
    drop(holder);
    sync.until("the lock is free", |sync| lock(sync)["state"] == "free").await;
}

#[tokio::test]
async fn absurd_sizes_harm_nothing() {
    let (_server, owner, mut viewer) = shell().await;
    for (cols, rows, size) in
        [(0, 0, (80, 24)), (-5, 9, (80, 24)), (1, 1, (2, 1)), (100_000, 100_000, (500, 500))]
    {
        viewer.send(resize(cols, rows)).await;
        viewer.settle().await;
        let terminal = &owner.terminals().await[0];
        assert_eq!((&terminal["cols"], &terminal["rows"]), (&json!(size.0), &json!(size.1)));
    }
    assert_eq!(viewer.run("stty size").await, "500 500");
    assert_eq!(
        owner.post("/api/sessions", json!({ "cols": 0, "rows": 100_000 })).await.expect(200)["cols"],
        80
    );
}

#[tokio::test]
async fn held_back_input_is_dropped_when_its_writer_loses_control() {
    let (server, owner, mut first) = shell().await;
    first
        .launch("mkfifo go; stty raw -echo", "read < go; IFS= read -r -d . all; echo ${#all} > length")
        .await;
    for _ in 0..3 {
        first.input([b'x'; 60_000]).await;
    }
    first.settle().await;
    let mut second = owner.view(&first.id, "").await;
    second.send(json!({ "type": "acquire-lock", "force": true })).await;
    second.settle().await;
    server.home.write("go", "\n");
    assert!(first.message("error").await["error"].as_str().unwrap().contains("lost control"));
    second.input(".").await;
    eventually("the program has read it", async || {
        std::fs::read(server.home.path("length")).is_ok_and(|it| !it.is_empty())
    })
    .await;
    assert!(
        server.home.read("length").trim().parse::<u32>().unwrap() < 120_000,
        "more than the kernel held was written"
    );
}
