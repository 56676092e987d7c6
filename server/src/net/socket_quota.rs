//! The limits on open sockets.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use porthole_protocol::{ApiResult, ErrorCode, limits};

/// The owner may always have this many, even if guests and tokens have used up the limit.
const OWNERS_RESERVE: usize = 50;

/// The open sockets of each caller, counted by the references to its marker, which says whether it is the owner.
#[derive(Default)]
pub struct SocketQuota(Mutex<HashMap<String, Weak<bool>>>);

/// Dropping it makes room for another.
pub struct SocketPermit {
    _marker: Arc<bool>,
}

impl SocketQuota {
    pub fn take(&self, device: &str, own_limit: usize, is_owner: bool) -> ApiResult<SocketPermit> {
        let mut open = self.0.lock();
        open.retain(|_, marker| marker.strong_count() > 0);
        let (all, own) =
            (open.values().map(Weak::strong_count).sum(), open.get(device).map_or(0, Weak::strong_count));
        let owners = open.values().filter(|it| it.upgrade().is_some_and(|it| *it)).map(Weak::strong_count);
        let all = if is_owner && owners.sum::<usize>() < OWNERS_RESERVE { 0 } else { all };
        if let Some((_, limit)) =
            [(all, limits::SOCKETS), (own, own_limit)].into_iter().find(|(open, limit)| open >= limit)
        {
            return Err(ErrorCode::TooMany
                .because(format!("{limit} sockets are open, which is the limit. Close some tabs.")));
        }
        let marker = open.get(device).and_then(Weak::upgrade).unwrap_or(Arc::new(is_owner));
        open.insert(device.to_owned(), Arc::downgrade(&marker));
        Ok(SocketPermit { _marker: marker })
    }
}
