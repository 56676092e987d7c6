//! What can happen to a running Porthole: an upgrade, a crash, a shutdown, a power cut.

use super::*;

pub fn signal(pid: i32, signal: rustix::process::Signal) {
    let _ = rustix::process::kill_process(rustix::process::Pid::from_raw(pid).unwrap(), signal);
}

/// A zombie does not.
pub fn runs(pid: i32) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

pub async fn until_gone(pids: &[i32]) {
    // A process's locks go with its last thread.
    let has_threads = |pid| std::fs::read_dir(format!("/proc/{pid}/task")).is_ok_and(|it| it.count() > 1);
    eventually("they end", async || !pids.iter().any(|&pid| runs(pid) || has_threads(pid))).await;
}

impl Home {
    /// Starts the binary of the latest release.
    pub fn start_released(self) -> Server {
        let released = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("released/porthole");
        assert!(released.exists(), "run scripts/released.sh first");
        self.pipe(&["password", "set"], b"a fine password").ok();
        let mut server = Server { home: self, port: 0, password: "a fine password".to_owned() };
        server.restart_by(&format!("'{}' start --port 0", released.display()), &mut []);
        server
    }

    /// Puts a copy of today's program at `bin/porthole`, as an installer does.
    pub fn install(&self) {
        self.bash(&format!("mkdir -p bin; cp '{}' new; mv new bin/porthole", env!("CARGO_BIN_EXE_porthole")));
    }

    /// All that is in the files below `terminals/`.
    pub fn stored(&self) -> String {
        self.stored_in(|_| true)
    }

    fn stored_in(&self, is_wanted: fn(&str) -> bool) -> String {
        let files = std::fs::read_dir(self.path(".porthole/terminals")).into_iter().flatten().flatten();
        files
            .filter(|file| is_wanted(&file.file_name().to_string_lossy()))
            .map(|file| String::from_utf8_lossy(&std::fs::read(file.path()).unwrap_or_default()).into_owned())
            .collect()
    }

    /// A draft does not count, as a power cut loses it.
    pub async fn until_stored(&self, text: &str) {
        let is_stored = async || self.stored_in(|name| !name.starts_with("draft")).contains(text);
        eventually(&format!("{text} is stored"), is_stored).await;
    }
}

impl Server {
    /// Runs a line of bash that starts it afresh, and gives what that printed.
    pub fn restart_by(&mut self, script: &str, clients: &mut [&mut Client]) -> String {
        let printed = self.home.bash(script);
        self.port = after(&printed, "localhost:").unwrap().parse().unwrap();
        clients.iter_mut().for_each(|client| client.port = self.port);
        printed
    }

    pub fn upgrade(&mut self, clients: &mut [&mut Client]) -> String {
        self.home.install();
        self.restart_by("bin/porthole restart", clients)
    }

    /// Returns when the server has the next keeper.
    pub async fn crash_keeper(&self, owner: &Client) {
        let (mut sync, old) = (owner.sync().await, self.home.pid("keeper"));
        sync.settle().await;
        kill(old);
        assert!(text(&sync.message("notice").await["message"]).contains("output may be missing"));
        assert_ne!(self.home.pid("keeper"), old);
    }

    /// All processes end at one moment, with no chance to write.
    pub async fn cut_power(&self) {
        let pids = ["server", "keeper", "holder"].map(|role| self.home.pid(role));
        pids.iter().for_each(|&pid| signal(pid, rustix::process::Signal::STOP));
        pids.iter().for_each(|&pid| kill(pid));
        until_gone(&pids).await;
    }

    pub fn boot(&mut self, clients: &mut [&mut Client]) {
        self.start();
        clients.iter_mut().for_each(|client| client.port = self.port);
    }
}

impl Client {
    pub async fn pid(&self, id: &str) -> i32 {
        self.info(id).await["pid"].as_i64().unwrap() as i32
    }

    /// With its history.
    pub async fn screen(&self, id: &str) -> String {
        let mut viewer = self.view(id, "").await;
        let position = viewer.message("snapshot").await["position"].as_i64().unwrap();
        viewer.until("the snapshot", |viewer| viewer.position >= position).await;
        viewer.text()
    }

    /// One field of each terminal.
    pub async fn each(&self, field: &str) -> Vec<Value> {
        self.terminals().await.iter().map(|terminal| terminal[field].clone()).collect()
    }
}

impl Viewer {
    /// Goes on from where it is, over a new socket.
    pub async fn resume(&mut self, client: &Client, query: &str) {
        self.closed().await;
        let next = client.view(&self.id, &format!("resume={}&{query}", self.position)).await;
        self.socket = next.socket;
    }
}
