//! The machine around Porthole.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use super::{Finding, warning};

/// An ordinary user's PATH may lack the administrator's programs.
fn find(program: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain(["/usr/sbin", "/sbin"].map(PathBuf::from));
    folders.map(|folder| folder.join(program)).find(|file| file.is_file())
}

/// What a program prints, if it succeeds.
fn output(program: &Path, arguments: &[&str]) -> Option<String> {
    let output =
        Command::new(program).args(arguments).env("LC_ALL", "C").stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}

pub fn user() -> Finding {
    if rustix::process::geteuid().is_root() {
        warning(
            "this runs as root, so every shell is root's",
            "run Porthole as an ordinary user, who can use sudo",
        )
    } else {
        Finding::Fine("this does not run as root".to_owned())
    }
}

pub fn sshd() -> Finding {
    let Some(sshd) = find("sshd") else { return Finding::Fine("no sshd is installed".to_owned()) };
    // Only root can ask sshd itself.
    let config =
        output(&sshd, &["-T"]).or_else(|| with_includes(Path::new("/etc/ssh"), Path::new("sshd_config"), 0));
    match config.as_deref().map(accepts_passwords) {
        None => Finding::Unknown(
            "whether sshd accepts passwords; try: sudo sshd -T | grep -i password".to_owned(),
        ),
        Some(false) => Finding::Fine("sshd refuses passwords".to_owned()),
        Some(true) => warning(
            "sshd accepts passwords, which is a way round Porthole's second factor",
            "once your key works, set `PasswordAuthentication no` and `KbdInteractiveAuthentication no` in /etc/ssh/sshd_config and reload sshd",
        ),
    }
}

/// A line's keyword in lower case, and its arguments.
fn directive(line: &str) -> (String, impl Iterator<Item = &str>) {
    let mut words = line.split([' ', '\t', '=', '"']).filter(|word| !word.is_empty());
    (words.next().unwrap_or_default().to_lowercase(), words)
}

/// A file up to its first `Match`, with those that it includes in their places; `None` if any cannot be read.
fn with_includes(folder: &Path, file: &Path, depth: u8) -> Option<String> {
    let mut all = String::new();
    for line in fs::read_to_string(folder.join(file)).ok().filter(|_| depth < 16)?.lines() {
        match directive(line) {
            (keyword, _) if keyword == "match" => break,
            (keyword, patterns) if keyword == "include" => {
                for file in patterns
                    .map(|pattern| matching(&folder.join(pattern)))
                    .collect::<Option<Vec<_>>>()?
                    .concat()
                {
                    all += &with_includes(folder, &file, depth + 1)?;
                }
            }
            _ => all += &format!("{line}\n"),
        }
    }
    Some(all)
}

/// The files that a path with at most one `*`, in its last part, stands for.
fn matching(pattern: &Path) -> Option<Vec<PathBuf>> {
    let Some((start, end)) = pattern.file_name()?.to_str()?.split_once('*') else {
        return Some(vec![pattern.to_owned()]);
    };
    let fits = |name: &str| name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end));
    let entries = fs::read_dir(pattern.parent()?).ok()?.flatten();
    let mut files: Vec<_> =
        entries.filter(|it| it.file_name().to_str().is_some_and(fits)).map(|it| it.path()).collect();
    files.sort();
    Some(files)
}

/// The first value counts. PAM can ask for the password too, as keyboard-interactive sign-in.
fn accepts_passwords(config: &str) -> bool {
    let is_on = |names: &[&str], default| {
        let setting = config.lines().map(directive).find(|(keyword, _)| names.contains(&keyword.as_str()));
        setting
            .and_then(|(_, mut values)| values.next())
            .map_or(default, |value| !value.eq_ignore_ascii_case("no"))
    };
    is_on(&["passwordauthentication"], true)
        || is_on(&["usepam"], false)
            && is_on(&["kbdinteractiveauthentication", "challengeresponseauthentication"], true)
}

/// Of nftables' rules, those for what comes in to this machine: Docker has a chain that drops what is forwarded.
fn incoming(rules: &str) -> String {
    rules.split("\tchain ").filter(|chain| chain.contains("hook input")).collect()
}

/// `own_port` is Porthole's, if it listens to the network itself.
pub fn firewall(own_port: Option<u16>) -> Finding {
    const TOOLS: [(&str, &[&str], &[&str]); 4] = [
        ("ufw", &["status"], &["Status: active"]),
        ("firewall-cmd", &["--state"], &["running"]),
        ("nft", &["list", "ruleset"], &["policy drop", "\tdrop", "\treject"]),
        ("iptables", &["-S", "INPUT"], &["-P INPUT DROP", "-A INPUT -j DROP", "-A INPUT -j REJECT"]),
    ];
    let mut is_sure = cfg!(target_os = "linux");
    for (name, arguments, signs) in TOOLS {
        let relevant = |rules: String| if name == "nft" { incoming(&rules) } else { rules };
        match find(name).map(|tool| output(&tool, arguments).map(relevant)) {
            Some(Some(rules)) if signs.iter().any(|sign| rules.contains(sign)) => {
                return Finding::Fine(format!("a firewall is on ({name})"));
            }
            Some(None) => is_sure = false,
            _ => {}
        }
    }
    if is_sure {
        warning(
            "no firewall is on in this machine; one at your provider cannot be seen from here",
            format!(
                "install ufw, then, with your sshd's port for 22: sudo ufw allow 22,{}/tcp && sudo ufw enable",
                own_port.map_or("80,443".to_owned(), |port| port.to_string())
            ),
        )
    } else {
        Finding::Unknown("the firewall, which takes root on Linux; try: sudo ufw status".to_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sshd_s_first_value_counts_through_includes() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name, text| fs::write(folder.path().join(name), text).unwrap();
        let verdict = || with_includes(folder.path(), Path::new("main"), 0).as_deref().map(accepts_passwords);
        assert_eq!(verdict(), None);
        write("main", "#PasswordAuthentication no\nMatch User a\n PasswordAuthentication no");
        assert_eq!(verdict(), Some(true));
        write("main", "Include *.conf\r\npasswordauthentication=NO\r\n");
        assert_eq!(verdict(), Some(false));
        write("50-cloud.conf", "PasswordAuthentication yes");
        assert_eq!(verdict(), Some(true));
        write("10-mine.conf", "\tPasswordAuthentication \"no\"");
        assert_eq!(verdict(), Some(false));
        write("20-pam.conf", "UsePAM yes");
        assert_eq!(verdict(), Some(true));
        write("30-quiet.conf", "KbdInteractiveAuthentication no");
        assert_eq!(verdict(), Some(false));
    }

    #[test]
    fn a_chain_for_forwarded_packets_is_no_firewall() {
        let rules = |hook| {
            format!(
                "table ip filter {{\n\tchain a {{\n\t\ttype filter hook {hook} priority 0; policy drop;\n"
            )
        };
        assert!(incoming(&rules("input")).contains("policy drop") && incoming(&rules("forward")).is_empty());
    }
}
