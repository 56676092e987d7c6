//! What a terminal is shown by, and where it stands in the list.

use porthole_protocol::{Terminal, TerminalId};

/// Where a row stands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Section {
    /// At the top, as it needs the owner.
    Waiting,
    /// By its root.
    Project(String),
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Heading(Section),
    Row(TerminalId),
}

/// What a terminal that the user has not named runs, or else where it is.
pub fn title(terminal: &Terminal) -> Option<String> {
    let (activity, private) = (&terminal.activity, &terminal.private);
    let app =
        activity.status.as_ref().and_then(|it| it.app.as_deref()).filter(|_| activity.program.is_some());
    let folder =
        private.cwd.as_deref().map(|cwd| cwd.rsplit('/').find(|name| !name.is_empty()).unwrap_or(cwd));
    app.or(activity.program.as_deref()).or(folder).filter(|_| !terminal.named).map(str::to_owned)
}

/// With one project there are no sections.
pub fn sections(terminals: &[Terminal]) -> Vec<(TerminalId, Section)> {
    let mut roots = terminals.iter().filter_map(|it| Some(&it.private.project.as_ref()?.root));
    let is_grouped = roots.next().is_some_and(|first| roots.any(|root| root != first));
    let section = |it: &Terminal| {
        it.private
            .project
            .as_ref()
            .filter(|_| is_grouped)
            .map_or(Section::Other, |it| Section::Project(it.root.clone()))
    };
    terminals.iter().map(|it| (it.id.clone(), section(it))).collect()
}

/// The projects come in the order of their first terminals. `raised` go to the top, and leave their headings in place.
pub fn arrange(
    placed: &[(TerminalId, Section)],
    raised: &[TerminalId],
    is_folded: &dyn Fn(&Section) -> bool,
) -> Vec<Item> {
    let rows = |test: &dyn Fn(&Section, bool) -> bool| -> Vec<_> {
        placed
            .iter()
            .filter(|(id, section)| test(section, raised.contains(id)))
            .map(|(id, _)| Item::Row(id.clone()))
            .collect()
    };
    let mut items = rows(&|_, is_raised| is_raised);
    let is_grouped = placed.iter().any(|(_, section)| *section != Section::Other);
    if is_grouped && !items.is_empty() {
        items.insert(0, Item::Heading(Section::Waiting));
    }
    for is_last in [false, true] {
        for (index, (_, section)) in
            placed.iter().enumerate().filter(|(_, (_, it))| (*it == Section::Other) == is_last)
        {
            if placed[..index].iter().all(|(_, earlier)| earlier != section) {
                items.extend(is_grouped.then(|| Item::Heading(section.clone())));
                items.extend(rows(&|own, is_raised| {
                    own == section && !is_raised && !(is_grouped && is_folded(section))
                }));
            }
        }
    }
    items
}

/// The terminals group by group.
pub fn in_order(terminals: &[Terminal]) -> Vec<TerminalId> {
    let items = arrange(&sections(terminals), &[], &|_| false).into_iter();
    items.filter_map(|item| if let Item::Row(id) = item { Some(id) } else { None }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn those_that_wait_come_first_and_those_without_a_project_last() {
        let (id, project) =
            (|name: &str| TerminalId(name.to_owned()), |root: &str| Section::Project(root.to_owned()));
        let placed = [
            ("home", Section::Other),
            ("a1", project("a")),
            ("b1", project("b")),
            ("a2", project("a")),
            ("b2", project("b")),
        ];
        let items = arrange(&placed.map(|(name, section)| (id(name), section)), &[id("b2")], &|it| {
            *it == project("b")
        });
        let (heading, row) = (Item::Heading, |name| Item::Row(id(name)));
        assert_eq!(
            items,
            [
                heading(Section::Waiting),
                row("b2"),
                heading(project("a")),
                row("a1"),
                row("a2"),
                heading(project("b")),
                heading(Section::Other),
                row("home")
            ]
        );
    }
}
