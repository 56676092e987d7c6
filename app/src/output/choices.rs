//! The answers that a question on the screen offers: the lowest numbered menu, or `[y/N]`.

use porthole_protocol::yes_or_no;

/// An option may go on, or be explained, over so many lines.
const MOST_LINES_BETWEEN: usize = 5;
/// A longer list is no menu to tap.
const MOST_OPTIONS: usize = 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Choice {
    /// What to type.
    pub keys: String,
    pub label: String,
}

/// Without a frame, a pointer or a bullet around it.
fn bare(text: &str) -> &str {
    let is_frame = |c: char| c.is_whitespace() || ('\u{2500}'..='\u{259f}').contains(&c) || c == '|';
    text.trim_start_matches(|c: char| !c.is_alphanumeric()).trim_end_matches(is_frame)
}

/// `1. Yes`, `1) Yes`, `[1] Yes` or `1: Yes`.
fn option(text: &str) -> Option<(usize, &str)> {
    let (number, label) = bare(text).split_once(['.', ')', ']', ':'])?;
    Some((number.parse().ok()?, label.strip_prefix(' ')?.trim()))
}

/// A shell's `select` puts several in a line.
fn options(line: &str) -> Vec<(usize, &str)> {
    let columns: Option<Vec<_>> = line.split("  ").filter(|it| !bare(it).is_empty()).map(option).collect();
    columns.unwrap_or_else(|| option(line).into_iter().collect())
}

/// The menu whose last line is the last of these.
fn menu(lines: &[String]) -> Option<Vec<Choice>> {
    let (mut found, mut gap) = (Vec::<(usize, &str)>::new(), 0);
    for line in lines.iter().rev() {
        let more = options(line);
        gap = if more.is_empty() { gap + 1 } else { 0 };
        if gap > MOST_LINES_BETWEEN || more.iter().any(|(number, _)| found.iter().any(|it| it.0 == *number)) {
            break;
        }
        found.extend(more);
        if gap > 0 && found.iter().any(|(number, _)| *number <= 1) {
            break;
        }
    }
    let first = found
        .iter()
        .map(|it| it.0)
        .min()
        .filter(|&it| it <= 1 && (2..=MOST_OPTIONS).contains(&found.len()))?;
    let choice = |number: usize| {
        found
            .iter()
            .find(|it| it.0 == number)
            .map(|it| Choice { keys: number.to_string(), label: it.1.to_owned() })
    };
    (first..first + found.len()).map(choice).collect()
}

/// With the index of their last line.
pub fn find(lines: &[String]) -> Option<(usize, Vec<Choice>)> {
    (0..lines.len()).rev().find_map(|index| {
        let choice = |(keys, label): (&str, &str)| Choice { keys: keys.to_owned(), label: label.to_owned() };
        let choices = match yes_or_no(bare(&lines[index])) {
            Some([yes, no]) => Some([(yes, "Yes"), (no, "No")].map(choice).into()),
            None => menu(&lines[..=index]).filter(|_| !options(&lines[index]).is_empty()),
        };
        Some((index, choices?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(screen: &str) -> String {
        let lines: Vec<_> = screen.lines().map(str::to_owned).collect();
        find(&lines).into_iter().flat_map(|it| it.1).map(|it| format!("{}={};", it.keys, it.label)).collect()
    }

    #[test]
    fn the_lowest_menu_counts_in_any_frame() {
        let plan = "Plan:\n1. Read\n2. Edit\n3. Test\n";
        let asked = "│ ❯ 1. Yes          │\n│   2. Yes, always\n│      in this folder │\n│   3. No (esc) │\n Esc to cancel";
        assert_eq!(found(&format!("{plan}{asked}")), "1=Yes;2=Yes, always;3=No (esc);");
        assert_eq!(found(&format!("{plan}Go on? [Y/n] ")), "y=Yes;n=No;");
        assert_eq!(found("[y/N] \n1) a    3) c\n2) b\n#? "), "1=a;2=b;3=c;");
        assert_eq!(found(" [0] none\n [1] some"), "0=none;1=some;");
        assert_eq!(found("1. Old\n2. Older\n1. New\n2. Newer"), "1=New;2=Newer;");
    }

    #[test]
    fn numbers_that_are_no_menu_give_nothing() {
        for screen in
            ["1. Alone", "2. b\n3. c", "1. a\n3. c", "1.5 GB\n2.5 GB", "1:02 a\n2:03 b", "Go on? [y/N] y", ""]
        {
            assert_eq!(found(screen), "", "{screen}");
        }
    }
}
