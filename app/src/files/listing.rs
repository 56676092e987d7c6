//! A folder's entries in the order and the selection of rows that the panel shows.

use porthole_protocol::{FileEntry, FileKind};

use crate::text::caseless;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Column {
    #[default]
    Name,
    Size,
    Modified,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Order {
    pub by: Column,
    pub descending: bool,
}

impl Order {
    /// After a click on a column's head. The largest and the newest come first.
    #[must_use]
    pub fn toggled(self, by: Column) -> Self {
        Self { by, descending: if self.by == by { !self.descending } else { by != Column::Name } }
    }
}

/// Sorts as people do: whatever the case, and 2 before 10.
fn sort_key(name: &str) -> Vec<u8> {
    let mut key = Vec::with_capacity(name.len() + 4);
    for run in caseless(name).as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let zeros = run.iter().take_while(|&&byte| byte == b'0').count();
        if run[0].is_ascii_digit() {
            key.extend([b'0', (run.len() - zeros) as u8]);
        }
        key.extend(&run[zeros..]);
    }
    key
}

/// The indexes of the entries in that order, folders first.
pub fn sorted(entries: &[FileEntry], order: Order) -> Vec<usize> {
    let keys: Vec<_> = entries.iter().map(|entry| sort_key(&entry.name)).collect();
    let key = |index: usize| {
        let entry = &entries[index];
        let number = match order.by {
            Column::Name => 0,
            Column::Size => entry.size,
            Column::Modified => entry.modified.0,
        };
        (number, &keys[index], &entry.name)
    };
    let is_file = |index: usize| entries[index].kind != FileKind::Folder;
    let mut indexes: Vec<_> = (0..entries.len()).collect();
    indexes.sort_unstable_by(|&a, &b| {
        is_file(a)
            .cmp(&is_file(b))
            .then_with(|| if order.descending { key(b).cmp(&key(a)) } else { key(a).cmp(&key(b)) })
    });
    indexes
}

/// Those whose name has `filter` in any case. A filter that starts with a dot finds hidden ones too.
pub fn filtered(entries: &[FileEntry], sorted: &[usize], filter: &str, with_hidden: bool) -> Vec<usize> {
    let filter = caseless(filter.trim());
    let is_shown = |name: &str| {
        (with_hidden || !name.starts_with('.') || name.starts_with(&filter) && !filter.is_empty())
            && (filter.is_empty() || caseless(name).contains(&filter))
    };
    sorted.iter().copied().filter(|&index| is_shown(&entries[index].name)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_come_first_numbers_count_and_hidden_names_need_asking_for() {
        let entries =
            [("b10", 1), ("B2", 3), ("z", 0), (".env", 9), ("a.env", 2)].map(|(name, size)| FileEntry {
                name: name.into(),
                kind: if size == 0 { FileKind::Folder } else { FileKind::File },
                size,
                modified: Default::default(),
                raw: None,
                link: false,
            });
        let rows = |order, filter, hidden| {
            filtered(&entries, &sorted(&entries, order), filter, hidden)
                .iter()
                .map(|&it| &*entries[it].name)
                .collect::<Vec<_>>()
        };
        let by_name = Order::default();
        assert_eq!(rows(by_name, "", false), ["z", "a.env", "B2", "b10"]);
        assert_eq!(rows(by_name.toggled(Column::Name), " b", true), ["b10", "B2"]);
        assert_eq!(rows(by_name.toggled(Column::Size), "", true), ["z", ".env", "B2", "a.env", "b10"]);
        assert_eq!(
            (rows(by_name, ".E", false), rows(by_name, "env", false)),
            (vec![".env", "a.env"], vec!["a.env"])
        );
    }
}
