//! The HTML around the app.

use leptos::nonce::use_nonce;
use leptos::prelude::*;

use super::{App, Boot};

/// xterm-js-rs imports xterm.js by the names that it had in version 4.
const IMPORT_MAP: &str = r#"{"imports":{"xterm":"/pkg/xterm.js","xterm-addon-fit":"/pkg/addon-fit.js","xterm-addon-unicode11":"/pkg/addon-unicode11.js","xterm-addon-web-links":"/pkg/addon-web-links.js"}}"#;

pub fn document(options: LeptosOptions, boot: Boot) -> impl IntoView {
    let boot_json = serde_json::to_string(&boot).unwrap_or_default();
    view! {
        <!DOCTYPE html>
        <html lang="en">
            <head>
                <meta charset="utf-8" />
                <meta name="viewport" content="width=device-width, initial-scale=1, viewport-fit=cover, interactive-widget=resizes-content" />
                <meta name="color-scheme" content="dark light" />
                <meta name="robots" content="noindex" />
                <title>"Porthole"</title>
                <link rel="icon" href="/favicon.svg" type="image/svg+xml" />
                <link rel="apple-touch-icon" href="/icon-192.png" />
                <link rel="manifest" href="/manifest.webmanifest" />
                <link rel="stylesheet" href="/pkg/porthole.css" />
                <script type="importmap" nonce=use_nonce() inner_html=IMPORT_MAP></script>
                <link rel="modulepreload" href="/pkg/xterm.js" />
                <AutoReload options=options.clone() />
                <HydrationScripts options />
            </head>
            <body data-boot=boot_json>
                <App boot />
            </body>
        </html>
    }
}
