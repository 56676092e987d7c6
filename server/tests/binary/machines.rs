//! Machines that have joined a hub.

mod joining;
mod misbehaving;
mod network;
mod stand_in;
mod trust;
mod using;
