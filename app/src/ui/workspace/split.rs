//! Two terminals side by side. One is the active one, so picking from the list changes that side.

use leptos::prelude::*;

use super::Model;
use crate::protocol::TerminalId;
use crate::ui::browser::Memory;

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
    other_is_left: bool,
}

impl Split {
    pub fn remembered() -> RwSignal<Option<Self>> {
        let read = |text: String| {
            let (other, other_is_left) = text.split_once(' ')?;
            Some(Self { other: TerminalId(other.to_owned()), other_is_left: other_is_left.parse().ok()? })
        };
        let split = RwSignal::new(Memory::Tab.get(KEY).and_then(read));
        Effect::new(move || {
            Memory::Tab.set(
                KEY,
                &split.get().map(|it| format!("{} {}", it.other, it.other_is_left)).unwrap_or_default(),
            )
        });
        split
    }
}

impl Model {
    /// `None` if the terminal is out of view.
    pub fn side_of(self, id: &TerminalId) -> Option<Side> {
        let is_active = self.active.read().as_ref() == Some(id);
        match self.shown_split.get() {
            None => is_active.then_some(Side::Whole),
            Some(split) if !is_active && split.other != *id => None,
            Some(split) => Some(if split.other_is_left == is_active { Side::Right } else { Side::Left }),
        }
    }

    /// Opens the next terminal on the right, or a new one if there is no other.
    pub fn toggle_split(self) {
        let is_split = self.shown_split.read_untracked().is_some();
        let Some(other) = self.active.get_untracked().filter(|_| !is_split) else {
            self.split.set(None);
            return self.focus_terminal();
        };
        if self.terminals.read_untracked().len() > 1 {
            self.cycle(1)
        } else {
            self.create(false)
        }
        self.split.set(Some(Split { other, other_is_left: true }));
    }

    pub fn select_other_side(self) {
        self.shown_split.get_untracked().into_iter().for_each(|split| self.select(split.other));
    }

    /// Before `id` becomes the active terminal: if it is the other side, both stay where they are.
    pub(super) fn swap_if_beside(self, id: &TerminalId) {
        if let Some((split, other)) = self
            .shown_split
            .get_untracked()
            .filter(|split| split.other == *id)
            .zip(self.active.get_untracked())
        {
            self.split.set(Some(Split { other, other_is_left: !split.other_is_left }));
        }
    }

    /// Before the list becomes `ids`: if one side goes, the other gets the whole window.
    pub(super) fn keep_split_within(self, ids: &[TerminalId]) {
        let Some((split, active)) = self.shown_split.get_untracked().zip(self.active.get_untracked()) else {
            return;
        };
        if !ids.contains(&active) {
            self.select(split.other.clone());
        }
        if !ids.contains(&active) || !ids.contains(&split.other) {
            self.split.set(None);
        }
    }
}
