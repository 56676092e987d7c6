//! Tests of the real binary: real processes, PTYs and sockets, each in a home folder of its own.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod access;
mod config;
mod daemon;
mod devices;
mod durability;
mod examples;
mod files;
mod guessing;
mod guests;
mod load;
mod lock;
mod passkeys;
mod password;
mod settings;
mod sign_in;
mod ssh;
mod stream;
mod support;
mod terminals;
mod tokens;
mod totp;
mod transfers;
