//! What the routes for files reach, and what they do with odd names and odd files.

use std::os::unix::ffi::OsStrExt;

use porthole_protocol::FilePath;

use crate::support::*;

/// Every route that takes a path, with this one.
async fn statuses(owner: &Client, path: &str) -> Vec<u16> {
    let mut statuses = Vec::new();
    for (method, route) in [
        ("GET", "/list?path="),
        ("GET", "/download?path="),
        ("GET", "/download-zip?path="),
        ("POST", "/upload?replace&path="),
        ("POST", "/folder?merge&path="),
        ("POST", "/rename?path=plain&to="),
        ("POST", "/rename?to=moved&path="),
        ("DELETE", "?path="),
    ] {
        statuses.push(owner.send(method, &format!("/api/files{route}{path}"), "x").await.status);
    }
    statuses
}

#[tokio::test]
async fn nothing_outside_the_root_or_in_the_state_folder_is_reached() {
    let home = Home::new().with("FILES_ROOT", "~/root").with("PORTHOLE_HOME", "~/root/deep/state");
    home.bash("mkdir -p root/deep outside; echo secret > outside/secret; cd root; echo plain > plain
        ln -s ../outside up; ln -s ~/outside absolute; ln -s ../outside/secret leak; ln -s deep/state alias
        ln -s ~/root/deep/state absolute-alias; ln -s deep/state/session-password.txt hash; ln -s ../outside/new dangling");
    let server = home.start();
    let owner = server.owner().await;
    let snapshot =
        || server.home.bash("find outside root -printf '%p %s\\n' | grep -v -e log -e sign-ins | sort");
    let before = snapshot();
    let absolute = server.home.path("outside/secret").display().to_string();
    for path in [
        "..",
        "../outside/secret",
        "%2e%2e%2foutside",
        "deep/../../outside",
        &absolute,
        "up/secret",
        "up/new",
        "absolute/secret",
        "deep/state/session-password.txt",
        "deep//./state/new",
        "alias/.env",
        "alias/sign-ins.json",
        "absolute-alias/new",
    ] {
        assert_eq!(statuses(&owner, path).await, [403; 8], "{path}");
    }
    assert_eq!(statuses(&owner, "deep/state").await, [403, 403, 403, 403, 403, 409, 403, 403]);
    for link in ["leak", "hash", "dangling", "up", "alias"] {
        for (method, route) in
            [("GET", "download?"), ("GET", "list?"), ("GET", "download-zip?"), ("POST", "upload?replace&")]
        {
            owner.send(method, &format!("/api/files/{route}path={link}"), "x").await.expect(403);
        }
    }
    owner.delete("/api/files?path=deep").await.refused(403, "state folder");
    owner.post("/api/files/rename?path=deep&to=moved", json!({})).await.refused(403, "state folder");
    owner.delete("/api/files?path=.").await.refused(400, "below the root");
    assert_eq!(owner.names("deep").await, [""; 0]);
    let zip = owner.get("/api/files/download-zip?path=").await.text;
    assert!(zip.contains("plain\n") && !zip.contains("secret\n") && !zip.contains("scrypt:"));
    assert_eq!(snapshot(), before);

    owner.delete("/api/files?path=up").await.expect(200);
    assert_eq!(server.home.read("outside/secret"), "secret\n");
}

#[tokio::test]
async fn links_that_stay_inside_are_followed_and_survive_a_replacement() {
    let server = Home::new().start();
    server.home.bash("mkdir a; echo one > a/f; ln -s a near; ln -s ~/a far; ln -s a/f file");
    let owner = server.owner().await;
    for path in ["near/f", "far/f", "file"] {
        assert_eq!(owner.get(&format!("/api/files/download?path={path}")).await.text, "one\n");
    }
    owner.send("POST", "/api/files/upload?path=far/new/g", "new").await.expect(200);
    owner.send("POST", "/api/files/upload?path=file&replace=true", "two").await.expect(200);
    assert_eq!(server.home.bash("readlink file; cat a/f a/new/g"), "a/f\ntwonew");
}

#[tokio::test]
async fn names_stay_whole_and_stay_text() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let names: [&[u8]; 9] = [
        b"a+b & #1;100%.txt",
        "中文.txt".as_bytes(),
        b"\"it's\"",
        b"a\r\nb: c",
        b"<img src=x>.html",
        b"-rf",
        b"caf\xe9",
        b"a\\b:c",
        b" %41 ",
    ];
    for name in names {
        let (path, on_disk) = (
            FilePath(b"in".into()).join(name),
            server.home.path("in").join(std::ffi::OsStr::from_bytes(name)),
        );
        let stored = owner.send("POST", &format!("/api/files/upload?path={path}"), "body").await.expect(200);
        assert_eq!(FilePath::from(text(&stored["absolute"])).0, on_disk.as_os_str().as_bytes());
        assert_eq!(std::fs::read(&on_disk).unwrap(), b"body");
        let entry = owner.get("/api/files/list?path=in").await.expect(200)["entries"][0].clone();
        assert_eq!(
            entry["raw"]
                .as_str()
                .map_or(text(&entry["name"]).into_bytes(), |raw| FilePath::from(raw.to_owned()).0),
            name
        );

        let download = owner.get(&format!("/api/files/download?path={path}")).await;
        let (start, encoded) =
            download.header("content-disposition").split_once("\"; filename*=UTF-8''").unwrap();
        assert!(start.starts_with("attachment; filename=\"") && start.matches('"').count() == 1, "{start}");
        assert_eq!(FilePath::from(encoded.to_owned()).text(), String::from_utf8_lossy(name));
        assert_eq!((download.header("content-type"), &*download.text), ("application/octet-stream", "body"));
        server
            .home
            .bash(&format!("{} -o a.zip; unzip -tq a.zip", owner.curl("/api/files/download-zip?path=in")));
        assert!(
            std::fs::read(server.home.path("a.zip")).unwrap().windows(path.0.len()).any(|it| it == path.0)
        );

        owner.post(&format!("/api/files/rename?path={path}&to={path}2"), json!({})).await.expect(200);
        owner.delete(&format!("/api/files?path={path}2")).await.expect(200);
    }
    owner.post("/api/files/upload?path=a%00b", json!({})).await.expect(400);
    owner
        .post(&format!("/api/files/upload?path={}", "x".repeat(256)), json!({}))
        .await
        .refused(400, "too long");
}

#[tokio::test]
async fn special_files_hang_nothing_and_an_archive_says_what_it_left_out() {
    let server = Home::new().start();
    server.home.bash("mkdir -p in/empty; cd in; mkfifo fifo; ln -s loop loop; ln -s . self; ln -s /dev/zero zero; echo fine > fine; chmod 755 fine");
    let owner = server.owner().await;
    assert_eq!(owner.names("in").await, ["empty", "fifo", "fine", "loop", "self", "zero"]);
    owner.get("/api/files/download?path=in/fifo").await.refused(400, "not a regular file");
    owner.get("/api/files/list?path=in/fifo").await.refused(400, "not a folder");
    owner.get("/api/files/download?path=in/loop").await.expect(400);
    owner.post("/api/files/upload?replace&path=in/fifo", json!({})).await.refused(409, "special file");

    let id =
        owner.post("/api/files/selection", json!({ "folder": "", "names": ["in"] })).await.expect(200)["id"]
            .clone();
    let fetch = owner.curl(&format!("/api/files/download-zip?selection={}", text(&id)));
    let unpacked = server.home.bash(&format!("{fetch} -o a.zip; unzip -q a.zip -d out; cd out; test -x in/fine; find in | sort; cut -d: -f1 PORTHOLE-* | sort"));
    assert_eq!(unpacked, "in\nin/empty\nin/fine\n\"in/fifo\"\n\"in/loop\"\n\"in/self\"\n\"in/zero\"\n");

    let devices = Home::new().with("FILES_ROOT", "/dev").start();
    devices.owner().await.get("/api/files/download?path=zero").await.refused(400, "not a regular file");
}

#[tokio::test]
async fn an_unreadable_entry_is_listed_refused_and_left_out() {
    let home = Home::unprivileged();
    home.bash("mkdir -p in/closed; echo a > in/fine; echo b > in/locked; chmod 0 in/closed in/locked");
    let server = home.start();
    let owner = server.owner().await;
    assert_eq!(owner.names("in").await, ["closed", "fine", "locked"]);
    owner.get("/api/files/download?path=in/locked").await.refused(403, "Permission denied");
    owner.get("/api/files/list?path=in/closed").await.refused(403, "Permission denied");
    let fetch = owner.curl("/api/files/download-zip?path=in");
    assert_eq!(
        server
            .home
            .bash(&format!("{fetch} -o a.zip; chmod 700 in/*; unzip -p a.zip 'PORTHOLE-*' | grep -c denied")),
        "2\n"
    );
}

#[tokio::test]
async fn making_and_renaming_overwrite_nothing_and_deleting_takes_a_whole_folder() {
    let server = Home::new().start();
    let owner = server.owner().await;
    let post = async |route: &str| owner.post(&format!("/api/files/{route}"), json!({})).await;
    post("folder?path=a/my+folder").await.expect(200);
    post("folder?path=a/my%20folder").await.refused(409, "exists");
    post("folder?path=a&merge").await.expect(200);
    server.home.bash("echo 1 > a/one; echo 2 > a/two");
    post("rename?path=a/one&to=a/two").await.refused(409, "exists");
    post("rename?path=a/none&to=a/x").await.refused(404, "no such");
    post("rename?path=a/one&to=a/my+folder/one").await.expect(200);
    assert_eq!(server.home.bash("cat a/*/one a/two"), "1\n2\n");
    owner.delete("/api/files?path=a&path=b").await.refused(400, "one `path`");
    owner.delete("/api/files?path=a").await.expect(200);
    assert!(!server.home.path("a").exists());
}
