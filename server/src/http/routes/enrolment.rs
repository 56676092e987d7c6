//! Trades an invitation and a signing request for a client certificate, and a token or a machine's credential.

use std::sync::Arc;

use anyhow::Context;
use axum::{Extension, Json};
use porthole_protocol::{Application, ErrorCode, IssuedToken, Membership, Outcome};
use porthole_system::clock;

use crate::auth::grants::invitations;
use crate::auth::grants::invitations::Purpose;
use crate::auth::grants::tokens::{self, Source};
use crate::auth::guessing::limiter::Limit;
use crate::http::identity::call::Call;
use crate::http::transport::extract::JsonBody;
use crate::http::transport::failure::Failure;
use crate::machines::records;
use crate::tls::clients::{self, Authority};

pub async fn apply(
    Extension(call): Extension<Arc<Call>>,
    JsonBody(Application { token: secret, csr, joins }): JsonBody<Application>,
) -> Result<Json<Membership>, Failure> {
    call.charge(Limit::Invitations, 1)?;
    // First, so that a bad request neither uses an invitation up nor tells whether it is good.
    let key = clients::key_of_request(&csr)?;
    let grants = &call.app.grants;
    let outcome = call.app.writing(|writer| {
        let now = clock::now();
        let invite = invitations::find(&grants.invites.read()?, &secret, now).context(
            ErrorCode::Forbidden.because("This invitation is wrong, used or lapsed. Get a new one."),
        )?;
        if joins != (invite.purpose == Purpose::Joining) {
            let command = if joins { "enrol" } else { "join" };
            Err(ErrorCode::BadRequest.because(format!("This invitation is for `porthole {command}`.")))?;
        } else if joins {
            let (name, machines) = (invite.token.name.clone(), &call.app.machines.records);
            let (certificate, fingerprint) = Authority::load_or_make(writer, now)?.enrol(&key, &name, now)?;
            let token = records::add(machines, writer, &name, fingerprint)?;
            invitations::use_up(&grants.invites, writer, &invite)
                .inspect_err(|_| _ = machines.revoke(writer, |it| it.name == name))?;
            return Ok((name.clone(), Membership { name, token, certificate }));
        }
        let new = tokens::checked(&grants.tokens.read()?, invite.token.clone(), now)?;
        let (certificate, fingerprint) = Authority::load_or_make(writer, now)?.enrol(&key, &new.name, now)?;
        let summary = tokens::summary(&new.name, &new.grant);
        // In this order a failed write leaves the invitation open, and a token that nobody has been given.
        let IssuedToken { id, token } =
            tokens::create(&grants.tokens, writer, new, Source::Enrolment(fingerprint), now)?;
        invitations::use_up(&grants.invites, writer, &invite)
            .inspect_err(|_| _ = tokens::revoke(&grants.tokens, writer, &id))?;
        Ok((summary, Membership { name: invite.token.name, token, certificate }))
    });
    let (summary, membership) = outcome.inspect_err(|error| {
        if error.code == ErrorCode::Forbidden {
            call.audit("enrol", Outcome::Failure, None);
        }
    })?;
    call.refund(Limit::Invitations);
    call.proved_itself();
    call.audit(if joins { "machine-join" } else { "enrol" }, Outcome::Success, Some(summary));
    Ok(Json(membership))
}
