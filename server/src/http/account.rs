//! What the settings page shows and changes: factors, devices, the audit log and settings.

use std::sync::Arc;

use anyhow::ensure;
use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::account::Account;
use porthole_app::flow::sign_in::Totp;
use porthole_app::protocol::{
    ApiResult, AuditEntry, DONE, DeviceInfo, Done, ErrorCode, Outcome, Security, Setting, counted,
};
use tokio::task::block_in_place;

use super::app::for_caller;
use super::call::Call;
use super::failure::{Checked, Failure};
use crate::auth::known_browsers;
use crate::auth::passkeys::{self, Passkey};
use crate::auth::{audit, factors};
use crate::clock;
use crate::config::{self, Given, Key, Source};
use crate::store::Store;

/// What a page shows without paging.
const AUDIT_ENTRIES: usize = 200;

fn describe(store: &Store, given: &Given, key: Key) -> Setting {
    let source = given.get(key).1;
    Setting {
        key: key.name().to_owned(),
        value: factors::shown_value(store, given, key),
        source: source.to_string(),
        help: key.help().to_owned(),
        editable: key.is_web_editable() && matches!(source, Source::File | Source::Default),
        choices: key.choices().iter().map(ToString::to_string).collect(),
    }
}

impl Account for Call {
    fn security(&self) -> ApiResult<Security> {
        let (store, settings) = (&self.app.store, self.app.settings());
        let read = || {
            Ok(Security {
                totp: factors::policy(store, &settings)?.totp == Totp::Enrolled,
                passkeys: passkeys::load(store)?.iter().map(Passkey::info).collect(),
                passkey_as_2fa: settings.passkey_as_2fa,
                recovery_codes_left: factors::recovery_codes_left(store)?,
            })
        };
        read().map_err(for_caller)
    }

    fn devices(&self) -> Vec<DeviceInfo> {
        self.app.sign_ins.list(self.device().map(|device| &*device.id), clock::now())
    }

    fn revoke_other_devices(&self) -> ApiResult<Done> {
        let own = self.device().map(|device| &*device.id);
        self.app.flows.clear();
        let count = self.app.revoke_sign_ins(|id| Some(id) != own)?;
        self.app.writing(|writer| {
            known_browsers::forget_others(&self.app.known_browsers, writer, self.known_browser)
        })?;
        self.audit("device-revoke", Outcome::Success, Some(counted(count as u64, "other device")));
        Ok(DONE)
    }

    fn audit_log(&self) -> Vec<AuditEntry> {
        block_in_place(|| audit::latest(&self.app.store, AUDIT_ENTRIES))
    }

    fn list_settings(&self) -> ApiResult<Vec<Setting>> {
        let given = Given::load(&self.app.store, &self.app.flags)
            .map_err(|error| ErrorCode::Conflict.because(format!("{error:#}")))?;
        Ok(Key::supported().map(|key| describe(&self.app.store, &given, key)).collect())
    }

    fn change_setting(&self, name: &str, value: &str) -> ApiResult<Setting> {
        let key =
            Key::named(name).ok_or_else(|| ErrorCode::BadRequest.because("There is no such setting."))?;
        if !key.is_web_editable() {
            let on_host = format!(
                "{} cannot be changed over HTTP. Use `porthole config set` on the server.",
                key.name()
            );
            return Err(ErrorCode::Forbidden.because(on_host));
        }
        self.app.writing(|writer| {
            let invalid = |error: anyhow::Error| ErrorCode::BadRequest.because(format!("{error:#}."));
            let (before, after) = config::preview(writer, &self.app.flags, key, value).map_err(invalid)?;
            let source = before.get(key).1;
            let overridden = format!("{} is set by the server's {source}. Change it there.", key.name());
            ensure!(
                matches!(source, Source::File | Source::Default),
                ErrorCode::Conflict.because(overridden)
            );

            let setting = describe(writer, &after, key);
            let event = ("setting-change", Some(format!("{}={}", setting.key, setting.value)));
            let apply = || config::write(writer, key, value).and_then(|()| self.app.reload(writer, false));
            if key.affects_sign_in() {
                self.change_credential(writer, event, apply)?;
            } else {
                apply()?;
                self.audit(event.0, Outcome::Success, event.1);
            }
            Ok(setting)
        })
    }
}

pub async fn revoke_device(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Checked<Path<String>>,
) -> Result<Json<Done>, Failure> {
    let device = call.devices().into_iter().find(|device| device.id == id);
    let device =
        device.ok_or_else(|| ErrorCode::NotFound.because("There is no such sign-in. It may have ended."))?;
    call.app.revoke_sign_ins(|each| each == id)?;
    call.audit("device-revoke", Outcome::Success, Some(format!("{} at {}", device.browser, device.address)));
    Ok(Json(DONE))
}
