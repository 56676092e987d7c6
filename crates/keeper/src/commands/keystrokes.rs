//! The keys that run a command: always one whole line, whatever the command holds.

use crate::shell::Dialect;

/// Words that open or continue something, so that the line editor could wait for more or turn the line down.
const KEYWORDS: &[&str] = &[
    "and",
    "begin",
    "break",
    "builtin",
    "case",
    "command",
    "continue",
    "coproc",
    "do",
    "done",
    "elif",
    "else",
    "end",
    "esac",
    "exec",
    "fi",
    "for",
    "foreach",
    "function",
    "if",
    "nocorrect",
    "not",
    "or",
    "repeat",
    "return",
    "select",
    "switch",
    "then",
    "time",
    "until",
    "while",
];

/// Ctrl+Alt+Shift+F12. A script that names its dialect binds it, and turns pagers off for the command that follows.
pub const NO_PAGER_KEY: &str = "\x1b[24;8~";

/// `command` has no control characters but line feeds and tabs. With `pastes`, the shell takes bracketed pastes.
pub fn keys_for(command: &str, dialect: Dialect, pastes: bool) -> String {
    // Outside a paste, a line editor may take a byte above 127 for a key with Meta.
    let is_typable = |c: char| !c.is_control() && (pastes || c.is_ascii());
    let line = match command.chars().all(is_typable) && is_complete(command, dialect) {
        true => command.to_owned(),
        false => evaluation(command, dialect, is_typable),
    };
    if pastes { format!("\x1b[200~{line}\x1b[201~\r") } else { line + "\r" }
}

/// Whether the shell is sure to run it at once, and as it is written. In doubt it is not.
fn is_complete(command: &str, dialect: Dialect) -> bool {
    let signs = if dialect == Dialect::Fish { " -_./:,+@~" } else { " -_./:,+@~=%$*?" };
    // Each quoted stretch is a `q` in this.
    let (mut bare, mut quote) = (String::new(), None);
    for c in command.chars() {
        match (quote, c) {
            (_, '!' | '\\') => return false,
            (None, '\'' | '"') => quote = Some(c),
            (Some(open), _) if open == c => {
                quote = None;
                bare.push('q');
            }
            (Some('"'), '`' | '(' | '{' | '[') => return false,
            (Some('"'), '$') if dialect == Dialect::Fish => return false,
            (Some(_), _) => {}
            (None, _) => bare.push(c),
        }
    }
    let is_simple = |part: &str| {
        !part.trim().is_empty()
            && part.chars().all(|c| c.is_alphanumeric() || signs.contains(c))
            && !part.split(' ').any(|word| KEYWORDS.contains(&word))
    };
    let bare = bare.replace("&&", ";").replace("||", ";");
    quote.is_none() && bare.split([';', '|', '>']).all(is_simple)
}

/// `eval` with one quoted word, in which a mistake is an error and never a wait for more.
fn evaluation(command: &str, dialect: Dialect, is_typable: impl Fn(char) -> bool) -> String {
    let is_fish = dialect == Dialect::Fish;
    let mut line = String::from(if is_fish { "eval '" } else { "eval $'" });
    for c in command.chars() {
        let escape = match c {
            '\\' => r"\\".to_owned(),
            '\'' if is_fish => r"\'".to_owned(),
            // History expansion has its own idea of where quotes end.
            '\'' | '!' if !is_fish => format!(r"\x{:02x}", u32::from(c)),
            _ if is_typable(c) => c.to_string(),
            '\n' if is_fish => r"'\n'".to_owned(),
            '\n' => r"\n".to_owned(),
            _ if is_fish => format!(r"'\U{:08x}'", u32::from(c)),
            _ => c.to_string().bytes().map(|byte| format!(r"\x{byte:02x}")).collect(),
        };
        line.push_str(&escape);
    }
    line + "'"
}
