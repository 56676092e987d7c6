//! A user's own terminal: a real PTY with bash in it, and an emulator that answers queries.

use std::io::{Read, Write};
use std::sync::Arc;

use parking_lot::Mutex;
use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};
use porthole_screen::{Extent, Screen, Size};

use super::{EVENT_TIMEOUT, Home};

pub const OWN_PROMPT: &str = "own>";

pub struct Console {
    pub screen: Arc<Mutex<Screen>>,
    keys: Arc<Mutex<Box<dyn Write + Send>>>,
    master: Box<dyn MasterPty + Send>,
    shell: Box<dyn Child + Send + Sync>,
}

impl Home {
    /// `porthole` is on its `PATH`.
    pub async fn console(&self, cols: u16, rows: u16) -> Console {
        let pty =
            portable_pty::native_pty_system().openpty(PtySize { cols, rows, ..Default::default() }).unwrap();
        let mut command = CommandBuilder::from_argv(["bash", "--norc"].map(Into::into).into());
        command.env_clear();
        command.cwd(self.path(""));
        self.program("bash").get_envs().for_each(|(name, value)| command.env(name, value.unwrap()));
        let folder = std::path::Path::new(env!("CARGO_BIN_EXE_porthole")).parent().unwrap();
        command.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
        [("PS1", &*format!("{OWN_PROMPT} ")), ("TERM", "xterm-256color"), ("HISTFILE", "")]
            .into_iter()
            .for_each(|(name, value)| command.env(name, value));
        let console = Console {
            screen: Arc::new(Screen::new(Size { cols, rows }, 50_000).into()),
            keys: Arc::new(pty.master.take_writer().unwrap().into()),
            shell: pty.slave.spawn_command(command).unwrap(),
            master: pty.master,
        };
        let (screen, keys) = (console.screen.clone(), console.keys.clone());
        let (mut output, mut buffer) = (console.master.try_clone_reader().unwrap(), [0; 4096]);
        std::thread::spawn(move || {
            while let Ok(count @ 1..) = output.read(&mut buffer) {
                screen.lock().feed(&buffer[..count]);
                let replies = screen.lock().take_replies();
                let _ = keys.lock().write_all(&replies);
            }
        });
        console.shows(OWN_PROMPT).await;
        console
    }
}

impl Console {
    pub fn press(&self, keys: &str) {
        self.keys.lock().write_all(keys.as_bytes()).unwrap();
    }

    pub fn resize(&self, cols: u16, rows: u16) {
        self.screen.lock().resize(Size { cols, rows });
        self.master.resize(PtySize { cols, rows, ..Default::default() }).unwrap();
    }

    pub fn text(&self, extent: Extent) -> String {
        self.screen.lock().text(extent)
    }

    pub async fn shows(&self, text: &str) {
        let deadline = tokio::time::Instant::now() + EVENT_TIMEOUT;
        while !self.text(Extent::Screen).contains(text) {
            assert!(
                tokio::time::Instant::now() < deadline,
                "never came: {text}\n{}",
                self.text(Extent::Screen)
            );
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
        }
    }

    /// Starts a command in its own shell, after which that prints `code` and the exit code.
    pub fn start(&self, command: &str) {
        self.press(&format!("{command}; echo \"code \"$?\r"));
    }

    pub async fn ends_with(&self, code: i32) {
        self.shows(&format!("code {code}\n{OWN_PROMPT}")).await;
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        let _ = self.shell.kill();
        let _ = self.shell.wait();
    }
}
