//! The list of commands in `--help`, by subject.

use std::fmt::Write;

use clap::Command;

const SUBJECTS: [(&str, &str); 6] = [
    ("Server", "serve start stop restart status"),
    ("Terminals", "ls new attach rename close notify open"),
    ("Scripts and agents", "run send read wait mcp token"),
    ("Apps and other machines", "app machine join leave invite enrol cert"),
    ("Signing in", "password totp passkey approve unlock"),
    ("Setting up", "config configure setup doctor import completions"),
];

pub fn grouped(command: Command) -> Command {
    let (heading, literal) = (*command.get_styles().get_header(), *command.get_styles().get_literal());
    let mut list = String::new();
    for (subject, names) in SUBJECTS {
        let _ = writeln!(list, "{heading}{subject}:{heading:#}");
        for each in names.split(' ').filter_map(|name| command.find_subcommand(name)) {
            let _ = writeln!(
                list,
                "  {literal}{:13}{literal:#}{}",
                each.get_name(),
                each.get_about().unwrap_or_default()
            );
        }
        list.push('\n');
    }
    command.help_template(format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}{heading}Options:{heading:#}\n{{options}}{{after-help}}"))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_command_has_one_subject() {
        let all = crate::cli::Cli::command();
        let mut shown: Vec<_> =
            all.get_subcommands().filter(|it| !it.is_hide_set()).map(|it| it.get_name()).collect();
        let mut listed: Vec<_> = super::SUBJECTS.iter().flat_map(|(_, names)| names.split(' ')).collect();
        shown.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, shown);
    }
}
