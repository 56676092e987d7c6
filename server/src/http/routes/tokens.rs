//! API tokens over HTTP, and the tickets that they can be traded for.

use std::sync::Arc;

use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::sharing::Tokens;
use porthole_protocol::{
    ApiResult, DONE, Done, ErrorCode, Grant, IssuedToken, Maker, NewToken, Outcome, TerminalId, TokenInfo,
};
use porthole_system::clock;
use serde_json::{Value, json};

use crate::auth::grants::tokens::{self, Source, TICKET_LIFE, Ticket};
use crate::auth::secret::Secret;
use crate::http::identity::call::Call;
use crate::http::identity::caller::Caller;
use crate::http::transport::extract::{Checked, Id, JsonBody};
use crate::http::transport::failure::Failure;
use crate::machines::records;

#[async_trait::async_trait]
impl Tokens for Call {
    fn list_tokens(&self) -> Vec<TokenInfo> {
        self.app.grants.tokens.all().iter().map(|token| token.info.clone()).collect()
    }

    async fn create_token(&self, mut new: NewToken) -> ApiResult<IssuedToken> {
        new.grant.session_ids =
            new.grant.session_ids.map(|ids| self.app.existing_terminals(&ids)).transpose()?;
        let summary = tokens::summary(&new.name, &new.grant);
        let issued = self.writing(|writer| {
            let maker =
                Maker { device: self.recently_proved()?.id.clone(), browser: self.peer.browser.clone() };
            new.grant.machines = records::existing(writer, &new.grant.machines, clock::now())?;
            tokens::create(&self.app.grants.tokens, writer, new, Source::Browser(maker), clock::now())
        })?;
        self.audit("token-create", Outcome::Success, Some(summary));
        Ok(issued)
    }
}

pub async fn change(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
    JsonBody(mut new): JsonBody<Grant>,
) -> Result<Json<Done>, Failure> {
    let token = call.writing(|writer| {
        call.recently_proved()?;
        new.machines = records::existing(writer, &new.machines, clock::now())?;
        tokens::change(&call.app.grants.tokens, writer, &id, clock::now(), |grant| *grant = new)
    })?;
    call.audit("token-change", Outcome::Success, Some(tokens::summary(&token.name, &token.grant)));
    Ok(Json(DONE))
}

pub async fn revoke(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    Ok(call.writing(|writer| {
        let token = tokens::revoke(&call.app.grants.tokens, writer, &id)?;
        call.app.terminals.evict(&token.id);
        call.audit("token-revoke", Outcome::Success, Some(token.name));
        Ok(Json(DONE))
    })?)
}

/// The hub checks a ticket, so it makes those for its machines' terminals too.
pub async fn machine_ticket(
    Extension(call): Extension<Arc<Call>>,
    Extension(machine): Extension<crate::machines::Machine>,
    Checked(Path((_, name))): Id<(String, String)>,
) -> Result<Json<Value>, Failure> {
    let terminal = call.caller.terminal_named(&call.app, Some(&machine.name), &name)?;
    ticket(Extension(call), Extension(terminal)).await
}

pub async fn ticket(
    Extension(call): Extension<Arc<Call>>,
    Extension(terminal): Extension<TerminalId>,
) -> Result<Json<Value>, Failure> {
    let Caller::Token(token) = &call.caller else {
        return Err(ErrorCode::BadRequest
            .because("Tickets are for API tokens. Your cookie opens the socket as it is.")
            .into());
    };
    let ticket = Secret::generate();
    call.app.tickets.insert(
        ticket.fingerprint().as_key(),
        Ticket { token_id: token.id.clone(), terminal },
        clock::now(),
    );
    Ok(Json(json!({ "ticket": ticket.reveal(), "expiresIn": TICKET_LIFE.as_secs() })))
}
