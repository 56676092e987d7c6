//! The one icon set: strokes on a 16-unit grid.

use leptos::prelude::*;

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(
    not(feature = "browser"),
    expect(dead_code, reason = "the server renders only the sign-in screen")
)]
pub enum Icon {
    Attach,
    Bell,
    Branch,
    Busy,
    Check,
    Close,
    Compose,
    Down,
    Download,
    Eye,
    File,
    Folder,
    FolderPlus,
    FolderUp,
    Globe,
    Keyboard,
    Left,
    Logo,
    Minus,
    More,
    Pencil,
    Plus,
    Prompt,
    Refresh,
    Script,
    Search,
    Share,
    Sidebar,
    SignOut,
    Sliders,
    Split,
    SplitDown,
    Trash,
    Up,
    Upload,
    Warning,
    Zoom,
}

impl Icon {
    fn path(self) -> &'static str {
        match self {
            Self::Bell => "M3 11.5h10l-1.25-2V6.25a3.75 3.75 0 00-7.5 0V9.5zM6.75 13.75h2.5",
            Self::Attach => {
                "M13 7.25l-4.9 4.9a3.1 3.1 0 01-4.4-4.4l5-5a2.05 2.05 0 012.9 2.9l-4.9 4.9a1 1 0 01-1.4-1.4L9.75 4.7"
            }
            Self::Busy => "M8 2.75A5.25 5.25 0 1013.25 8",
            Self::Check => "M3.5 8.5l3 3 6-7",
            Self::Close => "M4 4l8 8M12 4l-8 8",
            Self::Compose => {
                "M3 2.75h10a1 1 0 011 1v6.5a1 1 0 01-1 1H7.5l-3 2.5v-2.5H3a1 1 0 01-1-1v-6.5a1 1 0 011-1zM5 5.75h6M5 8.25h4"
            }
            Self::Down => "M4 6l4 4 4-4",
            Self::Download => "M8 2.5v8M4.75 7.5L8 10.75l3.25-3.25M3 13.5h10",
            Self::Eye => {
                "M1.5 8C3 5 5.3 3.5 8 3.5S13 5 14.5 8C13 11 10.7 12.5 8 12.5S3 11 1.5 8zM8 6a2 2 0 100 4 2 2 0 000-4z"
            }
            Self::File => "M4.5 2H9l3.5 3.5V13a1 1 0 01-1 1h-7a1 1 0 01-1-1V3a1 1 0 011-1zM9 2v3.5h3.5",
            Self::Folder => "M2 4a1 1 0 011-1h3l1.5 1.75H13a1 1 0 011 1V12a1 1 0 01-1 1H3a1 1 0 01-1-1z",
            Self::FolderPlus => {
                "M2 4a1 1 0 011-1h3l1.5 1.75H13a1 1 0 011 1V12a1 1 0 01-1 1H3a1 1 0 01-1-1zM8 7v4M6 9h4"
            }
            Self::FolderUp => {
                "M2 4a1 1 0 011-1h3l1.5 1.75H13a1 1 0 011 1V12a1 1 0 01-1 1H3a1 1 0 01-1-1zM8 11V7M6.25 8.75L8 7l1.75 1.75"
            }
            Self::Globe => "M8 2a6 6 0 100 12A6 6 0 008 2zM2 8h12M8 2C5 5 5 11 8 14c3-3 3-9 0-12z",
            Self::Keyboard => {
                "M2.5 4h11a1 1 0 011 1v6a1 1 0 01-1 1h-11a1 1 0 01-1-1V5a1 1 0 011-1zM4.5 6.75h.01M6.8 6.75h.01M9.2 6.75h.01M11.5 6.75h.01M5.5 9.5h5"
            }
            Self::Left => "M10 3.5L5.5 8l4.5 4.5",
            Self::Logo => "M8 1a7 7 0 100 14A7 7 0 008 1zM4.75 5.75L7 8l-2.25 2.25M8.5 10.25h2.75",
            Self::More => {
                "M3.25 7.5a.5.5 0 100 1 .5.5 0 000-1zM8 7.5a.5.5 0 100 1 .5.5 0 000-1zM12.75 7.5a.5.5 0 100 1 .5.5 0 000-1z"
            }
            Self::Pencil => "M2.5 13.5l.75-3L11 2.75 13.25 5 5.5 12.75zM9.5 4.25l2.25 2.25",
            Self::Minus => "M3 8h10",
            Self::Plus => "M8 3v10M3 8h10",
            Self::Prompt => "M3 4.5L6.5 8 3 11.5M8.5 11.5H13",
            Self::Refresh => "M13 8a5 5 0 11-1.6-3.7L13 5.75M13 2.5v3.25H9.75",
            Self::Search => "M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM10.25 10.25l3.25 3.25",
            Self::Share => {
                "M6.25 2.75a2.5 2.5 0 100 5 2.5 2.5 0 000-5zM1.75 13.5c.4-2.2 2.2-3.5 4.5-3.5s4.1 1.3 4.5 3.5M12.75 5v4M10.75 7h4"
            }
            Self::Sidebar => "M3 2.5h10a1 1 0 011 1v9a1 1 0 01-1 1H3a1 1 0 01-1-1v-9a1 1 0 011-1zM6 2.5v11",
            Self::SignOut => "M6.5 2.5h-3a1 1 0 00-1 1v9a1 1 0 001 1h3M10.5 5l3 3-3 3M13.5 8H6",
            Self::Sliders => {
                "M2 4.5h6M11.5 4.5H14M2 11.5h2.5M8 11.5h6M9.75 2.75a1.75 1.75 0 100 3.5 1.75 1.75 0 000-3.5zM6.25 9.75a1.75 1.75 0 100 3.5 1.75 1.75 0 000-3.5z"
            }
            Self::Split => "M3 2.5h10a1 1 0 011 1v9a1 1 0 01-1 1H3a1 1 0 01-1-1v-9a1 1 0 011-1zM8 1v14",
            Self::SplitDown => "M3 2.5h10a1 1 0 011 1v9a1 1 0 01-1 1H3a1 1 0 01-1-1v-9a1 1 0 011-1zM.5 8h15",
            Self::Zoom => "M9.5 2.5h4v4M13.5 2.5L9.5 6.5M6.5 13.5h-4v-4M2.5 13.5l4-4",
            Self::Branch => {
                "M4.5 2v8.5a1.75 1.75 0 100 3.5 1.75 1.75 0 000-3.5M11.5 6.5a1.75 1.75 0 100-3.5 1.75 1.75 0 000 3.5c0 3-7 1-7 4"
            }
            Self::Script => {
                "M3.5 5.5h9a1 1 0 011 1v5.5a1 1 0 01-1 1h-9a1 1 0 01-1-1V6.5a1 1 0 011-1zM8 5.5v-3M6 8.5v1.25M10 8.5v1.25"
            }
            Self::Trash => "M2.75 4.25h10.5M6.25 4.25V2.5h3.5v1.75M4 4.25l.6 9.25h6.8l.6-9.25",
            Self::Up => "M4 10l4-4 4 4",
            Self::Upload => "M8 10.75v-8M4.75 5.75L8 2.5l3.25 3.25M3 13.5h10",
            Self::Warning => "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5h.01",
        }
    }

    pub fn view(self) -> impl IntoView {
        view! { <svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d=self.path() /></svg> }
    }

    /// A button that shows only this icon.
    #[cfg(feature = "browser")]
    pub fn button(self, label: impl Into<String>, action: impl Fn() + 'static) -> AnyView {
        self.boxed_button(label.into(), Box::new(action))
    }

    /// Not generic, so that the WASM has it once.
    #[cfg(feature = "browser")]
    fn boxed_button(self, label: String, action: Box<dyn Fn()>) -> AnyView {
        view! {
            <button type="button" class="icon-button" title=label.clone() aria-label=label on:click=move |_| action()>
                {self.view()}
            </button>
        }
        .into_any()
    }
}
