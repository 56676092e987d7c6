//! Two terminals side by side. One is the active one, so picking from the list changes that side.

use leptos::prelude::*;
use porthole_protocol::TerminalId;

use crate::ui::platform::reactive::effect;
use crate::ui::platform::storage::BrowserStorage;

const KEY: &str = "split";

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Whole,
    Left,
    Right,
}

impl Side {
    pub fn name(self) -> &'static str {
        match self {
            Self::Whole => "whole",
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}

#[derive(Clone, PartialEq)]
pub struct Split {
    /// The terminal beside the active one.
    pub other: TerminalId,
    pub other_is_left: bool,
}

impl Split {
    pub fn remembered() -> RwSignal<Option<Self>> {
        let read = |text: String| {
            let (other, other_is_left) = text.split_once(' ')?;
            Some(Self { other: TerminalId(other.to_owned()), other_is_left: other_is_left.parse().ok()? })
        };
        let split = RwSignal::new(BrowserStorage::Tab.get(KEY).and_then(read));
        effect(move || {
            BrowserStorage::Tab.set(
                KEY,
                &split.get().map(|it| format!("{} {}", it.other, it.other_is_left)).unwrap_or_default(),
            )
        });
        split
    }
}
