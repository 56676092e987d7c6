//! Over plain HTTP, the cookies of a page open nothing without the page's key.

use crate::support::*;

fn page(client: &Client, digit: &str) -> Client {
    client.with("porthole-page", &digit.repeat(64))
}

#[tokio::test]
async fn a_pages_cookies_alone_open_and_show_nothing() {
    let server = Home::new().start();
    let (browser, guests_browser) = (server.stranger(), server.stranger());
    let (owner, guest) = (page(&browser, "a"), page(&guests_browser, "b"));
    owner.login(&server.password).await.expect(200);
    let id = text(&owner.post("/api/sessions", json!({ "label": "private-label" })).await.expect(200)["id"]);
    guest.redeem(&owner.link(&[&id], true).await).await.expect(200);

    for (bare, digit) in [(&browser, "a"), (&guests_browser, "b")] {
        for thief in [bare.copy(), page(&bare.copy(), "c")] {
            assert!(
                !thief.is_signed_in().await
                    && thief.try_socket(&format!("/terminal/{id}")).await.err() == Some(401)
            );
            let html = thief.with("accept", "text/html").get("/").await;
            assert!(html.status == 200 && !html.text.contains("private-label") && !html.text.contains(&id));
            thief.delete("/api/auth").await.expect(200);
        }
        page(&bare.without_cookies(), digit).get("/api/sessions").await.expect(401);
        bare.view(&id, &format!("pageKey={}", digit.repeat(64))).await.message("snapshot").await;
    }
}

#[tokio::test]
async fn a_page_exchanges_its_whole_cookies_and_tabs_that_race_both_stay_signed_in() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let guest = owner.invite(&[&owner.new_terminal().await], true).await;
    for (browser, name) in [(guest, "_wt_guest"), (owner, "_wt_session")] {
        let (leaked, other_tab) = (browser.copy(), page(&browser.copy(), "a"));
        let answer = page(&browser, "a").get("/api/sessions").await;
        assert!(answer.status == 200 && answer.set_cookie(name).unwrap().contains("Max-Age=0"));
        assert!(
            !leaked.is_signed_in().await
                && !page(&leaked, "b").is_signed_in().await
                && !browser.is_signed_in().await
        );
        assert!(other_tab.is_signed_in().await && page(&browser, "a").is_signed_in().await);
        assert!(!browser.headers()["cookie"].to_str().unwrap().contains("_wt_known="));
    }
}

#[tokio::test]
async fn two_servers_on_one_host_leave_each_others_cookies_alone() {
    // A page over HTTPS sends the header with no key in it.
    for digit in ["a", ""] {
        let servers = [Home::new().start(), Home::new().start()];
        let first = page(&servers[0].stranger(), digit);
        let mut second = first.clone();
        second.port = servers[1].port;
        first.login(&servers[0].password).await.expect(200);
        second.login(&servers[1].password).await.expect(200);
        assert!(first.is_signed_in().await && second.is_signed_in().await);
        second.delete("/api/auth").await.expect(200);
        assert!(first.is_signed_in().await && !second.is_signed_in().await);
    }
}

#[tokio::test]
async fn strangers_at_the_owners_address_cannot_keep_the_page_from_loading() {
    let server = Home::new().with("RATE_LIMIT_GLOBAL_MAX", "3").start();
    let browser = server.stranger().with("accept", "text/html");
    page(&browser, "a").login(&server.password).await.expect(200);
    while server.stranger().get("/").await.status != 429 {}
    assert!(browser.get("/").await.status == 200 && page(&browser, "a").is_signed_in().await);
}
