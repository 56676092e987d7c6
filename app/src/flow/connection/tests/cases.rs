use porthole_protocol::limits::INPUT_BACKLOG_BYTES;
use porthole_protocol::lock::{self, Lock};
use porthole_protocol::socket::{FromClient, FromServer, close};
use porthole_protocol::{ClientId, Grid, Participant, Role, Timestamp};

use crate::flow::connection::{Connection, Effect, Event, Rights, Status};

const HOLDER: Rights = Rights { holds: true, leads: true, may_take: false };
const LEADER: Rights = Rights { holds: false, leads: true, may_take: false };
const WATCHER: Rights = Rights { holds: false, leads: false, may_take: false };

fn grid(cols: u16, rows: u16) -> Grid {
    Grid::clamped(cols.into(), rows.into())
}

/// In a window of 80 by 24, on a terminal that is `cols` wide.
fn live(cols: u16, rights: Rights) -> Connection {
    let mut connection = Connection::new(ClientId::from_number(0), Some(grid(80, 24)));
    let snapshot = FromServer::Snapshot { grid: grid(cols, 24), position: 0, length: 0, partial: false };
    sent(&mut connection, rights, [Event::Shown(true), Event::Opened, Event::Heard(snapshot)]);
    connection
}

/// What goes to the server, in words.
fn sent(connection: &mut Connection, rights: Rights, events: impl IntoIterator<Item = Event>) -> String {
    let word = |effect| match effect {
        Effect::Connect => Some("connect".to_owned()),
        Effect::Disconnect => Some("disconnect".to_owned()),
        Effect::Send(FromClient::AcquireLock { force }) => {
            Some(if force { "take" } else { "acquire" }.into())
        }
        Effect::Send(other) => Some(format!("{other:?}")),
        Effect::SendInput(_) => Some("input".to_owned()),
        Effect::SendWindow(grid) => Some(format!("{}x{}", grid.cols(), grid.rows())),
        Effect::SendColours => Some("colours".to_owned()),
        Effect::Draw(..) | Effect::Refusal(_) => None,
    };
    let effects = events.into_iter().flat_map(|event| connection.step(event, rights));
    effects.filter_map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn after_a_lost_link_each_viewer_claims_what_it_had_and_no_more() {
    for (cols, rights, claims) in
        [(80, HOLDER, "colours 80x24 acquire"), (80, LEADER, "colours 80x24"), (200, WATCHER, "")]
    {
        let mut connection = live(cols, rights);
        sent(&mut connection, rights, [Event::Closed(None)]);
        // A server that has restarted knows of no lock, and the first attempt to reach it may fail.
        assert_eq!(sent(&mut connection, LEADER, [Event::Closed(None), Event::Opened]), claims);
    }
}

#[test]
fn a_returning_watcher_offers_its_size_only_when_the_user_acts() {
    let take = Event::Control(FromClient::AcquireLock { force: true });
    for (events, expected) in [
        ([Event::Resized(grid(80, 20)), Event::Opened], ""),
        ([Event::Opened, Event::Resized(grid(80, 20))], ""),
        ([Event::Opened, Event::Recoloured], ""),
        ([Event::Resized(grid(60, 24)), Event::Opened], "colours 60x24"),
        ([Event::Opened, Event::Resized(grid(60, 24))], "colours 60x24"),
        ([Event::Opened, Event::Typed(b"x".into())], "colours 80x24 input"),
        ([Event::Opened, take], "colours 80x24 take"),
    ] {
        let mut connection = live(200, WATCHER);
        sent(&mut connection, WATCHER, [Event::Closed(None)]);
        assert_eq!(sent(&mut connection, LEADER, events), expected);
    }
}

#[test]
fn the_focus_is_not_reported_and_the_mouse_needs_its_right_and_waits_for_no_link() {
    let reports = || [b"\x1b[I".to_vec(), b"\x1b[<0;1;1M".to_vec()].map(Event::Typed);
    for (rights, expected) in
        [(HOLDER, "input"), (LEADER, "input"), (Rights { may_take: true, ..WATCHER }, "input"), (WATCHER, "")]
    {
        let mut connection = live(80, rights);
        assert_eq!(sent(&mut connection, rights, reports()), expected);
        let mut connection = live(80, rights);
        sent(&mut connection, rights, [Event::Closed(None)].into_iter().chain(reports()));
        assert_eq!(connection.held_back(), 0);
    }
}

#[test]
fn typing_that_waits_is_counted_in_characters_and_without_brackets() {
    let mut connection = live(80, HOLDER);
    let typed = ["é", "中", "\x1b[200~abc\x1b[201~"].map(|text| Event::Typed(text.into()));
    sent(&mut connection, HOLDER, [Event::Closed(None)].into_iter().chain(typed));
    assert_eq!(connection.held_back_characters(), Some(5));
    sent(&mut connection, HOLDER, [Event::Typed(vec![b'x'; 2000])]);
    assert_eq!(connection.held_back_characters(), None);
}

#[test]
fn a_refusal_drops_the_rest_of_a_paste() {
    let mut connection = live(80, HOLDER);
    sent(&mut connection, HOLDER, [Event::Typed(vec![b'x'; INPUT_BACKLOG_BYTES])]);
    assert!(connection.held_back() > 0);
    let answers = [FromServer::Error { error: "No.".into() }, FromServer::InputAck { bytes: u64::MAX }];
    assert_eq!(sent(&mut connection, HOLDER, answers.map(Event::Heard)), "");
}

#[test]
fn an_exit_is_final_and_a_refusal_by_the_server_lasts_while_the_terminal_is_shown() {
    let show_anew = || [Event::Shown(false), Event::Shown(true)];
    let mut exited = live(80, HOLDER);
    sent(&mut exited, HOLDER, [Event::Typed(b"x".into())]);
    assert_eq!(sent(&mut exited, HOLDER, [Event::Heard(FromServer::Exit { code: 0 })]), "disconnect");
    assert!(matches!(exited.step(Event::Typed(b"x".into()), HOLDER)[..], [Effect::Refusal(Some(_))]));
    assert_eq!(sent(&mut exited, HOLDER, show_anew()), "");
    assert_eq!((exited.status(), exited.held_back(), exited.expected_grid(HOLDER)), (Status::Ended, 0, None));

    for code in [close::GONE, close::SIGNED_OUT] {
        let mut refused = live(80, HOLDER);
        assert_eq!(sent(&mut refused, HOLDER, [Event::Closed(Some(code))]), "disconnect");
        assert_eq!(refused.status(), Status::Ended);
        assert!(sent(&mut refused, HOLDER, show_anew()).ends_with(" connect"));
    }
}

#[test]
fn a_viewer_leads_a_free_terminal_even_before_the_list_has_it() {
    let tab = |role, name: &str| Participant {
        role,
        device: name.into(),
        client_id: ClientId::from_number(0),
        name: name.into(),
    };
    let [context, phone, guest] =
        [tab(Role::Owner, "desk"), tab(Role::Owner, "phone"), tab(Role::Guest, "ada")];
    let free = Lock::default();
    assert_eq!(
        Rights::of(&context, &free, std::slice::from_ref(&guest)),
        Rights { may_take: true, ..LEADER }
    );
    assert_eq!(
        Rights::of(&context, &free, std::slice::from_ref(&phone)),
        Rights { may_take: true, ..WATCHER }
    );
    assert_eq!(Rights::of(&guest, &free, &[]), WATCHER);
    let held = free.step(lock::Event::Typed(&phone), Timestamp(0)).unwrap().0;
    assert_eq!([&context, &phone].map(|me| Rights::of(me, &held, &[])), [WATCHER, HOLDER]);
}

#[test]
fn the_rest_of_a_paste_is_dropped_when_the_server_calls_its_start_stale() {
    let mut connection = live(80, HOLDER);
    sent(
        &mut connection,
        HOLDER,
        [Event::Typed(vec![b'x'; INPUT_BACKLOG_BYTES]), Event::Closed(None), Event::Opened],
    );
    let all_refused = FromServer::InputAck { bytes: INPUT_BACKLOG_BYTES as u64 / 2 };
    assert_eq!(
        sent(&mut connection, HOLDER, [FromServer::InputStale, all_refused].map(Event::Heard)),
        "RenewInput"
    );
    assert!(!connection.owes_input());
    assert_eq!(sent(&mut connection, HOLDER, [Event::Typed(b"new".into())]), "input");
}

#[test]
fn a_garbled_screen_starts_again_from_a_snapshot_and_keeps_control() {
    let mut connection = live(80, HOLDER);
    assert_eq!(sent(&mut connection, HOLDER, [Event::Garbled, Event::Output(b"late".into())]), "connect");
    assert_eq!(connection.options(ClientId::from_number(1)).resume, None);
    assert_eq!(sent(&mut connection, HOLDER, [Event::Opened]), "colours 80x24 acquire");
}
