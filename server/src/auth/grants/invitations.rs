//! Invitations for another machine, each of which becomes one token or one machine of this hub.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use porthole_protocol::{NewToken, Timestamp};
use porthole_system::store::{Entry, StateFile, Table, Writer};
use serde::{Deserialize, Serialize};
use url::Url;

use crate::auth::secret::{Fingerprint, Secret};

pub const LIFE: Duration = Duration::from_secs(10 * 60);

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Invite {
    /// For joining, only its name counts.
    pub token: NewToken,
    #[serde(default)]
    pub purpose: Purpose,
    secret_hash: Fingerprint,
    expires_at: Timestamp,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    #[default]
    Enrolling,
    Joining,
}

impl Entry for Invite {
    const FILE: StateFile =
        StateFile { name: "invitations.json", repair: "delete it, which withdraws every invitation" };

    fn key(&self) -> String {
        self.secret_hash.as_key()
    }

    fn is_overdue(&self, now: Timestamp) -> bool {
        !self.is_open(now)
    }
}

impl Invite {
    pub fn is_open(&self, now: Timestamp) -> bool {
        now < self.expires_at && self.token.grant.expires_at.is_none_or(|at| now < at)
    }

    fn is_named(&self, name: &str, purpose: Purpose) -> bool {
        self.purpose == purpose && self.token.name.to_lowercase() == name.trim().to_lowercase()
    }
}

/// It replaces an open one of the same name.
pub fn create(
    invites: &Table<Invite>,
    writer: &Writer,
    token: NewToken,
    purpose: Purpose,
    now: Timestamp,
) -> Result<Secret> {
    invites.update(writer, |invites| {
        let secret = Secret::generate();
        invites.retain(|invite| invite.is_open(now) && !invite.is_named(&token.name, purpose));
        invites.push(Invite { token, purpose, secret_hash: secret.fingerprint(), expires_at: now + LIFE });
        Ok(secret)
    })
}

/// `given` is the secret, or its whole line.
pub fn find(invites: &[Invite], given: &str, now: Timestamp) -> Option<Invite> {
    let hash =
        Fingerprint::of(&InvitationText::parse(given).map_or(given.trim().to_owned(), |line| line.secret));
    invites.iter().find(|invite| invite.secret_hash == hash && invite.is_open(now)).cloned()
}

/// Whether an open one has this name, which its token will need.
pub fn has_name(writer: &Writer, name: &str, now: Timestamp) -> bool {
    Table::<Invite>::new(writer)
        .all()
        .iter()
        .any(|invite| invite.is_named(name, Purpose::Enrolling) && invite.is_open(now))
}

/// Gives the name of the one that was open. A damaged list grants nothing, and must not stand in a revocation's way.
pub fn withdraw(writer: &Writer, name: &str, purpose: Purpose, now: Timestamp) -> Option<String> {
    let is_it = |invite: &Invite| invite.is_named(name, purpose) && invite.is_open(now);
    Some(Table::new(writer).revoke(writer, is_it).ok()?.pop()?.token.name)
}

/// Fails, and leaves it open, unless the disk has taken that in.
pub fn use_up(invites: &Table<Invite>, writer: &Writer, used: &Invite) -> Result<()> {
    invites.update(writer, |invites| {
        invites.retain(|invite| invite.secret_hash != used.secret_hash);
        Ok(())
    })
}

/// What goes to the other machine: `URL#SECRET`, and then `.KEY` if there is one. A shell takes it as one word.
pub struct InvitationText {
    pub url: Url,
    pub secret: String,
    /// Of the server's public key.
    pub key: Option<Fingerprint>,
}

impl InvitationText {
    /// It may come with what else `invite` printed, and a mail or a narrow window may have wrapped it.
    pub fn parse(text: &str) -> Result<Self> {
        const NOT_ONE: &str =
            "that is not an invitation; give the whole line that `porthole invite` or `machine add` printed";
        let text = text.replace(char::is_whitespace, "");
        let (before, rest) = text.rsplit_once('#').context(NOT_ONE)?;
        let url = &before[before.rfind("https://").max(before.rfind("http://")).context(NOT_ONE)?..];
        let rest = rest.trim_end_matches(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c));
        let (secret, key) = rest.split_once('.').map_or((rest, None), |(secret, key)| (secret, Some(key)));
        ensure!(secret.len() == Secret::LENGTH, NOT_ONE);
        Ok(Self {
            url: Url::parse(url).ok().context(NOT_ONE)?,
            secret: secret.to_owned(),
            key: key.map(|key| Fingerprint::from_key(key).context(NOT_ONE)).transpose()?,
        })
    }
}

impl fmt::Display for InvitationText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.url, self.secret)?;
        self.key.map_or(Ok(()), |key| write!(f, ".{}", key.as_key()))
    }
}

#[cfg(test)]
mod tests {
    use porthole_protocol::Grant;

    use super::*;
    use porthole_system::store::Store;

    #[test]
    fn an_invitation_lasts_ten_minutes() {
        let (_folder, store) = Store::temporary();
        let (invites, token) = (Table::new(&store), NewToken { name: "a".into(), grant: Grant::default() });
        let secret = create(&invites, &store.writer().unwrap(), token, Purpose::Enrolling, Timestamp(0))
            .unwrap()
            .reveal();
        assert_eq!(
            [599_999, 600_000].map(|now| find(&invites.all(), &secret, Timestamp(now)).is_some()),
            [true, false]
        );
    }

    #[test]
    fn a_line_is_read_as_people_pass_it_on_and_never_in_part() {
        let url = Url::parse("https://example.com:8443/term/").unwrap();
        let line =
            InvitationText { url, secret: Secret::generate().reveal(), key: Some(Fingerprint::of("key")) }
                .to_string();
        let (start, end) = line.split_at(50);
        for written in [
            format!("\u{feff}{line}\r\n"),
            format!(" “{line}” "),
            format!("`{line}`."),
            format!("<{line}>"),
            format!("{start}\r\n  {end}"),
            format!(
                "porthole: warning: another machine finds http://localhost/ only through a tunnel\n{line}\n"
            ),
        ] {
            assert_eq!(InvitationText::parse(&written).unwrap().to_string(), line);
        }
        for bad in ["", start, end, &line[..line.len() - 1]] {
            assert!(InvitationText::parse(bad).is_err(), "{bad}");
        }
    }
}
