//! A flag for every setting: `--port` for `PORT`, `--public-url` for `PUBLIC_URL`.

use anyhow::Result;
use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use porthole_system::store::Store;

use crate::config::launch::Launch;
use crate::config::{self, Flags, Given, Key, Settings};
use crate::control::{self, Status};

pub struct SettingFlags(pub Flags);

impl FromArgMatches for SettingFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(
            Key::ALL
                .iter()
                .filter_map(|&key| Some((key, matches.get_one::<String>(key.name())?.clone())))
                .collect(),
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| self.0.extend(flags.0))
    }
}

impl Args for SettingFlags {
    fn augment_args(command: Command) -> Command {
        command.args_override_self(true).args(Key::ALL.iter().map(|&key| {
            let flag = Arg::new(key.name()).long(key.flag()).value_name("VALUE").allow_negative_numbers(true);
            match key.default() {
                "" => flag.help(key.help()),
                default @ ("true" | "false") => flag
                    .num_args(0..=1)
                    .default_missing_value("true")
                    .help(format!("{} [default: {default}]", key.help())),
                default => flag.help(format!("{} [default: {default}]", key.help())),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

/// Reads all settings, and prints what is worth a warning.
pub fn settings(store: &Store, flags: &Flags) -> Result<Settings> {
    settings_of(store, &Launch::new(flags, false))
}

pub fn settings_of(store: &Store, launch: &Launch) -> Result<Settings> {
    let given = Given::load_in(store, &launch.environment(), &launch.flags())?;
    let settings = Settings::parse(&given)?;
    given.print_warnings();
    Ok(settings)
}

/// [`overrides_with`] the server that runs, if one does.
pub async fn overrides(store: &Store) -> Result<Flags> {
    Ok(overrides_with(control::status(store).await?.as_ref()))
}

/// What overrides `.env` for this instance: this command's environment, then the running server's and its flags.
pub fn overrides_with(running: Option<&Status>) -> Flags {
    let mut all = config::environment();
    if let Some(status) = running {
        all.extend(status.launch.environment().into_iter().chain(status.launch.flags()));
        for (key, value) in &mut all {
            if let Some(port) = status.port.filter(|_| *key == Key::Port) {
                *value = port.to_string();
            }
        }
    }
    Key::ALL.iter().filter_map(|key| all.iter().rfind(|(each, _)| each == key).cloned()).collect()
}
