//! The list of apps.

use anyhow::{Context, Result, bail, ensure};
use porthole_protocol::{ApiError, AppInfo, ErrorCode, NewApp, checked_app_name};
use porthole_system::store::{Entry, StateFile, Table, Writer};
use serde::{Deserialize, Serialize};
use url::Url;

use super::address;
use crate::auth::secret::public_id;
use crate::config::Settings;

/// Each may cost a certificate, and Let's Encrypt gives a domain 50 a week.
const MOST_APPS: usize = 50;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Published {
    /// Links and passes go by this, so that they do not reach a later app of the same name.
    pub id: String,
    pub name: String,
    pub port: u16,
    /// It is told the address that the browser has, in place of `localhost`.
    #[serde(default)]
    pub public_host: bool,
    /// By name, if the port is a machine's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub machine: Option<String>,
}

impl Entry for Published {
    const FILE: StateFile = StateFile { name: "apps.json", repair: "delete it, which removes every app" };

    fn key(&self) -> String {
        self.id.clone()
    }
}

impl Published {
    pub fn is_within(&self, grant: &porthole_protocol::Grant) -> bool {
        self.machine.as_ref().is_none_or(|name| grant.reaches_machine(name))
    }

    pub fn target(&self) -> String {
        format!(
            "port {}{}",
            self.port,
            self.machine.as_ref().map(|name| format!(" of {name}")).unwrap_or_default()
        )
    }

    pub fn info(&self, settings: &Settings, site: &Url) -> AppInfo {
        let url = address::url(settings, &self.name, site).map(String::from).unwrap_or_default();
        AppInfo {
            name: self.name.clone(),
            port: self.port,
            url,
            public_host: self.public_host,
            machine: self.machine.clone(),
        }
    }
}

pub fn no_such_app() -> ApiError {
    ErrorCode::NotFound.because("There is no such app. It may have been removed.")
}

pub fn never_ourselves() -> ApiError {
    ErrorCode::BadRequest.because("That is Porthole's own port. Give the port that the app listens on.")
}

/// Adding the same again changes nothing but `public_host`, if that is given. The caller has checked the machine.
pub fn add(apps: &Table<Published>, writer: &Writer, settings: &Settings, new: &NewApp) -> Result<Published> {
    let (name, port) = (checked_app_name(&new.name)?, new.port);
    let host = address::host(settings, &name);
    ensure!(port > 0, ErrorCode::BadRequest.because("A port is a number from 1 to 65535."));
    ensure!(port != settings.port || new.machine.is_some(), never_ourselves());
    ensure!(
        address::name_in(settings, &host).is_some(),
        ErrorCode::Conflict.because(format!("{host} is Porthole's own address. Choose another name."))
    );
    apps.update(writer, |apps| {
        match apps.iter_mut().find(|app| app.name == name) {
            Some(same) if (same.port, &same.machine) == (port, &new.machine) => {
                same.public_host = new.public_host.unwrap_or(same.public_host);
                return Ok(same.clone());
            }
            Some(other) => bail!(ErrorCode::Conflict.because(format!(
                "The app {name} is {} already. Remove it, or choose another name.",
                other.target()
            ))),
            None => {}
        }
        let full = format!("There are {MOST_APPS} apps, which is the limit. Remove one first.");
        ensure!(apps.len() < MOST_APPS, ErrorCode::Conflict.because(full));
        let app = Published {
            id: public_id(),
            name,
            port,
            public_host: new.public_host.unwrap_or_default(),
            machine: new.machine.clone(),
        };
        apps.push(app.clone());
        Ok(app)
    })
}

pub fn remove(apps: &Table<Published>, writer: &Writer, name: &str) -> Result<Published> {
    apps.revoke(writer, |app| app.name.eq_ignore_ascii_case(name.trim()))?.pop().context(no_such_app())
}

/// For the audit log.
pub fn summary(app: &Published) -> String {
    format!("{}: {}", app.name, app.target())
}
