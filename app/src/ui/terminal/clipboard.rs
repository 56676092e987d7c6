//! Copying, pasting and dropping.

use std::rc::Rc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use leptos::prelude::*;
use leptos::task::spawn_local;
use web_sys::{ClipboardEvent, DragEvent};

use super::session::Session;
use super::signals::publish;
use crate::logic::text::{harmless_paste, line_count, shell_word};
use crate::protocol::FilePath;
use crate::ui::browser::{clipboard, js};
use crate::ui::files::Sources;
use crate::ui::workspace::Prompt;

/// Text on its way into a terminal.
#[derive(Clone, PartialEq)]
pub struct Paste {
    pub text: String,
    pub then_enter: bool,
}

/// The text that an OSC 52 puts on the clipboard. A `?` asks to read it instead, and is no base64.
fn copied_text(payload: &str) -> Option<String> {
    let encoded = payload.split_once(';')?.1.replace(|c: char| c == '=' || c.is_ascii_whitespace(), "");
    let bytes = BASE64_STANDARD_NO_PAD.decode(encoded).ok().filter(|bytes| !bytes.is_empty())?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

impl Session {
    pub(super) fn attach_clipboard(&self) {
        self.on("paste", |session, event: &ClipboardEvent| {
            let Some(data) = event.clipboard_data() else { return };
            js::consume(event);
            let (text, sources) = (data.get_data("text/plain").unwrap_or_default(), Sources::pasted(&data));
            // Office programs add a picture of the text that was copied.
            if text.is_empty() {
                session.upload(sources)
            } else {
                session.paste(Paste { text, then_enter: false })
            }
        });
        self.on("drop", |session, event: &DragEvent| {
            let Some(data) = event.data_transfer() else { return };
            js::consume(event);
            session.signals.model.select(session.id.clone());
            session.upload(Sources::dropped(&data));
        });
        let this = self.this.clone();
        self.xterm.on_osc(52, move |payload| {
            let writer = this.upgrade().filter(|session| session.holds() && !session.replaying.get());
            let Some((offered, text)) =
                writer.map(|session| session.signals.offered_copy).zip(copied_text(&payload))
            else {
                return;
            };
            spawn_local(
                async move { publish(offered, (!clipboard::write(text.clone()).await).then_some(text)) },
            );
        });
    }

    /// Uploads into the terminal's folder, and types each path once it is there.
    fn upload(&self, sources: Sources) {
        let (model, id, this) = (self.signals.model, self.id.clone(), self.this.clone());
        if sources.is_empty() {
            return;
        }
        if model.is_guest {
            return publish(self.signals.refusal, Some("Only the owner can upload files.".to_owned()));
        }
        let type_path = move |path: FilePath| {
            this.upgrade().inspect(|session| session.xterm.paste(&format!("{} ", shell_word(&path.0))));
        };
        model.attempt(async move {
            let folder = model.info(&id).await?.files_path.unwrap_or_default();
            model.transfers.add(folder, sources, Some(Rc::new(type_path))).await;
            Ok(())
        });
    }

    /// Asks first if each of several lines would run as it arrives.
    pub fn paste(&self, paste: Paste) {
        if line_count(&paste.text) > 1 && !self.xterm.has_mode("bracketedPasteMode") {
            self.signals.model.prompt.set(Some(Prompt::Paste(paste)));
        } else {
            self.paste_unasked(&paste);
        }
    }

    pub fn paste_unasked(&self, Paste { text, then_enter }: &Paste) {
        let model = self.signals.model;
        publish(model.modifiers, Default::default());
        if !text.is_empty() {
            self.xterm.paste(&harmless_paste(text));
        }
        if *then_enter {
            self.xterm.input("\r");
        }
        if model.draft.read_untracked().as_ref() == Some(text) {
            model.draft.set(Some(String::new()));
        }
    }

    pub fn paste_from_clipboard(self: Rc<Self>) {
        publish(self.signals.touch_menu, false);
        spawn_local(async move {
            match clipboard::read().await {
                Some(text) => self.paste(Paste { text, then_enter: false }),
                None => publish(self.signals.refusal, Some("The browser keeps its clipboard to itself. Paste by keyboard, or into the compose box.".to_owned())),
            }
        });
    }

    pub fn copy(&self) {
        let (text, offered) = (self.xterm.get_selection(), self.signals.offered_copy);
        self.clear_selection();
        if !text.is_empty() {
            spawn_local(
                async move { publish(offered, (!clipboard::write(text.clone()).await).then_some(text)) },
            );
        }
    }

    pub fn select_all(&self) {
        self.xterm.select_all();
    }

    pub fn clear_selection(&self) {
        self.xterm.clear_selection();
        publish(self.signals.touch_menu, false);
    }
}
