//! `porthole import puttry`. Its files have our formats, so our own readers check them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Subcommand;
use porthole_protocol::counted;
use porthole_system::store::{self, Damaged, Store, Writer};

use super::{change, say};
use crate::auth::factors::passkeys::{self, Passkey};
use crate::auth::factors::password::PasswordHash;
use crate::auth::factors::totp::Enrolment;
use crate::config::{self, EnvFile, Given, Key, Settings, Source};

#[derive(Subcommand)]
pub enum Command {
    /// From PuTTrY, whose folder is left as it is
    Puttry {
        /// Its folder [default: ~/.puttry]
        #[arg(value_name = "DIR")]
        folder: Option<PathBuf>,
        /// Replace what Porthole has already
        #[arg(long)]
        force: bool,
    },
}

pub fn default_folder() -> Result<PathBuf> {
    Ok(store::home_folder()?.join(".puttry"))
}

/// All that there is to take over.
struct Imported {
    password: Option<PasswordHash>,
    totp: Option<Enrolment>,
    passkeys: Vec<Passkey>,
    /// Those whose signatures cannot be verified here.
    unusable: Vec<Passkey>,
    settings: Vec<(Key, String)>,
    ignored: Vec<String>,
    /// Never taken over: behind a proxy that PuTTrY did not have, it would give the internet a shell.
    has_auth_disabled: bool,
    /// PuTTrY generates shorter passwords than we do.
    has_unfit_length: bool,
}

pub async fn run(Command::Puttry { folder, force }: Command) -> Result<()> {
    let folder = folder.map_or_else(default_folder, |folder| store::expand_home(&folder))?;
    let theirs = Imported::read(&folder)?;
    ensure!(
        fs::canonicalize(Store::locate()?.folder()).ok() != fs::canonicalize(&folder).ok(),
        "{} is Porthole's own state folder; set PORTHOLE_HOME to another",
        folder.display()
    );
    let store = Store::open()?;
    let (_, settings) = theirs.plan(&store, force)?;
    let bars_the_way = theirs.would_lose_second_step(&store, &settings);
    change::credential(&store, ("import", Some("PuTTrY".to_owned())), |writer| theirs.save(writer, force))
        .await?;
    theirs.report(&folder, &settings, bars_the_way);
    Ok(())
}

impl Imported {
    fn read(folder: &Path) -> Result<Self> {
        ensure!(
            folder.is_dir(),
            "there is no folder {}; name PuTTrY's after `import puttry`",
            folder.display()
        );
        let source = Store::at(folder)?;
        let read = || {
            let file = EnvFile::load(&source)?;
            let given = Given::of_file(&file);
            let has_auth_disabled = config::boolean(given.get(Key::AuthDisabled).0) == Ok(true);
            let has_unfit_length = Settings::parse(&given.only(Key::PasswordLength)).is_err();
            let is_given = |key: &Key| match key {
                Key::AuthDisabled if has_auth_disabled => false,
                Key::PasswordLength if has_unfit_length => false,
                _ => given.get(*key).1 == Source::File,
            };
            let (passkeys, unusable) =
                passkeys::load(&source)?.into_iter().partition(|passkey| passkey.unsupported().is_none());
            anyhow::Ok(Self {
                password: PasswordHash::load(&source)?,
                totp: Enrolment::load(&source)?,
                passkeys,
                unusable,
                settings: Key::supported()
                    .filter(is_given)
                    .map(|key| (key, key.canonical(given.get(key).0)))
                    .collect(),
                ignored: file.unknown().map(str::to_owned).collect(),
                has_auth_disabled,
                has_unfit_length,
            })
        };
        // Our repair commands would not mend their files.
        let all = read().map_err(|error| match error.downcast() {
            Ok(Damaged { path, why, .. }) => {
                anyhow!(
                    "{} is damaged ({why}), so nothing was imported; mend it, or move it away",
                    path.display()
                )
            }
            Err(error) => error,
        })?;
        ensure!(
            all.password.is_some()
                || all.totp.is_some()
                || !all.passkeys.is_empty()
                || !all.unusable.is_empty()
                || !all.settings.is_empty(),
            "{} has no password, factor or setting of PuTTrY's; name its folder after `import puttry`",
            folder.display()
        );
        Ok(all)
    }

    /// Our `.env` with their settings in it. Fails if anything of ours would be replaced without leave.
    fn plan(&self, store: &Store, force: bool) -> Result<(EnvFile, Settings)> {
        let mut file = EnvFile::load(store)?;
        let ours = Given::of_file(&file);
        let has_password = !matches!(PasswordHash::load(store), Ok(None));
        let factors = [
            ("a password", self.password.is_some() && has_password),
            ("an authenticator app", self.totp.is_some() && !matches!(Enrolment::load(store), Ok(None))),
            ("passkeys", !self.passkeys.is_empty() && !passkeys::load(store).is_ok_and(|all| all.is_empty())),
        ];
        let settings = self.settings.iter().map(|(key, theirs)| {
            let (value, source) = ours.get(*key);
            // Once there is a password, the defaults that guard it count as chosen. TOTP's default is neither value.
            let is_ours = source == Source::File || has_password && key.affects_sign_in();
            let is_same =
                key.canonical(value) == *theirs && (source == Source::File || *key != Key::TotpEnabled);
            (key.name(), is_ours && !is_same)
        });
        let clashes: Vec<_> = factors.into_iter().chain(settings).filter(|it| it.1).map(|it| it.0).collect();
        ensure!(
            force || clashes.is_empty(),
            "Porthole has {} of its own, so nothing was imported; --force replaces that",
            clashes.join(", ")
        );
        for (key, value) in &self.settings {
            file = file.with(*key, value)?;
        }
        let parse = |file: &EnvFile| Settings::parse(&Given::of_file(file)).context("nothing was imported");
        // PuTTrY has no PUBLIC_URL. Without one, we would refuse the very origin of its passkeys.
        let merged = parse(&file)?;
        let origin =
            merged.passkey_origin().filter(|url| !config::is_loopback(url) && merged.public_url.is_none());
        if let Some(origin) = origin {
            file = file.with(Key::PublicUrl, origin.as_str())?;
        }
        parse(&file).map(|settings| (file, settings))
    }

    /// Whether leaving the unusable passkeys out would make the password enough. They are then kept, to bar the way.
    fn would_lose_second_step(&self, store: &Store, settings: &Settings) -> bool {
        let has_app = self.totp.is_some() || !matches!(Enrolment::load(store), Ok(None));
        let has_passkey = !self.passkeys.is_empty() || !passkeys::load(store).is_ok_and(|all| all.is_empty());
        let has_other = has_passkey || has_app && settings.totp_enabled != Some(false);
        !self.unusable.is_empty() && settings.passkey_as_2fa && !has_other
    }

    /// The password goes last, so that a crash cannot leave it without its second factors.
    fn save(&self, writer: &Writer, force: bool) -> Result<()> {
        let (file, settings) = self.plan(writer, force)?;
        if self.would_lose_second_step(writer, &settings) {
            passkeys::save(writer, &self.unusable)?;
        }
        self.totp.iter().try_for_each(|totp| totp.save(writer))?;
        if !self.passkeys.is_empty() {
            passkeys::save(writer, &self.passkeys)?;
        }
        if !self.settings.is_empty() {
            file.save(writer)?;
        }
        self.password.iter().try_for_each(|password| password.save(writer))
    }

    fn report(&self, folder: &Path, settings: &Settings, bars_the_way: bool) {
        let factors = [
            self.password.as_ref().map(|_| "the password".to_owned()),
            self.totp.as_ref().map(|_| "the authenticator app (TOTP)".to_owned()),
            (!self.passkeys.is_empty()).then(|| counted(self.passkeys.len() as u64, "passkey")),
        ];
        let assignments = self.settings.iter().map(|(key, value)| format!("{}={value}", key.name()));
        say!("Imported from {}:", folder.display());
        for item in factors.into_iter().flatten().chain(assignments) {
            say!("  {item}");
        }
        for passkey in self.unusable.iter().filter_map(Passkey::unsupported) {
            let fate = if bars_the_way { "Listed, but of no use" } else { "Left out" };
            say!("{fate}, as Porthole cannot verify its kind of key: {passkey}");
        }
        if bars_the_way {
            say!(
                "You have no other second factor, and the password alone still does not sign you in. Choose \"Use SSH\" \
                 on the sign-in page and add a new passkey, or do without one: porthole passkey reset"
            );
        }
        if !self.ignored.is_empty() {
            say!("Left out, as Porthole has no such setting: {}", self.ignored.join(", "));
        }
        if self.has_unfit_length {
            say!(
                "Left out, as Porthole generates no password of that length: {}",
                Key::PasswordLength.name()
            );
        }
        let is_app_off = self.totp.is_some() && settings.totp_enabled == Some(false);
        let are_passkeys_off = self.passkeys.len() + self.unusable.len() > 0 && !settings.passkey_as_2fa;
        for (key, _) in
            [(Key::TotpEnabled, is_app_off), (Key::PasskeyAs2fa, are_passkeys_off)].iter().filter(|it| it.1)
        {
            say!(
                "A second factor is not asked for after the password. To have it: porthole config set {} true",
                key.name()
            );
        }
        if self.has_auth_disabled {
            say!(
                "Left out, as it lets anyone in: AUTH_DISABLED. If you mean it: porthole config set AUTH_DISABLED true"
            );
        }
        say!("Porthole's address is {}; `porthole restart` puts it there.", settings.url());
        if self.totp.is_some() || !self.passkeys.is_empty() {
            say!("PuTTrY has no recovery codes; make new ones in Settings.");
        }
        say!("Any browser or guest that was signed in to Porthole is signed out.");
    }
}
