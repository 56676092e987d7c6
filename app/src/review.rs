//! Reviewing changes: how a diff is drawn, and what the reviewer notes of it.

pub mod html;
pub mod notes;
pub mod rows;
