//! What the settings page shows and changes.

use leptos::prelude::*;
#[cfg(feature = "ssr")]
use porthole_protocol::ApiError;
use porthole_protocol::{AuditEntry, DeviceInfo, DevicesRevoked, Security, Setting};
use serde_json::Value;

use super::call::{Delete, Get, Post};
use super::fn_error::FnError;

#[cfg(feature = "ssr")]
use super::backend;

#[cfg(feature = "ssr")]
pub trait Account {
    fn security(&self) -> Result<Security, ApiError>;
    fn devices(&self) -> Vec<DeviceInfo>;
    fn revoke_other_devices(&self) -> Result<DevicesRevoked, ApiError>;
    fn audit_log(&self) -> Vec<AuditEntry>;
    fn list_settings(&self) -> Result<Vec<Setting>, ApiError>;
    fn change_setting(&self, key: &str, value: &str) -> Result<Setting, ApiError>;
}

#[server(name = GetSecurity, endpoint = "security", protocol = Get)]
pub async fn security() -> Result<Security, FnError> {
    Ok(backend()?.security()?)
}

#[server(endpoint = "devices", protocol = Get)]
pub async fn devices() -> Result<Vec<DeviceInfo>, FnError> {
    Ok(backend()?.devices())
}

#[server(endpoint = "devices", protocol = Delete)]
pub async fn revoke_other_devices() -> Result<DevicesRevoked, FnError> {
    Ok(backend()?.revoke_other_devices()?)
}

/// The latest events, newest first.
#[server(endpoint = "audit", protocol = Get)]
pub async fn audit_log() -> Result<Vec<AuditEntry>, FnError> {
    Ok(backend()?.audit_log())
}

#[server(endpoint = "settings", protocol = Get)]
pub async fn list_settings() -> Result<Vec<Setting>, FnError> {
    Ok(backend()?.list_settings()?)
}

/// The value may be a string, a number or a boolean.
#[server(endpoint = "settings", protocol = Post)]
pub async fn change_setting(key: String, value: Value) -> Result<Setting, FnError> {
    Ok(backend()?.change_setting(&key, &value.as_str().map_or_else(|| value.to_string(), str::to_owned))?)
}
