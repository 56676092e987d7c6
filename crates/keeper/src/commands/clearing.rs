//! What is left of a command's text when the command itself clears the screen, as `clear; make` does.

/// As they are written for `printf` and `echo`.
const CLEARING_SEQUENCES: [&str; 5] = ["[2J", "[3J", "033c", "\\ec", "x1bc"];

fn clears(part: &str) -> bool {
    let words: Vec<_> = part.split_whitespace().collect();
    matches!(words[..], ["clear" | "reset" | "cls", ..] | ["tput", "clear" | "reset" | "E3", ..])
        || CLEARING_SEQUENCES.iter().any(|sequence| part.contains(sequence))
}

/// From the last part that clears, if more follows. What came before that may be the very thing that was to go.
pub fn rest_after_clear(command: &str) -> Option<&str> {
    let (mut start, mut rest) = (0, None);
    for part in command.split_inclusive([';', '&', '|', '\n']) {
        let end = start + part.len();
        if clears(part.trim_end_matches([';', '&', '|'])) {
            let has_more =
                command[end..].split('#').next().is_some_and(|it| it.contains(char::is_alphanumeric));
            rest = has_more.then(|| command[start..].trim());
        }
        start = end;
    }
    rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_follows_the_last_clear_is_left() {
        for (command, rest) in [
            ("clear; make", Some("clear; make")),
            ("export KEY=secret && tput reset && make -j 2", Some("tput reset && make -j 2")),
            ("echo secret; clear", None),
            ("clear; echo secret; printf '\\033[3J';", None),
            ("clear; # secret", None),
            ("KEY=secret npm run clear", None),
        ] {
            assert_eq!(rest_after_clear(command), rest, "{command}");
        }
    }
}
