use porthole_protocol::sign_in::{Effect, Event, Passkeys, Policy, Proof, SignIn, Totp};

use super::*;

const START: Timestamp = Timestamp(1000);
const MS: Duration = Duration::from_millis(1);
const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(24 * 3600);

struct Fixture {
    _folder: tempfile::TempDir,
    store: Store,
    sign_ins: SignIns,
    token: String,
    device: Device,
}

impl Fixture {
    fn new(remember: bool, idle_timeout: Option<Duration>) -> Self {
        let (folder, store) = Store::temporary();
        let sign_ins = SignIns::new(&store, idle_timeout);
        let policy = Policy { totp: Totp::Off, passkeys: Passkeys::None };
        let (_, Effect::Issue(completed)) =
            SignIn::Anonymous.step(Event::Proved(Proof::Password), policy, START)
        else {
            panic!()
        };
        let newcomer = Newcomer {
            factor_settings: FactorSettings::default(),
            recent_until: None,
            browser: "".into(),
            address: "".into(),
            remember,
            secure: false,
            replaces: None,
            failures_before: 0,
            mark: Mark(Fingerprint::of("")),
        };
        let (token, _, device) =
            sign_ins.issue(&store.writer().unwrap(), completed, newcomer, START).unwrap();
        assert!(sign_ins.current(&device.id, START).is_some());
        Self { _folder: folder, store, sign_ins, token: token.reveal(), device }
    }

    fn works(&self, token: &str, after: Duration) -> bool {
        matches!(self.sign_ins.find(token, START + after), Lookup::Live(_))
    }

    #[track_caller]
    fn assert_ends_after(&self, life: Duration) {
        assert!(self.works(&self.token, life - MS) && !self.works(&self.token, life));
    }

    /// A request with `token`; gives the one that its answer has.
    fn request(&self, token: &str, after: Duration) -> Option<String> {
        let (writer, now) = (self.store.writer().unwrap(), START + after);
        let Lookup::Live(device) = self.sign_ins.find(token, now) else { panic!("it is not signed in") };
        self.sign_ins.save_use(&writer, &device, "".into(), now).unwrap();
        self.sign_ins.rotate(&writer, &device, now).unwrap().map(|(token, _)| token.reveal())
    }
}

#[test]
fn a_plain_sign_in_lasts_a_day_however_it_is_used() {
    let it = Fixture::new(false, None);
    it.sign_ins.touch(&it.device.id, true, START + DAY / 2);
    it.assert_ends_after(DAY);
}

#[test]
fn a_remembered_one_lasts_thirty_days_from_its_last_use_across_a_restart() {
    let mut it = Fixture::new(true, None);
    it.assert_ends_after(30 * DAY);
    assert!(it.sign_ins.touch(&it.device.id, false, START + 20 * DAY));
    it.sign_ins.save(&it.store.writer().unwrap(), START + 20 * DAY).unwrap();
    it.sign_ins = SignIns::new(&it.store, None);
    it.assert_ends_after(50 * DAY);
}

#[test]
fn its_token_rotates_daily_with_a_short_grace() {
    let it = Fixture::new(true, None);
    assert_eq!(it.request(&it.token, DAY - MS), None);
    let second = it.request(&it.token, DAY).unwrap();
    assert_eq!(it.request(&it.token, DAY + MS), None, "a parallel tab does not rotate it again");
    assert_eq!(it.request(&second, DAY + MS), None);
    it.assert_ends_after(DAY + MINUTE);
    assert!(matches!(it.sign_ins.find(&it.token, START + DAY + MINUTE), Lookup::Replayed { .. }));
    assert!(it.works(&second, DAY + MINUTE));
    it.request(&second, 2 * DAY).unwrap();
    assert!(it.works(&second, 2 * DAY) && !it.works(&it.token, 2 * DAY));
}

#[test]
fn a_token_whose_replacement_was_lost_gets_another_and_the_lost_one_gives_a_thief_away() {
    let it = Fixture::new(true, None);
    let lost = it.request(&it.token, DAY).unwrap();
    assert!(it.works(&it.token, 20 * DAY));
    let third = it.request(&it.token, 20 * DAY).unwrap();
    assert!(matches!(it.sign_ins.find(&lost, START + 20 * DAY), Lookup::Replayed { .. }));
    assert_eq!(it.request(&third, 20 * DAY), None);
    it.assert_ends_after(20 * DAY + MINUTE);
    assert!(it.works(&third, 20 * DAY + MINUTE));
}

#[test]
fn only_activity_puts_off_the_idle_timeout_and_nothing_undoes_it() {
    let it = Fixture::new(true, Some(10 * MINUTE));
    it.sign_ins.touch(&it.device.id, true, START + 5 * MINUTE);
    it.sign_ins.touch(&it.device.id, false, START + 9 * MINUTE);
    it.assert_ends_after(15 * MINUTE);
    it.sign_ins.touch(&it.device.id, true, START + 16 * MINUTE);
    it.sign_ins.set_idle_timeout(&it.store.writer().unwrap(), None, START + 16 * MINUTE).unwrap();
    assert!(!it.works(&it.token, 16 * MINUTE));
}

#[test]
fn a_restart_with_no_idle_timeout_spares_only_those_that_had_not_ended() {
    for (minutes, is_spared) in [(9, true), (10, false)] {
        let mut it = Fixture::new(true, Some(10 * MINUTE));
        it.sign_ins = SignIns::new(&it.store, None);
        it.sign_ins.set_idle_timeout(&it.store.writer().unwrap(), None, START + minutes * MINUTE).unwrap();
        assert_eq!(it.works(&it.token, DAY), is_spared);
    }
}

#[test]
fn proof_is_recent_for_ten_minutes() {
    let device = Fixture::new(false, None).device;
    assert!(
        device.has_recent_proof(START + (10 * MINUTE - MS)) && !device.has_recent_proof(START + 10 * MINUTE)
    );
}
