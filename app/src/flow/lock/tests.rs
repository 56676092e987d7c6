use super::*;

const START: Timestamp = Timestamp(1_000_000);

fn tab(device: &str, client: &str) -> Participant {
    Participant { device: device.into(), client_id: client.parse().unwrap(), name: device.into() }
}

fn held_by(who: &Participant) -> Lock {
    Lock::Free.step(Event::Typed(who), START).unwrap()
}

#[test]
fn typing_in_a_free_terminal_takes_the_lock_and_keeps_others_out() {
    let (desk, phone) = (tab("desk", "a"), tab("phone", "b"));
    let lock = held_by(&desk);
    assert!(lock.is_held_by(&desk));
    let refused = Err(Refusal::HeldBy(desk));
    assert_eq!(lock.step(Event::Typed(&phone), START), refused);
    assert_eq!(lock.step(Event::Acquire { by: &phone, force: false }, START), refused);
}

#[test]
fn the_same_client_id_on_another_device_is_someone_else() {
    assert!(held_by(&tab("desk", "a")).step(Event::Typed(&tab("phone", "a")), START).is_err());
}

#[test]
fn force_takes_the_lock() {
    let phone = tab("phone", "b");
    let lock = held_by(&tab("desk", "a")).step(Event::Acquire { by: &phone, force: true }, START).unwrap();
    assert!(lock.is_held_by(&phone));
}

#[test]
fn only_the_holder_can_release_or_leave() {
    let (desk, phone) = (tab("desk", "a"), tab("phone", "b"));
    let lock = held_by(&desk);
    assert_eq!(lock.step(Event::Release(&phone), START).unwrap(), lock);
    assert_eq!(lock.step(Event::Left(&phone), START).unwrap(), lock);
    assert_eq!(lock.step(Event::Release(&desk), START).unwrap(), Lock::Free);
}

#[test]
fn a_lock_survives_a_reload_and_is_freed_after_its_holder_has_gone() {
    let desk = tab("desk", "a");
    let absent = held_by(&desk).step(Event::Left(&desk), START).unwrap();
    let just_in_time = START + (ABSENCE_GRACE - Duration::from_millis(1));
    assert!(absent.step(Event::Tick, just_in_time).unwrap().is_held_by(&desk));

    let back = absent.step(Event::Arrived(&desk), just_in_time).unwrap();
    assert!(back.step(Event::Tick, START + ABSENCE_GRACE * 100).unwrap().is_held_by(&desk));

    assert_eq!(absent.deadline(), Some(START + ABSENCE_GRACE));
    assert_eq!(absent.step(Event::Tick, START + ABSENCE_GRACE).unwrap(), Lock::Free);
    assert_eq!(absent.step(Event::Arrived(&desk), START + ABSENCE_GRACE).unwrap(), Lock::Free);
}
