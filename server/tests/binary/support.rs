mod apps;
mod authenticator;
mod clock;
mod commands;
mod console;
mod factors;
mod http;
mod inbox;
mod keys;
mod machines;
mod outage;
mod pebble;
mod proxy;
mod relay;
mod sharing;
mod socket;
mod tls;

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

pub use apps::*;
pub use authenticator::*;
pub use clock::*;
pub use commands::*;
pub use console::*;
pub use factors::*;
pub use http::*;
pub use inbox::*;
pub use keys::*;
pub use machines::*;
pub use outage::*;
pub use pebble::*;
pub use proxy::*;
pub use relay::*;
pub use serde_json::{Value, json};
pub use socket::*;
use tempfile::TempDir;
pub use tls::*;

/// Bounds a failure; it measures nothing. Build with `FAIL_FAST` set to hear of one sooner.
pub const EVENT_TIMEOUT: Duration =
    Duration::from_secs(if option_env!("FAIL_FAST").is_some() { 15 } else { 120 });
pub const PROMPT: &str = "ready$";

/// Waits for something that announces itself to nobody, such as a process's end.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let deadline = tokio::time::Instant::now() + EVENT_TIMEOUT;
    while !holds().await {
        assert!(tokio::time::Instant::now() < deadline, "never happened: {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

/// For a program that cannot pick one itself. No other test gets it, and it lies below those that the system hands out.
pub fn free_port() -> u16 {
    static GIVEN: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    let next = || {
        let number = std::process::id().wrapping_mul(997) % 20_000
            + GIVEN.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        (12_000 + number % 20_000) as u16
    };
    std::iter::repeat_with(next)
        .find(|&port| std::net::TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}

pub async fn until_listening(port: u16) {
    eventually("it listens", async || tokio::net::TcpStream::connect(("127.0.0.1", port)).await.is_ok())
        .await;
}

/// A zombie counts as existing.
pub fn exists(pid: i32) -> bool {
    std::path::Path::new(&format!("/proc/{pid}")).exists()
}

pub fn kill(pid: i32) {
    rustix::process::kill_process(
        rustix::process::Pid::from_raw(pid).unwrap(),
        rustix::process::Signal::KILL,
    )
    .unwrap();
}

/// A field of one of a process's files in `/proc`.
pub fn number_in(pid: i32, file: &str, field: &str) -> u64 {
    let fields = std::fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap();
    let line = fields.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

/// A field of `/proc/PID/status`, such as `VmHWM`, in megabytes.
pub fn megabytes(pid: i32, field: &str) -> u64 {
    number_in(pid, "status", field) / 1024
}

/// Waits until none of its threads has anything to do.
pub async fn until_asleep(pid: i32) {
    let sleeps = |thread: std::fs::DirEntry| {
        std::fs::read_to_string(thread.path().join("stat")).is_ok_and(|stat| stat.contains(") S "))
    };
    eventually("it sleeps", async || {
        std::fs::read_dir(format!("/proc/{pid}/task")).unwrap().flatten().all(sleeps)
    })
    .await;
}

/// A home folder, and the commands run in it. Dropping it ends all that they started.
pub struct Home {
    folder: TempDir,
    pub env: Vec<(String, String)>,
    /// The user that its commands run as, if not the test's own.
    user: Option<u32>,
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code().unwrap_or(-1), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}", self.err);
        self.out
    }

    /// It failed with one line, which has all of `words`.
    #[track_caller]
    pub fn fails_with(self, words: &[&str]) {
        assert_ne!(self.code, 0, "{}", self.out);
        assert_eq!(self.err.lines().count(), 1, "{}", self.err);
        assert!(words.iter().all(|word| self.err.contains(word)), "{:?} lacks one of {words:?}", self.err);
    }
}

/// The word that follows `label`.
pub fn after(text: &str, label: &str) -> Option<String> {
    Some(text.split_once(label)?.1.split([' ', '\n', '/', ')']).next()?.to_owned())
}

impl Home {
    pub fn new() -> Self {
        let home = Self { folder: tempfile::tempdir().unwrap(), env: Vec::new(), user: None };
        home.write(".bash_profile", format!("PS1='{PROMPT} '; unset HISTFILE PROMPT_COMMAND\n"));
        home
    }

    /// For a user whom file modes bind, even where the tests run as root.
    pub fn unprivileged() -> Self {
        const NOBODY: u32 = 65534;
        let mut home = Self::new();
        if rustix::process::geteuid().is_root() {
            std::os::unix::fs::chown(home.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
            // That user may not be able to reach the checkout.
            home.bash(&format!("cp '{}' porthole", env!("CARGO_BIN_EXE_porthole")));
            home.user = Some(NOBODY);
        }
        home
    }

    pub fn with(mut self, name: &str, value: &str) -> Self {
        self.env.push((name.to_owned(), value.to_owned()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Changes a file in one step, as a running server may read it at any moment.
    pub fn replace(&self, name: &str, content: impl AsRef<[u8]>) {
        let (path, draft) = (self.path(name), self.path("replacement"));
        std::fs::write(&draft, content).unwrap();
        std::fs::set_permissions(&draft, std::fs::metadata(&path).unwrap().permissions()).unwrap();
        std::fs::rename(draft, path).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn pid(&self, role: &str) -> i32 {
        self.read(&format!(".porthole/{role}.pid")).trim().parse().unwrap()
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("SHELL", "/bin/bash");
        command.env("HOME", self.folder.path()).envs(self.env.clone()).current_dir(self.folder.path());
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command
    }

    /// Runs a line of bash to its end, and gives what it printed.
    #[track_caller]
    pub fn bash(&self, script: &str) -> String {
        Ran::from(self.program("bash").args(["-eo", "pipefail", "-c", script]).output().unwrap()).ok()
    }

    /// Writes NAME.crt and NAME.key for a host, signed by ca.crt, which it makes if need be.
    pub fn certify(&self, name: &str, host: &str, days: i32) {
        self.bash(&format!(
            "new='openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes'
             [ -f ca.crt ] || $new -x509 -subj /CN=Test-CA -keyout ca.key -out ca.crt
             $new -subj /CN={name} -keyout {name}.key | openssl x509 -req -CA ca.crt -CAkey ca.key -days {days} \\
               -extfile <(echo subjectAltName=DNS:{host}) -out {name}.crt"
        ));
    }

    /// Every file below a folder, with its mode, time and checksum.
    pub fn inventory(&self, folder: &str) -> String {
        self.bash(&format!("find {folder} -printf '%p %m %T@\\n' -type f -exec cksum {{}} + | sort"))
    }

    pub fn binary(&self) -> String {
        let copy = self.user.map(|_| self.path("porthole").display().to_string());
        copy.unwrap_or(env!("CARGO_BIN_EXE_porthole").to_owned())
    }

    pub fn spawn(&self, args: &[&str]) -> std::process::Child {
        let mut command = self.program(&self.binary());
        command
            .args(args)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    pub fn pipe(&self, args: &[&str], input: &[u8]) -> Ran {
        let mut child = self.spawn(args);
        let _ = child.stdin.take().unwrap().write_all(input);
        child.wait_with_output().unwrap().into()
    }

    pub fn run(&self, args: &[&str]) -> Ran {
        self.pipe(args, b"")
    }

    pub fn start(self) -> Server {
        let mut server = Server { home: self, port: 0, password: String::new() };
        server.start();
        server
    }

    /// Where others must know the port beforehand, or `PUBLIC_URL` hides it.
    pub fn start_at(self, port: u16) -> Server {
        let printed = self.run(&["start", "--port", &port.to_string()]).ok();
        Server { home: self, port, password: after(&printed, "Password: ").unwrap_or_default() }
    }
}

impl Drop for Home {
    fn drop(&mut self) {
        self.run(&["stop", "--all"]);
    }
}

pub struct Server {
    pub home: Home,
    pub port: u16,
    /// As the first run printed it.
    pub password: String,
}

impl Server {
    /// Starts it again, on a new port.
    pub fn start(&mut self) {
        let printed = self.home.run(&["start", "--port", "0"]).ok();
        self.port = after(&printed, "localhost:").map_or(0, |port| port.parse().unwrap());
        self.password = after(&printed, "Password: ").unwrap_or(self.password.clone());
    }

    pub async fn crash(&self) {
        kill(self.home.pid("server"));
        eventually("the server ends", async || self.home.run(&["status"]).code == 3).await;
    }

    pub fn stranger(&self) -> Client {
        Client::new(self.port)
    }

    pub async fn owner(&self) -> Client {
        let client = self.stranger();
        client.login(&self.password).await.expect(200);
        client
    }
}

/// A running server, its owner, and a socket on a terminal that is at its prompt.
pub async fn shell() -> (Server, Client, Viewer) {
    let server = Home::new().start();
    let owner = server.owner().await;
    let viewer = owner.new_shell().await;
    (server, owner, viewer)
}

/// Five digits by which a test finds its own command's output. No two are alike, and none ends as another does.
pub fn next_mark() -> u32 {
    static MARKS: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(31_000);
    MARKS.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
}
