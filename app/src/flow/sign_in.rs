//! How a browser gets from anonymous to signed in.

use serde::{Deserialize, Serialize};

/// Where a browser stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "kebab-case")]
pub enum SignIn {
    #[default]
    Anonymous,
    SignedIn,
}

/// What happened. Checking a credential is the caller's job; the machine hears the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    PasswordAccepted,
    PasswordRefused,
    SignedOut,
}

/// What the server must do about an event.
#[derive(Debug, PartialEq, Eq)]
pub enum Effect {
    Issue(Completed),
    Refuse,
    End,
}

/// Proof that a flow ran to its end. Only this module can make one, and a sign-in cookie takes one.
#[derive(Debug, PartialEq, Eq)]
pub struct Completed(());

impl SignIn {
    #[must_use]
    pub fn step(self, event: Event) -> (Self, Effect) {
        match event {
            Event::PasswordAccepted => (Self::SignedIn, Effect::Issue(Completed(()))),
            Event::PasswordRefused => (self, Effect::Refuse),
            Event::SignedOut => (Self::Anonymous, Effect::End),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_right_password_signs_in() {
        for state in [SignIn::Anonymous, SignIn::SignedIn] {
            assert_eq!(state.step(Event::PasswordAccepted), (SignIn::SignedIn, Effect::Issue(Completed(()))));
            assert_eq!(state.step(Event::PasswordRefused), (state, Effect::Refuse));
            assert_eq!(state.step(Event::SignedOut), (SignIn::Anonymous, Effect::End));
        }
    }
}
