//! Which rows of a list are selected, as in a desktop's file manager.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    picked: Vec<bool>,
    /// Where a range starts.
    anchor: usize,
    /// The row that the keys act on.
    pub cursor: Option<usize>,
}

/// What going to a row does to the selection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pick {
    Only,
    Toggle,
    Range,
    Nothing,
}

impl Selection {
    pub fn new(rows: usize) -> Self {
        Self { picked: vec![false; rows], ..Self::default() }
    }

    /// The same selection in a list of `rows` rows. `moved` says where a row is now, if it is still there.
    pub fn carried(&self, rows: usize, moved: impl Fn(usize) -> Option<usize>) -> Self {
        let moved = |row| moved(row).filter(|&row| row < rows);
        let mut picked = vec![false; rows];
        self.rows().filter_map(moved).for_each(|row| picked[row] = true);
        Self { picked, anchor: moved(self.anchor).unwrap_or(0), cursor: self.cursor.and_then(moved) }
    }

    /// A row past the end is the last.
    pub fn go(&mut self, row: usize, pick: Pick) {
        let Some(row) = self.picked.len().checked_sub(1).map(|last| last.min(row)) else { return };
        self.cursor = Some(row);
        if matches!(pick, Pick::Only | Pick::Toggle) {
            self.anchor = row;
        }
        match pick {
            Pick::Only | Pick::Range => {
                self.picked.fill(false);
                self.picked[self.anchor.min(row)..=self.anchor.max(row)].fill(true);
            }
            Pick::Toggle => self.picked[row] ^= true,
            Pick::Nothing => {}
        }
    }

    pub fn set_all(&mut self, picked: bool) {
        self.picked.fill(picked);
    }

    pub fn has(&self, row: usize) -> bool {
        self.picked.get(row) == Some(&true)
    }

    pub fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.picked.len()).filter(|&row| self.picked[row])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_grow_and_shrink_from_the_last_plain_or_toggling_pick() {
        let mut selection = Selection::new(5);
        for (row, pick, expected) in [
            (2, Pick::Only, &[2][..]),
            (99, Pick::Range, &[2, 3, 4]),
            (1, Pick::Range, &[1, 2]),
            (4, Pick::Nothing, &[1, 2]),
            (4, Pick::Toggle, &[1, 2, 4]),
            (1, Pick::Toggle, &[2, 4]),
            (0, Pick::Range, &[0, 1]),
        ] {
            selection.go(row, pick);
            assert_eq!(selection.rows().collect::<Vec<_>>(), expected);
        }
        let mut empty = Selection::new(0);
        empty.go(0, Pick::Only);
        assert_eq!(empty.cursor, None);
    }

    #[test]
    fn it_follows_its_rows_and_loses_those_that_have_gone() {
        let mut selection = Selection::new(4);
        selection.go(1, Pick::Only);
        selection.go(3, Pick::Range);
        let mut carried = selection.carried(5, |row| [Some(0), Some(2), None, Some(4)][row]);
        assert_eq!((carried.rows().collect::<Vec<_>>(), carried.cursor), (vec![2, 4], Some(4)));
        carried.go(3, Pick::Range);
        assert_eq!(carried.rows().collect::<Vec<_>>(), [2, 3]);
        assert_eq!(selection.carried(2, |_| None), Selection::new(2));
    }
}
