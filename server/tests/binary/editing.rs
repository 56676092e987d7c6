//! Opening and saving a file, and finding those that output names.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

async fn open(client: &Client, path: &str) -> Value {
    client.get(&format!("/api/files/content?path={path}")).await.expect(200)
}

async fn save(client: &Client, path: &str, text: &str, version: &Value) -> Answer {
    let body = json!({ "text": text, "version": version }).to_string();
    client.send("PUT", &format!("/api/files/content?path={path}"), body).await
}

async fn save_as(owner: &Client, encoding: &str, text: &str, version: &Value) -> Answer {
    let document = json!({ "text": text, "version": version, "format": { "encoding": encoding } });
    owner.send("PUT", "/api/files/content?path=f", document.to_string()).await
}

#[tokio::test]
async fn a_file_that_is_not_utf_8_is_read_only_until_its_encoding_is_chosen() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let cases: [(&str, &[u8], &str); 6] = [
        ("GBK", b"\xd6\xd0\xce\xc4", "中文"),
        ("euc-kr", b"\xc7\xd1\xb1\xdb", "한글"),
        ("cp1251", b"\xec\xe8\xf0", "мир"),
        ("iso-8859-7", b"\xed\xe1\xe9", "ναι"),
        ("windows-1256", b"\xe4\xda\xe3", "نعم"),
        ("windows-1254", b"da\xf0", "dağ"),
    ];
    for (encoding, bytes, text) in cases {
        server.home.write("f", bytes);
        let document = &open(&owner, "f").await["document"];
        assert!(
            document["readOnly"] == true && document["encodingProblem"].as_str().unwrap().contains("UTF-8")
        );
        save(&owner, "f", "x", &document["version"]).await.refused(400, "not UTF-8 text");

        let document = &open(&owner, &format!("f&encoding={encoding}")).await["document"];
        assert_eq!([&document["text"], &document["readOnly"]], [&json!(text), &json!(false)]);
        save_as(&owner, encoding, &format!("{text} {text}"), &document["version"]).await.expect(200);
        assert_eq!(std::fs::read(server.home.path("f")).unwrap(), [bytes, b" ", bytes].concat());
    }
    server.home.write("f", b"caf\xc3\xa9 \xff");
    assert_eq!(open(&owner, "f").await["document"]["text"], "café \u{fffd}");
    // Shift JIS has this character twice, and would be saved with the other.
    server.home.write("f", b"\x87\x90");
    assert_eq!(open(&owner, "f&encoding=shift_jis").await["document"]["readOnly"], true);
    owner.get("/api/files/content?path=f&encoding=klingon").await.refused(400, "WHATWG label");
}

#[tokio::test]
async fn a_save_keeps_encoding_mark_and_line_ends() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let cases: [(&[u8], &str, &str, &[u8]); 8] = [
        (b"a\nb", "a\nb", "utf-8", b"\xc3\xa9\na\nb"),
        (b"\xef\xbb\xbfa\r\n", "a\n", "utf-8", b"\xef\xbb\xbf\xc3\xa9\r\na\r\n"),
        (b"a\rb\r", "a\nb\n", "utf-8", b"\xc3\xa9\ra\rb\r"),
        (b"a\r\nb\nc\rd\n", "a\nb\nc\rd\n", "utf-8", b"\xc3\xa9\na\r\nb\nc\rd\n"),
        (b"\xff\xfea\0\r\0\n\0", "a\n", "utf-16le", b"\xff\xfe\xe9\0\r\0\n\0a\0\r\0\n\0"),
        (b"\xfe\xff\xd8\x3d\xde\0", "😀", "utf-16be", b"\xfe\xff\0\xe9\0\n\xd8\x3d\xde\0"),
        (b"a\0\n\0", "a\n", "utf-16le", b"\xe9\0\n\0a\0\n\0"),
        (b"\x80\x81\xff\n", "€\u{81}ÿ\n", "windows-1252", b"\xe9\n\x80\x81\xff\n"),
    ];
    for (before, shown, encoding, after) in cases {
        server.home.write("f", before);
        // Only a file that has no mark and is not UTF-8 needs to be told.
        let is_told = matches!(before[0], b'\x80') || before.starts_with(b"a\0");
        let chosen = if is_told { encoding } else { "" };
        let document = &open(&owner, &format!("f&encoding={chosen}")).await["document"];
        assert_eq!([&document["text"], &document["format"]["encoding"]], [shown, encoding]);
        let saved = save_as(&owner, chosen, &format!("é\n{shown}"), &document["version"]).await.expect(200);
        assert_eq!(std::fs::read(server.home.path("f")).unwrap(), after, "{shown:?}");
        assert_eq!(
            open(&owner, &format!("f&encoding={chosen}")).await["document"]["version"],
            saved["version"]
        );
    }
    let version = &open(&owner, "f").await["document"]["version"];
    save_as(&owner, "latin1", "a\n中", version).await.refused(400, "Line 2 has “中” (U+4E2D)");
    save(&owner, "f", &"x".repeat((4 << 20) + 1), version).await.refused(413, "4 MiB");
    assert_eq!(&open(&owner, "f").await["document"]["version"], version);
}

#[tokio::test]
async fn a_save_never_overwrites_a_change_and_follows_links_within_the_root() {
    let server = Home::new().start();
    let (owner, home) = (server.owner().await, &server.home);
    home.bash(
        "mkdir in; printf one > in/f; chown 65534:65534 in/f || true; chmod 4750 in/f; ln -s in/f link",
    );
    let (facts, first) = (home.bash("stat -c '%a %u %g' in/f"), open(&owner, "link").await);
    let first = &first["document"]["version"];
    let (one, other) = tokio::join!(save(&owner, "link", "two", first), save(&owner, "link", "two", first));
    assert_eq!((one.status.min(other.status), one.status.max(other.status)), (200, 409));
    assert_eq!(
        home.bash("stat -c '%a %u %g' in/f; readlink link; ls -A in; cat link"),
        facts + "in/f\nf\ntwo"
    );

    let second = &open(&owner, "link").await["document"]["version"];
    home.bash("touch -r in/f when; printf TWO > in/f; touch -r when in/f");
    save(&owner, "link", "mine", second).await.refused(409, "has changed");
    save(&owner, "link", "mine", &Value::Null).await.refused(409, "has changed");
    assert_eq!(home.bash("cat in/f; rm in/f"), "TWO");
    save(&owner, "in/f", "mine", second).await.refused(409, "deleted");
    save(&owner, "in/f", "mine", &Value::Null).await.expect(200);
    assert_eq!(home.read("in/f"), "mine");

    let outside = tempfile::tempdir().unwrap();
    home.bash(&format!("ln -s {} out", outside.path().display()));
    for path in ["../f", "out/f", ".porthole/f"] {
        save(&owner, path, "x", &Value::Null).await.expect(403);
        owner.get(&format!("/api/files/content?path={path}")).await.expect(403);
    }
}

#[tokio::test]
async fn a_new_file_lets_in_those_whom_the_old_one_did_and_nobody_else() {
    let server = Home::new().start();
    let (owner, home) = (server.owner().await, &server.home);
    home.bash(
        "mkdir in; cd in; echo old | tee shared private; chmod 600 shared; chmod 640 private
         setfacl -m u:65534:rw shared; setfattr -n user.note -v kept shared; setfacl -d -m u:65533:r .",
    );
    let facts = || home.bash("cd in; getfacl -n shared private; getfattr -d shared");
    let before = facts();
    assert!(before.contains("user:65534:rw-\ngroup::---") && before.contains("kept"), "{before}");
    for path in ["in/shared", "in/private"] {
        save(&owner, path, "saved", &open(&owner, path).await["document"]["version"]).await.expect(200);
        assert_eq!(facts(), before);
        owner.send("POST", &format!("/api/files/upload?path={path}&replace"), "sent").await.expect(200);
        assert_eq!((facts(), home.read(path)), (before.clone(), "sent".to_owned()));
    }
}

#[tokio::test]
async fn set_id_bits_pass_to_no_other_owner() {
    let server = Home::unprivileged().start();
    let (owner, home) = (server.owner().await, &server.home);
    home.bash("echo old > own; chmod 4755 own");
    // The test's own account makes this one. Only under root is that another than the server's.
    home.write("other", "old");
    std::fs::set_permissions(home.path("other"), PermissionsExt::from_mode(0o6755)).unwrap();
    save(&owner, "own", "new", &open(&owner, "own").await["document"]["version"]).await.expect(200);
    owner.send("POST", "/api/files/upload?path=other&replace", "new").await.expect(200);
    assert_eq!(home.bash("stat -c %a own"), "4755\n");
    if rustix::process::geteuid().is_root() {
        assert_eq!(home.bash("stat -c %a other"), "755\n");
    }
}

#[tokio::test]
async fn a_file_that_may_not_be_written_is_not_replaced() {
    let server = Home::unprivileged().start();
    let owner = server.owner().await;
    server.home.bash("printf old > f; chmod 444 f");
    let document = &open(&owner, "f").await["document"];
    assert_eq!(document["readOnly"], true);
    save(&owner, "f", "new", &document["version"]).await.refused(403, "Permission denied");
    assert_eq!(server.home.read("f"), "old");

    server.home.bash("mkdir d; printf old > d/f; chmod 555 d");
    assert_eq!(open(&owner, "d/f").await["document"]["readOnly"], true);
    server.home.bash("chmod 755 d");
    assert_eq!(open(&owner, "d/f").await["document"]["readOnly"], false);

    // Only under root is the test's account another than the server's.
    server.home.write("other", "old");
    std::fs::set_permissions(server.home.path("other"), PermissionsExt::from_mode(0o666)).unwrap();
    assert_eq!(open(&owner, "other").await["document"]["readOnly"], rustix::process::geteuid().is_root());
}

#[tokio::test]
async fn what_is_not_text_is_named_and_not_sent() {
    let server = Home::new().start();
    let owner = server.owner().await;
    server.home.bash(
        r"truncate -s 50G huge; truncate -s 5M log; truncate -s 65M big.png; printf 'ab\0\1c' > bin; touch a.PNG a.pdf; mkfifo pipe",
    );
    for (path, kind, size) in [
        ("huge", "too-large", 50_u64 << 30),
        ("log", "too-large", 5 << 20),
        ("big.png", "too-large", 65 << 20),
        ("bin", "binary", 5),
        ("a.PNG", "image", 0),
        ("a.pdf", "pdf", 0),
    ] {
        let modified = std::fs::metadata(server.home.path(path)).unwrap().modified().unwrap();
        let modified = modified.duration_since(std::time::UNIX_EPOCH).unwrap().as_millis() as u64;
        assert_eq!(open(&owner, path).await, json!({ "kind": kind, "size": size, "modified": modified }));
    }
    owner.get("/api/files/content?path=pipe").await.refused(400, "not a regular file");
}

#[tokio::test]
async fn output_names_files_from_the_terminals_folder_and_none_out_of_reach() {
    let (server, owner, mut viewer) = shell().await;
    server.home.bash("mkdir -p work/src; touch work/src/a.rs top.txt");
    viewer.run("cd work").await;
    let absolute = server.home.path("top.txt").display().to_string();
    let outside = tempfile::NamedTempFile::new().unwrap();
    let line = format!(
        "src/a.rs:42:7 ./src/a.rs ../top.txt ~/top.txt {absolute} top.txt src/ ~/.porthole/format-version {}",
        outside.path().display()
    );
    let id = &owner.terminals().await[0]["id"];
    let found = owner.post("/api/files/mentions", json!({ "sessionId": id, "text": line })).await.expect(200);
    assert_eq!(found[0], json!({ "start": 0, "end": 13, "path": "work/src/a.rs", "line": 42, "column": 7 }));
    let paths: Vec<_> = found.as_array().unwrap().iter().map(|it| text(&it["path"])).collect();
    assert_eq!(paths, ["work/src/a.rs", "work/src/a.rs", "top.txt", "top.txt", "top.txt"]);
}

#[tokio::test]
async fn a_save_reaches_every_hard_link_and_a_known_version_is_not_sent_again() {
    let server = Home::new().start();
    let owner = server.owner().await;
    server.home.bash("printf 'one two' > f; ln f g");
    for text in ["one two three", "four"] {
        let old = open(&owner, "f").await["document"]["version"].clone();
        let new = save(&owner, "f", text, &old).await.expect(200)["version"].clone();
        assert_eq!(server.home.bash("cat g; stat -c ' %h' f"), format!("{text} 2\n"));
        let sent = async |known| {
            open(&owner, &format!("g&unlessVersion={}", crate::support::text(known))).await["document"]
                .is_object()
        };
        assert!(sent(&old).await && !sent(&new).await);
    }
}
