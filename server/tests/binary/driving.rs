//! The commands by which scripts drive terminals: `new -- PROGRAM`, `run`, `send`, `read`, `rename`, `close` and `open`.

use crate::support::*;

fn facts(printed: Ran) -> Value {
    serde_json::from_str(&printed.ok()).unwrap()
}

#[tokio::test]
async fn run_prints_the_output_and_ends_with_the_commands_code() {
    let server = Home::new().start();
    let home = &server.home;
    home.run(&["new", "My build", "--detach"]).ok();
    let ran = home.run(&["run", "my BUILD", "--", "echo out; echo err >&2; (exit 7)"]);
    assert_eq!((ran.code, &*ran.out, &*ran.err), (7, "out\nerr\n", ""));
    let words = ["printf", "<%s>", "a b", "it's", "$HOME", "", r"\*"];
    assert_eq!(
        home.run(&[&["run", "My build", "--"], &words[..]].concat()).ok(),
        r"<a b><it's><$HOME><><\*>"
    );
    let result = facts(home.run(&["run", "My build", "--json", "--run-id", "one", "--", "echo é"]));
    assert_eq!(result, json!({ "output": "é\n", "exitCode": 0, "truncated": false, "runId": "one" }));
    assert_eq!(server.owner().await.each("openedBy").await, ["The command line"]);
}

#[tokio::test]
async fn a_caller_that_timed_out_comes_back_and_nothing_is_typed_twice() {
    let (mut server, mut owner, id) = Home::new().at_prompt().await;
    server.home.bash("mkfifo go");
    let line = "echo once >>count; echo before; read <go; echo after; (exit 3)";
    let again = |server: &Server, time| {
        server.home.run(&["run", &id, "--run-id", "job", "--timeout", time, "--", line])
    };
    let first = again(&server, "0");
    assert_eq!(first.code, 124);
    assert!(first.err.contains("--run-id job"), "{}", first.err);
    owner.until_shown(&id, "before").await;
    server.home.run(&["run", &id, "--", "true"]).fails_with(&["Another run is open"]);
    server
        .home
        .run(&["run", &id, "--run-id", "job", "--", "true"])
        .fails_with(&["another run", "Nothing was typed"]);
    server.upgrade(&mut [&mut owner]);
    assert_eq!(again(&server, "0").out, "before\n");
    server.home.bash("echo >go");
    for _ in 0..2 {
        let last = again(&server, "100");
        assert_eq!((last.code, &*last.out), (3, "before\nafter\n"));
    }
    owner.until_shown(&id, PROMPT).await;
    server.crash_keeper(&owner).await;
    let late = again(&server, "100");
    assert!(late.code != 124 && late.err.contains("left out"), "{}", late.err);
    assert_eq!(server.home.read("count"), "once\n");
}

#[tokio::test]
async fn run_and_wait_go_on_through_a_crash_of_the_server_and_an_upgrade() {
    let (mut server, mut owner, id) = Home::new().at_prompt().await;
    server.home.bash("mkfifo go");
    let run =
        server.home.spawn(&["run", &id, "--", "echo once >>count; echo before; read <go; echo af''ter"]);
    let wait = server.home.spawn(&["wait", &id, "--text", "^after$"]);
    owner.until_shown(&id, "before").await;
    // It first looks the terminal up, in some 100 bytes, and fails at once if no server answers that.
    eventually("the wait has begun", async || number_in(wait.id() as i32, "io", "wchar") > 220).await;
    server.crash().await;
    server.boot(&mut [&mut owner]);
    server.upgrade(&mut [&mut owner]);
    server.home.bash("echo >go");
    assert_eq!(Ran::from(run.wait_with_output().unwrap()).ok(), "before\nafter\n");
    Ran::from(wait.wait_with_output().unwrap()).ok();
    assert_eq!(server.home.read("count"), "once\n");
}

#[tokio::test]
async fn a_run_from_another_host_outlasts_its_link() {
    let (server, owner, id) = Home::new().at_prompt().await;
    server.home.bash("mkfifo go");
    let token = server.home.run(&["token", "create", "far", "--can", "terminals:read,terminals:write"]).ok();
    let (far, relay) = (Home::new().with("PORTHOLE_TOKEN", &token), Relay::to(server.port).await);
    let url = format!("http://localhost:{}", relay.port);
    let run =
        far.spawn(&["run", &id, "--on", &url, "--", "echo once >>count; echo before; read <go; echo after"]);
    owner.until_shown(&id, "before").await;
    relay.cut().await;
    server.home.bash("echo >go");
    let ran = tokio::task::spawn_blocking(|| run.wait_with_output().unwrap()).await.unwrap();
    assert_eq!(Ran::from(ran).ok(), "before\nafter\n");
    assert_eq!(server.home.read("count"), "once\n");
}

#[tokio::test]
async fn send_types_text_and_then_keys_and_read_prints_the_screen() {
    let server = Home::new().start();
    let home = &server.home;
    home.run(&["new", "keys", "--detach", "--", "sh", "-c", "seq 100; stty raw -echo; echo ready; cat >got"])
        .ok();
    home.run(&["wait", "keys", "--text", "ready"]).ok();
    home.run(&["send", "keys", "no", "--key", "enter", "--key", "hyper-x"])
        .fails_with(&["hyper-x", "nothing was typed"]);
    home.run(&["send", "keys", "a é", "--key", "Enter", "--key", "ctrl-c", "--key", "shift-tab"]).ok();
    let long = "0123456789é".repeat(20_000);
    home.pipe(&["send", "keys", "-", "--key", "up"], format!("\u{feff}x\r\n{long}").as_bytes()).ok();
    let expected = format!("a é\r\x03\x1b[Zx\n{long}\x1b[A");
    eventually("all of it", async || {
        std::fs::read(home.path("got")).is_ok_and(|it| it == expected.as_bytes())
    })
    .await;
    let numbers = |flags: &[&str]| {
        home.run(&[&["read", "keys"], flags].concat())
            .ok()
            .lines()
            .filter(|it| it.parse::<u8>().is_ok())
            .count()
    };
    assert_eq!([numbers(&[]), numbers(&["--history"])], [22, 100]);
    assert!(text(&facts(home.run(&["read", "keys", "--json"]))["text"]).contains("100\nready"));
}

#[tokio::test]
async fn a_label_serves_wherever_an_id_does() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let home = &server.home;
    assert_eq!(facts(home.run(&["rename", &id, "web/api ?", "--json"]))["label"], "web/api ?");
    assert_eq!(owner.run("web%2Fapi%20%3F", "echo hello").await, ("hello\n".to_owned(), 0));
    owner.view("web%2Fapi%20%3F", "").await.shows("hello").await;
    let twins = [(); 2].map(|()| home.run(&["new", "secret twin", "--detach"]).ok());
    home.run(&["read", "secret twin"]).fails_with(&[twins[0].trim(), twins[1].trim()]);
    owner.get("/api/sessions/secret%20twin/screen").await.refused(409, twins[0].trim());
    home.run(&["read", "web/apx"]).fails_with(&["nearest labels: \"web/api ?\""]);

    let limited = server.script(&["one", "--can", "terminals:read", "--terminal", &id]);
    for caller in [limited, owner.invite(&[&id], true).await] {
        let answer = caller.get("/api/sessions/secret%20twin/screen").await;
        assert!(answer.status == 404 && !answer.text.contains("secret"), "{}", answer.text);
        assert_eq!(caller.get("/api/sessions/web%2Fapi%20%3F/screen").await.status, 200);
    }
    // An id wins.
    home.run(&["rename", twins[0].trim(), &id]).ok();
    home.run(&["close", &id]).ok();
    assert_eq!(owner.each("id").await, twins.each_ref().map(|it| it.trim()));
}

#[tokio::test]
async fn a_program_keeps_its_screen_and_code_and_is_not_run_again() {
    let mut server = Home::new().start();
    let mut owner = server.owner().await;
    let script = r#"echo ran >>count; echo "<$1> <$GREETING>"; exit 5"#;
    let new = json!({ "command": ["sh", "-c", script, "sh", "a; b"], "env": { "GREETING": "hi there" } });
    let id = text(&owner.post("/api/sessions", new).await.expect(200)["id"]);
    assert_eq!(facts(server.home.run(&["wait", &id, "--exit", "--json"]))["terminal"]["exitCode"], 5);
    assert_eq!(server.home.run(&["read", "sh 1"]).ok().trim_end(), "<a; b> <hi there>");
    server.home.until_stored("<hi there>").await;
    server.cut_power().await;
    server.boot(&mut [&mut owner]);
    assert_eq!(owner.run_when_ready(&id, "cat count").await, "ran\n");
    assert!(owner.screen(&id).await.contains("<a; b> <hi there>"));
}

#[tokio::test]
async fn a_program_that_cannot_start_is_named_with_the_cause() {
    let server = Home::new().start();
    server.home.bash("touch plain; printf '#!/no/such/shell\\n' >script; chmod +x script");
    for (program, why) in [
        ("no-such-program", "not on the PATH"),
        ("./gone", "does not exist"),
        ("./plain", "not executable"),
        ("./script", "/no/such/shell"),
        ("/tmp", "is a folder"),
    ] {
        server.home.run(&["new", "--detach", "--", program]).fails_with(&[program, why]);
    }
    let owner = server.owner().await;
    owner.post("/api/sessions", json!({ "command": [] })).await.refused(400, "needs a program");
    owner.post("/api/sessions", json!({ "env": { "A=B": "" } })).await.refused(400, "cannot be a variable");
    assert_eq!(owner.terminals().await.len(), 0);
}

#[tokio::test]
async fn on_another_host_they_keep_to_the_tokens_rights() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let url = format!("http://localhost:{}", server.port);
    let far = |name, can| {
        Home::new().with("PORTHOLE_TOKEN", &server.home.run(&["token", "create", name, "--can", can]).ok())
    };
    let (reader, manager) = (far("reader", "terminals:read"), far("manager", "terminals:manage"));
    let on = |home: &Home, words: &[&str]| home.run(&[&words[..1], &["--on", &url], &words[1..]].concat());
    assert!(on(&reader, &["read", &id]).ok().contains("true"));
    on(&reader, &["wait", &id, "--status", "done,idle"]).ok();
    for words in [&["run", &id, "--", "true"][..], &["send", &id, "x"], &["open", "a"]] {
        on(&reader, words).fails_with(&["terminals:write"]);
    }
    for words in [&["rename", &id, "x"][..], &["close", &id]] {
        on(&reader, words).fails_with(&["terminals:manage"]);
    }
    on(&manager, &["new", "--detach", "--", "true"]).fails_with(&["terminals:write"]);
    on(&manager, &["read", &id]).fails_with(&["terminals:read"]);
    let script = server.script(&["other", "--can", "terminals:manage"]);
    script.post("/api/sessions", json!({ "env": { "BASH_ENV": "x" } })).await.refused(403, "terminals:write");
    script.post("/api/sessions", json!({ "openedBy": "You" })).await.expect(200);
    assert_eq!(owner.each("openedBy").await, [Value::Null, "other".into()]);
}

#[tokio::test]
async fn the_owner_is_called_for_a_password_and_the_run_goes_on_without_seeing_it() {
    let (server, owner, mut hook) = Home::new().with_webhook().await;
    let id = server.home.run(&["new", "deploy", "--detach"]).ok().trim().to_owned();
    let run =
        server.home.spawn(&["run", "deploy", "--", r#"read -sp "Password: " it; echo "${#it} letters""#]);
    assert!(text(&hook.notice().await["body"]).contains("Password:"));
    let input = format!("/api/sessions/{id}/input");
    owner
        .post(&input, json!({ "data": "x\r", "unlessOwnerIsAsked": true }))
        .await
        .refused(409, "only the owner");
    let serial = owner.until_status(&id, "blocked").await["serial"].take();
    owner.post(&input, json!({ "data": "hunter2\r", "secret": true, "ifStatus": serial })).await.expect(200);
    assert_eq!(Ran::from(run.wait_with_output().unwrap()).ok(), "Password: 7 letters\n");
    assert!(!server.home.run(&["read", "deploy", "--history"]).ok().contains("hunter2"));
}

#[tokio::test]
async fn open_shows_a_file_to_the_owners_pages_alone() {
    let server = Home::new().start();
    server.home.write("src/a b.rs", "");
    server.home.write("odd:3", "");
    server.home.run(&["open", "src/a b.rs"]).fails_with(&["No page"]);
    let mut page = server.owner().await.try_socket("/sync?calls=true").await.unwrap();
    let reader = server.script(&["reader", "--can", "terminals:read"]);
    let mut other = reader.try_socket("/sync?calls=true").await.unwrap();
    page.settle().await;
    for (place, path, line) in [("src/a b.rs:42:7", "src/a%20b.rs", 42), ("odd:3", "odd%3A3", 0)] {
        server.home.run(&["open", place]).ok();
        let shown = page.message("show-file").await;
        assert_eq!((text(&shown["path"]), &shown["line"]), (path.to_owned(), &json!(line)));
    }
    for place in ["gone", "/etc/passwd", ".porthole/session-password.txt"] {
        assert_eq!(server.home.run(&["open", place]).code, 1, "{place}");
    }
    other.settle().await;
    assert_eq!(other.count("show-file"), 0);
}

#[tokio::test]
async fn completions_offer_the_labels() {
    for shell in ["bash", "zsh", "fish"] {
        let home = Home::with_shell(shell);
        home.install();
        let (server, owner, id) = home.at_prompt().await;
        server.home.run(&["new", "nightly build", "--detach", "--", "echo", "all is well"]).ok();
        let load = match shell {
            "fish" => "set PATH ~/bin $PATH; porthole completions fish | source".to_owned(),
            "zsh" => "PATH=~/bin:$PATH; autoload compinit; compinit -u; source <(porthole completions zsh)"
                .to_owned(),
            _ => "PATH=~/bin:$PATH; source <(porthole completions bash)".to_owned(),
        };
        assert_eq!(owner.run(&id, &load).await.1, 0);
        owner.press_at_prompt(&id, "porthole read nig\t").await;
        owner.until_shown(&id, r"nightly\ build").await;
    }
}
