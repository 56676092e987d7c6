//! API tokens over HTTP, and the tickets that they can be traded for.

use std::sync::Arc;

use axum::extract::Path;
use axum::{Extension, Json};
use porthole_app::api::sharing::Tokens;
use porthole_app::protocol::{
    ApiResult, DONE, Done, ErrorCode, Grant, IssuedToken, NewToken, Outcome, TokenInfo,
};
use serde_json::{Value, json};

use super::call::Call;
use super::caller::Caller;
use super::failure::{Checked, Failure, JsonBody};
use super::terminals;
use crate::auth::secret::Secret;
use crate::auth::tokens::{self, TICKET_LIFE, Ticket};
use crate::clock;

impl Tokens for Call {
    fn list_tokens(&self) -> Vec<TokenInfo> {
        self.app.tokens.all().iter().map(|token| token.info.clone()).collect()
    }

    fn create_token(&self, mut new: NewToken) -> ApiResult<IssuedToken> {
        new.grant.session_ids = new.grant.session_ids.map(|ids| self.app.hub.existing(&ids)).transpose()?;
        let summary = tokens::summary(&new.name, &new.grant);
        let issued = self.app.writing(|writer| {
            self.recently_proved()?;
            tokens::create(&self.app.tokens, writer, new, clock::now())
        })?;
        self.audit("token-create", Outcome::Success, Some(summary));
        Ok(issued)
    }
}

type Id = Checked<Path<String>>;

pub async fn change(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
    JsonBody(new): JsonBody<Grant>,
) -> Result<Json<Done>, Failure> {
    let token = call.app.writing(|writer| {
        tokens::change(&call.app.tokens, writer, &id, clock::now(), |grant| *grant = new)
    })?;
    call.audit("token-change", Outcome::Success, Some(tokens::summary(&token.name, &token.grant)));
    Ok(Json(DONE))
}

pub async fn revoke(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(id)): Id,
) -> Result<Json<Done>, Failure> {
    let (all, doomed) = (&call.app.tokens, id.clone());
    let strike = || all.strike(move |token| token.info.id == doomed);
    let token = call.app.revoking(|writer| tokens::revoke(all, writer, &id), strike)?;
    call.app.hub.evict(&token.id);
    call.audit("token-revoke", Outcome::Success, Some(token.name));
    Ok(Json(DONE))
}

pub async fn ticket(
    Extension(call): Extension<Arc<Call>>,
    Checked(Path(terminal)): terminals::Id,
) -> Result<Json<Value>, Failure> {
    let Caller::Token(token) = &call.caller else {
        return Err(ErrorCode::BadRequest
            .because("Tickets are for API tokens. Your cookie opens the socket as it is.")
            .into());
    };
    call.app.hub.get(&terminal)?;
    let ticket = Secret::generate();
    call.app.tickets.insert(
        ticket.fingerprint().as_key(),
        Ticket { token_id: token.id.clone(), terminal },
        clock::now(),
    );
    Ok(Json(json!({ "ticket": ticket.reveal(), "expiresIn": TICKET_LIFE.as_secs() })))
}
