//! The HTML around the app.

use leptos::nonce::use_nonce;
use leptos::prelude::*;
use porthole_protocol::page_key::{PARAMETER, SCRIPT};
use serde_json::{Map, json};

use super::app::{App, Boot};
use super::too_old;

/// The name that each script is imported by, and its file. xterm-js-rs uses the names of xterm.js 4.
const MODULES: [(&str, &str); 3] = [
    ("xterm", "xterm.js"),
    ("xterm-addon-fit", "addon-fit.js"),
    ("xterm-addon-web-links", "addon-web-links.js"),
];
/// The editor's packages, which import each other by name. Each is served as `cm-` and the last part of that.
const EDITOR: &str = "@codemirror/commands @codemirror/language @codemirror/search @codemirror/state \
    @codemirror/streamparser @codemirror/view @lezer/common @lezer/highlight @marijn/find-cluster-break \
    crelt style-mod w3c-keyname";
/// Our own scripts that the page needs at once. They are imported by their addresses.
const GLUE: &[&str] = &["unicode.js", "unicode-table.js", "repairs.js", "history.js", "cells.js", "boxes.js"];

/// Every address is relative, so that the page works under any base path.
pub fn document(options: LeptosOptions, boot: Boot) -> impl IntoView {
    let boot_json = serde_json::to_string(&boot).unwrap_or_default();
    let pkg = format!("./{}", options.site_pkg_dir);
    let scripts = MODULES.map(|(_, file)| format!("{pkg}/{file}"));
    let mut imports: Map<_, _> =
        MODULES.iter().zip(&scripts).map(|((name, _), script)| ((*name).to_owned(), json!(script))).collect();
    for name in EDITOR.split(' ') {
        imports.insert(
            name.to_owned(),
            json!(format!("{pkg}/cm-{}.js", name.rsplit('/').next().unwrap_or(name))),
        );
    }
    let scripts = scripts.into_iter().chain(GLUE.iter().map(|file| format!("{pkg}/{file}")));
    let import_map = json!({ "imports": imports });
    // A form that is posted before the WASM has come brings the key too.
    let key_script =
        format!("{SCRIPT};addEventListener('formdata',e=>e.formData.set('{PARAMETER}',pageKey()),true)");
    view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1, viewport-fit=cover, interactive-widget=resizes-content" />
                <meta name="color-scheme" content="dark light" />
                <meta name="robots" content="noindex" />
                <title>"Porthole"</title>
                {too_old::test()}
                <script nonce=use_nonce() inner_html=key_script></script>
                <link rel="icon" href="favicon.svg" type="image/svg+xml" />
                <link rel="apple-touch-icon" href="icon-192.png" />
                <link rel="manifest" href="manifest.webmanifest" />
                <link rel="stylesheet" href=format!("{pkg}/porthole.css") />
                <script type="importmap" nonce=use_nonce() inner_html=import_map.to_string()></script>
                {scripts.map(|script| view! { <link rel="modulepreload" href=script /> }).collect_view()}
                <AutoReload options=options.clone() />
                <HydrationScripts options root="." />
            </head>
            <body data-boot=boot_json>
                <App boot />
                {too_old::notice()}
            </body>
        </html>
    }
}
