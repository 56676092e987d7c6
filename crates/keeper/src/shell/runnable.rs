//! Whether a program would start. Knowing that beforehand gives the cause, and a terminal with a shell that works.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::fs::{Access, access};
use rustix::io::Errno;

/// As much of a script's first line as Linux reads.
const HEAD_BYTES: u64 = 256;
/// Linux follows no more `#!` lines than this.
const MOST_SCRIPTS: usize = 5;
/// A trial takes about a millisecond, and every terminal waits for it. One that is slower has passed.
const TRIAL_TIME: Duration = Duration::from_millis(100);
const TRIAL_BYTES: u64 = 64 << 10;

/// The shell's absolute path, or what is wrong with it, as the rest of a sentence that starts with its name.
pub fn check(shell: &Path) -> Result<PathBuf, String> {
    if shell.to_str().is_none() {
        return Err("has a name that is not UTF-8".to_owned());
    }
    let found = locate(shell)?;
    examine(&found, MOST_SCRIPTS).map(|()| found)
}

fn locate(program: &Path) -> Result<PathBuf, String> {
    if program.as_os_str().as_bytes().contains(&b'/') {
        return Ok(from_home(program));
    }
    let folders = std::env::var_os("PATH").unwrap_or_else(|| "/usr/bin:/bin".into());
    let mut files = std::env::split_paths(&folders).map(|folder| from_home(&folder.join(program)));
    let found = files.find(|file| file.is_file() && access(file, Access::EXEC_OK).is_ok());
    found.ok_or_else(|| "is not on the PATH".to_owned())
}

/// A shell starts in the home folder.
fn from_home(path: &Path) -> PathBuf {
    std::env::home_dir().unwrap_or_default().join(path)
}

fn examine(program: &Path, scripts_left: usize) -> Result<(), String> {
    let problem = match program.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => "does not exist",
        Err(error) => return Err(format!("cannot be reached ({error})")),
        Ok(file) if file.is_dir() => "is a folder",
        Ok(file) if !file.is_file() => "is not a regular file",
        Ok(_) if access(program, Access::EXEC_OK).is_err() => "is not executable",
        Ok(file) if file.len() == 0 => "is empty",
        Ok(_) => return examine_content(program, scripts_left),
    };
    Err(problem.to_owned())
}

fn examine_content(program: &Path, scripts_left: usize) -> Result<(), String> {
    let mut head = Vec::new();
    // A binary may be executable and yet not readable.
    let is_read = File::open(program).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).is_ok();
    let Some(line) = head.strip_prefix(b"#!").and_then(|rest| rest.split(|&byte| byte == b'\n').next())
    else {
        // The C library hands other text to /bin/sh.
        let is_text = is_read && !head.contains(&0) && !head.starts_with(b"\x7fELF");
        return if is_text { Ok(()) } else { try_binary(program) };
    };
    let left = scripts_left.checked_sub(1).ok_or("is one script too many in a chain of #! lines")?;
    let mut words = line.split(|byte| b" \t".contains(byte)).filter(|word| !word.is_empty());
    let Some(interpreter) = words.next().map(|word| Path::new(OsStr::from_bytes(word))) else {
        return Ok(());
    };
    let blame = |name: &Path, why| format!("is a script whose #! program {name:?} {why}");
    examine(&from_home(interpreter), left).map_err(|why| blame(interpreter, why))?;
    let argument = words.collect::<Vec<_>>().join(&b' ');
    if argument.ends_with(b"\r") {
        return Err("is a script with CRLF line ends".to_owned());
    }
    // `env` starts, and then fails to find its program.
    match sought_by_env(&argument) {
        Some(name) if interpreter.ends_with("env") => {
            locate(name).and_then(|found| examine(&found, left)).map_err(|why| blame(name, why))
        }
        _ => Ok(()),
    }
}

/// `None` after an option or an assignment, which could change where it looks.
fn sought_by_env(argument: &[u8]) -> Option<&Path> {
    let name = match argument.strip_prefix(b"-S ") {
        // Linux passes the rest of the line as one word, which only `-S` splits.
        None if cfg!(target_os = "linux") => argument,
        rest => rest.unwrap_or(argument).split(|&byte| byte == b' ').next()?,
    };
    let is_plain = !name.is_empty() && !name.starts_with(b"-") && !name.contains(&b'=');
    is_plain.then(|| Path::new(OsStr::from_bytes(name)))
}

/// Only the kernel knows what it can load. Under this variable the loader lists the libraries and runs nothing;
/// where it is ignored, a shell finds its input at an end.
fn try_binary(program: &Path) -> Result<(), String> {
    let Ok((report, output)) = UnixStream::pair() else { return Ok(()) };
    let trial = Command::new(program)
        .env("LD_TRACE_LOADED_OBJECTS", "1")
        .stdin(Stdio::null())
        .stdout(OwnedFd::from(output))
        .stderr(Stdio::null())
        .spawn();
    let mut child = match trial.map_err(|error| (Errno::from_io_error(&error), error)) {
        Ok(child) => child,
        // The machine's want is not this program's fault.
        Err((Some(Errno::AGAIN | Errno::NOMEM | Errno::MFILE | Errno::NFILE), _)) => return Ok(()),
        Err((Some(Errno::NOEXEC), _)) => return Err("is not a program for this machine".to_owned()),
        Err((Some(Errno::NOENT), _)) => return Err("needs a loader that this system lacks".to_owned()),
        Err((_, error)) => return Err(format!("cannot be started ({error})")),
    };
    let mut listed = Vec::new();
    let _ =
        report.set_read_timeout(Some(TRIAL_TIME)).map(|()| report.take(TRIAL_BYTES).read_to_end(&mut listed));
    let _ = (child.kill(), child.wait());
    match String::from_utf8_lossy(&listed).lines().find_map(|line| line.strip_suffix(" => not found")) {
        Some(library) => Err(format!("needs the library {:?}, which is missing", library.trim())),
        None => Ok(()),
    }
}
