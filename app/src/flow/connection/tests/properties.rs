use porthole_protocol::ClientId;
use porthole_protocol::limits::INPUT_BACKLOG_BYTES;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::world::World;
use crate::flow::connection::{Event, Status};

type Happening = (u8, usize);

fn happenings() -> impl Strategy<Value = Vec<Happening>> {
    prop::collection::vec((0..24u8, 0..8usize), 0..120)
}

/// What the link, the server and the screen do. The kinds from 20 are left to the test.
fn happen(world: &mut World, (kind, amount): Happening) {
    match kind {
        0 => world.cut(),
        1 => world.tell(Event::Shown(amount > 1)),
        2..5 => world.accept(amount > 1),
        5..7 => world.print(amount),
        7 if amount < 3 => world.skip_to_snapshot(),
        7 => world.resize(),
        8 => world.send_history(amount),
        9..15 => (0..=amount / 3).for_each(|_| _ = world.deliver_output()),
        15..18 => _ = world.deliver_input(),
        18..20 => _ = world.draw(),
        _ => {}
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(5), failure_persistence: None, cases: 300, ..Config::default() })]

    #[test]
    fn the_screen_never_has_a_gap_or_a_repeat_and_ends_up_whole(happenings in happenings()) {
        let mut world = World::new();
        world.tell(Event::Shown(true));
        for happening in happenings {
            happen(&mut world, happening);
            let World { screen, output, .. } = &world;
            prop_assert!(screen.is_empty() || output.windows(screen.len()).any(|run| run == screen));
        }
        world.tell(Event::Shown(true));
        world.settle();
        prop_assert_eq!(world.connection.status(), Status::Live);
        prop_assert_eq!(world.screen, world.output);
    }

    #[test]
    fn typing_arrives_once_and_in_order_and_then_a_hidden_terminal_lets_go(happenings in happenings()) {
        let (mut world, mut typed) = (World::new(), Vec::<u8>::new());
        for (index, (kind, amount)) in happenings.into_iter().enumerate() {
            happen(&mut world, (kind, amount));
            if kind >= 20 {
                let is_paste = (kind, amount) == (20, 0);
                let bytes = vec![b'0' + index as u8; if is_paste { INPUT_BACKLOG_BYTES + 1 } else { amount + 1 }];
                typed.extend(&bytes);
                world.tell(Event::Typed(bytes));
            }
        }
        world.tell(Event::Shown(false));
        world.settle();
        prop_assert!(world.read == typed, "{} bytes were typed and {} read", typed.len(), world.read.len());
        prop_assert_eq!((world.connection.status(), world.is_dialling), (Status::Idle, false));
    }

    /// Each key is another number, so the program's input says which arrived.
    #[test]
    fn a_discard_drops_what_waits_and_nothing_that_is_typed_after_it(happenings in happenings()) {
        let (mut world, mut keys) = (World::new(), 0_u8..);
        let (mut owed, mut banned) = (Vec::<u8>::new(), Vec::<u8>::new());
        world.tell(Event::Shown(true));
        for (index, (kind, amount)) in happenings.into_iter().enumerate() {
            happen(&mut world, (kind, amount));
            if kind == 20 {
                // On a live link single keys are on their way already.
                if world.connection.status() != Status::Live {
                    banned.extend(owed.drain(..).filter(|key| !world.read.contains(key)));
                }
                world.tell(Event::Discard(ClientId::from_number(index as u64 + 1)));
                prop_assert_eq!(world.connection.held_back(), 0);
            } else if kind > 20 && let Some(key) = keys.next() {
                owed.push(key);
                world.tell(Event::Typed(vec![key]));
            }
        }
        world.settle();
        prop_assert!(world.read.is_sorted_by(|a, b| a < b) && world.read.ends_with(&owed), "{:?}", world.read);
        prop_assert!(!banned.iter().any(|key| world.read.contains(key)));
    }
}
