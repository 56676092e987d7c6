//! The connections that are not the owner's. They are capped, so that the owner always finds a free descriptor.
//!
//! Among those on which nobody has signed in, the greediest address makes room. A guest or a token is refused.

use std::collections::{BTreeMap, HashMap};
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use parking_lot::Mutex;
use porthole_protocol::{ApiResult, ErrorCode};
use porthole_system::descriptors;
use tokio_util::sync::CancellationToken;

const MOST_STRANGERS: usize = 400;
/// A terminal's socket has its own, and up to three to the keeper.
const DESCRIPTORS_PER_OUTSIDER: usize = 4;
/// Each connection holds buffers too.
const MOST_OUTSIDERS: usize = 2000;
/// What one browser opens, which is no sign of greed.
const ONE_BROWSERS_CONNECTIONS: usize = 8;

/// Strangers get a quarter of the descriptors.
fn most_strangers() -> usize {
    MOST_STRANGERS.min(descriptors::limit() / 4)
}

/// Guests and tokens get half.
fn most_outsiders() -> usize {
    MOST_OUTSIDERS.min(descriptors::limit() / 2 / DESCRIPTORS_PER_OUTSIDER)
}

/// Whose seats count together. An IPv6 /48 is to be had for the asking.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 80 << 80).into(),
        v4 => v4,
    }
}

#[derive(Default)]
pub struct ConnectionLimits(Mutex<Slots>);

#[derive(Default)]
struct Slots {
    arrivals: u64,
    /// Oldest first.
    taken: BTreeMap<u64, (IpAddr, CancellationToken)>,
    /// Those of guests and tokens, by their ids.
    outsiders: BTreeMap<u64, (String, CancellationToken)>,
}

pub struct ConnectionSlot {
    limits: Arc<ConnectionLimits>,
    number: u64,
    pub evicted: CancellationToken,
}

impl ConnectionLimits {
    /// A newcomer always gets a seat: refusing one would let strangers keep the owner out.
    pub fn enter(self: &Arc<Self>, address: IpAddr) -> ConnectionSlot {
        let mut slots = self.0.lock();
        slots.arrivals += 1;
        let slot = ConnectionSlot {
            limits: self.clone(),
            number: slots.arrivals,
            evicted: CancellationToken::new(),
        };
        slots.give(&slot, address);
        slot
    }

    /// For when descriptors have run out all the same: cuts all beyond their caps, and at least one guest or token.
    pub fn make_room(&self) {
        let Slots { taken, outsiders, .. } = &mut *self.0.lock();
        for _ in 0..taken.len().saturating_sub(most_strangers()) {
            taken.pop_first().inspect(|(_, (_, evicted))| evicted.cancel());
        }
        for _ in 0..outsiders.len().saturating_sub(most_outsiders()).max(1) {
            outsiders.pop_first().inspect(|(_, (_, evicted))| evicted.cancel());
        }
    }
}

impl Slots {
    fn give(&mut self, slot: &ConnectionSlot, address: IpAddr) {
        if self.taken.len() >= most_strangers() {
            let mut counts = HashMap::<IpAddr, usize>::new();
            for (client, _) in self.taken.values() {
                *counts.entry(*client).or_default() += 1;
            }
            let most = counts.values().max().filter(|most| **most > ONE_BROWSERS_CONNECTIONS);
            let is_greediest = |client| most.is_none() || counts.get(client) == most;
            let oldest =
                self.taken.iter().find(|(_, (client, _))| is_greediest(client)).map(|(number, _)| *number);
            if let Some((_, evicted)) = oldest.and_then(|number| self.taken.remove(&number)) {
                evicted.cancel();
            }
        }
        self.taken.insert(slot.number, (network(address), slot.evicted.clone()));
    }
}

impl ConnectionSlot {
    pub fn another(&self, address: IpAddr) -> Self {
        self.limits.enter(address)
    }

    pub fn is_taken(&self) -> bool {
        self.limits.0.lock().taken.contains_key(&self.number)
    }

    /// Behind a proxy, only a request tells who is there.
    pub fn belongs_to(&self, address: IpAddr) {
        self.limits.0.lock().taken.entry(self.number).and_modify(|(client, _)| *client = network(address));
    }

    pub fn take_again(&self, address: IpAddr) {
        self.limits.0.lock().give(self, address);
    }

    /// From now on it counts among those of guests and tokens, of which one caller may have half.
    pub fn give_to_outsider(&self, id: &str) -> ApiResult<()> {
        let Slots { taken, outsiders, .. } = &mut *self.limits.0.lock();
        if !outsiders.contains_key(&self.number) {
            let (own, most) = (outsiders.values().filter(|(each, _)| each == id).count(), most_outsiders());
            if outsiders.len() >= most || own * 2 >= most {
                return Err(ErrorCode::TooMany
                    .because("Guests and tokens have as many connections open as they may. Close some."));
            }
            outsiders.insert(self.number, (id.to_owned(), self.evicted.clone()));
        }
        taken.remove(&self.number);
        Ok(())
    }

    pub fn leave(&self) {
        self.limits.0.lock().taken.remove(&self.number);
    }
}

impl Drop for ConnectionSlot {
    fn drop(&mut self) {
        self.leave();
        self.limits.0.lock().outsiders.remove(&self.number);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_pushes_out_its_own_oldest_and_nobody_else() {
        let limits = Arc::<ConnectionLimits>::default();
        let enter = |address: &str| limits.enter(address.parse().unwrap());
        let (owner, signed_in) = (enter("192.0.2.1"), enter("2001:db8::1"));
        signed_in.leave();
        let flood: Vec<_> = (0..1000).map(|index| enter(&format!("2001:db8:0:{index:x}::1"))).collect();
        assert!(!owner.evicted.is_cancelled() && !signed_in.evicted.is_cancelled());
        let (gone, seated) = flood.split_at(1000 - (most_strangers() - 1));
        assert!(
            gone.iter().all(|slot| slot.evicted.is_cancelled())
                && seated.iter().all(ConnectionSlot::is_taken)
        );
    }

    #[test]
    fn behind_a_proxy_a_flood_is_told_from_the_owner() {
        let limits = Arc::<ConnectionLimits>::default();
        let enter = |address: &str| {
            let slot = limits.enter("127.0.0.1".parse().unwrap());
            slot.belongs_to(address.parse().unwrap());
            slot
        };
        let owner = enter("192.0.2.1");
        let flood: Vec<_> = (0..most_strangers()).map(|_| enter("192.0.2.2")).collect();
        assert!(owner.is_taken() && !flood[0].is_taken());
    }
}
