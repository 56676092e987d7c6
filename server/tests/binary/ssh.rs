//! Signing in with SSH, through a real sshd on loopback.

use std::io::Write;
use std::process::{Child, Stdio};

use crate::support::*;

async fn ask(client: &Client) -> String {
    text(&client.post("/api/auth/ssh/start", json!({})).await.expect(200)["code"])
}

async fn wait(client: &Client) -> Answer {
    client.post("/api/auth/ssh/wait", json!({})).await
}

/// An sshd of the test's own, with one ordinary key and one that is limited to signing in.
struct Sshd<'a> {
    home: &'a Home,
    process: Child,
    port: u16,
}

impl<'a> Sshd<'a> {
    async fn start(home: &'a Home) -> Self {
        for name in ["host", "plain", "limited"] {
            assert!(
                home.program("ssh-keygen")
                    .args(["-q", "-t", "ed25519", "-N", "", "-f", name])
                    .status()
                    .unwrap()
                    .success()
            );
        }
        let binary = std::path::Path::new(env!("CARGO_BIN_EXE_porthole"));
        let limited =
            format!("restrict,command=\"{} approve\" {}", binary.display(), home.read("limited.pub"));
        home.write("keys", home.read("plain.pub") + &limited);
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let (folder, bin) = (home.path("").display().to_string(), binary.parent().unwrap().display());
        let config = format!(
            "ListenAddress 127.0.0.1:{port}\nHostKey {folder}host\nAuthorizedKeysFile {folder}keys\nPidFile none\nStrictModes no\n\
             UsePAM no\nPasswordAuthentication no\nPermitUserRC no\nSetEnv HOME={folder} ZDOTDIR={folder} PATH={bin}:/usr/bin:/bin\n"
        );
        home.write("sshd_config", config);
        // As root, sshd wants its empty folder, which only its service makes.
        let _ = std::fs::create_dir_all("/run/sshd");
        let process = home.program("/usr/sbin/sshd").args(["-D", "-q", "-f", "sshd_config"]).spawn().unwrap();
        eventually("sshd listens", async || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok()).await;
        Self { home, process, port }
    }

    /// Runs a command line that starts with `ssh`.
    fn run(&self, key: &str, command: &str, input: &str) -> Ran {
        let mut ssh = self.home.program("ssh");
        ssh.args(["-4", "-F", "none", "-i", key, "-p", &self.port.to_string()]);
        for option in [
            "IdentitiesOnly=yes",
            "BatchMode=yes",
            "StrictHostKeyChecking=no",
            "UserKnownHostsFile=/dev/null",
            "LogLevel=ERROR",
        ] {
            ssh.args(["-o", option]);
        }
        let mut ssh = ssh
            .args(command.split(' ').skip(1))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let _ = ssh.stdin.take().unwrap().write_all(input.as_bytes());
        ssh.wait_with_output().unwrap().into()
    }
}

impl Drop for Sshd<'_> {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[tokio::test]
async fn the_shown_command_signs_that_browser_in_and_a_limited_key_can_do_nothing_else() {
    let server = Home::new().start();
    server.owner().await.enrol_totp().await;
    let sshd = Sshd::start(&server.home).await;
    let mut command = String::new();
    for key in ["plain", "limited"] {
        let browser = server.stranger().with("user-agent", "Firefox/1 Android");
        command = text(&browser.post("/api/auth/ssh/start", json!({})).await.expect(200)["command"]);
        sshd.run(key, &command, "").fails_with(&["nothing was approved", "--yes"]);
        assert!(sshd.run(key, &command, "yes\r\n").ok().contains("Firefox on Android at 127.0.0.1"));
        assert_eq!(wait(&browser).await.expect(200)["authenticated"], true);
        browser.terminals().await;
    }
    let target = command.split(" porthole").next().unwrap();
    for other in ["id", "porthole password rotate", "porthole approve ABCD-2345; id"] {
        sshd.run("limited", &format!("{target} {other}"), "").fails_with(&["can only run"]);
    }
}

#[tokio::test]
async fn an_approval_is_for_one_browser_and_works_once() {
    let server = Home::new().start();
    let (asker, other, onlooker) = (server.stranger(), server.stranger(), server.stranger());
    let (code, other_code) = (ask(&asker).await, ask(&other).await);
    let copy = asker.copy();
    server.home.run(&["approve", "--yes", &code.to_lowercase().replace('-', "")]).ok();
    server.home.run(&["approve", "--yes", &code]).fails_with(&["no browser is waiting"]);
    onlooker.post("/api/auth/ssh/wait", json!({ "code": code })).await.expect(401);
    server.home.pipe(&["approve", &other_code], b"\n").fails_with(&["declined"]);
    wait(&other).await.refused(403, "declined");

    wait(&asker).await.expect(200);
    wait(&copy).await.expect(401);
    for (client, expected) in [(asker, true), (other, false), (onlooker, false), (copy, false)] {
        assert_eq!(client.is_signed_in().await, expected);
    }
}

#[tokio::test]
async fn asking_and_guessing_are_limited() {
    let server = Home::new().start();
    let mut code = String::new();
    for _ in 0..10 {
        code = ask(&server.stranger()).await;
        server.home.run(&["approve", "--yes", "0000-0000"]).fails_with(&["no browser"]);
    }
    server.stranger().post("/api/auth/ssh/start", json!({})).await.refused(429, "SSH");
    server.home.run(&["approve", "--yes", &code]).fails_with(&["Too many"]);
    server.home.run(&["unlock"]).ok();
    server.home.run(&["approve", "--yes", &code]).ok();
    Home::new().run(&["approve", &code]).fails_with(&["no server"]);
}
