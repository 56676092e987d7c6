//! The server's side of `porthole approve`.

use anyhow::{Context, Result};
use porthole_protocol::Outcome;
use porthole_system::clock;
use subtle::ConstantTimeEq;

use super::Reply;
use crate::app::App;
use crate::auth::audit::Actor;
use crate::auth::flows::Approval;
use crate::auth::guessing::limiter::{Client, Limit};
use crate::auth::secret::plain_code;

/// Says who asks with `code` and, if there is an answer, passes it on. Only the first answer counts.
pub fn handle(app: &App, code: &str, answer: Option<bool>) -> Result<Reply> {
    let (code, now) = (plain_code(code), clock::now());
    app.limiter
        .charge(Limit::SshGuesses, Client::Host, 1, &app.settings(), now)
        .map_err(|refusal| refusal.error)?;
    let is_it =
        |it: &Approval| it.answer.borrow().is_none() && bool::from(it.code.as_bytes().ct_eq(code.as_bytes()));
    let found = app.flows.approvals.find(is_it, now);
    if found.is_none() {
        Actor::local().record(
            &app.store,
            "ssh-approval",
            Outcome::Failure,
            Some("an unknown code".to_owned()),
        );
    }
    let Approval { browser, address, answer: channel, .. } =
        found.context("no browser is waiting with that code; a code lasts two minutes and works once")?;
    app.limiter.refund(Limit::SshGuesses, Client::Host);
    if let Some(yes) = answer {
        channel.send_if_modified(|answer| answer.is_none() && answer.replace(yes).is_none());
        let (outcome, verb) =
            if yes { (Outcome::Success, "approved") } else { (Outcome::Blocked, "declined") };
        Actor::local().record(
            &app.store,
            "ssh-approval",
            outcome,
            Some(format!("{verb} {browser} at {address}")),
        );
    }
    Ok(Reply::Asker { browser, address })
}
