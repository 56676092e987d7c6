//! Runs a command on a PTY of 120×40, drops its output, and prints the milliseconds that it took.

use std::io::Read;
use std::time::Instant;

use portable_pty::{CommandBuilder, PtySize, native_pty_system};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pair = native_pty_system().openpty(PtySize { cols: 120, rows: 40, ..PtySize::default() })?;
    let (mut output, mut buffer) = (pair.master.try_clone_reader()?, vec![0; 64 << 10]);
    let start = Instant::now();
    let mut child =
        pair.slave.spawn_command(CommandBuilder::from_argv(std::env::args_os().skip(1).collect()))?;
    drop(pair.slave);
    while output.read(&mut buffer)? > 0 {}
    println!("{}", start.elapsed().as_secs_f64() * 1000.0);
    if child.wait()?.success() { Ok(()) } else { Err("the command failed".into()) }
}
