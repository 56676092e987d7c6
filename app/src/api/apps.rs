//! Local ports that are published as apps.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{AppInfo, NewApp};

use super::call::{Get, Post};
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;

#[cfg(feature = "ssr")]
pub trait Apps {
    fn list_apps(&self) -> Vec<AppInfo>;
    fn add_app(&self, new: NewApp) -> Result<AppInfo, ApiError>;
}

#[server(endpoint = "apps", protocol = Get)]
pub async fn list_apps() -> Result<Vec<AppInfo>, FnError> {
    Ok(backend()?.list_apps())
}

#[server(endpoint = "apps", protocol = Post)]
pub async fn add_app(#[server(flatten)] new: NewApp) -> Result<AppInfo, FnError> {
    Ok(backend()?.add_app(new)?)
}
