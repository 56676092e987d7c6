//! Where each file of the site comes from. The build script and the development server both read this.

use std::path::Path;
use std::{fs, io};

/// The stem of the WASM client's files.
pub const CLIENT_NAME: &str = "porthole";

/// Served path and npm file of each part of xterm.js.
const VENDOR: [(&str, &str); 4] = [
    ("pkg/xterm.js", "@xterm/xterm/lib/xterm.mjs"),
    ("pkg/addon-fit.js", "@xterm/addon-fit/lib/addon-fit.mjs"),
    ("pkg/addon-unicode11.js", "@xterm/addon-unicode11/lib/addon-unicode11.mjs"),
    ("pkg/addon-web-links.js", "@xterm/addon-web-links/lib/addon-web-links.mjs"),
];

/// Every file of the site, by served path.
pub fn read(root: &Path, node_modules: &Path, client: &Path) -> io::Result<Vec<(String, Vec<u8>)>> {
    let mut files = vec![(format!("pkg/{CLIENT_NAME}.css"), stylesheet(root, node_modules)?.into_bytes())];
    for (path, source) in VENDOR {
        let script = fs::read_to_string(node_modules.join(source))?;
        let without_map = script.split("//# sourceMappingURL=").next().unwrap_or_default();
        files.push((path.to_owned(), with_newer_emoji(without_map).into()));
    }
    for (prefix, folder) in [("", &*root.join("public")), ("pkg/", client)] {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            if entry.file_type()?.is_file() {
                files.push((
                    format!("{prefix}{}", entry.file_name().to_string_lossy()),
                    fs::read(entry.path())?,
                ));
            }
        }
    }
    Ok(files)
}

/// xterm's styles and then ours, in the order that `style/main.css` imports them.
fn stylesheet(root: &Path, node_modules: &Path) -> io::Result<String> {
    let mut css = fs::read_to_string(node_modules.join("@xterm/xterm/css/xterm.css"))?;
    let style = root.join("style");
    for line in fs::read_to_string(style.join("main.css"))?.lines() {
        if let Some(name) = line.strip_prefix("@import \"").and_then(|rest| rest.strip_suffix("\";")) {
            css += &fs::read_to_string(style.join(name))?;
        }
    }
    Ok(css)
}

fn with_newer_emoji(script: &str) -> String {
    let mut lines = include_str!("../../../screen/src/width/newer-emoji.txt")
        .lines()
        .filter(|line| line.starts_with('['));
    lines.next().zip(lines.next()).map_or(script.to_owned(), |(older, newer)| script.replace(older, newer))
}
