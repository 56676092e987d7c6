//! The settings in this process's environment.

use std::sync::LazyLock;

use super::key::{Flags, Key};
use super::value;

pub struct Environment {
    pub values: Flags,
    pub warnings: Vec<String>,
}

/// Read once, as judging `HOST` may ask a name server.
pub static ENVIRONMENT: LazyLock<Environment> = LazyLock::new(|| {
    let mut warnings = Vec::new();
    let mut bare = |key: Key| {
        let text = variable(key.name())?;
        let Some(why) = why_not_ours(key, value::tidy(&text)) else {
            return Some(text);
        };
        warnings.push(format!(
            "{}={text:?} in the environment is ignored, as {why}; use {}",
            key.name(),
            key.variable()
        ));
        None
    };
    let read = |key: Key| Some((key, key.anchored(&variable(&key.variable()).or_else(|| bare(key))?)));
    Environment { values: Key::supported().filter_map(read).collect(), warnings }
});

/// An empty value counts as not given.
fn variable(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().into_owned()).filter(|text| !value::tidy(text).is_empty())
}

/// Other programs use these two names as well.
fn why_not_ours(key: Key, text: &str) -> Option<&'static str> {
    match key {
        Key::Host => why_not_our_host(text),
        Key::Log => value::log_filter(text).err().map(|_| "it is no filter"),
        _ => None,
    }
}

/// tcsh exports the machine's name as `HOST`, and conda's compilers their target.
fn why_not_our_host(host: &str) -> Option<&'static str> {
    let is_machine = || host.eq_ignore_ascii_case(&rustix::system::uname().nodename().to_string_lossy());
    if variable("HOSTTYPE").is_some() && variable("VENDOR").is_some() && is_machine() {
        Some("tcsh has set it")
    } else {
        value::listen_address(host).err().map(|_| "it names no address")
    }
}
