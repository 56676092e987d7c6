//! Looks an installation over. Nothing here writes.

mod apps;
mod exposure;
mod host;
mod machines;
mod state;

use std::fmt;

use anyhow::Result;
use porthole_system::clock;
use porthole_system::store::Store;

use crate::config::Settings;
use crate::control::Status;

#[derive(Debug, PartialEq)]
pub enum Finding {
    Fine(String),
    /// It could not be checked, and why.
    Unknown(String),
    /// A risk that the owner may have chosen.
    Warning {
        what: String,
        fix: String,
    },
    Fault {
        what: String,
        fix: String,
    },
}

fn warning(what: impl Into<String>, fix: impl Into<String>) -> Finding {
    Finding::Warning { what: what.into(), fix: fix.into() }
}

fn fault(what: impl Into<String>, fix: impl Into<String>) -> Finding {
    Finding::Fault { what: what.into(), fix: fix.into() }
}

/// Our errors read "cause; cure".
impl From<anyhow::Error> for Finding {
    fn from(error: anyhow::Error) -> Self {
        let text = format!("{error:#}");
        let (what, fix) = text.rsplit_once("; ").unwrap_or((&text, "mend that, and run this again"));
        fault(what, fix)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fine(what) => write!(f, "ok       {what}"),
            Self::Unknown(what) => write!(f, "unknown  could not check {what}"),
            Self::Warning { what, fix } => write!(f, "warning  {what}\n         fix: {fix}"),
            Self::Fault { what, fix } => write!(f, "FAULT    {what}\n         fix: {fix}"),
        }
    }
}

/// `problems`, or if there are none, that all is well.
fn or_fine(problems: Vec<Finding>, fine: &str) -> Vec<Finding> {
    if problems.is_empty() { vec![Finding::Fine(fine.to_owned())] } else { problems }
}

pub fn examine(store: &Store, settings: Result<Settings>, running: Option<&Status>) -> Vec<Finding> {
    let mut findings = state::examine(store);
    let own_port = settings.as_ref().ok().filter(|it| it.listens_widely()).map(|it| it.port);
    match settings.and_then(Settings::fit_to_serve) {
        Ok(settings) => {
            findings.extend(exposure::examine(store, &settings, running, clock::now()));
            findings.extend(apps::examine(store, &settings));
        }
        Err(error) => findings.extend([
            error.into(),
            Finding::Unknown("exposure, PUBLIC_URL or certificates, as the settings are at fault".to_owned()),
        ]),
    }
    findings.extend(machines::examine(store, running));
    findings.extend([host::user(), host::sshd(), host::firewall(own_port)]);
    findings
}
