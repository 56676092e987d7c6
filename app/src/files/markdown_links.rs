//! What a link or an image in a Markdown file refers to.

use porthole_protocol::FilePath;
use porthole_protocol::Spot;

use crate::text::caseless;

/// The file that `reference` names from within `document`. `None` if it is elsewhere, or above the root.
pub fn file_of(document: &FilePath, reference: &str) -> Option<FilePath> {
    let path =
        reference.split(['#', '?']).next().filter(|path| !path.is_empty() && !path.starts_with("//"))?;
    if path.split('/').next()?.contains(':') {
        return None;
    }
    let (mut names, path) = (document.names().collect::<Vec<_>>(), FilePath::from(path.to_owned()));
    names.truncate(if path.0.starts_with(b"/") { 0 } else { names.len().saturating_sub(1) });
    for name in path.names() {
        if name == b".." {
            names.pop()?;
        } else {
            names.push(name);
        }
    }
    Some(FilePath(names.join(&b'/')))
}

/// The same with the place in it: a heading, or as on GitHub a line (`#L42`, `#L42-L50`, `#L42C7`).
pub fn spot_of(document: &FilePath, reference: &str) -> Option<Spot> {
    let (file, fragment) = reference.split_once('#').unwrap_or((reference, ""));
    let path = if file.is_empty() { document.clone() } else { file_of(document, file)? };
    let line = fragment.strip_prefix('L').and_then(|rest| rest.split(['-', 'C']).next()?.parse().ok());
    Some(Spot {
        path,
        line: line.unwrap_or(0),
        column: 0,
        machine: None,
        anchor: FilePath::from(fragment.to_owned()).text(),
    })
}

/// Its index. Of headings that are alike, the later ones end in `-1`, `-2` and so on.
pub fn heading_named(headings: impl Iterator<Item = String>, anchor: &str) -> Option<usize> {
    let (wanted, mut taken) = (slug(anchor), std::collections::BTreeSet::new());
    headings.map(|heading| slug(&heading)).position(|plain| {
        let mut names = std::iter::once(plain.clone()).chain((1..).map(|number| format!("{plain}-{number}")));
        names.find(|name| taken.insert(name.clone())).as_ref() == Some(&wanted)
    })
}

/// How `#…` names a heading.
fn slug(heading: &str) -> String {
    caseless(heading.trim())
        .replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "")
        .replace(' ', "-")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_stay_within_the_files() {
        for (reference, file) in [
            ("b%20c.md#top", Some("docs/b c.md")),
            ("./../img/a.png?raw", Some("img/a.png")),
            ("/a", Some("a")),
            ("../../a", None),
            ("%2e%2e/%2e%2e/a", None),
            ("//example.com/a.png", None),
            ("https://example.com/a.png", None),
            ("#top", None),
        ] {
            let found = file_of(&FilePath(b"docs/a.md".into()), reference);
            assert_eq!(found.map(|it| it.text()).as_deref(), file, "{reference}");
        }
        assert_eq!(slug("What's `new` in 1.0?"), "whats-new-in-10");
        assert_eq!(slug("Über uns"), "über-uns");
    }
}
