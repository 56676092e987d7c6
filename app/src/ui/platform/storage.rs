//! What this browser remembers.

use leptos::prelude::*;
use web_sys::Storage;

use super::js;

/// How the key of anything begins that is not to outlast the sign-in.
pub const PRIVATE: &str = "private.";

/// Where a preference is kept. Either may be switched off, and then nothing is remembered.
#[derive(Clone, Copy)]
pub enum BrowserStorage {
    Tab,
    Browser,
}

impl BrowserStorage {
    fn storage(self) -> Option<Storage> {
        match self {
            Self::Tab => window().session_storage().ok()?,
            Self::Browser => window().local_storage().ok()?,
        }
    }

    pub fn get(self, key: &str) -> Option<String> {
        self.storage()?.get_item(&format!("porthole.{key}")).ok()?
    }

    pub fn set(self, key: &str, value: &str) {
        self.storage().map(|storage| storage.set_item(&format!("porthole.{key}"), value));
    }

    pub fn remove(self, key: &str) {
        self.storage().map(|storage| js::call(&storage, "removeItem", &[format!("porthole.{key}").into()]));
    }

    /// The rest of each key that begins with `start`.
    pub fn keys_after(self, start: &str) -> Vec<String> {
        let (Some(storage), start) = (self.storage(), format!("porthole.{start}")) else { return Vec::new() };
        let key = |index: u32| js::call(&storage, "key", &[index.into()])?.as_string();
        let rest = |index| key(index)?.strip_prefix(&start).map(str::to_owned);
        (0..js::number(&storage, "length") as u32).filter_map(rest).collect()
    }

    pub fn forget_private(self) {
        self.keys_after(PRIVATE).iter().for_each(|rest| self.remove(&format!("{PRIVATE}{rest}")));
    }

    /// A signal that starts with what is stored, and is stored as it changes.
    pub fn signal(self, key: &'static str) -> RwSignal<String> {
        let signal = RwSignal::new(self.get(key).unwrap_or_default());
        Effect::watch(move || signal.get(), move |value, _, _| self.set(key, value), false);
        signal
    }
}
