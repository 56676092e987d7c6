//! For the owner of the machine: checking an installation, and printing other programs' configuration.

pub mod doctor;
pub mod setup;
