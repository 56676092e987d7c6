//! How the terminals are named, listed and laid out.

pub mod grouping;
pub mod tiling;
