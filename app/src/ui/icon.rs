//! The one icon set: strokes on a 16-unit grid.

use leptos::prelude::*;

#[derive(Clone, Copy)]
#[cfg_attr(
    not(feature = "browser"),
    expect(dead_code, reason = "the server renders only the sign-in screen")
)]
pub enum Icon {
    Close,
    Eye,
    Keyboard,
    Logo,
    Pencil,
    Plus,
    Prompt,
    Share,
    Sidebar,
    SignOut,
    Sliders,
    Warning,
}

impl Icon {
    fn path(self) -> &'static str {
        match self {
            Self::Close => "M4 4l8 8M12 4l-8 8",
            Self::Eye => {
                "M1.5 8C3 5 5.3 3.5 8 3.5S13 5 14.5 8C13 11 10.7 12.5 8 12.5S3 11 1.5 8zM8 6a2 2 0 100 4 2 2 0 000-4z"
            }
            Self::Keyboard => {
                "M2.5 4h11a1 1 0 011 1v6a1 1 0 01-1 1h-11a1 1 0 01-1-1V5a1 1 0 011-1zM4.5 6.75h.01M6.8 6.75h.01M9.2 6.75h.01M11.5 6.75h.01M5.5 9.5h5"
            }
            Self::Logo => "M8 1a7 7 0 100 14A7 7 0 008 1zM4.75 5.75L7 8l-2.25 2.25M8.5 10.25h2.75",
            Self::Pencil => "M2.5 13.5l.75-3L11 2.75 13.25 5 5.5 12.75zM9.5 4.25l2.25 2.25",
            Self::Plus => "M8 3v10M3 8h10",
            Self::Prompt => "M3 4.5L6.5 8 3 11.5M8.5 11.5H13",
            Self::Share => {
                "M6.25 2.75a2.5 2.5 0 100 5 2.5 2.5 0 000-5zM1.75 13.5c.4-2.2 2.2-3.5 4.5-3.5s4.1 1.3 4.5 3.5M12.75 5v4M10.75 7h4"
            }
            Self::Sidebar => "M3 2.5h10a1 1 0 011 1v9a1 1 0 01-1 1H3a1 1 0 01-1-1v-9a1 1 0 011-1zM6 2.5v11",
            Self::SignOut => "M6.5 2.5h-3a1 1 0 00-1 1v9a1 1 0 001 1h3M10.5 5l3 3-3 3M13.5 8H6",
            Self::Sliders => {
                "M2 4.5h6M11.5 4.5H14M2 11.5h2.5M8 11.5h6M9.75 2.75a1.75 1.75 0 100 3.5 1.75 1.75 0 000-3.5zM6.25 9.75a1.75 1.75 0 100 3.5 1.75 1.75 0 000-3.5z"
            }
            Self::Warning => "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5h.01",
        }
    }

    pub fn view(self) -> impl IntoView {
        view! { <svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d=self.path() /></svg> }
    }

    /// A button that shows only this icon.
    #[cfg(feature = "browser")]
    pub fn button(self, label: impl Into<String>, action: impl Fn() + 'static) -> AnyView {
        let label = label.into();
        view! {
            <button type="button" class="icon-button" title=label.clone() aria-label=label on:click=move |_| action()>
                {self.view()}
            </button>
        }
        .into_any()
    }
}
