//! The marks of OSC 133, and the commands that they enclose. `porthole-screen` reads them in the same way.

/// In the order in which they can share a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Output,
    End { col: u32, failed: bool },
    Prompt,
    Input,
}

/// A command, by the lines of its prompt and its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub prompt: i32,
    /// Where it was typed.
    pub input: i32,
    pub output: i32,
    /// `None` while it runs.
    pub end: Option<End>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    pub line: i32,
    pub col: u32,
    pub failed: bool,
}

impl Mark {
    /// From what follows `133;`, with the cursor in column `col`.
    pub fn parse(payload: &str, col: u32) -> Option<Self> {
        let mut fields = payload.split(';');
        Some(match fields.next()? {
            "A" => Self::Prompt,
            "B" => Self::Input,
            "C" => Self::Output,
            "D" => {
                // 141 is SIGPIPE's code, which a command gets when its pager is quit.
                let failed = fields.next().is_some_and(|code| !matches!(code, "" | "0" | "141"));
                let stated = fields.next().and_then(|field| field.strip_prefix("col=")?.parse().ok());
                Self::End { col: stated.unwrap_or(col), failed }
            }
            _ => return None,
        })
    }

    pub fn rank(self) -> u8 {
        match self {
            Self::Output => 0,
            Self::End { .. } => 1,
            Self::Prompt => 2,
            Self::Input => 3,
        }
    }

    /// Whether `old`, on the same row, gives way to this.
    pub fn replaces(self, old: Self) -> bool {
        self.rank() == old.rank() || matches!((self, old), (Self::Output, Self::End { .. }))
    }
}

/// `marks` are in order, each with its line. A prompt at which nothing was run makes no block.
pub fn blocks(marks: &[(i32, Mark)]) -> Vec<Block> {
    let (mut blocks, mut prompt) = (Vec::<Block>::new(), None);
    for &(line, mark) in marks {
        match (mark, blocks.last_mut()) {
            (Mark::Prompt, last) => {
                // A command whose end was never reported, as when the link to its shell broke, runs no longer.
                last.into_iter()
                    .for_each(|block| _ = block.end.get_or_insert(End { line, col: 0, failed: true }));
                prompt = Some((line, line));
            }
            (Mark::Input, _) => prompt = Some((prompt.map_or(line, |(first, _)| first), line)),
            (Mark::Output, _) => {
                if let Some((prompt, input)) = prompt.take() {
                    blocks.push(Block { prompt, input, output: line, end: None });
                }
            }
            (Mark::End { col, failed }, Some(Block { end: end @ None, .. })) if prompt.is_none() => {
                *end = Some(End { line, col, failed });
            }
            // The command has cleared the history, or its prompt has left that: its output is all that comes before.
            (Mark::End { col, failed }, None) if prompt.is_none() && (line, col) > (0, 0) => {
                blocks.push(Block { prompt: 0, input: 0, output: 0, end: Some(End { line, col, failed }) });
            }
            (Mark::End { .. }, _) => {}
        }
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_takes_a_prompt_and_output_and_the_first_end() {
        let said =
            [(0, "D;1"), (0, "A"), (1, "D;0"), (1, "A"), (2, "C"), (3, "D;2;col=4"), (3, "A"), (4, "D;0")];
        let marks: Vec<_> = (said.into_iter().chain([(4, "A"), (5, "B"), (6, "C")]))
            .filter_map(|(line, payload)| Some((line, Mark::parse(payload, 0)?)))
            .collect();
        let end = Some(End { line: 3, col: 4, failed: true });
        assert_eq!(
            blocks(&marks),
            [
                Block { prompt: 1, input: 1, output: 2, end },
                Block { prompt: 4, input: 5, output: 6, end: None }
            ]
        );
    }
}
