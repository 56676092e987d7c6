//! The connections on which nobody has signed in. They are capped, and the greediest address makes room.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use crate::auth::limiter::Client;

/// Well below 1,024, the usual limit on descriptors where it cannot be raised.
const SEATS: usize = 400;

#[derive(Default)]
pub struct Lobby(Mutex<Seats>);

#[derive(Default)]
struct Seats {
    arrivals: u64,
    /// Oldest first.
    taken: BTreeMap<u64, (Client, CancellationToken)>,
}

pub struct Seat {
    lobby: Arc<Lobby>,
    number: u64,
    pub evicted: CancellationToken,
}

impl Lobby {
    /// A newcomer always gets a seat: refusing one would let strangers keep the owner out.
    pub fn enter(self: &Arc<Self>, address: IpAddr) -> Seat {
        let mut seats = self.0.lock();
        if seats.taken.len() >= SEATS {
            let mut counts = HashMap::<Client, usize>::new();
            for (client, _) in seats.taken.values() {
                *counts.entry(*client).or_default() += 1;
            }
            let most = counts.values().max();
            let oldest = seats.taken.iter().find(|(_, (client, _))| counts.get(client) == most).map(|(n, _)| *n);
            if let Some((_, evicted)) = oldest.and_then(|number| seats.taken.remove(&number)) {
                evicted.cancel();
            }
        }
        seats.arrivals += 1;
        let seat = Seat { lobby: self.clone(), number: seats.arrivals, evicted: CancellationToken::new() };
        seats.taken.insert(seat.number, (Client::at(address), seat.evicted.clone()));
        seat
    }
}

impl Seat {
    pub fn is_taken(&self) -> bool {
        self.lobby.0.lock().taken.contains_key(&self.number)
    }

    pub fn leave(&self) {
        self.lobby.0.lock().taken.remove(&self.number);
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.leave();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_pushes_out_its_own_oldest_and_nobody_else() {
        let lobby = Arc::<Lobby>::default();
        let enter = |address: &str| lobby.enter(address.parse().unwrap());
        let (owner, signed_in) = (enter("192.0.2.1"), enter("2001:db8::1"));
        signed_in.leave();
        let flood: Vec<_> = (0..1000).map(|index| enter(&format!("2001:db8::{index:x}"))).collect();
        assert!(!owner.evicted.is_cancelled() && !signed_in.evicted.is_cancelled());
        let (gone, seated) = flood.split_at(1000 - (SEATS - 1));
        assert!(gone.iter().all(|seat| seat.evicted.is_cancelled()) && seated.iter().all(Seat::is_taken));
    }
}
