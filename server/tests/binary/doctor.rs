//! `porthole doctor`.

use crate::support::*;

/// It printed a finding of this level with `words`, and then a fix with `fix`.
#[track_caller]
fn reports(ran: &Ran, level: &str, words: &str, fix: &str) {
    let lines: Vec<_> = ran.out.lines().collect();
    let is_it =
        |pair: &[&str]| pair[0].starts_with(level) && pair[0].contains(words) && pair[1].contains(fix);
    assert!(lines.windows(2).any(is_it), "no {level} with {words:?} and {fix:?} in:\n{}", ran.out);
    assert_eq!(ran.code, i32::from(ran.out.contains("FAULT")));
}

#[test]
fn it_finds_open_modes_and_every_damaged_file_and_changes_nothing() {
    let home = Home::new();
    reports(&home.run(&["doctor"]), "unknown", "first run", "");
    assert!(!home.path(".porthole").exists());
    let server = home.start();
    let home = &server.home;
    assert!(home.run(&["doctor"]).ok().ends_with("No faults.\n"));
    home.bash("cd .porthole; chmod 755 .; chmod 644 session-password.txt; echo { | tee passkeys.json > 2fa-state.json");
    let (before, ran) = (home.inventory(".porthole"), home.run(&["doctor"]));
    reports(&ran, "FAULT", "mode 755", "chmod 700");
    reports(&ran, "FAULT", "session-password.txt has mode 644", "chmod 600");
    reports(&ran, "FAULT", "passkeys.json is damaged", "porthole passkey reset");
    reports(&ran, "FAULT", "2fa-state.json is damaged", "porthole totp reset");
    reports(&ran, "unknown", "second factor", "");
    assert_eq!(home.inventory(".porthole"), before);
}

#[test]
fn it_judges_exposure_addresses_and_certificates() {
    let mut home = Home::new();
    home.certify("soon", "shell.example.com", 5);
    home.certify("late", "shell.example.com", -1);
    let public = "PUBLIC_URL=https://shell.example.com";
    for (settings, level, words, fix) in [
        ("HOST=0.0.0.0", "FAULT", "without TLS", "TLS_CERT"),
        (public, "warning", "without a second factor", "totp enable"),
        (public, "warning", "no trusted proxy", "TRUSTED_PROXIES"),
        (public, "unknown", "certificate", ""),
        (&format!("{public} AUTH_DISABLED=1"), "FAULT", "AUTH_DISABLED", "config set"),
        (
            &format!("{public} PASSKEY_RP_ORIGIN=https://old.example.com"),
            "FAULT",
            "old.example.com",
            "PASSKEY_RP",
        ),
        (&format!("{public} TLS=self-signed"), "warning", "port 5174", "ports agree"),
        ("PUBLIC_URL=http://localhost TLS=self-signed", "FAULT", "speaks HTTPS", "https"),
        ("TLS_CERT=soon.crt TLS_KEY=soon.key", "warning", "expires on", "renew"),
        ("TLS_CERT=late.crt TLS_KEY=late.key", "FAULT", "expired on", "renew"),
        (
            "TLS_CERT=soon.crt TLS_KEY=soon.key PUBLIC_URL=https://a.example",
            "FAULT",
            "not for a.example",
            "get one",
        ),
        ("ALLOWED_HOSTS=shell.example.com AUTH_DISABLED=1", "FAULT", "AUTH_DISABLED", "config set"),
        ("PORT=none", "FAULT", "PORT", "whole number"),
    ] {
        let pairs = settings.split(' ').filter_map(|pair| pair.split_once('='));
        home.env = pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect();
        reports(&home.run(&["doctor"]), level, words, fix);
    }
}

#[test]
fn it_asks_the_host_s_programs_and_says_when_they_will_not_tell() {
    let mut home = Home::new();
    let path = format!("{}:{}", home.path("bin").display(), std::env::var("PATH").unwrap());
    home = home.with("PATH", &path);
    let doctor = |passwords: &str, firewall: &str| {
        home.write("bin/sshd", format!("#!/bin/sh\necho passwordauthentication {passwords}"));
        for tool in ["ufw", "firewall-cmd", "nft", "iptables"] {
            home.write(&format!("bin/{tool}"), format!("#!/bin/sh\n{firewall}"));
        }
        home.bash("chmod +x bin/*");
        home.run(&["doctor"])
    };
    let open = doctor("yes", "echo Status: inactive");
    reports(&open, "warning", "sshd accepts passwords", "PasswordAuthentication no");
    reports(&open, "warning", "no firewall", "ufw enable");
    assert_eq!(open.out.contains("this runs as root"), rustix::process::geteuid().is_root());
    let shut = doctor("no", "echo Status: active");
    assert!(shut.out.contains("sshd refuses") && shut.out.contains("firewall is on (ufw)"), "{}", shut.out);
    reports(&doctor("no", "exit 1"), "unknown", "could not check the firewall", "");
}

#[test]
fn it_does_not_vouch_for_settings_that_the_running_server_has_yet_to_take() {
    let server = Home::new().start();
    server.home.run(&["config", "set", "TLS", "self-signed"]).ok();
    reports(
        &server.home.run(&["doctor"]),
        "warning",
        "still speaks plain HTTP on 127.0.0.1",
        "porthole restart",
    );
}
