//! Signing in and out with the password.

use futures_util::future::join_all;

use crate::support::*;

#[tokio::test]
async fn the_cookie_is_strict_and_stored_only_as_a_hash() {
    let server = Home::new().start();
    let client = server.stranger();
    let wrong = client.login("not the password").await;
    wrong.refused(401, "wrong");
    assert_eq!(wrong.set_cookie("_wt_session"), None);
    assert!(!client.is_signed_in().await);

    for (remember, seconds) in [(false, 86_400), (true, 30 * 86_400)] {
        let answer = client
            .post("/api/auth/login", json!({ "password": server.password, "remember": remember }))
            .await;
        assert_eq!(answer.expect(200)["authenticated"], true);
        let token = client.cookie("_wt_session");
        let expected = format!("_wt_session={token}; HttpOnly; SameSite=Strict; Path=/; Max-Age={seconds}");
        assert_eq!((answer.set_cookie("_wt_session"), token.len()), (Some(&*expected), 43));
        assert!(client.is_signed_in().await);
        for file in std::fs::read_dir(server.home.path(".porthole")).unwrap() {
            let text = std::fs::read_to_string(file.unwrap().path()).unwrap_or_default();
            assert!(!text.contains(&token) && !text.contains(&server.password));
        }
    }
}

#[tokio::test]
async fn the_cookie_is_secure_over_https() {
    let server = Home::new().with("TRUSTED_PROXIES", "127.0.0.1").start();
    let answer = server.stranger().with("x-forwarded-proto", "https").login(&server.password).await;
    assert!(answer.set_cookie("_wt_session").unwrap().contains("; Secure"));
}

#[tokio::test]
async fn another_cookie_of_the_same_name_does_not_lock_the_owner_out() {
    let server = Home::new().start();
    let token = server.owner().await.cookie("_wt_session");
    assert!(
        server
            .stranger()
            .with("cookie", &format!("_wt_session=tossed; junk; _wt_session={token}"))
            .is_signed_in()
            .await
    );
}

#[tokio::test]
async fn signing_out_ends_that_sign_in_and_its_sockets_only() {
    let (server, owner, mut viewer) = shell().await;
    let (other, mut sync, stolen) = (server.owner().await, owner.sync().await, owner.copy());
    assert!(owner.delete("/api/auth").await.set_cookie("_wt_session").unwrap().contains("Max-Age=0"));
    assert_eq!((viewer.closed().await, sync.closed().await), (Some(4401), Some(4401)));
    assert!(!stolen.is_signed_in().await);
    assert_eq!(other.terminals().await.len(), 1);
}

#[tokio::test]
async fn the_form_works_without_scripts_and_never_echoes_the_password() {
    let server = Home::new().start();
    let client = server.stranger().with("content-type", "application/x-www-form-urlencoded");
    let page = client.get("/").await.text;
    assert!(page.contains("method=\"post\"") && page.contains("type=\"password\""), "{page}");
    let wrong = client.send("POST", "/", "password=a+wrong+guess").await;
    assert_eq!(wrong.status, 401);
    assert!(wrong.text.contains("password is wrong") && !wrong.text.contains("wrong guess"));

    server.home.pipe(&["password", "set"], "a&b=c +%é long\n".as_bytes()).ok();
    let right = client.send("POST", "/", "password=a%26b%3Dc+%2B%25%C3%A9+long").await;
    assert_eq!((right.status, right.header("location")), (303, "/"));
    assert!(client.is_signed_in().await);
}

#[tokio::test]
async fn wrong_passwords_are_limited_even_in_parallel_and_right_ones_are_free() {
    let server = Home::new().with("RATE_LIMIT_SESSION_PASSWORD_MAX", "3").start();
    for _ in 0..4 {
        server.owner().await;
    }
    let client = server.stranger();
    let guesses = join_all((0..20).map(async |n| {
        client.with("x-forwarded-for", &format!("192.0.2.{n}")).login("not the password").await.status
    }))
    .await;
    assert_eq!([401, 429].map(|status| guesses.iter().filter(|&&each| each == status).count()), [3, 17]);
    let refused = client.login(&server.password).await;
    refused.refused(429, "Try again in 60 minutes");
    assert!((3500..=3600).contains(&refused.header("retry-after").parse::<u32>().unwrap()));
}

#[tokio::test]
async fn the_global_limit_stops_strangers_and_not_the_owner() {
    let server = Home::new().with("RATE_LIMIT_GLOBAL_MAX", "5").start();
    let (owner, stranger) = (server.owner().await, server.stranger());
    for _ in 0..5 {
        stranger.get("/healthz").await.expect(200);
        stranger.get("/favicon.svg").await;
        owner.terminals().await;
        stranger.get("/api/sessions").await.refused(401, "Sign in");
    }
    stranger.get("/api/sessions").await.refused(429, "Too many requests");
    stranger.get("/healthz").await.expect(200);
    owner.terminals().await;
}
