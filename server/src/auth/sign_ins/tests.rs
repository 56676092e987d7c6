use porthole_app::flow::sign_in::{Effect, Event, Passkeys, Policy, Proof, SignIn, Totp};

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
        let ((folder, store), sign_ins) = (Store::temporary(), SignIns::default());
        let policy = Policy { totp: Totp::Off, passkeys: Passkeys::None };
        let (_, Effect::Issue(completed)) =
            SignIn::Anonymous.step(Event::Proved(Proof::Password), policy, START)
        else {
            panic!()
        };
        let newcomer = Newcomer {
            browser: "".into(),
            address: "".into(),
            remember,
            secure: false,
            replaces: None,
            failures_before: 0,
        };
        sign_ins.reload(&store.writer().unwrap(), idle_timeout, START).unwrap();
        let (token, _, device) =
            sign_ins.issue(&store.writer().unwrap(), completed, newcomer, START).unwrap();
        Self { _folder: folder, store, sign_ins, token: token.reveal(), device }
    }

    fn works(&self, token: &str, after: Duration) -> bool {
        matches!(self.sign_ins.find(token, START + after), Lookup::Live(_))
    }

    #[track_caller]
    fn assert_ends_after(&self, life: Duration) {
        assert!(self.works(&self.token, life - MS) && !self.works(&self.token, life));
    }

    fn refresh(&self, after: Duration) -> Option<String> {
        let renewed =
            self.sign_ins.refresh(&self.store.writer().unwrap(), &self.device.id, "".into(), START + after);
        renewed.unwrap().map(|(token, _)| token.reveal())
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
    it.sign_ins = SignIns::default();
    it.sign_ins.reload(&it.store.writer().unwrap(), None, START + 40 * DAY).unwrap();
    it.assert_ends_after(50 * DAY);
}

#[test]
fn its_token_rotates_daily_with_a_short_grace() {
    let it = Fixture::new(true, None);
    assert_eq!(it.refresh(DAY - MS), None);
    let second = it.refresh(DAY).unwrap();
    assert_eq!(it.refresh(DAY + MS), None, "a parallel tab does not rotate it again");
    it.assert_ends_after(DAY + MINUTE);
    assert!(matches!(it.sign_ins.find(&it.token, START + DAY + MINUTE), Lookup::Replayed { .. }));
    assert!(it.works(&second, DAY + MINUTE));
    it.refresh(2 * DAY).unwrap();
    assert!(it.works(&second, 2 * DAY) && !it.works(&it.token, 2 * DAY));
}

#[test]
fn only_activity_puts_off_the_idle_timeout_and_nothing_undoes_it() {
    let it = Fixture::new(true, Some(10 * MINUTE));
    it.sign_ins.touch(&it.device.id, true, START + 5 * MINUTE);
    it.sign_ins.touch(&it.device.id, false, START + 9 * MINUTE);
    it.assert_ends_after(15 * MINUTE);
    it.sign_ins.touch(&it.device.id, true, START + 16 * MINUTE);
    it.sign_ins.reload(&it.store.writer().unwrap(), None, START + 16 * MINUTE).unwrap();
    assert!(!it.works(&it.token, 16 * MINUTE));
}

#[test]
fn proof_is_recent_for_ten_minutes() {
    let device = Fixture::new(false, None).device;
    assert!(
        device.has_recent_proof(START + (10 * MINUTE - MS)) && !device.has_recent_proof(START + 10 * MINUTE)
    );
}
