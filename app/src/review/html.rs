//! Draws rows of a diff as HTML, as thousands of lines are too many for a view each. All text in it is escaped.

use std::fmt::Write;
use std::ops::Range;

use similar::{Algorithm, DiffTag};

use super::notes::Comment;
use super::rows::{Row, Rows};

/// Lines with more words are marked whole.
const MOST_WORDS: usize = 400;

/// Each token's end in UTF-16 units, and its classes.
pub type Tokens = Vec<(u32, String)>;

pub struct Drawing<'a> {
    pub rows: &'a Rows,
    pub is_side_by_side: bool,
    pub comments: &'a [Comment],
    /// Of a line of the old file, or the new one.
    pub tokens: &'a dyn Fn(bool, usize) -> Tokens,
}

fn escape(html: &mut String, text: &str) {
    for character in text.chars() {
        match character {
            '&' => html.push_str("&amp;"),
            '<' => html.push_str("&lt;"),
            '"' => html.push_str("&quot;"),
            '\t' | '\n' => html.push(character),
            // These would hide themselves, or show code in another order than it runs in.
            '\0'..' ' | '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                html.push('\u{fffd}')
            }
            _ => html.push(character),
        }
    }
}

fn words(line: &str) -> Vec<&str> {
    let is_letter = |it: char| it.is_alphanumeric() || it == '_';
    let (mut words, mut rest) = (Vec::new(), line);
    while let Some(first) = rest.chars().next() {
        let length = if is_letter(first) {
            rest.find(|it| !is_letter(it)).unwrap_or(rest.len())
        } else {
            first.len_utf8()
        };
        words.push(&rest[..length]);
        rest = &rest[length..];
    }
    words
}

/// The bytes that differ in each of two lines. Lines that have little in common have none.
fn differences(lines: [&str; 2]) -> [Vec<Range<usize>>; 2] {
    let (words, mut marks) = (lines.map(words), [Vec::new(), Vec::new()]);
    if words[0].len().max(words[1].len()) <= MOST_WORDS {
        for step in similar::capture_diff_slices(Algorithm::Myers, &words[0], &words[1])
            .iter()
            .filter(|it| it.tag() != DiffTag::Equal)
        {
            for (side, range) in [step.old_range(), step.new_range()].into_iter().enumerate() {
                let offset = |count: usize| words[side][..count].iter().map(|word| word.len()).sum::<usize>();
                marks[side].extend((!range.is_empty()).then(|| offset(range.start)..offset(range.end)));
            }
        }
    }
    let is_mostly =
        |side: usize| marks[side].iter().map(|it| it.len()).sum::<usize>() * 4 > lines[side].trim().len() * 3;
    if is_mostly(0) && is_mostly(1) { Default::default() } else { marks }
}

impl Drawing<'_> {
    fn code(&self, html: &mut String, is_old: bool, number: usize, marks: &[Range<usize>]) {
        let (text, tokens) = (self.rows.line(is_old, number), (self.tokens)(is_old, number));
        let (mut tokens, mut units, mut start, mut style) = (tokens.iter().peekable(), 0, 0, ("", false));
        for (at, character) in text.char_indices().chain([(text.len(), ' ')]) {
            while tokens.next_if(|(end, _)| *end <= units).is_some() {}
            let next = (
                tokens.peek().map_or("", |(_, classes)| classes.as_str()),
                marks.iter().any(|mark| mark.contains(&at)),
            );
            if at > start && (next != style || at == text.len()) {
                let tag = if style.1 { "mark" } else { "span" };
                let _ = write!(html, "<{tag} class=\"");
                escape(html, style.0);
                html.push_str("\">");
                escape(html, &text[start..at]);
                let _ = write!(html, "</{tag}>");
                start = at;
            }
            (style, units) = (next, units + character.len_utf16() as u32);
        }
    }

    /// Its number, which is a button, and its text.
    fn line(&self, html: &mut String, row: Row, is_old: bool, marks: &[Range<usize>]) {
        let Some(number) = (if is_old { row.old } else { row.new }) else { return html.push_str("<i></i>") };
        let (class, word) =
            [[("", "Line"), ("added", "Added line")], [("", "Line"), ("removed", "Removed line")]]
                [usize::from(is_old)][usize::from(row.is_changed)];
        // What is unchanged is always spoken of as it is now.
        let (is_of_old, own) =
            if row.is_changed { (is_old, number) } else { (false, row.new.unwrap_or(number)) };
        let is_noted =
            self.comments.iter().any(|it| it.is_old == is_of_old && (it.first..=it.last).contains(&own));
        let (noted, side) = (if is_noted { " noted" } else { "" }, if is_of_old { "-" } else { "" });
        let _ = write!(
            html,
            "<div class=\"diff-line {class}{noted}\" data-number=\"{number}\" data-line=\"{side}{own}\"><button data-line=\"{side}{own}\" aria-label=\"{word} {number}\">{number}</button><code>"
        );
        self.code(html, is_old, number, marks);
        html.push_str("</code></div>");
    }

    fn comments_after(&self, html: &mut String, old: Option<usize>, new: Option<usize>) {
        for comment in self
            .comments
            .iter()
            .filter(|it| !it.text.is_empty() && Some(it.last) == if it.is_old { old } else { new })
        {
            let _ = write!(html, "<button class=\"diff-comment\" data-comment=\"{}\">", comment.id);
            escape(html, &comment.text);
            html.push_str("</button>");
        }
    }

    pub fn draw(&self, range: Range<usize>) -> String {
        let mut html = String::new();
        for run in self.rows.rows[range].chunk_by(|one, next| one.is_changed && next.is_changed) {
            // In one column, all that was removed comes before all that was added.
            let mut added = String::new();
            for &row in run {
                let pair = row.old.zip(row.new).filter(|_| row.is_changed);
                let marks = pair
                    .map(|(old, new)| differences([self.rows.line(true, old), self.rows.line(false, new)]))
                    .unwrap_or_default();
                if self.is_side_by_side {
                    self.line(&mut html, row, true, &marks[0]);
                    self.line(&mut html, row, false, &marks[1]);
                    self.comments_after(&mut html, row.old, row.new);
                    continue;
                }
                if row.is_changed && row.old.is_some() {
                    self.line(&mut html, row, true, &marks[0]);
                }
                self.comments_after(&mut html, row.old, None);
                if row.new.is_some() {
                    self.line(&mut added, row, false, &marks[1]);
                    self.comments_after(&mut added, None, row.new);
                }
            }
            html += &added;
        }
        html
    }
}

#[cfg(test)]
mod tests {
    use porthole_protocol::Hunk;

    use super::*;

    #[test]
    fn only_the_word_that_differs_is_marked_and_text_stays_text() {
        let rows = Rows::of(&Hunk {
            old_start: 1,
            new_start: 1,
            lines: vec!["-é <b> one two".into(), "+é <b> one three".into()],
        });
        let html = Drawing {
            rows: &rows,
            is_side_by_side: false,
            comments: &[],
            tokens: &|_, _| vec![(1, "key".into())],
        }
        .draw(0..1);
        assert!(html.contains(r#"<span class="key">é</span><span class=""> &lt;b> one </span><mark class="">three</mark></code>"#), "{html}");
    }
}
