use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const START: Timestamp = Timestamp(1_000_000);
const MS: Duration = Duration::from_millis(1);

fn tab(role: Role, device: &str, client: &str) -> Participant {
    Participant { role, device: device.into(), client_id: client.parse().unwrap(), name: device.into() }
}

fn after(lock: &Lock, event: Event<'_>, later: Duration) -> Lock {
    lock.step(event, START + later).unwrap().0
}

fn held_by(who: &Participant) -> Lock {
    after(&Lock::default(), Event::Typed(who), Duration::ZERO)
}

#[test]
fn typing_in_a_free_terminal_takes_the_lock_and_only_force_takes_it_away() {
    // The same client id on another device is someone else.
    let (desk, phone) = (tab(Role::Owner, "desk", "a"), tab(Role::Owner, "phone", "a"));
    let lock = held_by(&desk);
    let refused = Err(Refusal::HeldBy(desk));
    assert_eq!(lock.step(Event::Typed(&phone), START), refused);
    assert_eq!(lock.step(Event::Acquire { by: &phone, force: false }, START), refused);
    assert!(after(&lock, Event::Acquire { by: &phone, force: true }, MS).is_held_by(&phone));
}

#[test]
fn only_the_holder_can_release_or_leave() {
    let (desk, phone) = (tab(Role::Owner, "desk", "a"), tab(Role::Owner, "phone", "b"));
    let lock = held_by(&desk);
    assert_eq!(after(&lock, Event::Release(&phone), MS), lock);
    assert_eq!(after(&lock, Event::Left(&phone), MS), lock);
    assert_eq!(after(&lock, Event::Release(&desk), MS), Lock::default());
}

#[test]
fn a_lock_survives_a_reload_and_is_freed_after_its_holder_has_gone() {
    let desk = tab(Role::Owner, "desk", "a");
    let absent = after(&held_by(&desk), Event::Left(&desk), Duration::ZERO);
    let back = after(&absent, Event::Arrived(&desk), ABSENCE_GRACE - MS);
    assert!(after(&back, Event::Tick, ABSENCE_GRACE * 100).is_held_by(&desk));

    assert_eq!(absent.deadline(), Some(START + ABSENCE_GRACE));
    assert_eq!(after(&absent, Event::Tick, ABSENCE_GRACE), Lock::default());
    assert_eq!(after(&absent, Event::Arrived(&desk), ABSENCE_GRACE), Lock::default());
}

#[test]
fn a_request_meets_one_fate_and_a_late_or_second_answer_does_nothing() {
    let (owner, guest) = (tab(Role::Owner, "desk", "a"), tab(Role::Guest, "ada", "b"));
    let asked = after(&held_by(&owner), Event::Ask { by: &guest, id: "1" }, Duration::ZERO);
    assert_eq!(
        asked.step(Event::Ask { by: &tab(Role::Guest, "ada", "c"), id: "2" }, START),
        Err(Refusal::AlreadyAsked)
    );
    let approve = Event::Answer { id: "1", approve: true };
    for (event, later, fate, controller) in [
        (approve, REQUEST_LIFE - MS, RequestState::Approved, &guest),
        (Event::Answer { id: "1", approve: false }, MS, RequestState::Denied, &owner),
        (Event::Tick, REQUEST_LIFE, RequestState::Expired, &owner),
        (Event::Release(&guest), MS, RequestState::Withdrawn, &owner),
        (Event::Release(&tab(Role::Guest, "ada", "c")), MS, RequestState::Withdrawn, &owner),
        (Event::Revoked { device: "ada" }, MS, RequestState::Withdrawn, &owner),
    ] {
        let (lock, fates) = asked.step(event, START + later).unwrap();
        assert_eq!((fates, lock.controller()), (vec![(fate, asked.requests[0].clone())], Some(controller)));
        assert_eq!(lock.step(approve, START + later), Err(Refusal::NoSuchRequest));
    }
    assert_eq!(asked.step(approve, START + REQUEST_LIFE), Err(Refusal::NoSuchRequest));
}

#[test]
fn a_guest_has_one_request_among_all_terminals() {
    let (ada, bob) = (tab(Role::Guest, "ada", "a"), tab(Role::Guest, "bob", "a"));
    let locks = [Lock::default(), after(&Lock::default(), Event::Ask { by: &ada, id: "1" }, MS)];
    assert_eq!(Event::Ask { by: &ada, id: "2" }.check_among(locks.iter()), Err(Refusal::AlreadyAsked));
    assert_eq!(Event::Ask { by: &bob, id: "2" }.check_among(locks.iter()), Ok(()));
    assert_eq!(Event::Release(&ada).check_among(locks.iter()), Ok(()));
}

#[test]
fn only_another_holder_stands_in_the_way_of_typing_in_passing() {
    let (desk, bot) = (tab(Role::Owner, "desk", "a"), tab(Role::Script, "bot", "a"));
    assert_eq!((Lock::default().check_passing(&bot), held_by(&bot).check_passing(&bot)), (Ok(()), Ok(())));
    assert_eq!(held_by(&desk).check_passing(&bot), Err(Refusal::HeldBy(desk)));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, cases: 500, ..Config::default() })]

    /// Who asked and who was approved is tracked here, apart from the machine.
    #[test]
    fn one_writer_at_most_and_no_guest_without_approval(steps in prop::collection::vec((0..12u8, 0..7usize, 0..4u64), 0..80)) {
        let cast = [
            tab(Role::Owner, "desk", "a"), tab(Role::Owner, "phone", "a"), tab(Role::Script, "bot", "a"),
            tab(Role::Guest, "ada", "a"), tab(Role::Guest, "ada", "b"), tab(Role::Guest, "bob", "a"), tab(Role::Watcher, "eve", "a"),
        ];
        let (mut lock, mut now) = (Lock::default(), START);
        let (mut asked, mut approved): (Vec<(&Participant, Timestamp)>, _) = (Vec::new(), None);
        for (kind, who, pause) in steps {
            now = now + Duration::from_secs(pause.pow(3));
            let (by, answered) = (&cast[who], asked.len().saturating_sub(1 + who % 2));
            let (new_id, old_id) = (asked.len().to_string(), answered.to_string());
            let event = match kind {
                0 => Event::Typed(by),
                1 => Event::Acquire { by, force: pause > 0 },
                2 => Event::Release(by),
                3..=5 => Event::Ask { by, id: &new_id },
                6 | 7 => Event::Answer { id: &old_id, approve: pause != 1 },
                8 => Event::Arrived(by),
                9 => Event::Left(by),
                10 => Event::Revoked { device: &by.device },
                _ => Event::Tick,
            };
            let Ok((next, _)) = lock.step(event, now) else { continue };
            lock = next;
            match event {
                Event::Ask { .. } => asked.push((by, now + REQUEST_LIFE)),
                Event::Answer { approve, .. } => {
                    // Taking the deadline makes a second answer fail here.
                    prop_assert!(now < std::mem::take(&mut asked[answered].1));
                    approved = approve.then_some(asked[answered].0).or(approved);
                }
                Event::Typed(_) => prop_assert!(lock.is_held_by(by)),
                Event::Revoked { device } => {
                    prop_assert!(lock.request_of(device).is_none() && lock.controller().is_none_or(|it| it.device != device));
                }
                _ => {}
            }
            approved = approved.filter(|guest| lock.is_held_by(guest));
            if let Some(controller) = lock.controller() {
                prop_assert!(matches!(controller.role, Role::Owner | Role::Script) || (approved == Some(controller) && controller.role == Role::Guest));
                let writers: Vec<_> = cast.iter().filter(|it| lock.step(Event::Typed(it), now).is_ok()).collect();
                prop_assert_eq!(writers, [controller]);
            }
            prop_assert!(lock.requests.iter().filter(|request| request.guest.device == "ada").count() <= 1);
        }
    }
}
