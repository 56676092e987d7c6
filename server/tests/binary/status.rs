//! What each terminal is doing: by its program's word, by the kernel's, by its screen's rest, and by the shell's.

use crate::support::*;

/// A line of bash that reports these pairs, with a message.
fn report(pairs: &str, message: &str) -> String {
    format!(r#"printf '\e]7501;{pairs}:msg=%s\a' "$(printf '{message}' | base64)""#)
}

#[tokio::test]
async fn queries_are_answered_in_order_with_no_page_open() {
    let (_server, owner, id) = Home::new().at_prompt().await;
    let queries = r"\e]7501;?\a\e]7501;?\e\\\e]99;i=a b:p=?;\e\\\e]52;c;?\a\e[?996n\e[c";
    owner.press_at_prompt(&id, &format!("clear; stty raw -echo; printf '{queries}'; cat -v\r")).await;
    owner.until_shown(&id, "22c").await;
    assert_eq!(
        owner.screen(&id).await.trim_end(),
        r"^[]7501;?^G^[]7501;?^[\^[]99;i=ab:p=?;p=title,body:o=always^[\^[]52;c;^G^[[?997;1n^[[?62;4;22c"
    );
}

#[tokio::test]
async fn a_report_calls_once_names_project_and_program_and_outlasts_an_upgrade_and_a_crash() {
    let (mut server, mut owner, mut hook) = Home::new().with_webhook().await;
    server.home.bash("git init -q -b trunk shop; mkdir shop/src");
    let asks = report("state=blocked:kind=permission:app=claude-code", "approve Bash: touch x");
    let id = owner.elsewhere(&format!(r"cd shop/src; {asks}; printf '\a'; sleep 999")).await;
    let notice = hook.notice().await;
    assert_eq!(notice["message"], "shop · claude-code: approve Bash: touch x");
    let terminal =
        owner.until_terminal(&id, |it| it["alerts"] == 1 && it["project"]["branch"] == "trunk").await;
    assert_eq!([&terminal["needsYou"], &terminal["status"]["kind"]], [&json!(true), &json!("permission")]);
    assert!(text(&terminal["cwd"]).ends_with("/shop/src"));

    let guest = owner.invite(&[&id], true).await;
    let shown = guest.terminals().await.remove(0);
    assert_eq!(shown["status"]["state"], "blocked");
    assert!(shown["status"]["message"].is_null() && shown["cwd"].is_null() && shown["project"].is_null());
    assert_eq!(
        guest.view(&id, "status=true").await.message("status").await["status"]["message"],
        Value::Null
    );

    server.upgrade(&mut [&mut owner]);
    assert_eq!(owner.terminals().await[0]["status"], terminal["status"]);
    server.home.until_stored("permission").await;
    server.crash_keeper(&owner).await;
    let after = owner.until_status(&id, "blocked").await;
    assert!(
        after["message"] == "approve Bash: touch x"
            && after["serial"].as_u64() > terminal["status"]["serial"].as_u64()
    );
    hook.until_judged(&owner).await;

    owner.press(&id, "\x03").await;
    assert_eq!(owner.until_terminal(&id, |it| it["status"]["state"] == "error").await["needsYou"], false);
}

#[tokio::test]
async fn work_ends_with_its_program_a_result_with_the_next_command_and_a_message_with_a_clear() {
    let (server, owner, id) = Home::new().at_prompt().await;
    server.home.write("asks", format!("{}; read", report("state=blocked", "why")));
    owner.press_at_prompt(&id, "bash asks; sleep 999\r").await;
    owner.until_status(&id, "blocked").await;
    owner.press(&id, "\r").await;
    owner.until_status(&id, "working").await;
    owner.press(&id, "\x03").await;
    owner.run_when_ready(&id, &format!("{}; false", report("state=done", "sec%sret"))).await;
    assert_eq!(owner.until_status(&id, "done").await["message"], "secret");
    server.home.until_stored("secret").await;
    owner.press_at_prompt(&id, "\x0c").await;
    owner
        .until_terminal(&id, |it| it["status"]["state"] == "done" && it["status"]["message"].is_null())
        .await;
    eventually("it has left the disk", async || !server.home.stored().contains("secret")).await;
    owner.run_when_ready(&id, "false").await;
    owner.until_status(&id, "error").await;
}

#[tokio::test]
async fn a_plain_program_that_asks_is_blocked_with_its_question() {
    let (server, owner, mut hook) = Home::unprivileged().with_webhook().await;
    server.home.bash("touch file");
    for (line, kind, question) in [
        ("read -p 'Your name: ' x", "question", "Your name:"),
        ("read -t 99 -p 'Quick? ' x", "question", "Quick?"),
        ("read -n 1 -p 'Sure? [y/N] ' x", "question", "Sure? [y/N]"),
        ("read -sp 'Token: ' x", "auth", "Token:"),
        ("rm -i file", "question", "rm: remove regular empty file 'file'?"),
        ("sudo -k -p 'Your password: ' true", "auth", "Your password:"),
        ("ssh-keygen -q -t ed25519 -f key -C ''", "auth", "passphrase"),
        (r#"script -qc 'read -p "Continue? [Y/n] " x' /dev/null"#, "question", "Continue? [Y/n]"),
        (r"printf 'Later\a: '; sleep 1; read", "question", "Later:"),
    ] {
        let id = owner.elsewhere(line).await;
        let status = owner.until_status(&id, "blocked").await;
        assert!(status["kind"] == kind && text(&status["message"]).contains(question), "{line}: {status}");
        assert_eq!(hook.notice().await["sessionId"], id, "{line}");
    }
}

#[tokio::test]
async fn what_only_waits_or_works_never_calls() {
    let (server, owner, mut hook) = Home::unprivileged().with_webhook().await;
    server.home.bash("echo text > log");
    let lines = [
        "true",
        "sleep 999",
        "printf 'Building... '; sleep 999",
        "printf 'Go on? [y/N] '; sleep 999",
        "python3 -m http.server -b 127.0.0.1 0",
        "tail -f log",
        "htop",
        "vim log",
        "less log",
        "cat",
        "dash",
        "python3",
        r"for n in $(seq 25); do printf '\r%s' $n; sleep 0.1; done; vim log",
    ];
    let mut ids = Vec::new();
    for line in lines {
        ids.push(owner.new_terminal().await);
        owner.press_at_prompt(ids.last().unwrap(), &format!("{line}\r")).await;
    }
    owner.press(&ids[9], "half a line").await;
    // This takes longer to call than any of those could.
    let last = owner
        .elsewhere(r"sleep 2; sh -c 'stty raw; for n in $(seq 30); do printf $n; sleep 0.1; done; sleep 999'")
        .await;
    let notice = hook.notice().await;
    assert_eq!([&notice["sessionId"], &notice["body"]], [&last, "sh has finished, and needs you."]);
    assert_eq!(owner.each("needsYou").await.iter().filter(|it| **it == true).count(), 1);
}

#[tokio::test]
async fn an_answer_is_typed_only_for_the_question_that_was_shown() {
    let (server, owner, id) = Home::new().at_prompt().await;
    let route = format!("/api/sessions/{id}/input");
    let answer = async |serial: &Value, more: Value| {
        let mut body = json!({ "data": "y", "ifStatus": serial, "enterIfCanonical": true });
        body.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap_or_default());
        owner.post(&route, body).await
    };
    let asks = r#"read -p 'A? ' a; read -n1 -p 'B? [y/N] ' b; script -qc 'read -p "C? [y/N] " c; echo $c >c' /dev/null; read -sp 'D: ' d"#;
    owner.press_at_prompt(&id, &format!("{asks}; read -p 'E: ' e; echo \"<$a$b$(cat c)$d$e>\"\r")).await;
    let script = server.script(&["agent", "--can", "terminals:read,terminals:write"]);
    let mut holder = script.view(&id, "").await;
    holder.send(json!({ "type": "acquire-lock" })).await;
    holder.settle().await;
    let asked = async |end: &str| {
        let is_it =
            |it: &Value| it["status"]["message"].as_str().is_some_and(|message| message.ends_with(end));
        owner.until_terminal(&id, is_it).await["status"]["serial"].clone()
    };
    for question in ["A?", "B? [y/N]", "C? [y/N]"] {
        let serial = asked(question).await;
        answer(&serial, json!({ "secret": true })).await.refused(409, "not asking for a password");
        assert!(answer(&serial, json!({})).await.expect(200)["serial"].as_u64() > serial.as_u64());
        answer(&serial, json!({})).await.refused(409, "moved on");
    }
    answer(&asked("D:").await, json!({ "secret": true, "data": "pw" })).await.expect(200);
    let serial = asked("E:").await;
    let other = server.script(&["other", "--can", "terminals:write"]);
    other.post(&route, json!({ "data": "x", "ifStatus": serial })).await.refused(409, "has control");
    answer(&serial, json!({ "data": "e" })).await.expect(200);
    holder.shows("<yyypwe>").await;
    let terminal = owner.until_terminal(&id, |it| it["status"]["state"] == "done").await;
    assert_eq!(terminal["lock"]["holder"]["name"], "agent");
    answer(&terminal["status"]["serial"], json!({})).await.refused(409, "asks nothing");
}

#[tokio::test]
async fn attach_passes_status_and_notices_on_to_the_terminal_around_it() {
    let (_server, owner, inner) = Home::new().at_prompt().await;
    let porthole = env!("CARGO_BIN_EXE_porthole");
    owner
        .press_at_prompt(&inner, &format!("read -p 'Why? '; {porthole} notify through; read -sp 'Key: '\r"))
        .await;
    owner.until_status(&inner, "blocked").await;
    let outer = owner.elsewhere(&format!("{porthole} attach {inner}")).await;
    assert_eq!(owner.until_status(&outer, "blocked").await["message"], "Why?");
    owner.press(&outer, "\r").await;
    owner.until_terminal(&outer, |it| it["alert"] == "through" && it["status"]["kind"] == "auth").await;
    owner.press(&outer, "\x1dd").await;
    owner.until_status(&outer, "done").await;
}

#[tokio::test]
async fn after_a_reboot_what_ran_is_offered_and_never_run() {
    let (mut server, mut owner, plain) = Home::new().at_prompt().await;
    server.home.bash("cp /bin/sleep claude");
    let mut ids = vec![plain];
    for line in [
        "echo x >>runs; sleep 999",
        "./claude 999",
        r"printf '\e]7501;state=idle:app=codex\a'; sleep 999",
        "clear; true; clear; sleep 998",
    ] {
        ids.push(owner.new_terminal().await);
        owner.press_at_prompt(ids.last().unwrap(), &format!("{line}\r")).await;
        owner.until_terminal(ids.last().unwrap(), |it| !it["program"].is_null()).await;
    }
    server.home.until_stored(r#""program":"codex""#).await;
    let offers = json!([null, "echo x >>runs; sleep 999", "claude --resume", "codex resume", null]);
    for _ in 0..2 {
        server.cut_power().await;
        server.boot(&mut [&mut owner]);
        eventually("they are offered", async || json!(owner.each("rerun").await) == offers).await;
        server.home.until_stored(r#""rerun":"claude --resume""#).await;
        server.home.until_stored(r#""rerun":"codex resume""#).await;
        server.home.until_stored(r#""rerun":"echo x"#).await;
    }
    assert_eq!(server.home.read("runs"), "x\n");
    assert_eq!(owner.invite(&[&ids[1]], true).await.each("rerun").await, [Value::Null]);
    let dismissed = owner.patch(&format!("/api/sessions/{}", ids[2]), json!({ "dismissRerun": true })).await;
    assert_eq!(dismissed.expect(200)["rerun"], Value::Null);
    owner.run_when_ready(&ids[1], "true").await;
    owner.until_terminal(&ids[1], |it| it["rerun"].is_null()).await;
}

/// The recordings are of `end2end/agents`. Each is played up to the question, with its own timing.
#[tokio::test]
async fn each_recorded_agent_calls_once_at_its_permission_prompt() {
    let (_server, owner, mut hook) = Home::new().with_webhook().await;
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../end2end/agents/recordings");
    for (agent, call) in [
        ("claude", "claude-code: approve Bash: touch made-by-agent.txt"),
        ("codex", "codex: codex needs you."),
        ("opencode", "has finished, and needs you."),
    ] {
        let play = format!(
            "stty raw -echo; scriptreplay -m 0.4 -T {folder}/{agent}.timing -O {folder}/{agent}.out; sleep 999"
        );
        let id = owner.elsewhere(&format!("sh -c '{play}'")).await;
        let notice = hook.notice().await;
        assert!(notice["sessionId"] == id && text(&notice["message"]).ends_with(call), "{notice}");
    }
    hook.until_judged(&owner).await;
}
