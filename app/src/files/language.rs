//! Which of CodeMirror's modes colours a file. `server/src/site/sources.rs` puts them in the site.

/// A module, its export, and the extensions or whole names that it is for.
const MODES: &[(&str, &str, &str)] = &[
    ("clike", "c", "c h"),
    ("clike", "cpp", "cc cpp cxx hh hpp hxx ino cu"),
    ("clike", "csharp", "cs"),
    ("clike", "dart", "dart"),
    ("clike", "java", "java"),
    ("clike", "kotlin", "kt kts"),
    ("clike", "objectiveC", "m mm"),
    ("clike", "scala", "scala sbt"),
    ("clojure", "clojure", "clj cljs cljc edn"),
    ("cmake", "cmake", "cmake cmakelists.txt"),
    ("css", "css", "css"),
    ("css", "less", "less"),
    ("css", "sCSS", "scss"),
    ("diff", "diff", "diff patch"),
    ("dockerfile", "dockerFile", "dockerfile containerfile"),
    ("editor-markdown", "markdown", "md markdown"),
    ("erlang", "erlang", "erl hrl"),
    ("go", "go", "go"),
    ("groovy", "groovy", "groovy gradle jenkinsfile"),
    ("haskell", "haskell", "hs"),
    ("javascript", "javascript", "js mjs cjs jsx node"),
    ("javascript", "json", "json jsonc jsonl ipynb webmanifest"),
    ("javascript", "typescript", "ts mts cts tsx"),
    ("julia", "julia", "jl"),
    ("lua", "lua", "lua"),
    ("mllike", "oCaml", "ml mli"),
    ("nginx", "nginx", "nginx.conf"),
    ("perl", "perl", "pl pm perl"),
    ("powershell", "powerShell", "ps1 psm1"),
    ("properties", "properties", "ini cfg conf env properties service gitconfig editorconfig"),
    ("protobuf", "protobuf", "proto"),
    ("python", "python", "py pyi python python3"),
    ("r", "r", "r"),
    ("ruby", "ruby", "rb ruby gemfile rakefile"),
    ("rust", "rust", "rs"),
    ("shell", "shell", "sh bash zsh fish bashrc bash_profile profile zshrc makefile mk"),
    ("sql", "standardSQL", "sql"),
    ("stex", "stex", "tex"),
    ("swift", "swift", "swift"),
    ("toml", "toml", "toml cargo.lock"),
    ("xml", "html", "html htm vue svelte"),
    ("xml", "xml", "xml svg xsl plist"),
    ("yaml", "yaml", "yaml yml"),
];

/// In lower case; the whole name if it has no dot.
pub fn extension(name: &str) -> String {
    name.rsplit('.').next().unwrap_or_default().to_ascii_lowercase()
}

/// The module and its export: by the name, its extension, or the program after `#!`.
pub fn mode_of(name: &str, text: &str) -> Option<(&'static str, &'static str)> {
    let find = |word: &str| MODES.iter().find(|(.., words)| words.split(' ').any(|each| each == word));
    let by_program = || {
        text.strip_prefix("#!")?.lines().next()?.split([' ', '/']).filter(|it| *it != "env").find_map(find)
    };
    let mode = find(&name.to_ascii_lowercase()).or_else(|| find(&extension(name))).or_else(by_program);
    mode.map(|&(module, export, _)| (module, export))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_language_goes_by_name_extension_or_program() {
        for (name, text, export) in [
            ("main.RS", "", Some("rust")),
            ("CMakeLists.txt", "", Some("cmake")),
            (".bashrc", "", Some("shell")),
            ("tool", "#!/usr/bin/env python3\n", Some("python")),
            ("notes.txt", "sh", None),
        ] {
            assert_eq!(super::mode_of(name, text).map(|(_, export)| export), export, "{name}");
        }
    }
}
