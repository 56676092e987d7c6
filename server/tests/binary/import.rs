//! `porthole import puttry`.

use crate::support::*;

const PASSWORD: &str = "short-1";
const SECRET: &str = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";

fn with_puttry(key: &Authenticator) -> Home {
    let (home, salt, mut hash) = (Home::new(), [7; 32], [0; 64]);
    scrypt::scrypt(PASSWORD.as_bytes(), &salt, &scrypt::Params::new(14, 8, 1, 64).unwrap(), &mut hash)
        .unwrap();
    home.write(".puttry/session-password.txt", format!("scrypt:{}:{}", hex::encode(salt), hex::encode(hash)));
    let totp = json!({ "secret": SECRET, "verified": true, "setupAt": "2026-03-01T10:00:00.000Z" });
    home.write(".puttry/2fa-state.json", format!("\u{feff}{totp}\r\n"));
    home.write(".puttry/passkeys.json", json!([key.record()]).to_string());
    home.write(
        ".puttry/.env",
        "NODE_ENV=production\r\nTOTP_ENABLED=1\r\nAUTH_DISABLED=0\r\nSCROLLBACK_LINES=500\r\n",
    );
    home
}

#[tokio::test]
async fn the_same_password_app_and_passkey_work_afterwards() {
    let mut key = Authenticator::new(0);
    let home = with_puttry(&key);
    let (before, report) = (home.inventory(".puttry"), home.run(&["import", "puttry"]).ok());
    for words in
        ["the password", "authenticator app", "1 passkey", "TOTP_ENABLED=true", "no such setting: NODE_ENV"]
    {
        assert!(report.contains(words), "{report}");
    }
    assert_eq!(home.read(".porthole/.env"), "SCROLLBACK_LINES=500\nAUTH_DISABLED=false\nTOTP_ENABLED=true\n");
    let mut server = home.start();
    assert_eq!(server.password, "", "no new password is made");
    (server.password, key.origin) = (PASSWORD.to_owned(), format!("http://localhost:{}", server.port));
    assert_eq!(server.pending().await.verify(&totp_code(SECRET, 0)).await.expect(200)["authenticated"], true);
    assert_eq!(key.sign_in(&server.pending().await, "").await.expect(200)["authenticated"], true);
    assert_eq!(server.home.inventory(".puttry"), before);
}

#[tokio::test]
async fn nothing_is_replaced_without_force_and_a_running_server_follows() {
    let home = with_puttry(&Authenticator::new(0));
    home.write(".porthole/.env", "# mine\nSCROLLBACK_LINES=9\nIDLE_TIMEOUT_MINUTES=30\n");
    let printed = home.run(&["start", "--port", "0"]).ok();
    assert!(printed.contains("porthole import puttry --force"), "{printed}");
    let owner = Client::new(after(&printed, "localhost:").unwrap().parse().unwrap());
    owner.login(&after(&printed, "Password: ").unwrap()).await.expect(200);

    home.run(&["import", "puttry", "~/.puttry/"]).fails_with(&["a password, SCROLLBACK_LINES", "--force"]);
    assert!(owner.is_signed_in().await && !home.path(".porthole/2fa-state.json").exists());
    home.run(&["import", "puttry", "--force"]).ok();
    assert!(!owner.is_signed_in().await);
    assert_eq!(owner.login(PASSWORD).await.expect(200)["canChoose"], true);
    assert!(
        home.read(".porthole/.env").starts_with("# mine\nSCROLLBACK_LINES=500\nIDLE_TIMEOUT_MINUTES=30\n")
    );
}

#[test]
fn a_fault_anywhere_imports_nothing() {
    for (file, content, words) in [
        ("2fa-state.json", "{", "2fa-state.json is damaged"),
        ("passkeys.json", "[{}]", "passkeys.json is damaged"),
        (".env", "PORT=eighty", "PORT"),
    ] {
        let home = with_puttry(&Authenticator::new(0));
        home.write(&format!(".puttry/{file}"), content);
        home.run(&["import", "puttry"]).fails_with(&[words, "nothing was imported"]);
        assert!(!home.path(".porthole/session-password.txt").exists());
    }
    Home::new().run(&["import", "puttry"]).fails_with(&["no folder", ".puttry"]);
    Home::new().run(&["import", "puttry", "."]).fails_with(&["no password"]);
}

#[test]
fn the_origin_of_its_passkeys_becomes_the_public_url() {
    let home = with_puttry(&Authenticator::new(0));
    home.write(".puttry/.env", "PASSKEY_RP_ORIGIN=https://shell.example.com");
    assert!(home.run(&["import", "puttry"]).ok().contains("address is https://shell.example.com/"));
}

#[tokio::test]
async fn it_never_turns_sign_in_off_and_weakens_it_only_by_force() {
    let server = Home::new().start();
    for weaker in ["PASSKEY_AS_2FA", "TOTP_ENABLED"] {
        server.home.write(".puttry/.env", format!("AUTH_DISABLED=1\n{weaker}=0"));
        server.home.run(&["import", "puttry"]).fails_with(&[weaker, "--force"]);
    }
    assert!(server.home.run(&["import", "puttry", "--force"]).ok().contains("lets anyone in: AUTH_DISABLED"));
    assert_eq!(server.home.read(".porthole/.env"), "TOTP_ENABLED=false\n");
    server.stranger().get("/api/sessions").await.expect(401);
}
