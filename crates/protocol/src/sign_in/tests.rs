use super::*;

const NOW: Timestamp = Timestamp(1000);
const LATER: Timestamp = Timestamp(1001);
const BY_TOTP: Step = Step::Verify(Factors::Totp);
const BY_PASSKEY: Step = Step::Verify(Factors::Passkey);
const BY_EITHER: Step = Step::Verify(Factors::Either);

const PROOFS: [Proof; 8] = [
    Proof::Password,
    Proof::Totp,
    Proof::RecoveryCode,
    Proof::Passkey,
    Proof::TotpEnrolment,
    Proof::StandalonePasskey,
    Proof::SshApproval,
    Proof::Pairing,
];

/// Every policy, and what a right password leaves owing under it.
const POLICIES: [(Totp, Passkeys, Option<Step>); 9] = [
    (Totp::Off, Passkeys::None, None),
    (Totp::Off, Passkeys::SecondFactor, Some(BY_PASSKEY)),
    (Totp::Off, Passkeys::Standalone, None),
    (Totp::Wanted, Passkeys::None, Some(Step::EnrolTotp)),
    (Totp::Wanted, Passkeys::SecondFactor, Some(BY_PASSKEY)),
    (Totp::Wanted, Passkeys::Standalone, Some(Step::EnrolTotp)),
    (Totp::Enrolled, Passkeys::None, Some(BY_TOTP)),
    (Totp::Enrolled, Passkeys::SecondFactor, Some(BY_EITHER)),
    (Totp::Enrolled, Passkeys::Standalone, Some(BY_TOTP)),
];

/// Every step, and all that settles it.
const STEPS: [(Step, &[Proof]); 4] = [
    (BY_TOTP, &[Proof::Totp, Proof::RecoveryCode]),
    (BY_PASSKEY, &[Proof::Passkey, Proof::RecoveryCode]),
    (BY_EITHER, &[Proof::Totp, Proof::Passkey, Proof::RecoveryCode]),
    (Step::EnrolTotp, &[Proof::TotpEnrolment]),
];

#[test]
fn every_state_meets_every_event_under_every_policy() {
    for (totp, passkeys, owed) in POLICIES {
        let alone: &[Proof] = match passkeys {
            Passkeys::Standalone => &[Proof::SshApproval, Proof::Pairing, Proof::StandalonePasskey],
            _ => &[Proof::SshApproval, Proof::Pairing],
        };
        // Each state, with the proofs other than the password that sign in from it.
        let mut states = vec![(SignIn::Anonymous, alone), (SignIn::SignedIn, alone)];
        for (owes, settled_by) in STEPS {
            states.push((
                SignIn::Pending { owes, until: LATER },
                if owed == Some(owes) { settled_by } else { &[] },
            ));
            states.push((SignIn::Pending { owes, until: NOW }, &[]));
        }
        let policy = Policy { totp, passkeys };
        for (state, sufficient) in states {
            assert_eq!(state.step(Event::SignedOut, policy, NOW), (SignIn::Anonymous, Effect::End));
            for proof in PROOFS {
                let expected = match owed {
                    Some(owes) if proof == Proof::Password => {
                        (SignIn::Pending { owes, until: NOW + PENDING_LIFE }, Effect::Hold)
                    }
                    _ if proof == Proof::Password || sufficient.contains(&proof) => {
                        (SignIn::SignedIn, Effect::Issue(Completed(proof)))
                    }
                    _ => (state, Effect::Refuse),
                };
                assert_eq!(
                    state.step(Event::Proved(proof), policy, NOW),
                    expected,
                    "{state:?} {proof:?} {policy:?}"
                );
            }
        }
    }
}
