//! Gets bash, zsh and fish to read a script of ours besides the user's own files, which stay as they are.
//!
//! This runs in the process that is about to be the shell. Whatever fails leaves the command as it was.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, PipeReader, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, iter};

use rustix::io::FdFlags;
use rustix::process::{Resource, getrlimit};
use serde::{Deserialize, Serialize};

/// Takes a shell's key to this process, and no further. A shell that replaces itself adds `;` and its serial number.
pub const KEY_VARIABLE: &str = "PORTHOLE_SHELL_KEY";
/// zsh reads one of these before any file of ours.
const GLOBAL_ZSHENV: [&str; 3] = ["/etc/zshenv", "/etc/zsh/zshenv", "/usr/local/etc/zshenv"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Dialect {
    Bash,
    Zsh,
    Fish,
}

/// How one shell tells what it says from what other programs print.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Integration {
    pub dialect: Dialect,
    pub key: String,
}

impl Dialect {
    pub const NAMES: [(&str, Self); 3] = [("bash", Self::Bash), ("zsh", Self::Zsh), ("fish", Self::Fish)];

    /// `None` for any other program, and for a script that stands in for one of these.
    pub fn of(shell: &Path) -> Option<Self> {
        let name = shell.file_name()?.to_str()?;
        let dialect = match name.split('-').next()? {
            // Apple's does not read `ENV`.
            "bash" if cfg!(target_os = "macos") && shell == Path::new("/bin/bash") => return None,
            "bash" => Self::Bash,
            "zsh" => Self::Zsh,
            "fish" => Self::Fish,
            _ => return None,
        };
        let (real, mut start) = (shell.canonicalize().ok()?, [0; 2]);
        File::open(&real).ok()?.read_exact(&mut start).ok()?;
        (start != *b"#!" && real.file_name()?.to_str()?.starts_with(name.split('-').next()?))
            .then_some(dialect)
    }
}

/// Changes `command` so that the shell reads its script. What this gives must be open when the shell starts.
pub fn arrange(command: &mut Command, shell: &Path) -> io::Result<Option<PipeReader>> {
    command.env_remove(KEY_VARIABLE);
    let Ok(key) = env::var(KEY_VARIABLE) else { return Ok(None) };
    let Some(dialect) = Dialect::of(shell) else { return Ok(None) };
    let (key, serial) = key.split_once(';').unwrap_or((&key, "0"));
    let assign = |(name, value): (&str, &OsStr)| {
        let start = if dialect == Dialect::Fish {
            format!("set -g __porthole_{name} ")
        } else {
            format!("__porthole_{name}=")
        };
        [start.as_bytes(), &quoted(value), b"\n"].concat()
    };
    let program = env::current_exe().unwrap_or_default();
    let variables = [("key", key.as_ref()), ("serial", serial.as_ref()), ("program", program.as_ref())]
        .map(assign)
        .concat();
    match dialect {
        Dialect::Bash => bash(command, &variables).map(Some),
        Dialect::Zsh => zsh(command, &variables).map(|()| None),
        Dialect::Fish => fish(command, &variables).map(|()| None),
    }
}

/// The shell that has run `exec` is gone, and cannot.
pub fn report_end_of_exec() {
    let key_and_serial = env::var(KEY_VARIABLE).unwrap_or_default();
    let _ = write!(io::stdout(), "\x1b]133;D;0\x07\x1b]6973;{key_and_serial};end;0\x07")
        .and_then(|()| io::stdout().flush());
}

/// One word, in all three shells.
fn quoted(text: &OsStr) -> Vec<u8> {
    let spell = |&byte: &u8| match byte {
        b'\'' | b'\\' => vec![b'\'', b'\\', byte, b'\''],
        _ => vec![byte],
    };
    iter::once(b'\'').chain(text.as_bytes().iter().flat_map(spell)).chain([b'\'']).collect()
}

/// A line of bash or zsh that makes a variable what it is now.
fn giving_back(name: &str) -> Vec<u8> {
    match env::var_os(name) {
        Some(value) => [name.as_bytes(), b"=", &quoted(&value), b"\n"].concat(),
        None => format!("builtin unset {name}\n").into(),
    }
}

/// A login shell takes no `--rcfile`. In POSIX mode it reads `ENV`, which is a pipe, so that no disk is needed.
fn bash(command: &mut Command, variables: &[u8]) -> io::Result<PipeReader> {
    // With these the mode is the user's, or is passed on to other shells.
    if ["POSIXLY_CORRECT", "POSIX_PEDANTIC", "SHELLOPTS"].iter().any(|name| env::var_os(name).is_some()) {
        return Err(io::ErrorKind::Unsupported.into());
    }
    let (reader, mut writer) = io::pipe()?;
    let mut script = [variables, &giving_back("ENV")].concat();
    writeln!(script, "exec {}<&-", reader.as_raw_fd())?;
    // POSIX mode has other defaults.
    for (name, usual) in [("HISTFILE", "~/.bash_history"), ("MAILCHECK", "60")] {
        if env::var_os(name).is_none() {
            writeln!(script, "{name}={usual}")?;
        }
    }
    script.extend_from_slice(include_bytes!("integration/porthole.bash"));
    rustix::io::ioctl_fionbio(&writer, true)?;
    writer.write_all(&script)?;
    let path = format!("/dev/fd/{}", reader.as_raw_fd());
    File::open(&path)?;
    rustix::io::fcntl_setfd(&reader, FdFlags::empty())?;
    command.arg("--posix").env("ENV", path);
    Ok(reader)
}

fn zsh(command: &mut Command, variables: &[u8]) -> io::Result<()> {
    // Such a file would be misled by our value, or keep zsh from our script.
    let minds_zdotdir = |text: String| {
        text.lines().any(|line| line.contains("ZDOTDIR") && !line.trim_start().starts_with('#'))
    };
    if GLOBAL_ZSHENV.iter().any(|path| fs::read_to_string(path).is_ok_and(minds_zdotdir)) {
        return Err(io::ErrorKind::Unsupported.into());
    }
    let script = include_bytes!("integration/porthole.zsh");
    let script = [variables, &giving_back("ZDOTDIR"), script].concat();
    command.env("ZDOTDIR", leave(".zshenv", &script)?);
    Ok(())
}

fn fish(command: &mut Command, variables: &[u8]) -> io::Result<()> {
    const NAME: &str = "porthole.fish";
    let script = [variables, include_bytes!("integration/porthole.fish")].concat();
    let source = [b"source ", &quoted(leave(NAME, &script)?.join(NAME).as_ref())[..]].concat();
    command.arg("--init-command").arg(OsStr::from_bytes(&source));
    Ok(())
}

/// Writes a script into a private folder, which it removes when it runs. Gives that folder.
fn leave(name: &str, script: &[u8]) -> io::Result<PathBuf> {
    let leave_in = |parent: PathBuf| {
        let folder = tempfile::Builder::new().prefix("porthole-shell-").tempdir_in(parent)?;
        let path = folder.path().join(name);
        let script =
            [b"/bin/rm -rf -- ", &quoted(folder.path().as_ref())[..], b" 2>/dev/null\n", script].concat();
        // A write past this limit would end the process.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < script.len() as u64) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        fs::write(&path, script)?;
        File::open(path)?;
        Ok(folder.keep())
    };
    let runtime = env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from).filter(|folder| folder.is_absolute());
    // The folder is closed to others whatever the user's umask.
    let umask = rustix::process::umask(rustix::fs::Mode::from_bits_truncate(0o077));
    let folder =
        runtime.and_then(|folder| leave_in(folder).ok()).map_or_else(|| leave_in(env::temp_dir()), Ok);
    rustix::process::umask(umask);
    folder
}
