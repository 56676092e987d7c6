//! The log on standard error, whose filter can be changed while the process runs.

use std::sync::OnceLock;

use tracing::Level;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::{EnvFilter, filter_fn};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{Registry, reload};

pub const DEFAULT_FILTER: &str = "info";
/// The start of the names of our crates, and so of the targets of their events.
const OWN_TARGETS: &str = "porthole";

static FILTER: OnceLock<reload::Handle<EnvFilter, Registry>> = OnceLock::new();

/// Starts the log with the default filter.
pub fn start() {
    let (filter, handle) = reload::Layer::new(EnvFilter::new(DEFAULT_FILTER));
    // What libraries say in detail can have headers, credentials and frames in it.
    let is_safe =
        filter_fn(|it| it.target().starts_with(OWN_TARGETS) || it.is_event() && *it.level() <= Level::WARN);
    let output = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    if Registry::default().with(filter).with(is_safe).with(output).try_init().is_ok() {
        let _ = FILTER.set(handle);
    }
}

/// `None` unless it is a `tracing` filter. A word that is no level would be read as a target and silence the log, so a
/// target alone must be one of ours.
fn parse(text: &str) -> Option<EnvFilter> {
    let parts: Vec<_> = text.split(',').map(str::trim).filter(|part| !part.is_empty()).collect();
    let is_meant = |part: &&str| {
        part.contains(['=', '[']) || part.starts_with(OWN_TARGETS) || part.parse::<LevelFilter>().is_ok()
    };
    parts.iter().all(is_meant).then(|| EnvFilter::builder().parse(parts.join(",")).ok()).flatten()
}

pub fn is_filter(text: &str) -> bool {
    parse(text).is_some()
}

/// Text that is no filter changes nothing.
pub fn set_filter(text: &str) {
    if let Some((handle, filter)) = FILTER.get().zip(parse(text)) {
        let _ = handle.reload(filter);
    }
}
