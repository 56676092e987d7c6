//! Terminals that share the window: a tree of splits. Sizes are in thousandths of the window.

use porthole_protocol::TerminalId;

pub const WHOLE: Area = Area { left: 0, top: 0, width: 1000, height: 1000 };
/// More would be too small to read on any screen.
pub const MOST_PANES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub left: u32,
    pub top: u32,
    pub width: u32,
    pub height: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tiling {
    Pane(TerminalId),
    /// `share` is the first part's, in thousandths.
    Split {
        is_down: bool,
        share: u32,
        parts: Box<[Tiling; 2]>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Divider {
    pub is_down: bool,
    pub share: u32,
    /// Of both parts.
    pub area: Area,
}

/// The panes in reading order, and the dividers.
pub type Arranged = (Vec<(TerminalId, Area)>, Vec<Divider>);

impl Area {
    pub fn split(self, is_down: bool, share: u32) -> [Self; 2] {
        let (width, height) = (self.width * share / 1000, self.height * share / 1000);
        match is_down {
            true => [
                Self { height, ..self },
                Self { top: self.top + height, height: self.height - height, ..self },
            ],
            false => {
                [Self { width, ..self }, Self { left: self.left + width, width: self.width - width, ..self }]
            }
        }
    }
}

impl Tiling {
    fn walk(&self, area: Area, panes: &mut Vec<(TerminalId, Area)>, dividers: &mut Vec<Divider>) {
        match *self {
            Self::Pane(ref id) => panes.push((id.clone(), area)),
            Self::Split { is_down, share, ref parts } => {
                dividers.push(Divider { is_down, share, area });
                parts
                    .iter()
                    .zip(area.split(is_down, share))
                    .for_each(|(part, area)| part.walk(area, panes, dividers));
            }
        }
    }

    pub fn lay_out(&self) -> Arranged {
        let (mut panes, mut dividers) = Default::default();
        self.walk(WHOLE, &mut panes, &mut dividers);
        (panes, dividers)
    }

    pub fn has(&self, id: &TerminalId) -> bool {
        match self {
            Self::Pane(own) => own == id,
            Self::Split { parts, .. } => parts.iter().any(|part| part.has(id)),
        }
    }

    /// How many panes stand in a row, or with `down` in a column.
    fn span(&self, down: bool) -> u32 {
        match self {
            Self::Split { is_down, parts, .. } if *is_down == down => {
                parts[0].span(down) + parts[1].span(down)
            }
            _ => 1,
        }
    }

    /// Puts `new` beside `old` or below it. The panes of that row or column then share it evenly, which it says.
    pub fn split(&mut self, old: &TerminalId, new: &TerminalId, down: bool) -> bool {
        match self {
            Self::Pane(own) if own == old => {
                *self = Self::Split {
                    is_down: down,
                    share: 500,
                    parts: [old, new].map(|id| Self::Pane(id.clone())).into(),
                };
                true
            }
            Self::Pane(_) => false,
            Self::Split { is_down, share, parts } => {
                let is_evened = parts.iter_mut().any(|part| part.split(old, new, down)) && *is_down == down;
                if is_evened {
                    *share = 1000 * parts[0].span(down) / (parts[0].span(down) + parts[1].span(down));
                }
                is_evened
            }
        }
    }

    /// A pane that goes leaves its room to its neighbour.
    pub fn keeping(&self, stays: &dyn Fn(&TerminalId) -> bool) -> Option<Self> {
        match *self {
            Self::Pane(ref id) => stays(id).then(|| self.clone()),
            Self::Split { is_down, share, ref parts } => {
                match (parts[0].keeping(stays), parts[1].keeping(stays)) {
                    (Some(first), Some(second)) => {
                        Some(Self::Split { is_down, share, parts: [first, second].into() })
                    }
                    (first, second) => first.or(second),
                }
            }
        }
    }

    /// `index` counts the dividers as [`Self::lay_out`] gives them.
    pub fn move_divider(&mut self, index: &mut isize, to: u32) {
        if let Self::Split { share, parts, .. } = self {
            if *index == 0 {
                *share = to.clamp(50, 950);
            }
            *index -= 1;
            parts.iter_mut().for_each(|part| part.move_divider(index, to));
        }
    }

    /// Words, each split ahead of its parts: `right:500 ID down:300 ID ID`.
    pub fn write(&self) -> String {
        match self {
            Self::Pane(id) => id.0.clone(),
            Self::Split { is_down, share, parts } => {
                format!(
                    "{}:{share} {} {}",
                    if *is_down { "down" } else { "right" },
                    parts[0].write(),
                    parts[1].write()
                )
            }
        }
    }

    pub fn read(words: &mut dyn Iterator<Item = &str>) -> Option<Self> {
        let word = words.next()?;
        let Some((way, share)) = word.split_once(':') else {
            return Some(Self::Pane(TerminalId(word.to_owned())));
        };
        let share = share.parse().ok().filter(|share| *share < 1000)?;
        Some(Self::Split {
            is_down: way == "down",
            share,
            parts: [Self::read(words)?, Self::read(words)?].into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(name: &str) -> TerminalId {
        TerminalId(name.to_owned())
    }

    #[test]
    fn splits_share_their_row_evenly_and_a_closed_pane_leaves_no_gap() {
        let mut tiling = Tiling::Pane(id("a"));
        for (old, new, down) in [("a", "b", false), ("b", "c", false), ("b", "d", true)] {
            tiling.split(&id(old), &id(new), down);
        }
        tiling.move_divider(&mut 2, 1);
        assert_eq!(tiling.write(), "right:333 a right:500 down:50 b d c");
        assert_eq!(Tiling::read(&mut tiling.write().split(' ')), Some(tiling.clone()));
        assert_eq!(tiling.lay_out().0.iter().map(|(_, it)| it.width * it.height).sum::<u32>(), 1000 * 1000);
        assert_eq!(tiling.keeping(&|it| it.0 != "b").unwrap().write(), "right:333 a right:500 d c");
    }
}
