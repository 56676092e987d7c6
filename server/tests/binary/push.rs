//! Subscriptions and their push services. `end2end/tests/notices.spec.ts` decrypts what they get.

use crate::support::*;

const BELL: &str = r"printf '\a'";
const ROUTE: &str = "/api/push/subscriptions";

#[tokio::test]
async fn each_service_is_treated_as_it_answers_and_a_silent_one_delays_nobody() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let mut all = Vec::new();
    for statuses in [&[0][..], &[429], &[410], &[307], &[413], &[]] {
        all.push(owner.subscribe(statuses).await);
    }
    owner.elsewhere(BELL).await;
    for inbox in &mut all {
        let letter = inbox.next().await;
        assert_eq!([&letter.headers["content-encoding"], &letter.headers["ttl"]], ["aes128gcm", "86400"]);
    }
    let [silent, busy, gone, moved, refusing, well] = &mut all[..] else { unreachable!() };
    busy.next().await;
    assert!([&*silent, gone, moved, refusing, well].iter().all(|inbox| inbox.is_empty()));

    let is_kept =
        |it: &Inbox| server.home.read(".porthole/push-subscriptions.json").contains(&format!("{}/", it.url));
    eventually("the one that is gone is dropped", async || !is_kept(gone)).await;
    assert!(is_kept(refusing));
    assert!(!server.home.read(".porthole/server.log").contains("/push"));
}

#[tokio::test]
async fn a_subscription_outlasts_a_restart_and_ends_with_its_sign_in() {
    let mut server = Home::new().start();
    let [mut owner, mut leaver, lost] = [server.owner().await, server.owner().await, server.owner().await];
    let key = owner.get("/api/push/key").await.expect(200);
    let mut ended = vec![leaver.subscribe(&[]).await, lost.subscribe(&[]).await, owner.subscribe(&[]).await];
    server.crash().await;
    server.boot(&mut [&mut owner, &mut leaver]);
    owner.elsewhere(BELL).await;
    for inbox in &mut ended {
        assert!(
            inbox.next().await.headers["authorization"]
                .to_str()
                .unwrap()
                .ends_with(&format!("k={}", text(&key["key"])))
        );
    }

    // The third could have been made by a thief of the earlier cookie.
    owner.login(&server.password).await.expect(200);
    let (off, mut kept) = (owner.subscribe(&[]).await, owner.subscribe(&[]).await);
    owner.send("DELETE", ROUTE, off.subscription().to_string()).await.expect(200);
    leaver.delete("/api/auth").await.expect(200);
    owner.delete("/api/devices").await.expect(200);
    owner.elsewhere(BELL).await;
    kept.next().await;
    owner.post("/api/push/test", json!({})).await.expect(200);
    assert!(ended.iter().chain([&off]).all(Inbox::is_empty));
}

#[tokio::test]
async fn one_that_was_made_with_sign_in_off_does_not_come_back_with_that() {
    let server = Home::new().start();
    let set = |value| server.home.run(&["config", "set", "AUTH_DISABLED", value]).ok();
    set("true");
    let _inbox = server.stranger().subscribe(&[]).await;
    server.stranger().post("/api/push/test", json!({})).await.expect(200);
    set("false");
    set("true");
    server.stranger().post("/api/push/test", json!({})).await.refused(404, "gets no notices");
}

#[tokio::test]
async fn no_retry_outlives_the_sign_in_and_a_test_says_what_went_wrong() {
    let server = Home::new().start();
    let (owner, phone) = (server.owner().await, server.owner().await);
    owner.post("/api/push/test", json!({})).await.refused(404, "gets no notices");
    let (mut phones, mut own) = (phone.subscribe(&[503]).await, owner.subscribe(&[403, 503, 503]).await);
    owner.post("/api/push/test", json!({})).await.refused(502, "403 Forbidden (BadJwtToken)");
    own.next().await;

    let held = (phones.gate.clone().lock_owned().await, own.gate.clone().lock_owned().await);
    owner.elsewhere(BELL).await;
    phones.next().await;
    phone.delete("/api/auth").await.expect(200);
    drop(held);
    for _ in 0..3 {
        own.next().await;
    }
    assert!(phones.is_empty());
}

#[tokio::test]
async fn a_subscription_that_could_not_work_or_leads_inwards_is_refused() {
    let server = Home::new().start();
    let (owner, good) = (server.owner().await, Inbox::answering(&[]).await.subscription());
    for (field, value, words) in [
        ("/endpoint", "http://192.0.2.1/push", "public https"),
        ("/endpoint", "https://127.0.0.1/push", "public https"),
        ("/keys/p256dh", &"B".repeat(87), "P-256"),
        ("/keys/auth", "AAAA", "16 bytes"),
    ] {
        let mut bad = good.clone();
        *bad.pointer_mut(field).unwrap() = value.into();
        owner.post(ROUTE, bad).await.refused(400, words);
    }
}
