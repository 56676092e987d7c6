//! Looking for text in terminals and for files, and pasting what was found.

use serde_json::{Value, json};

use crate::support::*;

fn each(list: &Value, field: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|it| text(&it[field])).collect()
}

#[tokio::test]
async fn a_caller_finds_what_it_may_read_through_a_reboot_and_nothing_that_was_cleared() {
    let (mut server, mut owner, first) = Home::new().at_prompt().await;
    let second = owner.new_terminal().await;
    owner.run(&first, "echo needle-cleared; clear").await;
    owner.run(&first, "echo Née'dle' $(seq -s - 300) nee'dle'; seq 5000").await;
    owner.run_when_ready(&second, "true needle.*").await;
    let found =
        async |client: &Client, query: &str| client.get(&format!("/api/search?q={query}")).await.expect(200);
    let all = found(&owner, "NEEDLE").await;
    assert_eq!(each(&all["commands"], "text"), ["true needle.*"]);
    assert_eq!(each(&all["lines"], "sessionId"), [first.clone(), second.clone()]);
    assert!(
        text(&all["lines"][0]["text"]).starts_with('…')
            && text(&all["lines"][0]["text"]).ends_with("-300 needle")
    );
    assert_eq!(each(&found(&owner, "N%C3%89EDLE").await["lines"], "sessionId"), [first.as_str()]);
    assert_eq!(each(&found(&owner, "e.*").await["lines"], "sessionId"), [second.as_str()]);
    assert_eq!((&all["truncated"], &found(&owner, "1").await["truncated"]), (&json!(false), &json!(true)));
    let limited = server.script(&["ci", "--can", "terminals:read", "--terminal", &first]);
    assert!(!found(&limited, "needle").await.to_string().contains(&second));
    owner.get("/api/search?q=%20").await.refused(400, "some text");

    server.home.until_stored("true needle.*\",").await;
    server.cut_power().await;
    server.boot(&mut [&mut owner]);
    assert_eq!(each(&found(&owner, "needle").await["commands"], "text"), ["true needle.*"]);
}

#[tokio::test]
async fn files_are_found_by_name_and_content_as_git_sees_them_and_only_within_reach() {
    let (home, outside) = (Home::new(), Home::new());
    outside.write("needle.txt", "needle");
    home.bash(&format!(
        r"git init -q shop; cd shop; mkdir src target; echo target >.gitignore; printf 'a\r\n a Needle\r\n' | tee src/cart_view.rs .env target/cart.o >/dev/null
        printf 'needle\0' >blob; touch src/{{cards,other}}.rs; mkfifo needle.pipe; ln -s {0} away; ln -s {0}/needle.txt ~/.porthole .",
        outside.path("").display()
    ));
    let server = home.start();
    server.home.write(".porthole/needle", "needle");
    let owner = server.owner().await;
    let found = async |query: &str| {
        owner.get(&format!("/api/files/find?{query}")).await.expect(200)["matches"].clone()
    };
    let hit = |path| json!({ "path": path, "line": 2, "text": " a Needle" });
    assert_eq!(found("path=&text=needle").await, json!([hit("shop/.env"), hit("shop/src/cart_view.rs")]));
    assert_eq!(found("path=&name=needle").await, json!([]));
    for _ in 0..3 {
        assert_eq!(each(&found("path=shop&name=CRTv").await, "path"), ["shop/src/cart_view.rs"]);
    }
    server.home.bash("touch shop/src/crtv");
    assert_eq!(each(&found("path=shop&name=crtv").await, "path"), ["shop/src/crtv", "shop/src/cart_view.rs"]);
    server.home.bash("echo cart_view.rs >>shop/.gitignore");
    assert_eq!(each(&found("path=shop&name=crtv").await, "path"), ["shop/src/crtv"]);
    for path in ["shop/away", "shop/.porthole", ".porthole", ".."] {
        owner.get(&format!("/api/files/find?path={path}&text=needle")).await.expect(403);
    }
    owner.get("/api/files/find?path=shop").await.refused(400, "`name` or `text`");
}

#[tokio::test]
async fn a_paste_runs_no_line_and_answers_no_question() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let paste = async || {
        let body = json!({ "data": "1\u{1b}[201~\r\ntouch ran\u{3}\n", "paste": true });
        owner.post(&format!("/api/sessions/{id}/input"), body).await
    };
    owner.press_at_prompt(&id, "echo re''ading; cat\r").await;
    owner.until_shown(&id, "reading").await;
    paste().await.refused(409, "bracketed paste");
    owner.press(&id, "\u{4}").await;
    owner.press_at_prompt(&id, "printf '\\e[?2004h\\e]7501;state=blocked\\a%s' as''king; sleep 99\r").await;
    owner.until_shown(&id, "asking").await;
    paste().await.refused(409, "asking something");
    owner.press(&id, "\u{3}").await;
    owner.until_shown(&id, PROMPT).await;
    paste().await.expect(200);
    owner.until_shown(&id, "1[201~\ntouch ran").await;
    assert!(!server.home.path("ran").exists());
}
