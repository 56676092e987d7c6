//! How a shell is started. The server decides that for each one, from its own environment and limits as they are then.
//!
//! The holder runs [`ShellSpec::argv`], which is Porthole again: it takes on the limits and turns into the shell.

mod environment;
mod integration;
mod program;
mod runnable;

use std::convert::Infallible;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::{env, io};

use anyhow::{Context, Result, bail};
use nix::sys::termios::{self, InputFlags, SetArg};
use porthole_system::process::Inherited;
use porthole_system::store::EnclosingTerminal;
use rustix::fs::{Access, access};
use serde::{Deserialize, Serialize};

use crate::settings::Settings;

pub use integration::{Dialect, Integration};

/// The hidden command that turns into a shell.
pub const COMMAND: &str = "become-shell";
/// The one through which a shell runs `exec` of a shell. The scripts of running shells call it, so it cannot change.
pub const REPLACE_COMMAND: &str = "replace-shell";
/// What a shell says of a program that cannot be run.
pub const NOT_STARTED: i32 = 127;
/// After `SHELL` and the account's own.
/// Linux starts no program with an argument of this length.
const WORD_BYTES: usize = 128 << 10;
const LAST_RESORTS: [&str; 2] = ["/bin/bash", "/bin/sh"];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct ShellSpec {
    shell: OsString,
    /// As JSON, for a program that may be of another release than the keeper.
    bounds: String,
    pub folder: OsString,
    environment: Vec<(OsString, OsString)>,
    /// What the terminal shows first: whatever is not as the owner has set it, and why.
    pub notice: String,
    /// Set if the shell is to report its commands.
    #[serde(default)]
    dialect: Option<Dialect>,
    /// In place of the shell: a program's path, its name as it was given, and its arguments.
    #[serde(default)]
    program: Vec<OsString>,
}

/// An environment has secrets, and must not reach a log.
impl std::fmt::Debug for ShellSpec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.shell.fmt(f)
    }
}

pub fn can_enter(folder: &Path) -> io::Result<()> {
    if !folder.metadata()?.is_dir() {
        return Err(io::ErrorKind::NotADirectory.into());
    }
    Ok(access(folder, Access::EXEC_OK)?)
}

impl ShellSpec {
    /// The user's login shell in their home folder, or the nearest to that which works.
    pub fn now(settings: &Settings) -> Result<Self> {
        let mut notes = Vec::new();
        let shell = choose(&mut notes)?;
        let mut folder = env::home_dir().unwrap_or_default();
        if can_enter(&folder).is_err() {
            notes.push(format!(
                "the home folder {folder:?} cannot be entered, so this shell starts in /. Check HOME."
            ));
            folder = "/".into();
        }
        Ok(Self {
            environment: environment::for_shell(&shell, &settings.server_variables),
            dialect: Dialect::of(&shell).filter(|_| settings.shell_integration),
            shell: shell.into(),
            program: Vec::new(),
            bounds: serde_json::to_string(Inherited::at_start())?,
            folder: folder.into(),
            notice: notes.iter().map(|note| format!("porthole: {note}\r\n")).collect(),
        })
    }

    pub fn add_variables(
        &mut self,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<(), String> {
        for (name, value) in variables {
            if name.is_empty() || name.contains(['=', '\0']) || value.contains('\0') {
                return Err(format!(
                    "{name:.60?} cannot be a variable: its name is empty or has `=`, or it holds a NUL."
                ));
            }
            self.environment.retain(|(other, _)| *other != *name);
            self.environment.push((name.into(), value.into()));
        }
        Ok(())
    }

    /// After its folder and its variables have been set, by which the program is found.
    pub fn set_program(&mut self, words: Vec<String>) -> Result<(), String> {
        let name = words
            .first()
            .filter(|_| !words.concat().contains('\0'))
            .ok_or("`command` needs a program, and can hold no NUL.")?;
        if words.iter().any(|word| word.len() >= WORD_BYTES) {
            return Err(format!(
                "An argument has {} KiB or more, which the system refuses.",
                WORD_BYTES >> 10
            ));
        }
        let search_path = self
            .environment
            .iter()
            .find(|(name, _)| name == "PATH")
            .map_or("/usr/bin:/bin".as_ref(), |(_, path)| path.as_os_str());
        let path = program::find(name, self.folder.as_ref(), search_path)
            .map_err(|why| format!("The program {name:.200?} {why}."))?;
        (self.program, self.dialect) =
            ([path.into()].into_iter().chain(words.into_iter().map(Into::into)).collect(), None);
        self.notice.clear();
        Ok(())
    }

    /// Fit for a label.
    pub fn program_name(&self) -> Option<String> {
        Some(format!(
            "{:.60}",
            Path::new(self.program.first()?).file_name()?.to_string_lossy().replace(char::is_control, "?")
        ))
    }

    pub fn shell_name(&self) -> String {
        Path::new(&self.shell).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// For one shell, with a key of its own.
    pub fn integration(&self) -> Option<Integration> {
        self.dialect.map(|dialect| Integration { dialect, key: hex::encode(rand::random::<[u8; 8]>()) })
    }

    pub fn environment(
        &self,
        integration: Option<&Integration>,
        own: EnclosingTerminal,
    ) -> Vec<(OsString, OsString)> {
        let key = integration.map(|it| (integration::KEY_VARIABLE.into(), it.key.clone().into()));
        self.environment
            .iter()
            .filter(|(name, _)| name != integration::KEY_VARIABLE && name != EnclosingTerminal::VARIABLE)
            .cloned()
            .chain(key)
            // By this a shell knows the name of a folder that was reached through a symbolic link.
            .chain([own.into_variable(), ("PWD".into(), self.folder.clone())])
            .collect()
    }

    pub fn argv(&self, porthole: PathBuf) -> Vec<OsString> {
        let what = if self.program.is_empty() { std::slice::from_ref(&self.shell) } else { &self.program };
        [&[porthole.into(), COMMAND.into(), self.bounds.clone().into()], what].concat()
    }
}

/// Carries out [`ShellSpec::argv`], given what follows [`COMMAND`].
pub fn become_shell(mut arguments: impl Iterator<Item = OsString>) -> Result<Infallible> {
    let (bounds, shell) = arguments.next().zip(arguments.next()).context("only a keeper starts a shell")?;
    let mut command = Command::new(&shell);
    let _script = integration::arrange(&mut command, shell.as_ref());
    let bounds: Inherited = serde_json::from_slice(bounds.as_encoded_bytes())?;
    bounds.apply();
    if !bounds.has_our_groups() {
        eprintln!(
            "porthole: your groups have changed, and shells keep the old ones until `porthole stop --all`."
        );
    }
    // An ignored signal stays so through an exec, and one that is handled is reset.
    let unused = Arc::new(AtomicBool::new(false));
    for signal in (1..32).filter(|signal| !signal_hook::consts::FORBIDDEN.contains(signal)) {
        let _ = signal_hook::flag::register(signal, unused.clone());
    }
    let mut modes = termios::tcgetattr(io::stdin())?;
    modes.input_flags |= InputFlags::IUTF8;
    termios::tcsetattr(io::stdin(), SetArg::TCSANOW, &modes)?;
    if let Some(name) = arguments.next() {
        let why = command.arg0(&name).args(arguments).exec();
        eprintln!("porthole: the program {name:?} cannot be started ({why})");
        std::process::exit(NOT_STARTED);
    }
    // A dash before its name makes it a login shell.
    let mut name = OsString::from("-");
    name.push(Path::new(&shell).file_name().unwrap_or_default());
    bail!("the shell {shell:?} cannot be started ({})", command.arg0(name).exec())
}

/// Takes the path of a shell, and the words after `exec`: perhaps `-l`, its name, and its flags.
pub fn replace_shell(arguments: impl Iterator<Item = OsString>) -> Result<Infallible> {
    let mut arguments = arguments.peekable();
    let shell = arguments.next().context("only a shell replaces itself")?;
    let mut name = OsString::from(arguments.next_if_eq("-l").map_or("", |_| "-"));
    name.extend(arguments.next());
    let mut command = Command::new(&shell);
    integration::report_end_of_exec();
    let _script = integration::arrange(&mut command, shell.as_ref());
    bail!("the shell {shell:?} cannot be started ({})", command.args(arguments).arg0(name).exec())
}

fn choose(notes: &mut Vec<String>) -> Result<PathBuf> {
    let wanted = env::var_os("SHELL").filter(|shell| !shell.is_empty()).map(PathBuf::from);
    let account = std::iter::once_with(porthole_system::account::record);
    let account = account.flatten().map(|user| user.shell).filter(|shell| !shell.as_os_str().is_empty());
    let mut tried = Vec::new();
    for shell in wanted.into_iter().chain(account).chain(LAST_RESORTS.map(PathBuf::from)) {
        // These run, but are no stand-in for a shell.
        let is_refusal = shell.ends_with("nologin") || shell.ends_with("false");
        if tried.contains(&shell) || is_refusal && !tried.is_empty() {
            continue;
        }
        match runnable::check(&shell) {
            Ok(found) if tried.is_empty() => return Ok(found),
            Ok(found) => {
                notes.push(format!(
                    "this is {found:?} instead. Mend that shell, or restart Porthole with another SHELL."
                ));
                return Ok(found);
            }
            Err(why) => notes.push(format!("the shell {shell:?} {why}.")),
        }
        tried.push(shell);
    }
    bail!("{} Start Porthole with a SHELL that works", notes.join(" "))
}
