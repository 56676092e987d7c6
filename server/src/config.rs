//! Settings: flags beat the environment, which beats `.env`.

mod env_file;
mod environment;
mod key;
pub mod launch;
mod tls;
mod value;

use std::collections::HashMap;
use std::fmt;
use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use ipnet::IpNet;
use porthole_keeper::Restore;
use porthole_system::store::{Store, Writer};
use url::{Host, Url};

use environment::ENVIRONMENT;

pub use env_file::EnvFile;
pub use key::{Flags, Key};
pub use tls::{AcmeSettings, Certificate, TlsSettings};
pub use value::{PasswordStyle, boolean, tidy};

/// Where a value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Flag,
    Environment,
    File,
    Default,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Flag => "flag",
            Self::Environment => "environment",
            Self::File => ".env",
            Self::Default => "default",
        })
    }
}

/// The settings that this process's environment gives.
pub fn environment() -> Flags {
    ENVIRONMENT.values.clone()
}

/// Keeps every setting of this process's environment from `command`.
pub fn remove_from(command: &mut std::process::Command) {
    for name in variables() {
        command.env_remove(name);
    }
}

/// The name of every environment variable that gives a setting.
fn variables() -> impl Iterator<Item = String> {
    Key::ALL.iter().flat_map(|key| [key.name().to_owned(), key.variable()])
}

/// The text of each setting that was given, before it is understood.
#[derive(Clone, Default)]
pub struct Given {
    values: HashMap<Key, (String, Source)>,
    warnings: Vec<String>,
}

impl Given {
    pub fn of_file(file: &EnvFile) -> Self {
        let mut given = Self { values: HashMap::new(), warnings: file.warnings() };
        for (key, text) in file.values() {
            given.put(key, text, Source::File);
        }
        given
    }

    /// One setting, with what it takes to judge it.
    pub fn only(&self, key: Key) -> Self {
        let mut alone = self.clone();
        alone
            .values
            .retain(|&each, _| each == key || (key, each) == (Key::PasswordLength, Key::PasswordType));
        alone
    }

    pub fn load(store: &Store, flags: &Flags) -> Result<Self> {
        Self::load_in(store, &ENVIRONMENT.values, flags)
    }

    pub fn load_in(store: &Store, environment: &Flags, flags: &Flags) -> Result<Self> {
        let mut given = Self::of_file(&EnvFile::load(store)?);
        given.warnings.extend_from_slice(&ENVIRONMENT.warnings);
        for (key, text) in environment {
            given.put(*key, text, Source::Environment);
        }
        for (key, text) in flags {
            given.put(*key, &key.anchored(text), Source::Flag);
        }
        Ok(given)
    }

    /// It does not wait for a mistake in another setting to be mended.
    pub fn restore(&self) -> Result<Restore> {
        self.read(Key::Restore, value::restore)
    }

    pub fn print_warnings(&self) {
        for warning in &self.warnings {
            porthole_system::console::warn(warning);
        }
    }

    /// An empty value counts as not given.
    fn put(&mut self, key: Key, text: &str, source: Source) {
        let text = value::tidy(text);
        if !text.is_empty() {
            self.values.insert(key, (text.to_owned(), source));
        }
    }

    pub fn get(&self, key: Key) -> (&str, Source) {
        self.values.get(&key).map_or((key.default(), Source::Default), |(text, source)| (text, *source))
    }

    /// Understands one value; `parse` says what it expected when it cannot.
    fn read<T>(&self, key: Key, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
        let (text, source) = self.get(key);
        let place = match source {
            Source::Flag => format!("--{}", key.flag()),
            Source::Environment => "the environment".to_owned(),
            Source::File | Source::Default => source.to_string(),
        };
        parse(text)
            .map_err(|expected| anyhow!("{} is {text:?} (from {place}); set it to {expected}", key.name()))
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub host: IpAddr,
    pub port: u16,
    pub serves_page: bool,
    pub public_url: Option<Url>,
    pub allowed_hosts: Vec<Host>,
    pub trusted_proxies: Vec<IpNet>,
    pub apps_domain: Option<String>,
    pub tls: TlsSettings,
    pub scrollback_lines: u32,
    pub restore: Restore,
    pub shell_integration: bool,
    pub log: String,
    pub notify_url: Option<Url>,
    pub files_root: PathBuf,
    pub password_style: PasswordStyle,
    pub global_max: u32,
    pub password_max: u32,
    pub totp_max: u32,
    pub passkey_challenge_max: u32,
    /// `None` unless the owner has said either.
    pub totp_enabled: Option<bool>,
    pub passkey_as_2fa: bool,
    passkey_rp_origin: Option<Url>,
    pub idle_timeout: Option<Duration>,
    pub auth_disabled: bool,
    pub show_auth_disabled_warning: bool,
    allow_open_network: bool,
}

/// The settings before and after `value` is written for `key`, as if nothing overrode it. Fails if it will not do.
pub fn preview(store: &Store, flags: &Flags, key: Key, value: &str) -> Result<(Given, Given)> {
    ensure!(key != Key::AllowOpenNetwork, "{} is only a flag: --{}", key.name(), key.flag());
    env_file::assignment(key, value)?;
    let before = Given::load(store, flags)?;
    let mut after = before.clone();
    after.values.remove(&key);
    after.put(key, value, Source::File);
    // A mistake elsewhere in the file must not stand in the way of mending it line by line.
    let is_fine = |given: &Given| Settings::parse(given).map(drop);
    is_fine(&after.only(key))?;
    if is_fine(&before).is_ok() {
        is_fine(&after)?;
    }
    Ok((before, after))
}

/// Writes one setting to `.env`. Check it with [`preview`] first.
pub fn write(writer: &Writer, key: Key, value: &str) -> Result<()> {
    EnvFile::load(writer)?.with(key, value)?.save(writer)
}

/// Each line of history is held in memory by the keeper and by every viewer.
pub const SCROLLBACK_MAX: u32 = 1_000_000;
/// No sign-in lasts longer unused.
const IDLE_MINUTES_MAX: u64 = 30 * 24 * 60;

impl Settings {
    pub fn parse(given: &Given) -> Result<Self> {
        let attempts = |key| given.read(key, |text| value::number(text, 1..=u32::MAX));
        let flag = |key| given.read(key, value::boolean);
        let idle_minutes = given.read(Key::IdleTimeout, |text| value::number(text, 0..=IDLE_MINUTES_MAX))?;
        let password_type = given.read(Key::PasswordType, value::password_type)?;
        Ok(Self {
            host: given.read(Key::Host, value::listen_address)?,
            port: given.read(Key::Port, |text| value::number(text, 0..=u16::MAX))?,
            serves_page: flag(Key::ServePage)?,
            public_url: given.read(Key::PublicUrl, value::optional(value::public_url))?,
            apps_domain: given.read(Key::AppsDomain, value::optional(value::domain))?,
            tls: TlsSettings::parse(given)?,
            allowed_hosts: given.read(Key::AllowedHosts, value::list(value::host))?,
            trusted_proxies: given.read(Key::TrustedProxies, value::list(value::network))?,
            scrollback_lines: given
                .read(Key::ScrollbackLines, |text| value::number(text, 0..=SCROLLBACK_MAX))?,
            restore: given.restore()?,
            shell_integration: given.read(Key::ShellIntegration, value::boolean)?,
            log: given.read(Key::Log, value::log_filter)?,
            notify_url: given.read(Key::NotifyUrl, value::optional(value::webhook))?,
            files_root: given.read(Key::FilesRoot, value::folder)?,
            password_style: given.read(Key::PasswordLength, |text| password_type.with_length(text))?,
            global_max: attempts(Key::GlobalMax)?,
            password_max: attempts(Key::PasswordMax)?,
            totp_max: attempts(Key::TotpMax)?,
            passkey_challenge_max: attempts(Key::PasskeyChallengeMax)?,
            totp_enabled: Some(flag(Key::TotpEnabled)?)
                .filter(|_| given.get(Key::TotpEnabled).1 != Source::Default),
            passkey_as_2fa: flag(Key::PasskeyAs2fa)?,
            passkey_rp_origin: given.read(Key::PasskeyRpOrigin, value::optional(value::web_url))?,
            idle_timeout: (idle_minutes > 0).then(|| Duration::from_secs(60 * idle_minutes)),
            auth_disabled: flag(Key::AuthDisabled)?,
            show_auth_disabled_warning: flag(Key::ShowAuthDisabledWarning)?,
            allow_open_network: flag(Key::AllowOpenNetwork)?
                && given.get(Key::AllowOpenNetwork).1 == Source::Flag,
        })
    }

    /// Refuses settings that do not fit together, and a shell for a whole network unless a flag says so.
    pub fn fit_to_serve(self) -> Result<Self> {
        self.tls.certificate()?;
        let is_https = self.public_url.as_ref().is_some_and(|url| url.scheme() == "https");
        ensure!(
            self.tls.acme().is_none() || is_https && self.public_host().is_some(),
            "TLS is acme, which needs a host name to get a certificate for; set PUBLIC_URL, as in https://shell.example.com"
        );
        ensure!(
            !self.auth_disabled || !self.listens_widely() || self.allow_open_network,
            "AUTH_DISABLED would give a shell to anyone who can reach {}; turn it off, listen on 127.0.0.1, or pass --{}",
            self.host,
            Key::AllowOpenNetwork.flag()
        );
        Ok(self)
    }

    /// These settings in a server that listens as `running` says.
    pub fn listening_as(self, running: &Self) -> Result<Self> {
        let is_same_scheme = self.tls.certificate().is_ok() && self.tls.is_on() == running.tls.is_on();
        let tls = if is_same_scheme { self.tls } else { running.tls.clone() };
        Self { host: running.host, port: running.port, serves_page: running.serves_page, tls, ..self }
            .fit_to_serve()
    }

    pub fn for_keeper(&self) -> porthole_keeper::Settings {
        porthole_keeper::Settings {
            restore: self.restore,
            shell_integration: self.shell_integration,
            log: self.log.clone(),
            server_variables: variables().collect(),
        }
    }

    pub fn listens_widely(&self) -> bool {
        self.serves_page && !self.host.to_canonical().is_loopback()
    }

    /// Passwords and keystrokes can cross a network unencrypted.
    pub fn is_exposed_in_plain(&self) -> bool {
        self.listens_widely() && !self.tls.is_on()
            || self.public_url.as_ref().is_some_and(is_plain_and_remote)
    }

    /// `PUBLIC_URL`'s path, with a slash at each end.
    pub fn base_path(&self) -> &str {
        self.public_url.as_ref().map_or("/", Url::path)
    }

    /// `PUBLIC_URL`'s host, if that is a name.
    pub fn public_host(&self) -> Option<&str> {
        self.public_url.as_ref()?.domain()
    }

    pub fn scheme(&self) -> &'static str {
        if self.tls.is_on() { "https" } else { "http" }
    }

    /// The one origin at which passkeys work, if it can have them.
    pub fn passkey_origin(&self) -> Option<Url> {
        let local = || Url::parse(&format!("{}://localhost:{}", self.scheme(), self.port)).ok();
        let url = self.passkey_rp_origin.clone().or_else(|| self.public_url.clone()).or_else(local)?;
        url.join("/").ok().filter(|url| !is_plain_and_remote(url) && url.domain().is_some())
    }

    /// The address to give to people.
    pub fn url(&self) -> String {
        let (scheme, port) = (self.scheme(), self.port);
        match (&self.public_url, self.host) {
            (Some(url), _) => url.to_string(),
            // Passkeys work on `localhost`, and not on an IP address.
            (None, host) if host.is_unspecified() || host == IpAddr::from([127, 0, 0, 1]) => {
                format!("{scheme}://localhost:{port}/")
            }
            (None, host) => format!("{scheme}://{}/", std::net::SocketAddr::new(host, port)),
        }
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name.rsplit('.').next() == Some("localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

pub fn is_plain_and_remote(url: &Url) -> bool {
    url.scheme() == "http" && !is_loopback(url)
}

#[cfg(test)]
impl Settings {
    pub fn with(values: &[(Key, &str)]) -> Self {
        let mut given = Given::default();
        for (key, text) in values {
            given.put(*key, text, Source::Flag);
        }
        Self::parse(&given).unwrap()
    }
}
