//! One decision asks about a file several times, and needs to look at it once.

use std::cell::RefCell;

use super::stamp::Stamp;

thread_local! {
    /// By file name. `None` outside [`with_cached_stamps`].
    static SEEN: RefCell<Option<Vec<(&'static str, Stamp)>>> = const { RefCell::new(None) };
}

/// Empties the cache, also after a panic.
struct CacheGuard;

impl Drop for CacheGuard {
    fn drop(&mut self) {
        SEEN.set(None);
    }
}

/// `decide` goes by the files of one store as they are when it first asks. It must not wait.
pub fn with_cached_stamps<T>(decide: impl FnOnce() -> T) -> T {
    SEEN.set(Some(Vec::new()));
    let _guard = CacheGuard;
    decide()
}

pub(super) fn once(name: &'static str, look: impl FnOnce() -> Stamp) -> Stamp {
    SEEN.with_borrow_mut(|seen| match seen {
        None => look(),
        Some(seen) => seen.iter().find(|it| it.0 == name).map(|it| it.1).unwrap_or_else(|| {
            let stamp = look();
            seen.push((name, stamp));
            stamp
        }),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_is_seen_by_the_next_guard() {
        let folder = tempfile::tempdir().unwrap();
        let look = || once("a", || Stamp::of(&folder.path().join("a")));
        let (before, after) =
            with_cached_stamps(|| (look(), (std::fs::write(folder.path().join("a"), ""), look()).1));
        assert_eq!(before, after);
        assert!(look() != before && with_cached_stamps(look) != before);
    }
}
