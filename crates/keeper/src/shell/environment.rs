//! A shell's environment: the server's, less our settings and all that describes another terminal.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use porthole_system::store::HOME_VARIABLE;

/// Of whatever terminal, login or supervisor started the server. A star stands for any end.
#[rustfmt::skip]
const FOREIGN: &[&str] = &[
    // Any terminal, and the shell in it.
    "COLUMNS", "LINES", "TERMCAP", "COLORFGBG", "TERM_*", "LC_TERMINAL*", "TERMINAL_EMULATOR", "WINDOWID", "TTY",
    "GPG_TTY", "SHLVL", "PWD", "OLDPWD", "_", "MAKEFLAGS", "MAKELEVEL",
    // Logins and supervisors.
    "SSH_TTY", "SSH_CONNECTION", "SSH_CLIENT", "SSH_ORIGINAL_COMMAND", "SSH_USER_AUTH", "XDG_SESSION_ID", "XDG_VTNR",
    "NOTIFY_SOCKET", "JOURNAL_STREAM", "INVOCATION_ID", "SYSTEMD_EXEC_PID", "LISTEN_FDS", "LISTEN_PID", "WATCHDOG_*",
    // Multiplexers.
    "TMUX", "TMUX_PANE", "STY", "WINDOW", "ZELLIJ", "ZELLIJ_SESSION_NAME", "ZELLIJ_PANE_ID", "SHPOOL_SESSION_*",
    "ABDUCO_SESSION", "DVTM*", "BYOBU_TTY", "BYOBU_WINDOW_NAME",
    // Emulators.
    "ALACRITTY_*", "CONTOUR_*", "GHOSTTY_*", "GNOME_TERMINAL_*", "ITERM_*", "KITTY_*", "KONSOLE_*", "MLTERM", "PTYXIS_*",
    "SHELL_SESSION_ID", "TERMINATOR_*", "TERMINOLOGY", "TILIX_ID", "VTE_VERSION", "WARP_*", "WEZTERM_*", "WT_PROFILE_ID",
    "WT_SESSION", "XTERM_*",
    // Editors.
    "INSIDE_EMACS", "EMACS_VTERM_PATH", "NVIM", "NVIM_LISTEN_ADDRESS", "VIM_TERMINAL", "VIM_SERVERNAME", "VSCODE_*", "ZED_TERM",
];
/// Where logind keeps each user's runtime folder.
const RUNTIME_FOLDERS: &str = "/run/user";

type Variables = BTreeMap<OsString, OsString>;

fn is_foreign(name: &str) -> bool {
    let matches =
        |pattern: &&str| pattern.strip_suffix('*').map_or(name == *pattern, |it| name.starts_with(it));
    // Where such a program keeps its settings is the user's choice.
    FOREIGN.iter().any(matches) && !name.contains("_CONFIG_")
}

fn without_foreign(mut variables: Variables, settings: &[String]) -> Variables {
    let is_setting = |name: &str| name == HOME_VARIABLE || settings.iter().any(|it| it == name);
    // VS Code's helper for passwords needs the variables that go.
    if variables.keys().any(|name| name == "VSCODE_GIT_ASKPASS_MAIN") {
        variables.retain(|name, _| name != "GIT_ASKPASS");
    }
    variables.retain(|name, _| name.to_str().is_none_or(|name| !is_foreign(name) && !is_setting(name)));
    variables
}

/// `settings` are the names of the variables that configure the server.
pub fn for_shell(shell: &Path, settings: &[String]) -> Vec<(OsString, OsString)> {
    let mut variables = without_foreign(std::env::vars_os().collect(), settings);
    // An agent that was forwarded has gone with that login.
    variables.retain(|name, value| name != "SSH_AUTH_SOCK" || Path::new(value).exists());
    let is_unset = |name: &str| std::env::var_os(name).is_none_or(|value| value.is_empty());
    let mut set = |name: &str, value: &Path| variables.insert(name.into(), value.into());
    set("SHELL", shell);
    for (name, value) in
        [("TERM", "xterm-256color"), ("COLORTERM", "truecolor"), ("TERM_PROGRAM", "porthole")]
    {
        set(name, value.as_ref());
    }
    if ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().all(is_unset) {
        set("LANG", if cfg!(target_os = "macos") { "en_US.UTF-8" } else { "C.UTF-8" }.as_ref());
    }
    // A login sets it and a service does not, and `systemctl --user` and rootless containers need it.
    if is_unset("XDG_RUNTIME_DIR")
        && let Some(folder) = runtime_folder(Path::new(RUNTIME_FOLDERS), rustix::process::geteuid().as_raw())
    {
        set("XDG_RUNTIME_DIR", &folder);
    }
    variables.into_iter().collect()
}

fn runtime_folder(all: &Path, user: u32) -> Option<PathBuf> {
    Some(all.join(user.to_string())).filter(|folder| folder.metadata().is_ok_and(|it| it.uid() == user))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_describes_another_terminal_goes_and_the_users_choices_stay() {
        let gone =
            ["KITTY_WINDOW_ID", "ZELLIJ", "VSCODE_GIT_ASKPASS_MAIN", "GIT_ASKPASS", "PORTHOLE_PORT", "PORT"];
        let kept = ["KITTY_CONFIG_DIRECTORY", "TERMINAL", "TERMINFO", "TMUX_TMPDIR", "ZELLIJ_CONFIG_DIR"];
        let all = gone.iter().chain(&kept).map(|name| (name.into(), "1".into())).collect();
        assert_eq!(
            without_foreign(all, &["PORTHOLE_PORT", "PORT"].map(String::from))
                .into_keys()
                .collect::<Vec<_>>(),
            kept
        );
    }

    #[test]
    fn a_runtime_folder_counts_if_it_exists_and_is_the_users() {
        let (all, user) = (tempfile::tempdir().unwrap(), rustix::process::geteuid().as_raw());
        assert_eq!(runtime_folder(all.path(), user), None);
        for name in [user, user + 1] {
            std::fs::create_dir(all.path().join(name.to_string())).unwrap();
        }
        assert_eq!(runtime_folder(all.path(), user), Some(all.path().join(user.to_string())));
        assert_eq!(runtime_folder(all.path(), user + 1), None);
    }
}
