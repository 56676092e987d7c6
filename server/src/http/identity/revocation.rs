//! Taking rights away on a caller's behalf, with all that goes along.

use anyhow::Result;
use porthole_protocol::{GuestEnd, Outcome};
use porthole_system::clock;
use porthole_system::store::Writer;

use super::call::Call;
use crate::auth::grants::guests::{self, GuestLink};
use crate::auth::grants::{Revoked, Spared};

impl Call {
    /// Ends links, and says how many.
    pub fn end_links(
        &self,
        writer: &Writer,
        why: GuestEnd,
        doomed: impl Fn(&GuestLink) -> bool,
    ) -> Result<usize> {
        let ended = guests::end(&self.app.grants.links, writer, why, clock::now(), doomed)?;
        self.evict_guests(&ended, why);
        Ok(ended.len())
    }

    /// Takes the locks and requests of guests whose links have ended.
    fn evict_guests(&self, ended: &[GuestLink], why: GuestEnd) {
        let event = if why == GuestEnd::Left { "guest-leave" } else { "link-revoke" };
        for link in ended {
            self.app.terminals.evict(&link.id);
            self.audit(event, Outcome::Success, Some(link.name.clone()));
        }
    }

    /// Ends a sign-in that is in other hands, with its links and its way past the pauses.
    pub fn revoke_device(&self, writer: &Writer, id: &str, spared: Spared) -> Result<Revoked> {
        let revoked = self.app.grants.revoke_device(writer, id, spared, clock::now())?;
        self.evict_guests(&revoked.links, GuestEnd::Revoked);
        Ok(revoked)
    }

    /// Ends every other browser's sign-in, links and way past the pauses, and each sign-in that is under way.
    pub fn revoke_others(&self, writer: &Writer) -> Result<Revoked> {
        self.app.flows.clear();
        let revoked = self.app.grants.revoke_others(writer, self.spared(), clock::now())?;
        self.evict_guests(&revoked.links, GuestEnd::Revoked);
        Ok(revoked)
    }

    /// Changes a credential. The old one may be in other hands, so all that other browsers have goes with it.
    pub fn change_credential<T>(
        &self,
        writer: &Writer,
        event: (&'static str, Option<String>),
        change: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.change_sign_in_setting(writer, event, || self.revoke_others(writer).and_then(|_| change()))
    }

    /// Changes how to sign in, for an owner with recent proof.
    ///
    /// The other devices go first, so that a crash half way leaves nobody in who should be out.
    pub fn change_sign_in_setting<T>(
        &self,
        writer: &Writer,
        (event, detail): (&'static str, Option<String>),
        change: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let (device, sign_ins) = (self.recently_proved()?, &self.app.grants.sign_ins);
        // On a full disk it fails here, and nobody is signed out for nothing.
        sign_ins.save(writer, clock::now())?;
        sign_ins.revoke(writer, clock::now(), |id| id != device.id)?;
        self.app.flows.clear();
        let outcome = change()?;
        self.audit(event, Outcome::Success, detail);
        Ok(outcome)
    }
}
