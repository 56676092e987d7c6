//! Settings: flags beat the environment, which beats `.env`.

pub mod env_file;
mod key;
mod value;

use std::collections::HashMap;
use std::fmt;
use std::net::IpAddr;

use anyhow::{Result, anyhow};
use ipnet::IpNet;
use url::{Host, Url};

pub use key::Key;
pub use value::PasswordStyle;

use crate::store::Store;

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

/// The settings that the command line gave.
pub type Flags = Vec<(Key, String)>;

/// The text of each setting that was given, before it is understood.
#[derive(Clone, Default)]
pub struct Given {
    values: HashMap<Key, (String, Source)>,
    pub warnings: Vec<String>,
}

impl Given {
    pub fn load(store: &Store, flags: &Flags) -> Result<Self> {
        let file = env_file::EnvFile::load(store)?;
        let mut given = Self { values: HashMap::new(), warnings: file.warnings() };
        for (key, text) in file.values() {
            given.put(key, text, Source::File);
        }
        for &key in Key::ALL {
            if let Some(text) = std::env::var_os(key.name()) {
                given.put(key, &text.to_string_lossy(), Source::Environment);
            }
        }
        for (key, text) in flags {
            given.put(*key, text, Source::Flag);
        }
        Ok(given)
    }

    /// An empty value counts as not given.
    pub fn put(&mut self, key: Key, text: &str, source: Source) {
        let text = value::unquoted(text.trim()).trim();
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
    pub public_url: Option<Url>,
    pub allowed_hosts: Vec<Host>,
    pub trusted_proxies: Vec<IpNet>,
    pub scrollback_lines: u32,
    pub password_style: PasswordStyle,
    pub global_max: u32,
    pub password_max: u32,
}

/// Each line of history is held in memory by the keeper and by every viewer.
const SCROLLBACK_MAX: u32 = 1_000_000;

impl Settings {
    pub fn parse(given: &Given) -> Result<Self> {
        let attempts = |key| given.read(key, |text| value::number(text, 1..=u32::MAX));
        for &key in Key::NOT_YET_SUPPORTED {
            given.read(key, |text| match text == key.default() || value::boolean(text) == Ok(false) {
                true => Ok(()),
                false => Err("nothing, as this release does not support it".to_owned()),
            })?;
        }
        let password_type = given.read(Key::PasswordType, value::password_type)?;
        Ok(Self {
            host: given.read(Key::Host, value::listen_address)?,
            port: given.read(Key::Port, |text| value::number(text, 0..=u16::MAX))?,
            public_url: given.read(Key::PublicUrl, value::optional(value::web_url))?,
            allowed_hosts: given.read(Key::AllowedHosts, value::list(value::host))?,
            trusted_proxies: given.read(Key::TrustedProxies, value::list(value::network))?,
            scrollback_lines: given
                .read(Key::ScrollbackLines, |text| value::number(text, 0..=SCROLLBACK_MAX))?,
            password_style: given.read(Key::PasswordLength, |text| password_type.with_length(text))?,
            global_max: attempts(Key::GlobalMax)?,
            password_max: attempts(Key::PasswordMax)?,
        })
    }

    /// The address to give to people.
    pub fn url(&self) -> String {
        let port = self.port;
        match (&self.public_url, self.host) {
            (Some(url), _) => url.to_string(),
            // Passkeys work on `localhost`, and not on an IP address.
            (None, host) if host.is_unspecified() || host == IpAddr::from([127, 0, 0, 1]) => {
                format!("http://localhost:{port}/")
            }
            (None, host) => format!("http://{}/", std::net::SocketAddr::new(host, port)),
        }
    }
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
