//! Pasting and dropping.

use std::rc::Rc;

use leptos::prelude::*;
use leptos::task::spawn_local;
use porthole_protocol::{Spot, TerminalId};
use web_sys::{ClipboardEvent, DragEvent};

use super::session::Session;
use crate::text::{harmless_paste, line_count};
use crate::ui::platform::clipboard::Clip;
use crate::ui::platform::reactive::publish;
use crate::ui::platform::sources::Sources;
use crate::ui::platform::{clipboard, js};
use crate::ui::stores::in_view::InView;
use crate::ui::stores::keyboard::Keyboard;
use crate::ui::stores::panes::{PaneCommand, Panes, Paste};
use crate::ui::widgets::dialog::Confirm;

/// Of a paste that waits for a yes.
const PREVIEW_CHARS: usize = 2000;

/// What a terminal needs from the rest of the page.
pub enum Need {
    /// Upload these into its folder.
    Upload(TerminalId, Sources),
    /// Upload these to the private folder for pasted files.
    Keep(TerminalId, Sources),
    /// Show a [`PasteDialog`].
    ConfirmPaste(TerminalId, Paste),
    /// Show a file that its output names.
    Open(Spot),
}

/// The ways into a terminal for text and files.
#[derive(Clone, Copy)]
pub struct Intake {
    pub keyboard: Keyboard,
    pub may_upload: bool,
    pub on_need: Callback<Need>,
}

impl Intake {
    pub fn attach(self, session: &Session, in_view: InView) {
        session.on("paste", move |session, event: &ClipboardEvent| {
            let Some(data) = event.clipboard_data() else { return };
            js::consume(event);
            let (text, sources) = (data.get_data("text/plain").unwrap_or_default(), Sources::pasted(&data));
            // Office programs add a picture of the text that was copied.
            if text.is_empty() && sources.is_empty() {
                // A paste as plain text, which Ctrl+Shift+V is, has no image.
                spawn_local(async move { _ = clipboard::read().await.map(|it| self.take(&session, it)) })
            } else if text.is_empty() {
                self.take(&session, Clip::Files(sources))
            } else {
                self.paste(&session, Paste { text, then_enter: false })
            }
        });
        // An on-screen keyboard's own clipboard types what it pastes.
        session.on("beforeinput", move |session, event: &web_sys::Event| {
            let text = js::text(event, "data");
            if js::text(event, "inputType") == "insertText" && event.cancelable() && line_count(&text) > 1 {
                js::consume(event);
                self.paste(&session, Paste { text, then_enter: false });
            }
        });
        session.on("drop", move |session, event: &DragEvent| {
            let Some(data) = event.data_transfer() else { return };
            js::consume(event);
            in_view.select(session.id.clone());
            self.upload(&session, Sources::dropped(&data), Need::Upload);
        });
    }

    fn take(self, session: &Session, clip: Clip) {
        match clip {
            Clip::Text(text) => self.paste(session, Paste { text, then_enter: false }),
            Clip::Files(sources) if sources.are_images() => self.upload(session, sources, Need::Keep),
            Clip::Files(sources) => self.upload(session, sources, Need::Upload),
        }
    }

    fn upload(self, session: &Session, sources: Sources, need: fn(TerminalId, Sources) -> Need) {
        if sources.is_empty() {
            return;
        }
        if !self.may_upload {
            return publish(session.signals.refusal, Some("Only the owner can upload files.".to_owned()));
        }
        self.on_need.try_run(need(session.id.clone(), sources));
    }

    pub fn paste(self, session: &Session, paste: Paste) {
        if line_count(&paste.text) > 1 && !session.xterm.has_mode("bracketedPasteMode") {
            self.on_need.try_run(Need::ConfirmPaste(session.id.clone(), paste));
        } else {
            self.paste_unasked(session, paste);
        }
    }

    pub fn paste_unasked(self, session: &Session, Paste { text, then_enter }: Paste) {
        session.typing.take_sticky();
        session.typing.settle();
        if !text.is_empty() {
            session.xterm.paste(&harmless_paste(&text));
        }
        if then_enter {
            session.xterm.input("\r");
        }
        if self.keyboard.is_composing.try_get_untracked() == Some(true)
            && untrack(|| self.keyboard.draft(&session.id)) == text
        {
            session.composed.take_out(text, session.typed(), session.may_type());
        }
    }

    pub fn paste_from_clipboard(self, session: Rc<Session>) {
        const REFUSED: &str =
            "The browser keeps its clipboard to itself. Paste by keyboard, or into the compose box.";
        publish(session.signals.touch_menu, false);
        spawn_local(async move {
            match clipboard::read().await {
                Some(clip) => self.take(&session, clip),
                None => publish(session.signals.refusal, Some(REFUSED.to_owned())),
            }
        });
    }
}

#[component]
pub fn PasteDialog(id: TerminalId, paste: Paste, on_close: Callback<()>) -> impl IntoView {
    let panes = expect_context::<Panes>();
    let title = format!("Paste {} lines?", line_count(&paste.text));
    let preview: String = paste.text.chars().take(PREVIEW_CHARS).collect();
    let confirm = move || {
        panes.tell(&id, PaneCommand::PasteUnasked(paste.clone()));
        on_close.run(());
    };
    view! {
        <Confirm title verb="Paste" is_mild=true on_yes=confirm on_no=on_close>
            <p>"This program takes a paste for typing, so each line may run as it arrives."</p>
            <pre class="preview" tabindex="0">{preview}</pre>
        </Confirm>
    }
}
