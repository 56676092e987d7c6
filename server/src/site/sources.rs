//! Where each file of the site comes from. The build script and the development server both read this.

use std::path::Path;
use std::{fs, io};

/// The stem of the WASM client's files.
pub const CLIENT_NAME: &str = "porthole";

/// Served path and npm file of each part of xterm.js, and of the symbols. They are served as published, byte for byte.
/// One that the page imports late keeps its published name, which is what Trunk copies it under.
const VENDOR: &[(&str, &str)] = &[
    ("pkg/xterm.js", "@xterm/xterm/lib/xterm.mjs"),
    ("pkg/addon-fit.js", "@xterm/addon-fit/lib/addon-fit.mjs"),
    ("pkg/addon-web-links.js", "@xterm/addon-web-links/lib/addon-web-links.mjs"),
    ("pkg/addon-webgl.mjs", "@xterm/addon-webgl/lib/addon-webgl.mjs"),
    ("pkg/PureNerdFont.woff2", "@azurity/pure-nerd-font/PureNerdFont.woff2"),
    (
        "pkg/noto-sans-symbols-symbols-400-normal.woff2",
        "@fontsource/noto-sans-symbols/files/noto-sans-symbols-symbols-400-normal.woff2",
    ),
    (
        "pkg/noto-sans-symbols-2-symbols-400-normal.woff2",
        "@fontsource/noto-sans-symbols-2/files/noto-sans-symbols-2-symbols-400-normal.woff2",
    ),
    ("pkg/noto-licence.txt", "@fontsource/noto-sans-symbols/LICENSE"),
    ("pkg/jetbrains-mono-licence.txt", "@fontsource/jetbrains-mono/LICENSE"),
    ("pkg/decode.esm.js", "sixel/dist/decode.esm.js"),
];

/// The same for the editor, and for Markdown and PDF. `app/src/ui/entry/html.rs` maps the editor's names to these.
const VIEWER: &[(&str, &str)] = &[
    ("pkg/cm-commands.js", "@codemirror/commands/dist/index.js"),
    ("pkg/cm-language.js", "@codemirror/language/dist/index.js"),
    ("pkg/cm-search.js", "@codemirror/search/dist/index.js"),
    ("pkg/cm-state.js", "@codemirror/state/dist/index.js"),
    ("pkg/cm-streamparser.js", "@codemirror/streamparser/dist/index.js"),
    ("pkg/cm-view.js", "@codemirror/view/dist/index.js"),
    ("pkg/cm-common.js", "@lezer/common/dist/index.js"),
    ("pkg/cm-highlight.js", "@lezer/highlight/dist/index.js"),
    ("pkg/cm-find-cluster-break.js", "@marijn/find-cluster-break/src/index.js"),
    ("pkg/cm-crelt.js", "crelt/index.js"),
    ("pkg/cm-style-mod.js", "style-mod/src/style-mod.js"),
    ("pkg/cm-w3c-keyname.js", "w3c-keyname/index.js"),
    ("pkg/codemirror-licence.txt", "@codemirror/view/LICENSE"),
    ("pkg/markdown-it.esm.min.mjs", "markdown-it/dist/browser/markdown-it.esm.min.mjs"),
    ("pkg/pdf.min.mjs", "pdfjs-dist/legacy/build/pdf.min.mjs"),
    ("pkg/pdf.worker.min.mjs", "pdfjs-dist/legacy/build/pdf.worker.min.mjs"),
    ("pkg/jbig2.wasm", "pdfjs-dist/wasm/jbig2.wasm"),
    ("pkg/openjpeg.wasm", "pdfjs-dist/wasm/openjpeg.wasm"),
    ("pkg/qcms_bg.wasm", "pdfjs-dist/wasm/qcms_bg.wasm"),
    ("pkg/FoxitDingbats.pfb", "pdfjs-dist/standard_fonts/FoxitDingbats.pfb"),
    ("pkg/FoxitSymbol.pfb", "pdfjs-dist/standard_fonts/FoxitSymbol.pfb"),
    ("pkg/jbig2-licence.txt", "pdfjs-dist/wasm/LICENSE_JBIG2"),
    ("pkg/openjpeg-licence.txt", "pdfjs-dist/wasm/LICENSE_OPENJPEG"),
    ("pkg/qcms-licence.txt", "pdfjs-dist/wasm/LICENSE_QCMS"),
    ("pkg/foxit-licence.txt", "pdfjs-dist/standard_fonts/LICENSE_FOXIT"),
];

/// The editor's languages, which `app/src/files/language.rs` picks from, and what some of them import.
const MODES: &str = "clike clojure cmake css diff dockerfile erlang go groovy haskell javascript julia lua mllike \
    nginx perl powershell properties protobuf python r ruby rust shell simple-mode sql stex swift toml xml yaml";

/// The faces that `frontend/fonts.js` declares.
const FONT_SUBSETS: [&str; 6] = ["cyrillic-ext", "cyrillic", "greek", "vietnamese", "latin-ext", "latin"];
const FONT_STYLES: [&str; 4] = ["400-normal", "400-italic", "700-normal", "700-italic"];

/// Served path and npm file of all that only the file viewer fetches.
pub fn viewer_files() -> impl Iterator<Item = (String, String)> {
    let mode = |name| (format!("pkg/{name}.js"), format!("@codemirror/legacy-modes/mode/{name}.js"));
    VIEWER
        .iter()
        .map(|&(path, source)| (path.to_owned(), source.to_owned()))
        .chain(MODES.split(' ').map(mode))
}

/// Every file of the site, by served path.
pub fn read(root: &Path, node_modules: &Path, client: &Path) -> io::Result<Vec<(String, Vec<u8>)>> {
    let mut files = vec![(format!("pkg/{CLIENT_NAME}.css"), stylesheet(root, node_modules)?.into_bytes())];
    for &(path, source) in VENDOR {
        files.push((path.to_owned(), fs::read(node_modules.join(source))?));
    }
    for name in ["viewer.css", "changes.css"] {
        files.push((format!("pkg/{name}"), bare(&root.join("style").join(name))?.into_bytes()));
    }
    for (path, source) in viewer_files() {
        files.push((path, fs::read(node_modules.join(source))?));
    }
    // The character maps of Chinese, Japanese and Korean PDFs.
    for entry in fs::read_dir(node_modules.join("pdfjs-dist/cmaps"))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().replace("LICENSE", "cmaps-licence.txt");
        files.push((format!("pkg/{name}"), fs::read(entry.path())?));
    }
    for subset in FONT_SUBSETS {
        for name in FONT_STYLES.map(|style| format!("jetbrains-mono-{subset}-{style}.woff2")) {
            let font = fs::read(node_modules.join("@fontsource/jetbrains-mono/files").join(&name))?;
            files.push((format!("pkg/{name}"), font));
        }
    }
    for (prefix, folder, scripts_only) in
        [("pkg/", &*root.join("frontend"), true), ("", &root.join("public"), false), ("pkg/", client, false)]
    {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let path = format!("{prefix}{}", entry.file_name().to_string_lossy());
            if path.ends_with(".js") {
                files.push((path, bare(&entry.path())?.into_bytes()));
            } else if !scripts_only && entry.file_type()?.is_file() {
                files.push((path, fs::read(entry.path())?));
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
            css += &bare(&style.join(name))?;
        }
    }
    Ok(css)
}

/// A script or style sheet of ours without its indents and the lines that are comments. Lines keep their numbers.
fn bare(file: &Path) -> io::Result<String> {
    let is_comment = |line: &str| {
        line.starts_with("//") || line.starts_with("/*") && line.find("*/") == Some(line.len() - 2)
    };
    let text = fs::read_to_string(file)?;
    Ok(text
        .lines()
        .map(str::trim)
        .flat_map(|line| [if is_comment(line) { "" } else { line }, "\n"])
        .collect())
}
