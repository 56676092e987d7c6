//! The user's own terminal.

use std::io::{self, IsTerminal, Read, Write};

use anyhow::{Result, ensure};
use nix::sys::termios::{self, SetArg, Termios};
use porthole_protocol::Grid;
use rustix::termios::tcgetwinsize;
use tokio::sync::mpsc;

/// It is raw for as long as this lives.
pub struct Tty {
    before: Termios,
    input: mpsc::Receiver<Vec<u8>>,
}

impl Tty {
    pub fn check() -> Result<()> {
        ensure!(
            io::stdin().is_terminal() && io::stdout().is_terminal(),
            "attaching needs a terminal for its input and output; over ssh, add -t"
        );
        Ok(())
    }

    pub fn take() -> Result<Self> {
        let before = termios::tcgetattr(io::stdin())?;
        let mut raw = before.clone();
        termios::cfmakeraw(&mut raw);
        termios::tcsetattr(io::stdin(), SetArg::TCSANOW, &raw)?;
        // A thread, as a descriptor that does not block would stay so for the user's shell.
        let (sender, input) = mpsc::channel(1);
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = io::stdin().read(&mut buffer)
                && sender.blocking_send(buffer[..count].to_vec()).is_ok()
            {}
        });
        Ok(Self { before, input })
    }

    /// `None` when it has hung up.
    pub async fn read(&mut self) -> Option<Vec<u8>> {
        self.input.recv().await
    }
}

impl Drop for Tty {
    fn drop(&mut self) {
        let _ = termios::tcsetattr(io::stdin(), SetArg::TCSANOW, &self.before);
    }
}

pub fn window() -> Grid {
    let size = tcgetwinsize(io::stdout()).ok();
    size.and_then(|size| Grid::of_window(size.ws_col.into(), size.ws_row.into())).unwrap_or_default()
}

pub fn write(bytes: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush())
}
