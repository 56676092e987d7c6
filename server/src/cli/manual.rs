//! Completions and man pages, made from the command line's own definition.

use std::path::Path;

use anyhow::{Context, Result};
use clap::{Command, CommandFactory};
use clap_complete::Shell;

use super::{Cli, say};

pub fn completions(shell: Shell) {
    // The generators would offer the hidden commands too.
    let all = Cli::command();
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut command = Command::new("porthole").version(env!("CARGO_PKG_VERSION")).subcommands(shown);
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "porthole", &mut script);
    say!("{}", with_labels(shell, &String::from_utf8_lossy(&script)).trim_end());
}

/// The commands whose first argument is a terminal.
const NAMING: &str = "attach run send read wait rename close";

/// Has a script offer the terminals' labels, which it asks for when Tab is pressed.
fn with_labels(shell: Shell, script: &str) -> String {
    let list = "porthole ls --labels 2>/dev/null";
    match shell {
        Shell::Bash => format!(
            r#"{script}
_porthole_with_labels() {{
    if [[ $COMP_CWORD == 2 && $2 != -* && " {NAMING} " == *" ${{COMP_WORDS[1]}} "* ]]; then
        local label quoted
        COMPREPLY=()
        while IFS= read -r label; do
            printf -v quoted %q "$label"
            [[ $quoted != "${{COMP_WORDS[2]}}"* ]] || COMPREPLY+=("$quoted")
        done < <({list})
    else
        _porthole "$@"
    fi
}}
complete -F _porthole_with_labels -o bashdefault -o default porthole"#
        ),
        Shell::Zsh => {
            let with_action = |line: &str| match line.contains(":terminal -- ") {
                true => {
                    line.replace(":_default'", &format!(r#":{{compadd -- ${{(f)"$({list})"}}}}'"#)) + "\n"
                }
                false => format!("{line}\n"),
            };
            script.lines().map(with_action).collect()
        }
        Shell::Fish => format!(
            "{script}complete -c porthole -n '__fish_porthole_using_subcommand {NAMING}; and __fish_is_nth_token 2' -f -a '({list})'"
        ),
        _ => script.to_owned(),
    }
}

pub fn write_pages(folder: &Path) -> Result<()> {
    clap_mangen::generate_to(Cli::command(), folder)
        .with_context(|| format!("cannot write to {}", folder.display()))
}
