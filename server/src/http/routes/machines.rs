//! Listing, inviting and removing machines.

use std::sync::Arc;

use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::machines::Machines;
use porthole_protocol::{ApiResult, DONE, Done, MachineInfo, MachineInvitation, Outcome};
use porthole_system::clock;

use crate::app::inviting;
use crate::auth::grants::invitations::InvitationText;
use crate::http::identity::call::Call;
use crate::http::transport::extract::{Checked, Id};
use crate::http::transport::failure::Failure;
use crate::machines::records;
use crate::tls::clients::Authority;

impl Machines for Call {
    fn list_machines(&self) -> Vec<MachineInfo> {
        self.app.machines.list()
    }

    fn invite_machine(&self, name: &str) -> ApiResult<MachineInvitation> {
        let (name, text) = self.writing(|writer| {
            self.recently_proved()?;
            let (settings, now) = (self.app.settings(), clock::now());
            let (url, key) = (
                inviting::address(&settings, Some(&self.peer.site))?,
                inviting::server_key(writer, &settings)?,
            );
            Authority::load_or_make(writer, now)?;
            let (name, secret) = records::invite(&self.app.machines.records, writer, name, now)?;
            Ok((name, InvitationText { url, secret: secret.reveal(), key }))
        })?;
        self.audit("machine-add", Outcome::Success, Some(name));
        Ok(MachineInvitation { invitation: text.to_string() })
    }
}

pub async fn remove(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(name)): Id,
) -> Result<Json<Done>, Failure> {
    Ok(call.writing(|writer| {
        let name = records::remove(&call.app.machines.records, writer, &name, clock::now())?;
        call.audit("machine-remove", Outcome::Success, Some(name));
        Ok(Json(DONE))
    })?)
}
