//! The first password, `porthole password`, and the file that holds the hash.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use crate::support::*;

const FILE: &str = ".porthole/session-password.txt";

fn hash_line(password: &str, salt: &[u8], log_n: u8) -> String {
    let mut hash = [0; 64];
    scrypt::scrypt(password.as_bytes(), salt, &scrypt::Params::new(log_n, 8, 1, 64).unwrap(), &mut hash)
        .unwrap();
    format!("scrypt:{}:{}", hex::encode(salt), hex::encode(hash))
}

fn assert_stored(home: &Home, password: &str) {
    let stored = home.read(FILE);
    let salt = hex::decode(stored.split(':').nth(1).unwrap()).unwrap();
    assert_eq!((salt.len(), &stored), (32, &hash_line(password, &salt, 15)));
}

/// All that `serve` prints until it is stopped.
fn serve_once(home: &Home) -> String {
    let mut command = home.program(env!("CARGO_BIN_EXE_porthole"));
    let mut server = command.args(["serve", "--port", "0"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines().map(Result::unwrap);
    let first = lines.next().unwrap();
    home.run(&["stop"]).ok();
    assert!(server.wait().unwrap().success());
    lines.fold(first, |all, line| all + "\n" + &line)
}

#[test]
fn the_first_run_prints_four_words_and_a_digit_once() {
    let home = Home::new();
    let printed = serve_once(&home);
    assert!(printed.contains("http://localhost:"), "{printed}");
    let password = after(&printed, "Password: ").unwrap();
    let parts: Vec<_> = password.split('-').collect();
    assert!(parts.len() == 5 && parts[4].parse::<u8>().unwrap() < 10, "{password}");
    assert_stored(&home, &password);
    assert!(!serve_once(&home).contains("Password"));
    assert_stored(&home, &password);
}

#[test]
fn the_state_folder_is_private() {
    let home = Home::new();
    std::fs::create_dir(home.path(".porthole")).unwrap();
    let server = home.start();
    let mode = |path| std::fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(server.home.path(".porthole")), 0o700);
    for file in std::fs::read_dir(server.home.path(".porthole")).unwrap().map(Result::unwrap) {
        assert_eq!(mode(file.path()), 0o600, "{file:?}");
    }
}

#[test]
fn the_random_type_has_the_length_asked_for() {
    let rotate = |home: Home| after(&home.run(&["password", "rotate"]).ok(), "Password: ").unwrap();
    assert_eq!(rotate(Home::new().with("SESSION_PASSWORD_TYPE", "Random")).len(), 16);
    assert_eq!(
        rotate(Home::new().with("SESSION_PASSWORD_TYPE", "random").with("SESSION_PASSWORD_LENGTH", "30"))
            .len(),
        30
    );
    assert_eq!(rotate(Home::new().with("SESSION_PASSWORD_LENGTH", "6")).split('-').count(), 7);
}

#[tokio::test]
async fn a_new_password_signs_everyone_out_of_a_running_server() {
    let (server, owner, mut viewer) = shell().await;
    server.home.pipe(&["password", "set"], "\u{feff} spaces are kept \r\nsecond line\n".as_bytes()).ok();
    assert!(!owner.is_signed_in().await);
    assert_eq!(viewer.closed().await, Some(4401));
    owner.login(&server.password).await.expect(401);
    owner.login(" spaces are kept ").await.expect(200);

    let rotated = after(&server.home.run(&["password", "rotate"]).ok(), "Password: ").unwrap();
    assert!(!owner.is_signed_in().await);
    owner.login(&rotated).await.expect(200);
}

#[tokio::test]
async fn in_a_terminal_set_prompts_twice_without_echo() {
    let (server, _owner, mut viewer) = shell().await;
    viewer
        .input(format!("PORTHOLE_HOME=~/other/.porthole {} password set\r", env!("CARGO_BIN_EXE_porthole")))
        .await;
    for prompt in ["New password:", "Again:"] {
        viewer.shows(prompt).await;
        viewer.input("a typed secret\r").await;
    }
    viewer.shows("The password is set").await;
    let stored = server.home.read(&format!("other/{FILE}"));
    assert_eq!(
        stored,
        hash_line("a typed secret", &hex::decode(stored.split(':').nth(1).unwrap()).unwrap(), 15)
    );
}

#[test]
fn a_bad_password_changes_nothing() {
    let home = Home::new();
    home.pipe(&["password", "set"], b"a fine password").ok();
    home.pipe(&["password", "set"], b"too short\n").fails_with(&["at least 10"]);
    home.pipe(&["password", "set"], &[b'x'; 1025]).fails_with(&["1024 bytes"]);
    home.pipe(&["password", "set"], b"").fails_with(&["standard input"]);
    home.run(&["password", "set", "given-as-argument"]).fails_with(&["never an argument"]);
    assert_stored(&home, "a fine password");
}

#[tokio::test]
async fn a_hash_with_the_old_cost_verifies_and_is_rewritten() {
    let home = Home::new();
    home.write(FILE, hash_line("an old password", &[7; 32], 14) + "\r\n");
    let server = home.start();
    server.stranger().login("an old password").await.expect(200);
    assert_stored(&server.home, "an old password");
}

#[tokio::test]
async fn damaged_state_fails_closed_and_is_left_alone() {
    for (file, cure) in [
        ("session-password.txt", "porthole password set"),
        ("sign-ins.json", "delete it"),
        ("format-version", "number 1"),
    ] {
        for damage in ["", "scrypt:00:00"] {
            let home = Home::new();
            home.write(&format!(".porthole/{file}"), damage);
            home.run(&["serve", "--port", "0"]).fails_with(&[file, "damaged", cure]);
            assert_eq!(home.read(&format!(".porthole/{file}")), damage);
        }
    }
    let server = Home::new().start();
    server.home.write(FILE, "");
    server.stranger().login("").await.refused(500, "log");
    server.home.pipe(&["password", "set"], b"a fine password").ok();
    server.stranger().login("a fine password").await.expect(200);

    server.home.write(".porthole/format-version", "2\n");
    server.home.run(&["restart"]).fails_with(&["format 2", "upgrade"]);
}
