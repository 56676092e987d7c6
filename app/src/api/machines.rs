//! The machines that have joined this hub.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{MachineInfo, MachineInvitation};

#[cfg(feature = "ssr")]
use super::backend;
use super::call::{Get, Post};
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
pub trait Machines {
    fn list_machines(&self) -> Vec<MachineInfo>;
    fn invite_machine(&self, name: &str) -> Result<MachineInvitation, ApiError>;
}

#[server(endpoint = "machines", protocol = Get)]
pub async fn list_machines() -> Result<Vec<MachineInfo>, FnError> {
    Ok(backend()?.list_machines())
}

#[server(endpoint = "machines", protocol = Post)]
pub async fn invite_machine(name: String) -> Result<MachineInvitation, FnError> {
    Ok(backend()?.invite_machine(&name)?)
}
