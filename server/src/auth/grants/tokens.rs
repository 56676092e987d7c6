//! API tokens, for scripts and coding agents.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use porthole_protocol::{
    ErrorCode, Grant, IssuedToken, Maker, NewToken, TerminalId, Timestamp, TokenInfo, checked_label,
};
use porthole_system::store::{Entry, StateFile, Table, Writer};
use serde::{Deserialize, Serialize};

use super::invitations;
use super::view_starts::ViewStarts;
use crate::auth::secret::{Fingerprint, Secret, public_id};

/// Marks a token as ours: for secret scanners, and to tell it from one that a proxy adds.
pub const PREFIX: &str = "porthole_";
/// A ticket rides in a URL, where logs may see it.
pub const TICKET_LIFE: Duration = Duration::from_secs(30);
const MOST_TOKENS: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Token {
    #[serde(flatten)]
    pub info: TokenInfo,
    token_hash: Fingerprint,
    #[serde(default, rename = "sight")]
    pub view_starts: ViewStarts,
    /// When those were last forgotten, so that the machines forget theirs too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub widened_at: Option<Timestamp>,
    /// An enrolled machine's client certificate. It is in this record, so that the two can only end together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub certificate: Option<Fingerprint>,
    /// So it stays, whatever the clock says, until it is given another expiry.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_expired: bool,
}

impl Entry for Token {
    const FILE: StateFile =
        StateFile { name: "api-tokens.json", repair: "delete it, which revokes every token" };

    fn key(&self) -> String {
        self.id.clone()
    }

    fn is_overdue(&self, now: Timestamp) -> bool {
        !self.has_expired && !self.is_live(now)
    }

    fn expired(self) -> Option<Self> {
        Some(Self { has_expired: true, ..self })
    }

    fn restricted(mut self, limit: &str) -> Option<Self> {
        self.info.grant = self.grant.within(&from_limit(limit)?);
        Some(self)
    }
}

/// A grant in few letters: its capabilities, its expiry, its terminals and any machines, with `+` between them.
fn as_limit(Grant { can, session_ids, expires_at, machines }: &Grant) -> String {
    let can: Vec<_> = can.iter().map(|it| it.name().replace(':', ".")).collect();
    let ids =
        session_ids.as_ref().map(|ids| ids.iter().map(|id| hex::encode(&id.0)).collect::<Vec<_>>().join(","));
    let until = expires_at.map(|at| at.0.to_string());
    let machines = if machines.is_empty() { String::new() } else { format!("+{}", machines.join(",")) };
    [Some(can.join(",")), until, ids].map(Option::unwrap_or_default).join("+") + &machines
}

fn from_limit(limit: &str) -> Option<Grant> {
    let mut parts = limit.split('+');
    let (can, until, ids) = (parts.next()?, parts.next()?, parts.next()?);
    let id = |id| Some(TerminalId(String::from_utf8(hex::decode(id).ok()?).ok()?));
    Some(Grant {
        can: can.split(',').filter_map(|it| it.replace('.', ":").parse().ok()).collect(),
        machines: parts.flat_map(|names| names.split(',')).map(str::to_owned).collect(),
        session_ids: (!ids.is_empty()).then(|| ids.split(',').filter_map(id).collect()),
        expires_at: if until.is_empty() { None } else { Some(Timestamp(until.parse().ok()?)) },
    })
}

impl std::ops::Deref for Token {
    type Target = TokenInfo;

    fn deref(&self) -> &TokenInfo {
        &self.info
    }
}

/// Stands for a token once, on one terminal's socket.
#[derive(Clone)]
pub struct Ticket {
    pub token_id: String,
    pub terminal: TerminalId,
}

impl Token {
    pub fn is(&self, hash: Fingerprint) -> bool {
        self.token_hash == hash
    }

    pub fn is_live(&self, now: Timestamp) -> bool {
        !self.has_expired && self.info.grant.expires_at.is_none_or(|at| at > now)
    }
}

fn check(grant: &Grant, now: Timestamp) -> Result<()> {
    let bad = |why| ErrorCode::BadRequest.because(why);
    ensure!(!grant.can.is_empty(), bad("A token needs at least one capability."));
    ensure!(
        grant.session_ids.as_ref().is_none_or(|ids| !ids.is_empty()),
        bad("Choose at least one terminal, or all.")
    );
    ensure!(
        grant.session_ids.iter().flatten().all(|id| grant.reaches(id)),
        bad(
            "One of those terminals is on a machine that the token does not reach. Choose other terminals, or that machine too."
        )
    );
    ensure!(grant.expires_at.is_none_or(|at| at > now), bad("The expiry is in the past."));
    Ok(())
}

/// The token as it would be stored beside these, or why it cannot be.
pub fn checked(tokens: &[Token], NewToken { name, grant }: NewToken, now: Timestamp) -> Result<NewToken> {
    let name = checked_label(&name)?;
    check(&grant, now)?;
    ensure!(
        find(tokens, &name).is_err(),
        ErrorCode::Conflict.because("A token has that name already. Choose another.")
    );
    ensure!(
        tokens.len() < MOST_TOKENS,
        ErrorCode::Conflict
            .because(format!("There are {MOST_TOKENS} tokens, which is the limit. Revoke one first."))
    );
    Ok(NewToken { name, grant })
}

/// How a token came to be.
pub enum Source {
    Command,
    Browser(Maker),
    /// With this client certificate.
    Enrolment(Fingerprint),
}

pub fn create(
    tokens: &Table<Token>,
    writer: &Writer,
    new: NewToken,
    source: Source,
    now: Timestamp,
) -> Result<IssuedToken> {
    let (made_by, certificate) = match source {
        Source::Command => (None, None),
        Source::Browser(maker) => (Some(maker), None),
        Source::Enrolment(certificate) => (None, Some(certificate)),
    };
    ensure!(
        certificate.is_some() || !invitations::has_name(writer, &new.name, now),
        ErrorCode::Conflict.because("An open invitation has that name. Choose another.")
    );
    tokens.update(writer, |tokens| {
        let NewToken { name, grant } = checked(tokens, new, now)?;
        let issued =
            IssuedToken { id: public_id(), token: format!("{PREFIX}{}", Secret::generate().reveal()) };
        let info = TokenInfo { id: issued.id.clone(), name, grant, created_at: now, made_by };
        let token_hash = Fingerprint::of(&issued.token);
        tokens.push(Token {
            info,
            token_hash,
            view_starts: ViewStarts::default(),
            widened_at: None,
            certificate,
            has_expired: false,
        });
        Ok(issued)
    })
}

fn find(tokens: &[Token], id_or_name: &str) -> Result<usize> {
    let is_it = |token: &Token| {
        token.info.id == id_or_name || token.info.name.to_lowercase() == id_or_name.trim().to_lowercase()
    };
    tokens.iter().position(is_it).context(ErrorCode::NotFound.because("There is no such token."))
}

/// What it loses is lost even if the write fails, which the writer then tells. What it gains takes the write.
pub fn change(
    tokens: &Table<Token>,
    writer: &Writer,
    id_or_name: &str,
    now: Timestamp,
    change: impl FnOnce(&mut Grant),
) -> Result<TokenInfo> {
    let all = tokens.read()?;
    let index = find(&all, id_or_name)?;
    let (before, mut token) = (&all[index], all[index].clone());
    change(&mut token.info.grant);
    token.has_expired &= token.grant.expires_at == before.grant.expires_at;
    check(&token.grant, now)?;
    // What it gains, it has from now on.
    if !(before.is_live(now) && before.grant.covers(&token.grant)) {
        (token.view_starts, token.widened_at) = (ViewStarts::default(), Some(now));
    }
    let written = tokens.update(writer, |tokens| {
        *tokens = all.iter().map(|each| if each.id == token.id { &token } else { each }).cloned().collect();
        Ok(())
    });
    let kept = before.grant.within(&token.grant);
    if let Err(error) = written {
        if kept != before.grant {
            tokens.restrict(writer, before, &as_limit(&token.grant), &error);
        }
        ensure!(kept != before.grant && token.grant.within(&kept) == token.grant, error);
    }
    Ok(token.info)
}

pub fn revoke(tokens: &Table<Token>, writer: &Writer, id_or_name: &str) -> Result<TokenInfo> {
    let all = tokens.read()?;
    let doomed = &all[find(&all, id_or_name)?];
    tokens.revoke(writer, |token| token.id == doomed.id).map(|_| doomed.info.clone())
}

/// For the audit log and the command line.
pub fn summary(name: &str, grant: &Grant) -> String {
    let machines: String = grant.machines.iter().map(|name| format!(", also on {name}")).collect();
    format!("{name}: {}{machines}", grant.can.iter().map(|it| it.name()).collect::<Vec<_>>().join(","))
}
