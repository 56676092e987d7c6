//! The keyboard protocols: what viewers make of them, and that no prompt is left with a dead program's.

use porthole_app::keys::{Modes, Protocols};
use porthole_screen::{Extent, KEYS_OFF, Screen, Size};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

/// Turns on both, on both screens.
const RAISE: &str = r#"printf "\033[>1u\033[>4;2m\033[?1049h\033[>11u""#;

/// The modes that the page has after this output.
fn modes_after(output: &[u8]) -> Modes {
    let (mut protocols, mut on_alternate) = (Protocols::default(), false);
    for part in String::from_utf8_lossy(output).split("\x1b[").skip(1) {
        let Some(end) = part.find(|c: char| c.is_ascii_alphabetic()).filter(|&end| end > 0) else { continue };
        let (sequence, mut numbers) =
            (format!("{}{}", &part[..1], &part[end..=end]), part[1..end].split(';'));
        let [first, second] = [(); 2].map(|()| numbers.next().and_then(|it| it.parse().ok()).unwrap_or(0));
        match (&*sequence, first) {
            ("?h" | "?l", 47 | 1049) => on_alternate = sequence == "?h",
            ("!p", _) => protocols.reset(),
            _ => protocols.follow(&sequence, first, second, on_alternate),
        }
    }
    protocols.modes(on_alternate, false)
}

async fn until_flags(viewer: &mut Viewer, kitty: u8, other_keys: u8) {
    let due = Modes { kitty, other_keys, ..Modes::default() };
    viewer.until(&format!("{due:?}"), |viewer| modes_after(&viewer.bytes) == due).await;
}

/// Runs a program that dies with them on, at once or after a line of input, and waits until they are off.
async fn outlive(viewer: &mut Viewer, waits: bool) {
    let offs = |viewer: &Viewer| String::from_utf8_lossy(&viewer.bytes).matches(KEYS_OFF).count();
    let before = offs(viewer);
    viewer.input(format!("sh -c '{RAISE}; {} kill -9 $$'\r", if waits { "read it;" } else { "" })).await;
    if waits {
        until_flags(viewer, 11, 2).await;
        viewer.input("\r").await;
    }
    viewer.until("they are turned off", |viewer| offs(viewer) > before).await;
}

#[test]
fn the_page_and_the_emulator_agree() {
    let commands = ">1u >31u >6u >u >40u >9u <u <2u <0u =5u =2;2u =7;3u =1;9u <1;1u >4;1m >4;2m >4;7m >4m >m >4n \
                    >1;2m ?1049h ?1049l !p";
    let commands: Vec<_> = commands.split(' ').collect();
    let mut random = StdRng::seed_from_u64(1);
    for _ in 0..200 {
        let mut screen = Screen::new(Size { cols: 9, rows: 2 }, 0);
        let mut stream = screen.snapshot(Extent::Screen);
        // Enough pushes to fill a stack, and then anything.
        for step in 0..60 {
            let command = commands[random.random_range(0..if step < 15 { 6 } else { commands.len() })];
            let output = format!("\x1b[{command}\x1b[?u\x1b[?4m");
            screen.feed(output.as_bytes());
            stream.extend(output.bytes());
            let modes = modes_after(&stream);
            let answers = format!("\x1b[?{}u\x1b[>4;{}m", modes.kitty, modes.other_keys);
            assert_eq!(screen.take_replies(), answers.as_bytes(), "{}", stream.escape_ascii());
            assert_eq!(modes_after(&screen.snapshot(Extent::Screen)), modes, "{}", stream.escape_ascii());
        }
    }
}

#[tokio::test]
async fn every_viewer_sees_them_go_with_the_program() {
    for (shell, integration) in
        [("bash", true), ("bash", false), ("dash", false), ("zsh", true), ("zsh", false), ("fish", false)]
    {
        let home = Home::with_shell(shell);
        home.write(".profile", format!("PS1='{PROMPT} '\n"));
        let server = home.with("PORTHOLE_SHELL_INTEGRATION", &integration.to_string()).start();
        let owner = server.owner().await;
        let mut viewer = owner.new_shell().await;
        for waits in [true, false] {
            outlive(&mut viewer, waits).await;
            assert_eq!(modes_after(&viewer.bytes), Modes::default(), "{shell}");
            assert_eq!(
                modes_after(&[&viewer.bytes[..], b"\x1b[?1049l"].concat()),
                Modes::default(),
                "{shell}"
            );
            let mut late = owner.view(&viewer.id, "").await;
            late.until("the snapshot", |late| late.position >= viewer.position).await;
            assert_eq!(modes_after(&late.bytes), Modes::default(), "{shell}");
        }
    }
}

#[tokio::test]
async fn a_shell_keeps_its_own() {
    let home = Home::new();
    let hooks = r#"PROMPT_COMMAND='printf "\e[>5u"'; PS0='\e[<u'"#;
    home.write(".bash_profile", format!("PS1='{PROMPT} '; unset HISTFILE; {hooks}\n"));
    let server = home.start();
    let mut viewer = server.owner().await.new_shell().await;
    outlive(&mut viewer, true).await;
    until_flags(&mut viewer, 5, 0).await;
    assert_eq!(viewer.run(r"printf '\e[?u'; read -rsd u it; echo ${it#*\?}").await.chars().last(), Some('0'));
    viewer.input("typed").await;
    viewer.shows("typed").await;
    assert_eq!(modes_after(&viewer.bytes).kitty, 5);
}

#[tokio::test]
async fn fish_4_gets_its_own_back() {
    let (_server, owner, id) = Home::with_shell(FISH_4).at_prompt().await;
    let mut viewer = owner.view(&id, "").await;
    until_flags(&mut viewer, 5, 0).await;
    outlive(&mut viewer, true).await;
    until_flags(&mut viewer, 5, 0).await;
}

#[tokio::test]
async fn a_program_keeps_them_through_an_upgrade_and_no_longer() {
    let (mut server, mut owner, mut viewer) = shell().await;
    viewer.input(format!("sh -c '{RAISE}; read it; kill -9 $$'\r")).await;
    until_flags(&mut viewer, 11, 2).await;
    server.upgrade(&mut [&mut owner]);
    let mut viewer = owner.view(&viewer.id, "clientId=main").await;
    until_flags(&mut viewer, 11, 2).await;
    viewer.input("\r").await;
    until_flags(&mut viewer, 0, 0).await;
}

#[tokio::test]
async fn an_inner_shell_gets_its_prompt_back_too() {
    let (_server, _owner, mut viewer) = shell().await;
    viewer.input("bash --rcfile .bash_profile\r").await;
    viewer.shows(&format!("profile\n{PROMPT}")).await;
    outlive(&mut viewer, true).await;
}

#[tokio::test]
async fn a_command_substitution_keeps_them_while_it_runs() {
    let (_server, _owner, mut viewer) = shell().await;
    let ask = r#"printf "\033[?2004h"; echo waits-$((1+1)); read -s; printf "\033[?u"; read -rsd u it"#;
    viewer.input(format!("echo flags$(bash -c '{{ {RAISE}; {ask}; }} >&2; echo ${{it#??}}')\r")).await;
    viewer.shows("waits-2").await;
    viewer.input("\r").await;
    viewer.shows("flags?11").await;
    until_flags(&mut viewer, 0, 0).await;
}

#[tokio::test]
async fn keys_that_were_on_their_way_when_the_flags_went_arrive_as_without_them() {
    let (_clock, home) = StoppedClock::movable();
    let server = home.start();
    let mut viewer = server.owner().await.new_shell().await;
    viewer.launch(r"printf '\e[>3u'", r"read; printf '\e[<u%s\n' be''gun; cat -v").await;
    viewer.input("\r").await;
    viewer.shows("begun").await;
    viewer.input("\x1b[122;2:3u\x1b[27uplain\r").await;
    viewer.shows("begun\n^[plain\n^[plain").await;
    viewer.input("\x1b[99;5u").await;
    viewer.shows(&format!("^C\n{PROMPT}")).await;
}
