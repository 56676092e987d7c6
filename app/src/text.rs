//! Text on its way into a shell, a search or a label.

/// These bytes as one word of a shell. Control characters and broken UTF-8 need `$'…'`, as typing them would act.
pub fn shell_word(bytes: &[u8]) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "/._-+,:@".contains(c);
    match str::from_utf8(bytes) {
        Ok(text) if !text.is_empty() && text.chars().all(is_plain) => text.to_owned(),
        Ok(text) if !text.contains(char::is_control) => format!("'{}'", text.replace('\'', r"'\''")),
        _ => {
            let escape = |&byte: &u8| match char::from(byte) {
                plain if byte.is_ascii() && is_plain(plain) => plain.to_string(),
                _ => format!("\\{byte:03o}"),
            };
            format!("$'{}'", bytes.iter().map(escape).collect::<String>())
        }
    }
}

/// For comparing. Unlike `to_lowercase` it looks at no neighbours, so a part of a word gives a part of the word's.
pub fn caseless(text: &str) -> String {
    text.chars().flat_map(char::to_lowercase).map(|it| if it == 'ς' { 'σ' } else { it }).collect()
}

/// Without the escapes by which text from a web page could end a bracketed paste early, and have the rest run.
pub fn harmless_paste(text: &str) -> String {
    if text.contains("[201~") || text.contains('\u{9b}') {
        text.replace(['\x1b', '\u{9b}'], "")
    } else {
        text.to_owned()
    }
}

/// How many lines a paste has. The break that ends the last one starts no other.
pub fn line_count(text: &str) -> usize {
    text.replace("\r\n", "\n").split_terminator(['\n', '\r']).count()
}

/// A JavaScript regular expression that matches just this text.
pub fn literal_pattern(text: &str) -> String {
    text.chars().flat_map(|c| r"\^$.*+?()[]{}|/".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

/// "999 B", "1.5 kB", "12 MB".
pub fn byte_size(bytes: u64) -> String {
    let units = [("TB", 12), ("GB", 9), ("MB", 6), ("kB", 3)];
    match units
        .into_iter()
        .map(|(unit, power)| (unit, bytes / 10u64.pow(power - 1)))
        .find(|&(_, tenths)| tenths >= 10)
    {
        None => format!("{bytes} B"),
        Some((unit, tenths @ ..100)) => format!("{}.{} {unit}", tenths / 10, tenths % 10),
        Some((unit, tenths)) => format!("{} {unit}", tenths / 10),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_start_of_a_word_is_found_in_any_case() {
        for (word, start) in [("README", "read"), ("Ünïcode", "üNÏ"), ("οδοστρωμα", "ΟΔΟΣ"), ("ΟΔΟΣ", "οδος")]
        {
            assert!(caseless(word).starts_with(&caseless(start)), "{word}");
        }
    }

    #[test]
    fn bash_reads_each_quoted_name_back_whole() {
        let names: [&[u8]; 7] = [
            b"/a/b.txt",
            b"a+b & #1;100%.txt",
            "中 文".as_bytes(),
            b"it's \"$(x)\" !!",
            b"a\nb\t1",
            b"\xe97'\\",
            b"~*",
        ];
        for name in names {
            let word = shell_word(name);
            let printed = std::process::Command::new("bash")
                .args(["-c", &format!("printf '%s|' {word}")])
                .output()
                .unwrap();
            assert!(printed.stdout == [name, b"|"].concat() && !word.contains(char::is_control), "{word}");
        }
        assert_eq!(shell_word(names[0]), "/a/b.txt");
    }

    #[test]
    fn pastes_are_counted_and_cannot_end_their_own_brackets() {
        assert_eq!(["a", "a\r\n", "a\rb", "a\n\n"].map(line_count), [1, 1, 2, 2]);
        assert_eq!(harmless_paste("a\x1b\x1b[201~[201~b"), "a[201~[201~b");
        assert_eq!(harmless_paste("\x1b[1m"), "\x1b[1m");
    }

    #[test]
    fn sizes_have_two_or_three_digits() {
        assert_eq!([999, 1000, 1550, 12_345_678].map(byte_size), ["999 B", "1.0 kB", "1.5 kB", "12 MB"]);
    }
}
