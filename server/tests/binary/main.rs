//! Tests of the real binary: real processes, PTYs and sockets, each in a home folder of its own.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod access;
mod daemon;
mod load;
mod lock;
mod password;
mod settings;
mod sign_in;
mod stream;
mod support;
mod terminals;
