//! The folders from which the relative paths in a line of output may start.

use std::path::PathBuf;

use porthole_protocol::{Command, OutputOrigin, TerminalId};

use super::Terminals;

/// The likelier first. `current` is the folder that the terminal is in now.
fn folders(commands: &[Command], origin: &OutputOrigin, current: Option<PathBuf>) -> Vec<PathBuf> {
    // The page counts the commands of a shell behind `ssh` too, so its count only decides between equals.
    let was_typed = |it: &Command| {
        it.command
            .lines()
            .last()
            .is_some_and(|line| !line.is_empty() && origin.typed.trim_end().contains(line))
    };
    let distance = |&index: &usize| (commands.len() - 1 - index).abs_diff(origin.later_commands);
    let by_text = (0..commands.len()).filter(|&index| was_typed(&commands[index])).min_by_key(distance);
    let Some(index) = by_text.or_else(|| (0..commands.len()).find(|index| distance(index) == 0)) else {
        return current.into_iter().collect();
    };
    let command = &commands[index];
    let (start, end) = (
        Some(PathBuf::from(&command.cwd)),
        commands.get(index + 1).map(|next| next.cwd.as_str().into()).or(current),
    );
    let moves_first = matches!(command.command.split_whitespace().next(), Some("cd" | "pushd"));
    if moves_first || command.ended_at.is_none() { [end, start] } else { [start, end] }
        .into_iter()
        .flatten()
        .collect()
}

impl Terminals {
    pub async fn output_folders(&self, id: &TerminalId, origin: Option<&OutputOrigin>) -> Vec<PathBuf> {
        let current = self.folder(id).await;
        let Some(origin) = origin else { return current.into_iter().collect() };
        let commands: Vec<_> =
            self.commands(id).await.unwrap_or_default().into_iter().map(|it| it.command).collect();
        folders(&commands, origin, current)
    }
}
