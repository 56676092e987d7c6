//! A row is a stroke and what comes of it. A stroke is its modifiers, `key`, `code` and `keyCode`, with spaces between.

use super::*;

const LINUX: Setup =
    Setup { platform: Platform::Other, option_is_meta: false, windows_keys: false, has_selection: false };
const WINDOWS: Setup = Setup { platform: Platform::Windows, windows_keys: true, ..LINUX };
const MAC: Setup = Setup { platform: Platform::Mac, ..LINUX };
const PLAIN: Modes = Modes { application_cursor: false, kitty: 0, other_keys: 0 };
const BROWSER: &str = "(browser)";

/// The modifiers are Ctrl, Alt, Shift, Meta, AltGraph, Caps Lock and Num Lock, and a repeat and a release (up).
fn stroke(row: &str) -> Stroke<'_> {
    let [flags, key, code, key_code] = row.split(' ').collect::<Vec<_>>()[..] else { panic!("{row}") };
    let bits = "SACM..LN".chars().enumerate().filter(|(_, flag)| flags.contains(*flag));
    let phases = [('r', Phase::Repeat), ('u', Phase::Release)];
    Stroke {
        key: if key == "Space" { " " } else { key },
        code,
        key_code: key_code.parse().unwrap_or_default(),
        held: bits.map(|(bit, _)| 1 << bit).sum(),
        alt_graph: flags.contains('G'),
        phase: phases.iter().find(|(flag, _)| flags.contains(*flag)).map_or(Phase::Press, |it| it.1),
    }
}

#[track_caller]
fn check(setup: Setup, modes: Modes, rows: &[(&str, &str)]) {
    let outcome = |row| match encode(&stroke(row), setup, modes) {
        Outcome::Send(sequence) => sequence,
        Outcome::Text(text) => text.to_string(),
        Outcome::Command(command) => format!("({command:?})"),
        Outcome::Browser => BROWSER.to_owned(),
    };
    let wrong: Vec<_> = rows.iter().map(|&(row, due)| (row, due, outcome(row))).filter(|it| it.1 != it.2).collect();
    assert!(wrong.is_empty(), "the stroke, what is due, and what came: {wrong:#?}");
}

#[test]
fn control_keys() {
    check(LINUX, PLAIN, &[
        ("- a KeyA 65", "a"),
        ("S A KeyA 65", "A"),
        ("C a KeyA 65", "\x01"),
        ("CL A KeyA 65", "\x01"),
        ("Cr a KeyA 65", "\x01"),
        ("Cu a KeyA 65", BROWSER),
        ("C / Slash 191", "\x1f"),
        ("CS ? Slash 191", "\x7f"),
        ("C Space Space 32", "\0"),
        ("CS Space Space 32", "\0"),
        ("C 2 Digit2 50", "\0"),
        ("CS @ Digit2 50", "\0"),
        ("C ` Backquote 192", "\0"),
        ("C 3 Digit3 51", "\x1b"),
        ("C 6 Digit6 54", "\x1e"),
        ("CS ^ Digit6 54", "\x1e"),
        ("C 8 Digit8 56", "\x7f"),
        ("CS _ Minus 189", "\x1f"),
        ("C [ BracketLeft 219", "\x1b"),
        ("C \\ Backslash 220", "\x1c"),
        ("C ] BracketRight 221", "\x1d"),
        ("A b KeyB 66", "\x1bb"),
        ("AS > Period 190", "\x1b>"),
        ("CA h KeyH 72", "\x1b\x08"),
        ("CA / Slash 191", "\x1b\x1f"),
        ("CA 1 Digit1 49", "\x1b1"),
        // An iPad gives it the code of Enter.
        ("C c KeyC 13", "\x03"),
    ]);
}

#[test]
fn named_keys() {
    check(LINUX, PLAIN, &[
        ("- Enter Enter 13", "\r"),
        ("S Enter Enter 13", "\n"),
        ("SN Enter NumpadEnter 13", "\n"),
        ("C Enter Enter 13", "\r"),
        ("A Enter Enter 13", "\x1b\r"),
        ("S Tab Tab 9", "\x1b[Z"),
        ("- Backspace Backspace 8", "\x7f"),
        ("CA Backspace Backspace 8", "\x1b\x08"),
        ("- Unidentified - 8", "\x7f"),
        ("A Escape Escape 27", "\x1b\x1b"),
        ("N ArrowUp ArrowUp 38", "\x1b[A"),
        ("- UIKeyInputUpArrow - 0", "\x1b[A"),
        ("A ArrowLeft ArrowLeft 37", "\x1b[1;3D"),
        ("CS End End 35", "\x1b[1;6F"),
        ("- Insert Insert 45", "\x1b[2~"),
        ("C Delete Delete 46", "\x1b[3;5~"),
        ("- F1 F1 112", "\x1bOP"),
        ("S F3 F3 114", "\x1b[1;2R"),
        ("- F5 F5 116", "\x1b[15~"),
        ("C F12 F12 123", "\x1b[24;5~"),
        ("S PageUp PageUp 33", "(Scroll(-1))"),
    ]);
    let modes = Modes { application_cursor: true, ..PLAIN };
    check(LINUX, modes, &[("- Home Home 36", "\x1bOH"), ("C ArrowUp ArrowUp 38", "\x1b[1;5A")]);
}

#[test]
fn the_browser_keeps_its_own() {
    let rows = [
        "C - Minus 189",
        "C = Equal 187",
        "C 0 Digit0 48",
        "C 1 Digit1 49",
        "CS V KeyV 86",
        "CS I KeyI 73",
        "S Insert Insert 45",
        "M a KeyA 65",
        "S Shift ShiftLeft 16",
        "- Dead Equal 187",
        "- Process KeyA 229",
        "- Enter Enter 229",
        "- Unidentified - 229",
        "- AudioVolumeUp - 175",
    ];
    check(LINUX, PLAIN, &rows.map(|row| (row, BROWSER)));
}

#[test]
fn other_layouts() {
    check(WINDOWS, PLAIN, &[
        // Russian, Greek and Hebrew
        ("- с KeyC 67", "с"),
        ("C с KeyC 67", "\x03"),
        ("C с KeyC 0", "\x03"),
        ("C м KeyV 86", BROWSER),
        ("C х BracketLeft 219", "\x1b"),
        ("C . Slash 191", "\x1f"),
        ("A и KeyB 66", "\x1bb"),
        ("CS : Digit6 54", "\x1e"),
        ("CS \" Digit2 50", "\0"),
        ("CS ; Digit4 52", BROWSER),
        ("C ψ KeyC 67", "\x03"),
        ("C ' KeyW 87", "\x17"),
        // Dvorak
        ("C c KeyI 67", "\x03"),
        ("C j KeyC 74", "\n"),
        ("C , KeyW 188", BROWSER),
        ("C / BracketLeft 191", "\x1f"),
        // French and German
        ("C a KeyQ 65", "\x01"),
        ("C _ Digit8 56", "\x1f"),
        ("A é Digit2 50", "\x1bé"),
        ("C z KeyY 90", "\x1a"),
        ("CS / Digit7 55", "\x1f"),
        // The digits of an Alt code
        ("AN 2 Numpad2 98", BROWSER),
        ("A 2 Digit2 50", "\x1b2"),
        // AltGr, which is also Ctrl with Alt
        ("CAG @ KeyQ 81", BROWSER),
        ("CA @ KeyQ 81", BROWSER),
        ("CA ą KeyA 65", BROWSER),
        ("G { Digit7 55", BROWSER),
        ("CA € KeyE 69", BROWSER),
        ("CAG ґ KeyU 85", BROWSER),
        ("CA a KeyA 65", "\x1b\x01"),
        ("CA с KeyC 67", "\x1b\x03"),
        ("CA ] BracketRight 221", "\x1b\x1d"),
    ]);
    check(LINUX, PLAIN, &[("CG ] Digit9 57", "\x1d"), ("CG ] KeyG 71", "\x1d"), ("C v KeyV 86", "\x16")]);
    let rows = [("C с KeyC 67", "(Copy)"), ("C c KeyI 67", "(Copy)"), ("C j KeyC 74", "\n")];
    check(Setup { has_selection: true, ..WINDOWS }, PLAIN, &rows);
}

#[test]
fn a_mac() {
    check(MAC, PLAIN, &[
        ("A ArrowLeft ArrowLeft 37", "\x1bb"),
        ("A ArrowRight ArrowRight 39", "\x1bf"),
        ("A Backspace Backspace 8", "\x1b\x7f"),
        ("A Delete Delete 46", "\x1bd"),
        ("M ArrowLeft ArrowLeft 37", "\x01"),
        ("M ArrowRight ArrowRight 39", "\x05"),
        ("M Backspace Backspace 8", "\x15"),
        ("M Delete Delete 46", "\x0b"),
        ("M a KeyA 65", "(SelectAll)"),
        ("M c KeyC 67", BROWSER),
        ("C - Minus 189", "\x1f"),
        ("A ∫ KeyB 66", BROWSER),
        ("A Dead KeyE 229", BROWSER),
    ]);
    check(Setup { option_is_meta: true, ..MAC }, PLAIN, &[
        ("A ∫ KeyB 66", "\x1bb"),
        ("AG ∫ KeyN 66", "\x1bb"),
        ("AS ı KeyB 66", "\x1bB"),
        ("A ≥ Period 190", "\x1b."),
        ("AS ˘ Period 190", "\x1b>"),
        ("A ¡ Digit1 49", "\x1b1"),
        ("A @ KeyL 76", "\x1bl"),
        ("A Dead KeyE 229", "\x1be"),
        ("- Dead Equal 229", BROWSER),
    ]);
}

#[test]
fn shortcuts_follow_the_layout() {
    for (row, platform, due) in [
        ("CS F KeyF 70", Platform::Other, Some("KeyF")),
        ("CS F KeyY 70", Platform::Other, Some("KeyF")),
        ("CS U KeyF 85", Platform::Other, Some("KeyU")),
        ("CSL f KeyF 70", Platform::Other, Some("KeyF")),
        ("CS А KeyF 70", Platform::Windows, Some("KeyF")),
        ("CS > KeyE 190", Platform::Other, Some("Period")),
        ("CS : Period 190", Platform::Other, Some("Period")),
        ("CS Б Comma 188", Platform::Other, Some("Comma")),
        ("CS ? KeyM 188", Platform::Other, Some("Comma")),
        ("CS ' Backslash 191", Platform::Other, Some("Backslash")),
        ("CS Enter Enter 13", Platform::Other, Some("Enter")),
        ("CS _ Slash 189", Platform::Other, None),
        ("CS / Period 58", Platform::Other, None),
        ("CS / Backslash 220", Platform::Other, Some("Backslash")),
        ("CSA F KeyF 70", Platform::Other, None),
        ("C f KeyF 70", Platform::Other, None),
        ("M f KeyY 70", Platform::Mac, Some("KeyF")),
        ("M u KeyF 85", Platform::Mac, None),
        ("M f KeyF 70", Platform::Other, None),
    ] {
        assert_eq!(shortcut(&stroke(row), platform).as_deref(), due, "{row}");
    }
}

#[test]
fn modify_other_keys() {
    check(MAC, Modes { other_keys: 1, ..PLAIN }, &[
        ("C i KeyI 73", "\t"),
        ("C 1 Digit1 49", "\x1b[27;5;49~"),
        ("S Enter Enter 13", "\x1b[27;2;13~"),
        ("C Tab Tab 9", "\x1b[27;5;9~"),
        ("A Enter Enter 13", "\x1b\r"),
    ]);
    check(LINUX, Modes { other_keys: 2, ..PLAIN }, &[
        ("C i KeyI 73", "\x1b[27;5;105~"),
        ("- Tab Tab 9", "\t"),
        ("S Tab Tab 9", "\x1b[Z"),
        ("CS A KeyA 65", "\x1b[27;6;65~"),
        ("C с KeyC 67", "\x1b[27;5;99~"),
        ("A x KeyX 88", "\x1b[27;3;120~"),
        ("S A KeyA 65", "A"),
        ("S Space Space 32", "\x1b[27;2;32~"),
        ("C Backspace Backspace 8", "\x1b[27;5;127~"),
        ("C ArrowUp ArrowUp 38", "\x1b[1;5A"),
        ("CS V KeyV 86", BROWSER),
    ]);
}

#[test]
fn the_kitty_protocol() {
    let flags = |kitty| Modes { kitty, application_cursor: true, other_keys: 2 };
    check(LINUX, flags(1), &[
        ("S A KeyA 65", "A"),
        ("S Space Space 32", " "),
        ("C i KeyI 73", "\x1b[105;5u"),
        ("Cr i KeyI 73", "\x1b[105;5u"),
        ("Cu i KeyI 73", BROWSER),
        ("C ц KeyW 87", "\x1b[119;5u"),
        ("CL I KeyI 73", "\x1b[105;69u"),
        ("CS A KeyA 65", "\x1b[97;6u"),
        ("CS + Equal 187", "\x1b[61;6u"),
        ("A [ BracketLeft 219", "\x1b[91;3u"),
        ("M a KeyA 65", "\x1b[97;9u"),
        ("- Escape Escape 27", "\x1b[27u"),
        ("N Tab Tab 9", "\t"),
        ("- Enter Enter 13", "\r"),
        ("S Enter Enter 13", "\x1b[13;2u"),
        ("S Tab Tab 9", "\x1b[9;2u"),
        ("- ArrowUp ArrowUp 38", "\x1b[A"),
        ("- F1 F1 112", "\x1b[P"),
        ("- F3 F3 114", "\x1b[13~"),
        ("- F13 F13 124", "\x1b[57376u"),
        ("- Enter NumpadEnter 13", "\x1b[57414u"),
        ("- Delete NumpadDecimal 46", "\x1b[57426u"),
        ("N 1 Numpad1 97", "1"),
        ("C Control ControlLeft 17", BROWSER),
        ("CS V KeyV 86", BROWSER),
        ("G @ KeyQ 81", BROWSER),
    ]);
    check(LINUX, flags(3), &[
        ("r a KeyA 65", "a"),
        ("u a KeyA 65", "\x1b[97;1:3u"),
        ("Cr a KeyA 65", "\x1b[97;5:2u"),
        ("u ArrowUp ArrowUp 38", "\x1b[1;1:3A"),
        ("u Enter Enter 13", BROWSER),
    ]);
    check(LINUX, flags(5), &[
        ("CS A KeyA 65", "\x1b[97:65;6u"),
        ("C с KeyC 67", "\x1b[1089::99;5u"),
        ("AS С KeyC 67", "\x1b[1089:1057:99;4u"),
    ]);
    check(LINUX, flags(8), &[
        ("- a KeyA 65", "\x1b[97u"),
        ("- Enter Enter 13", "\x1b[13u"),
        ("S Shift ShiftRight 16", "\x1b[57447;2u"),
        ("- Dead Equal 187", BROWSER),
    ]);
    check(MAC, flags(5), &[("M ArrowLeft ArrowLeft 37", "\x01"), ("M Backspace Backspace 8", "\x15")]);
    check(MAC, flags(31), &[
        ("- a KeyA 65", "\x1b[97;;97u"),
        ("S A KeyA 65", "\x1b[97:65;2;65u"),
        ("A å KeyA 65", "\x1b[97;;229u"),
        ("u Enter Enter 13", "\x1b[13;1:3u"),
        ("M ArrowLeft ArrowLeft 37", "\x1b[1;9D"),
        ("M v KeyV 86", BROWSER),
    ]);
    check(LINUX, Modes { kitty: 4, ..PLAIN }, &[("C a KeyA 65", "\x01")]);
}

#[test]
fn the_key_bar_follows_the_modifiers_and_the_modes() {
    for (key, ctrl, alt, application, expected) in [
        (Key::Cursor('A'), false, false, false, "\x1b[A"),
        (Key::Cursor('H'), false, false, true, "\x1bOH"),
        (Key::Cursor('C'), true, false, true, "\x1b[1;5C"),
        (Key::Page(5), false, true, true, "\x1b[5;3~"),
        (Key::Character('C'), true, false, false, "\x03"),
        (Key::Character('x'), true, true, false, "\x1b\x18"),
        (Key::Character(' '), true, false, false, "\0"),
        (Key::Character('é'), true, false, false, "é"),
        (Key::Character('с'), false, false, false, "с"),
        (Key::Character('с'), true, false, false, "\x03"),
        (Key::Character('В'), true, false, false, "\x04"),
        (Key::Character('х'), true, false, false, "\x1b"),
        (Key::Character('и'), false, true, false, "\x1bb"),
        (Key::Character('Ю'), false, true, false, "\x1b>"),
        (Key::Character('ψ'), true, false, false, "\x03"),
        (Key::Character('q'), true, false, false, "\x11"),
        (Key::Character('-'), true, false, false, "\x1f"),
        (Key::Character('\x7f'), true, false, false, "\x08"),
        (Key::ShiftEnter, false, false, false, "\n"),
    ] {
        assert_eq!(key.sequence(Modifiers { ctrl, alt }, application), expected);
    }
    let modes = Modes { kitty: 3, ..PLAIN };
    assert_eq!(Key::ShiftEnter.tap(Modifiers::default(), modes), "\x1b[13;2u\x1b[13;2:3u");
}

#[test]
fn the_protocols_stay_off_under_a_keeper_that_does_not_know_them() {
    let mut protocols = Protocols::default();
    for due in [PLAIN, Modes { kitty: 1, other_keys: 2, ..PLAIN }] {
        protocols.follow(">u", 1, 0, false);
        protocols.follow(">m", 4, 2, false);
        assert_eq!(protocols.modes(false, false), due);
        protocols.follow("<u", 99, 1, false);
    }
}

#[test]
fn edits_of_the_field_become_typing() {
    // Each text of the field in turn; `_` marks one that is being composed, and `<` a Backspace.
    for (texts, due) in [
        ("j,jk", "jk"),
        ("git stauts,git stauts_,git status ", "git stauts<<<tus "),
        ("echo,echo_,ech_,ec_", "echo<<"),
        ("n_,ni_,你,你h_,你", "你"),
        ("ㅎ_,하_,한_,하,하나_,하나", "하나"),
        ("a ,a. ", "a <. "),
        ("é😀,é", "é😀<"),
        ("ab❤\u{fe0f},ab", "ab❤\u{fe0f}<"),
        ("e\u{301},e", "e\u{301}<"),
    ] {
        let mut field = Field::default();
        let typed = texts.split(',').map(|text| {
            let (deleted, added) = field.change_to(text.trim_end_matches('_'), text.ends_with('_'), |it| "\u{301}\u{fe0f}".contains(it));
            "<".repeat(deleted) + added
        });
        assert_eq!(typed.collect::<String>(), due);
    }
}
