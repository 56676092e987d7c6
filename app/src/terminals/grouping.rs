//! What a terminal is shown by, and where it stands in the list.

use porthole_protocol::{Terminal, TerminalId};

/// Where a row stands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Section {
    /// At the top, as it needs the owner.
    Waiting,
    /// All of a machine.
    Machine,
    /// By its root.
    Project(String),
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    /// On that machine; the page's own server has the empty name.
    Heading(String, Section),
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

pub fn machine_of(id: &TerminalId) -> &str {
    id.machine().unwrap_or_default()
}

/// A machine with one project has no sections.
pub fn sections(terminals: &[Terminal]) -> Vec<(TerminalId, Section)> {
    fn root(terminal: &Terminal) -> Option<&String> {
        terminal.private.project.as_ref().map(|it| &it.root)
    }
    let section = |of_machine: &[Terminal]| {
        let mut roots = of_machine.iter().filter_map(root);
        let is_grouped = roots.next().is_some_and(|first| roots.any(|root| root != first));
        let section = |it| root(it).filter(|_| is_grouped).cloned().map_or(Section::Other, Section::Project);
        of_machine.iter().map(|it| (it.id.clone(), section(it))).collect::<Vec<_>>()
    };
    terminals.chunk_by(|one, other| one.id.machine() == other.id.machine()).flat_map(section).collect()
}

/// `machines` have a heading even without terminals. A machine's projects come in the order of their first terminals.
/// `raised` go to the top, and leave their headings in place.
pub fn arrange(
    mut machines: Vec<String>,
    placed: &[(TerminalId, Section)],
    raised: &[TerminalId],
    is_folded: &dyn Fn(&str, &Section) -> bool,
) -> Vec<Item> {
    for name in placed.iter().map(|(id, _)| machine_of(id)) {
        machines.extend((!machines.iter().any(|it| it == name)).then(|| name.to_owned()));
    }
    let has_machines = machines.iter().any(|name| !name.is_empty());
    let mut items: Vec<_> =
        placed.iter().filter(|(id, _)| raised.contains(id)).map(|(id, _)| Item::Row(id.clone())).collect();
    if !items.is_empty() && (has_machines || placed.iter().any(|(_, section)| *section != Section::Other)) {
        items.insert(0, Item::Heading(String::new(), Section::Waiting));
    }
    for machine in machines {
        let own = || placed.iter().filter(|(id, _)| machine_of(id) == machine);
        // Gives whether what follows it is in view.
        let heading = |items: &mut Vec<_>, is_there: bool, section: &Section| {
            items.extend(is_there.then(|| Item::Heading(machine.clone(), section.clone())));
            !(is_there && is_folded(&machine, section))
        };
        if !heading(&mut items, has_machines, &Section::Machine) {
            continue;
        }
        let (is_grouped, mut done) = (own().any(|(_, section)| *section != Section::Other), Vec::new());
        for section in own().map(|it| &it.1).filter(|it| **it != Section::Other).chain(own().map(|it| &it.1))
        {
            if !done.contains(&section) && heading(&mut items, is_grouped, section) {
                let rows = own().filter(|(id, it)| it == section && !raised.contains(id));
                items.extend(rows.map(|(id, _)| Item::Row(id.clone())));
            }
            done.extend((!done.contains(&section)).then_some(section));
        }
    }
    items
}

/// The terminals group by group.
pub fn in_order(terminals: &[Terminal]) -> Vec<TerminalId> {
    let items = arrange(Vec::new(), &sections(terminals), &[], &|_, _| false).into_iter();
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
        let items =
            arrange(Vec::new(), &placed.map(|(name, section)| (id(name), section)), &[id("b2")], &|_, it| {
                *it == project("b")
            });
        let (heading, row) = (|section| Item::Heading(String::new(), section), |name| Item::Row(id(name)));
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
