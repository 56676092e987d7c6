use std::collections::VecDeque;

use porthole_protocol::Timestamp;
use porthole_protocol::socket::Echo;
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use super::*;

const COLS: usize = 12;

fn width(character: char) -> usize {
    match character {
        '\u{301}' => 0,
        '一'.. => 2,
        _ => 1,
    }
}

/// What a program does with keys.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Reader {
    Editor,
    /// It echoes, with the PTY in canonical mode.
    Lines,
    Silent,
    Masked(char),
}

#[derive(Clone)]
struct Program {
    reader: Reader,
    /// Who reads after Enter.
    next: Reader,
    top: usize,
    text: Vec<char>,
    at: usize,
}

impl Program {
    fn press(&mut self, key: Key) {
        let key = match (self.reader, key) {
            (_, Key::Enter) => {
                *self = Self { reader: self.next, top: self.top + 9, text: Vec::new(), at: 0, ..*self };
                return;
            }
            (Reader::Silent, _) => return,
            (Reader::Masked(mask), Key::Print(..)) => Key::Print(mask, 1),
            _ => key,
        };
        match key {
            Key::Print(character, _) => {
                self.text.insert(self.at, character);
                self.at += 1;
            }
            Key::Backspace if self.at > 0 => {
                self.at -= 1;
                self.text.remove(self.at);
            }
            Key::Left => self.at = self.at.saturating_sub(1),
            Key::Right => self.at = self.text.len().min(self.at + 1),
            _ => {}
        }
    }

    /// All cells from its first row on, and the cursor's place among them.
    fn layout(&self) -> (Vec<Cell>, usize) {
        let (mut cells, mut cursor) = (Vec::new(), 0);
        for (index, &text) in ['$', ' '].iter().chain(&self.text).enumerate() {
            if cells.len() % COLS + width(text) > COLS {
                cells.push(Cell::BLANK);
            }
            cells.push(Cell { text, width: width(text), style: 0 });
            cells.extend((width(text) == 2).then_some(Cell { width: 0, ..Cell::BLANK }));
            cursor = if index + 1 == self.at + 2 { cells.len() } else { cursor };
        }
        cells.resize(cells.len() + 2 * COLS, Cell::BLANK);
        (cells, cursor)
    }

    fn view(&self) -> View {
        let (cells, cursor) = self.layout();
        let row = |row: usize| cells[row * COLS..][..COLS].to_vec();
        let above = (cursor / COLS).checked_sub(1).map_or(vec![Cell::BLANK; COLS], row);
        let takes_pastes = self.reader == Reader::Editor;
        View {
            row: self.top + cursor / COLS,
            col: cursor % COLS,
            above,
            line: row(cursor / COLS),
            takes_pastes,
        }
    }
}

/// A predictor, and a program at the far end of a link whose every step the test takes.
struct World {
    predictor: Predictor,
    program: Program,
    now: Timestamp,
    typed: u64,
    to_program: VecDeque<(Key, u64)>,
    to_viewer: VecDeque<Event>,
    /// Screens that the program has drawn, and that the next output passes through at once.
    passed: Vec<View>,
}

impl World {
    fn new(reader: Reader, next: Reader) -> Self {
        let program = Program { reader, next, top: 1, text: Vec::new(), at: 0 };
        let (mut predictor, now) = (Predictor::default(), Timestamp(0));
        predictor.step(Event::Seen(program.view()), now);
        let (to_program, to_viewer) = (VecDeque::new(), VecDeque::new());
        Self { predictor, program, now, typed: 0, to_program, to_viewer, passed: Vec::new() }
    }

    fn press(&mut self, key: Key) {
        self.typed += 1;
        self.predictor.step(Event::Typed(key, self.typed), self.now);
        self.to_program.push_back((key, self.typed));
    }

    fn type_in(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            self.press(match key {
                '⌫' => Key::Backspace,
                '←' => Key::Left,
                '→' => Key::Right,
                '\r' => Key::Enter,
                '\t' => Key::Other,
                _ => Key::Print(key, width(key)),
            });
        }
        self
    }

    fn serve(&mut self) {
        let Some((key, input)) = self.to_program.pop_front() else { return };
        let echo =
            |reflected, reader| Event::Heard(Echo { input, reflected, canonical: reader == Reader::Lines });
        let before = self.program.view();
        self.to_viewer.push_back(echo(false, self.program.reader));
        self.program.press(key);
        self.to_viewer.extend(Some(self.program.view()).filter(|view| *view != before).map(Event::Seen));
        self.to_viewer.push_back(echo(true, self.program.reader));
    }

    fn deliver(&mut self) {
        let Some(event) = self.to_viewer.pop_front() else { return };
        if matches!(event, Event::Seen(_)) {
            self.passed.clear();
        }
        self.predictor.step(event, self.now);
    }

    fn settle(&mut self) -> &mut Self {
        while !(self.to_program.is_empty() && self.to_viewer.is_empty()) {
            self.serve();
            self.deliver();
        }
        self
    }

    fn guessed(&self) -> String {
        self.predictor.overlay(self.now).iter().filter(|it| it.is_typed).map(|it| it.text).collect()
    }

    /// Every patch, with a bar before that of the cursor.
    fn drawn(&self) -> String {
        let draw = |it: &Patch| format!("{}{}", if it.has_cursor { "|" } else { "" }, it.text);
        self.predictor.overlay(self.now).iter().map(draw).collect()
    }
}

fn proved(keys: &str) -> World {
    let mut world = World::new(Reader::Editor, Reader::Editor);
    world.type_in(keys).settle();
    world
}

#[test]
fn keys_show_as_a_line_editor_would_show_them() {
    for (echoed, keys, drawn) in [
        ("", "ab", ""),
        ("a", "bc", "bc| "),
        ("a", "一b", "一b| "),
        ("ab", "⌫", "|  "),
        ("a一", "⌫", "|   "),
        ("abc", "←←", "|b "),
        ("abc", "←←d", "d|bc"),
        ("abc←", "⌫", "|c "),
        ("abc←←", "→", "b|c"),
        ("a", "⌫⌫b", "|  "),
        ("a", "→b", ""),
        ("a", "b\rc", "b| "),
        ("a", "b\tc", "b| "),
        ("a\t", "b", ""),
        ("a\r", "b", ""),
        ("abcdefghi", "jk", "jk| "),
        ("│bcdefghi", "jk", "j| "),
        ("abcdefghi", "一", " 一| "),
        ("abcdefghij", "⌫", "|  "),
    ] {
        assert_eq!(proved(echoed).type_in(keys).drawn(), drawn, "{echoed:?}, then {keys:?}");
    }
    let wrapped = proved("abcdefghi").type_in("jk").predictor.overlay(Timestamp(0));
    assert_eq!(wrapped.iter().map(|it| (it.row, it.col)).collect::<Vec<_>>(), [(1, 11), (2, 0), (2, 1)]);
}

#[test]
fn all_guesses_go_with_the_first_that_fails_and_with_other_output() {
    for reader in [Reader::Silent, Reader::Masked('*'), Reader::Lines] {
        let mut world = proved("a");
        world.program.reader = reader;
        assert_eq!(world.type_in("bcd").guessed(), "bcd");
        world.serve();
        (0..3).for_each(|_| world.deliver());
        assert_eq!(world.type_in("e").drawn(), "", "{reader:?}");
    }
    let mut world = proved("a");
    world.predictor.step(Event::Seen(View { row: 5, ..world.program.view() }), world.now);
    assert_eq!(world.type_in("b").drawn(), "");
}

#[test]
fn a_guess_grows_late_and_a_proof_old() {
    let mut world = proved("a");
    world.type_in("b").now = Timestamp(0) + LATE_AFTER;
    let overlay = world.type_in("c").predictor.overlay(Timestamp(0) + LATE_AFTER);
    assert_eq!(overlay.iter().map(|it| it.is_late).collect::<Vec<_>>(), [true, false, false]);
    world.settle().now = Timestamp(20_000);
    assert_eq!(world.type_in("d").drawn(), "");
}

#[test]
fn moving_over_the_letter_that_was_pressed_proves_nothing() {
    let mut world = World::new(Reader::Silent, Reader::Silent);
    world.program.text = vec!['l'; 4];
    world.predictor.step(Event::Seen(world.program.view()), world.now);
    world.type_in("lj").serve();
    world.deliver();
    world.program.at = 1;
    world.predictor.step(Event::Seen(world.program.view()), world.now);
    assert_eq!(world.drawn(), "");
}

#[test]
fn an_inner_ptys_echo_of_typing_ahead_proves_nothing() {
    let mut world = proved("a");
    world.program.next = Reader::Masked('s');
    assert_eq!(world.type_in("\rs").settle().type_in("ecret").drawn(), "");
    assert_eq!(world.settle().type_in("\r").settle().type_in("s").settle().type_in("s").guessed(), "s");
}

#[test]
fn input_is_read_as_keys() {
    let keys = |text: &str| Key::all_in(text.as_bytes(), width);
    assert_eq!(keys("a一\x7f"), [(Key::Print('a', 1), 4), (Key::Print('一', 2), 1), (Key::Backspace, 0)]);
    assert_eq!(keys("\x1bOD\x1b[1;129C"), [(Key::Left, 8), (Key::Right, 0)]);
    assert_eq!(keys("\x1b[97;1:3u\x1b[I"), []);
    for other in
        ["\x1b", "\x1b[1;5D", "\x1b[A", "\t", "e\u{301}", "\x1b[200~a\x1b[201~", "\x1b[é", &"a".repeat(65)]
    {
        assert_eq!(keys(other), [(Key::Other, 0)], "{other:?}");
    }
    assert_eq!(keys("ls\r"), [(Key::Enter, 0)]);
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Type(char),
    Serve,
    Deliver,
    /// The next output is drawn together with that after it.
    Merge,
}

fn for_any_steps(keys: &'static [char], check: impl Fn(Vec<Step>)) {
    let step = prop_oneof![
        3 => prop::sample::select(keys).prop_map(Step::Type),
        3 => Just(Step::Serve),
        8 => Just(Step::Deliver),
        1 => Just(Step::Merge),
    ];
    let config = ProptestConfig { cases: 500, failure_persistence: None, ..ProptestConfig::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let outcome = runner.run(&prop::collection::vec(step, 0..200), |steps| {
        check(steps);
        Ok(())
    });
    outcome.unwrap();
}

impl World {
    fn take(&mut self, step: Step) {
        let is_output = |event: &Event| matches!(event, Event::Seen(_));
        match step {
            Step::Type(key) => _ = self.type_in(&key.to_string()),
            Step::Serve => self.serve(),
            Step::Deliver => self.deliver(),
            Step::Merge if self.to_viewer.iter().filter(|it| is_output(it)).count() > 1 => {
                let first = self.to_viewer.iter().position(is_output).unwrap();
                if let Some(Event::Seen(view)) = self.to_viewer.drain(first..first + 2).next() {
                    self.passed.push(view);
                }
            }
            Step::Merge => {}
        }
    }
}

#[test]
fn whatever_is_guessed_for_an_editor_comes_true() {
    let guesses = std::cell::Cell::new(0);
    for_any_steps(&['a', 'b', 'a', ' ', '一', '⌫'], |steps| {
        let mut world = proved("z");
        for step in steps {
            world.take(step);
            // The screen after each key that has been typed.
            let mut program = world.program.clone();
            let mut futures = world.passed.clone();
            for event in &world.to_viewer {
                if let Event::Seen(view) = event {
                    futures.push(view.clone());
                }
            }
            futures.push(program.view());
            for &(key, _) in &world.to_program {
                program.press(key);
                futures.push(program.view());
            }
            for patch in world.predictor.overlay(world.now).into_iter().filter(|it| it.is_typed) {
                let has = |view: &View| match view.row.checked_sub(patch.row) {
                    Some(0) => view.line[patch.col].text == patch.text,
                    Some(1) => view.above[patch.col].text == patch.text,
                    _ => false,
                };
                assert!(futures.iter().any(has), "{patch:?}");
                guesses.set(guesses.get() + 1);
            }
        }
        assert_eq!(world.settle().drawn(), "");
    });
    assert!(guesses.get() > 10_000, "{}", guesses.get());
}

#[test]
fn nothing_is_guessed_for_a_password_however_early_it_is_typed() {
    for_any_steps(&['s', 'S', '7', '*', 'x', ' ', '⌫', '←'], |steps| {
        for reader in [Reader::Silent, Reader::Lines, Reader::Masked('*'), Reader::Masked('x')] {
            let mut world = World::new(Reader::Editor, reader);
            world.type_in("u").settle().type_in("u\r");
            for &step in &steps {
                world.take(step);
                assert!(matches!(&*world.guessed(), "" | "u"), "{reader:?}: {}", world.guessed());
            }
        }
    });
}

#[test]
fn with_any_keys_the_overlay_stays_by_the_cursor_and_goes_in_the_end() {
    for_any_steps(&['a', 'b', '一', '│', ' ', '⌫', '←', '←', '→', '\t', '\r'], |steps| {
        let mut world = proved("z");
        for step in steps {
            world.take(step);
            let overlay = world.predictor.overlay(world.now);
            assert!(overlay.iter().all(|it| it.col < COLS && it.row.abs_diff(overlay[0].row) <= 2));
        }
        assert_eq!(world.settle().drawn(), "");
    });
}
