//! `PUBLIC_URL` with a path.

use crate::support::*;

#[tokio::test]
async fn routes_cookies_redirects_and_links_keep_to_the_base_path() {
    let home = Home::new().with("PUBLIC_URL", "https://Shell.Example.com:443/my/term");
    home.pipe(&["password", "set"], b"a fine password").ok();
    assert!(home.run(&["start", "--port", "0"]).ok().contains("https://shell.example.com/my/term/\n"));
    let port = after(&home.run(&["setup", "caddy"]).ok(), "127.0.0.1:").unwrap().parse().unwrap();
    let browser =
        Client::new(port).with("host", "shell.example.com").with("origin", "https://shell.example.com");

    let bare = browser.get("/my/term").await;
    assert_eq!((bare.status, bare.header("location")), (308, "/my/term/"));
    let page = browser.get("/my/term/").await;
    assert!(page.text.contains("action=\"./\"") && !page.text.contains("=\"/"), "{}", page.text);
    assert_eq!(page.header("strict-transport-security"), "max-age=31536000");

    // One proxy passes the path on, and another takes it off.
    for base in ["/my/term", ""] {
        let posted = browser.send("POST", &format!("{base}/"), "password=a+fine+password").await;
        assert_eq!(posted.header("location"), "/my/term/");
        assert!(posted.set_cookie("_wt_session").unwrap().contains("Secure; Path=/my/term/;"));
        let id = text(&browser.post(&format!("{base}/api/sessions"), json!({})).await.expect(200)["id"]);
        browser.try_socket(&format!("{base}/terminal/{id}")).await.unwrap().shows(PROMPT).await;
        let link = browser
            .post(&format!("{base}/api/guest-links"), json!({ "name": "a", "sessionIds": [id] }))
            .await;
        assert!(text(&link.expect(200)["url"]).starts_with("https://shell.example.com/my/term/guest#"));
    }
    Client::new(port).get("/my/term/api/sessions").await.expect(401);
    let local = Client::new(port).login("a fine password").await;
    assert!(local.set_cookie("_wt_session").unwrap().contains("Strict; Path=/;"));
    browser.with("host", "other.example.com").get("/").await.refused(403, "ALLOWED_HOSTS");
    browser.with("origin", "https://other.example.com").delete("/api/auth").await.refused(403, "PUBLIC_URL");
    home.run(&["config", "set", "PUBLIC_URL", "https://a.example/x;y"]).fails_with(&["only letters"]);
}
