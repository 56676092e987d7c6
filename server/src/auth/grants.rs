//! All that lets someone in without a fresh proof, and what ends along with what.

pub mod guests;
pub mod invitations;
pub mod known_browsers;
pub mod sign_ins;
pub mod tokens;
pub mod view_starts;

use std::time::Duration;

use anyhow::Result;
use porthole_protocol::{DeviceInfo, TerminalId, Timestamp, TokenInfo};
use porthole_system::store::{Entry, StateFile, Store, Table, Writer};

use guests::GuestLink;
use invitations::Invite;
use known_browsers::Mark;
use sign_ins::{Record, SignIns};
use tokens::Token;
use view_starts::{Start, ViewStarts};

/// The browsers that get notices. They go with the sign-ins.
pub const SUBSCRIPTIONS: StateFile = StateFile {
    name: "push-subscriptions.json",
    repair: "delete it, and open the page on each device that gets notices",
};

pub struct Grants {
    pub sign_ins: SignIns,
    pub known_browsers: Table<Mark>,
    pub links: Table<GuestLink>,
    pub tokens: Table<Token>,
    pub invites: Table<Invite>,
}

/// The browser that asks for a revocation, and is spared by it.
#[derive(Clone, Copy, Default)]
pub struct Spared<'a> {
    pub device: Option<&'a str>,
    pub mark: Option<Mark>,
}

/// What went with some devices, and what did not.
pub struct Revoked {
    pub devices: Vec<DeviceInfo>,
    pub links: Vec<GuestLink>,
    /// Those that they made, which go on working.
    pub tokens: Vec<TokenInfo>,
}

/// The guests and tokens whose view starts have not been recorded yet.
pub struct Unstarted {
    links: Vec<String>,
    tokens: Vec<TokenInfo>,
}

impl Grants {
    pub const FILES: [StateFile; 5] = [Record::FILE, Mark::FILE, GuestLink::FILE, Token::FILE, Invite::FILE];

    pub fn new(store: &Store, idle_timeout: Option<Duration>) -> Self {
        Self {
            sign_ins: SignIns::new(store, idle_timeout),
            known_browsers: Table::new(store),
            links: Table::new(store),
            tokens: Table::new(store),
            invites: Table::new(store),
        }
    }

    /// An error for each file that cannot be read.
    pub fn faults(&self) -> impl Iterator<Item = anyhow::Error> + use<> {
        let errors = [
            self.sign_ins.table.read().err(),
            self.known_browsers.read().err(),
            self.links.read().err(),
            self.tokens.read().err(),
            self.invites.read().err(),
        ];
        errors.into_iter().flatten()
    }

    /// Writes the revocations that could not be written before.
    pub fn catch_up(&self, writer: &Writer) -> Result<()> {
        let outcomes = [
            self.sign_ins.table.catch_up(writer),
            self.known_browsers.catch_up(writer),
            self.links.catch_up(writer),
            self.tokens.catch_up(writer),
            self.invites.catch_up(writer),
        ];
        outcomes.into_iter().collect()
    }

    pub fn has_overdue(&self, now: Timestamp) -> bool {
        self.sign_ins.has_overdue(now)
            || self.links.has_overdue(now)
            || self.tokens.has_overdue(now)
            || self.invites.has_overdue(now)
    }

    /// Puts on record whose time is up.
    pub fn expire(&self, writer: &Writer, now: Timestamp) -> Result<()> {
        let outcomes = [
            if self.sign_ins.has_overdue(now) { self.sign_ins.save(&writer.lenient(), now) } else { Ok(()) },
            self.links.expire(writer, now),
            self.tokens.expire(writer, now),
            self.invites.expire(writer, now),
        ];
        outcomes.into_iter().collect()
    }

    /// Gives a known browser another mark.
    pub fn replace_mark(&self, writer: &Writer, old: Mark, new: Mark, now: Timestamp) -> Result<()> {
        self.sign_ins.change_all(writer, now, |record| {
            record.mark = record.mark.map(|it| if it == old { new } else { it })
        })?;
        self.known_browsers.update(writer, |marks| {
            marks.iter_mut().filter(|mark| **mark == old).for_each(|mark| *mark = new);
            Ok(())
        })
    }

    /// Whether the sign-in, link or token with this id still lets anyone in.
    pub fn is_live(&self, id: &str, now: Timestamp) -> bool {
        self.sign_ins.current(id, now).is_some()
            || self.links.all().iter().any(|link| link.id == id && link.end(now).is_none())
            || self.tokens.all().iter().any(|token| token.id == id && token.is_live(now))
    }

    /// For a device that is in other hands: its sign-in, its links and its way past the pauses.
    pub fn revoke_device(
        &self,
        writer: &Writer,
        id: &str,
        spared: Spared,
        now: Timestamp,
    ) -> Result<Revoked> {
        let doomed = self.sign_ins.live(now, |each| each == id);
        // A sign-in of an earlier release has no record of its browser's mark. Any mark that no other sign-in has could be its own, so all those are revoked.
        let others = self.sign_ins.marks(now);
        let is_its = |mark: &Mark| {
            let could_be = Some(*mark) != spared.mark && !others.contains(mark);
            doomed.iter().any(|record| record.mark.map_or(could_be, |own| own == *mark))
        };
        // The sign-in goes last: after a crash half way it is still in the list, to be revoked again.
        let revoked = self.revoke_belongings(writer, &doomed, is_its, |maker| maker == Some(id), now);
        self.sign_ins.revoke(writer, now, |each| each == id).and(revoked)
    }

    /// The same for every other browser, whether it is still signed in or not.
    pub fn revoke_others(&self, writer: &Writer, spared: Spared, now: Timestamp) -> Result<Revoked> {
        let revoked = self.sign_ins.revoke(writer, now, |id| Some(id) != spared.device)?;
        // Any of them may have made one in a shell.
        let _ = self.invites.revoke_or_drop(writer, |_| true);
        let is_theirs = |maker: Option<&str>| maker.is_none() || maker != spared.device;
        self.revoke_belongings(writer, &revoked, |mark| Some(*mark) != spared.mark, is_theirs, now)
    }

    fn revoke_belongings(
        &self,
        writer: &Writer,
        devices: &[Record],
        has_mark: impl Fn(&Mark) -> bool,
        is_maker: impl Fn(Option<&str>) -> bool,
        now: Timestamp,
    ) -> Result<Revoked> {
        let marks = self.known_browsers.revoke_or_drop(writer, has_mark);
        let links =
            self.links.revoke_or_drop(writer, |it| it.end(now).is_none() && is_maker(it.made_by.as_deref()));
        let is_theirs = |token: &&Token| {
            token.is_live(now) && token.made_by.as_ref().is_some_and(|maker| is_maker(Some(&maker.device)))
        };
        Ok(Revoked {
            links: marks.and(links)?,
            devices: devices.iter().map(|record| record.info(None)).collect(),
            tokens: self.tokens.all().iter().filter(is_theirs).map(|token| token.info.clone()).collect(),
        })
    }

    /// For when sign-in is on: anyone could have made these.
    pub fn end_unchecked_links(&self, writer: &Writer, now: Timestamp) -> Result<()> {
        let is_unchecked =
            |link: &GuestLink| link.made_by.as_deref() == Some(guests::ANYONE) && link.end(now).is_none();
        if self.links.all().iter().any(is_unchecked) {
            self.links.revoke(writer, is_unchecked)?;
        }
        Ok(())
    }

    pub fn unstarted(&self, now: Timestamp) -> Option<Unstarted> {
        let is_guest =
            |link: &&GuestLink| link.is_redeemed() && link.end(now).is_none() && !link.view_starts.is_noted();
        let is_new = |token: &&Token| token.is_live(now) && !token.view_starts.is_noted();
        let links: Vec<_> = self.links.all().iter().filter(is_guest).map(|it| it.id.clone()).collect();
        let tokens: Vec<_> = self.tokens.all().iter().filter(is_new).map(|it| it.info.clone()).collect();
        (!links.is_empty() || !tokens.is_empty()).then_some(Unstarted { links, tokens })
    }

    /// `starts` was taken after `unstarted`. A token that has been changed in between stays a newcomer.
    pub fn note_view_starts(
        &self,
        writer: &Writer,
        unstarted: &Unstarted,
        starts: &[(TerminalId, Start)],
    ) -> Result<()> {
        if !unstarted.links.is_empty() {
            self.links.update(writer, |links| {
                for link in links
                    .iter_mut()
                    .filter(|it| !it.view_starts.is_noted() && unstarted.links.contains(&it.id))
                {
                    link.view_starts = ViewStarts::noted(starts, |id| link.session_ids.contains(id));
                }
                Ok(())
            })?;
        }
        if !unstarted.tokens.is_empty() {
            self.tokens.update(writer, |tokens| {
                for token in tokens
                    .iter_mut()
                    .filter(|it| !it.view_starts.is_noted() && unstarted.tokens.contains(&it.info))
                {
                    token.view_starts = ViewStarts::noted(starts, |id| token.grant.reaches(id));
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// Signs every browser and guest out and withdraws every invitation, whatever state the files are in.
pub fn sign_everyone_out(writer: &Writer) -> Result<()> {
    [Record::FILE, GuestLink::FILE, Invite::FILE, SUBSCRIPTIONS]
        .map(|file| writer.remove(file))
        .into_iter()
        .collect()
}

/// Makes every browser a stranger again.
pub fn forget_browsers(writer: &Writer) -> Result<()> {
    writer.remove(Mark::FILE)
}
