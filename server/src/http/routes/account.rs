//! What the settings page shows and changes: factors, devices, the audit log and settings.

use std::sync::Arc;

use anyhow::{Context, ensure};
use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::account::Account;
use porthole_protocol::sign_in::Totp;
use porthole_protocol::{
    ApiResult, AuditEntry, DeviceInfo, DevicesRevoked, ErrorCode, Outcome, Security, Setting, counted,
};
use porthole_system::clock;
use porthole_system::store::Store;
use tokio::task::block_in_place;

use crate::app::{SignOut, for_caller};
use crate::auth::audit;
use crate::auth::factors;
use crate::auth::factors::passkeys::{self, Passkey};
use crate::auth::grants::Revoked;
use crate::config::{self, Given, Key, Source};
use crate::http::identity::call::Call;
use crate::http::transport::extract::{Checked, Id};
use crate::http::transport::failure::Failure;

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
        let (grants, now) = (&self.app.grants, clock::now());
        let mut devices = grants.sign_ins.list(self.spared().device, now);
        for token in grants.tokens.all().iter().filter(|token| token.is_live(now)) {
            let maker =
                devices.iter_mut().find(|it| token.made_by.as_ref().is_some_and(|by| by.device == it.id));
            maker.into_iter().for_each(|device| device.tokens.push(token.name.clone()));
        }
        devices
    }

    fn revoke_other_devices(&self) -> ApiResult<DevicesRevoked> {
        self.writing(|writer| {
            let Revoked { devices, tokens, .. } = self.revoke_others(writer)?;
            self.audit(
                "device-revoke",
                Outcome::Success,
                Some(counted(devices.len() as u64, "other device")),
            );
            Ok(DevicesRevoked { ok: true, tokens })
        })
    }

    fn audit_log(&self) -> Vec<AuditEntry> {
        block_in_place(|| audit::latest(&self.app.store, AUDIT_ENTRIES))
    }

    fn list_settings(&self) -> ApiResult<Vec<Setting>> {
        let given = Given::load(&self.app.store, &self.app.flags)
            .map_err(|error| ErrorCode::Conflict.because(format!("{error:#}")))?;
        // `.env` may have been edited by hand, and what is shown must be what is in force.
        let _ = self.app.writing(|writer| self.app.reload(writer, SignOut::IfStricter));
        self.still_stands()?;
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
        self.writing(|writer| {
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
            let sign_out = if key.affects_sign_in() { SignOut::Nobody } else { SignOut::IfStricter };
            let apply = || config::write(writer, key, value).and_then(|()| self.app.reload(writer, sign_out));
            if key.affects_sign_in() {
                self.change_sign_in_setting(writer, event, apply)?;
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
    Checked(Path(id)): Id,
) -> Result<Json<DevicesRevoked>, Failure> {
    let tokens = call.writing(|writer| {
        let device = call.devices().into_iter().find(|device| device.id == id);
        let device =
            device.context(ErrorCode::NotFound.because("There is no such sign-in. It may have ended."))?;
        let revoked = call.revoke_device(writer, &id, call.spared())?;
        call.audit(
            "device-revoke",
            Outcome::Success,
            Some(format!("{} at {}", device.browser, device.address)),
        );
        Ok(revoked.tokens)
    })?;
    Ok(Json(DevicesRevoked { ok: true, tokens }))
}
