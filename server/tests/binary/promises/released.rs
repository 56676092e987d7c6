//! Nothing that was released goes away: no command, flag, setting, route, or field of an answer or a message.

use super::surface::Surface;
use super::{FIXTURES, tour};
use crate::support::*;

/// This command with its flags, and all below it, as `--help` tells them.
fn add_command(surface: &mut Surface, home: &Home, words: &[&str]) {
    let help = home.run(&[words, &["--help"]].concat()).ok();
    let section =
        |title: &str| help.split_once(&format!("\n{title}:\n")).map_or("", |(_, rest)| rest).lines();
    let flags =
        section("Options").flat_map(|line| line.split_whitespace().take_while(|word| word.starts_with('-')));
    let subject = [&["porthole"], words].concat().join(" ");
    surface.add(&subject, flags.map(|flag| flag.trim_end_matches([',', '.'])).filter(|flag| *flag != "-"));
    let titles = help.lines().filter_map(|line| line.strip_suffix(':').filter(|_| !line.starts_with(' ')));
    // At the top, the commands stand under their subjects.
    let lists = titles.filter(|title| *title == "Commands" || words.is_empty() && *title != "Options");
    let names = lists.flat_map(|title| section(title).map_while(|line| line.split_whitespace().next()));
    for name in names.filter(|name| *name != "help") {
        add_command(surface, home, &[words, &[name]].concat());
    }
}

#[tokio::test]
async fn all_that_was_released_is_still_offered() {
    let (mut today, home) = (tour::take().await, Home::new());
    add_command(&mut today, &home, &[]);
    let settings = home.run(&["config", "list"]).ok();
    today.add("settings", settings.lines().filter_map(|line| line.split([' ', '=']).next()));
    for (method, path) in porthole::declared_routes() {
        today.add(&format!("{method} {path}"), []);
    }

    let path = format!("{FIXTURES}/released.txt");
    let lost = Surface::parse(&std::fs::read_to_string(&path).unwrap()).lost_in(&today);
    assert!(lost.is_empty(), "these were released, and are gone or have another type: {lost:#?}");
    if std::env::var_os("RECORD_RELEASE").is_some() {
        std::fs::write(path, today.to_string()).unwrap();
    }
}
