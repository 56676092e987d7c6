//! Getting a notice to a device whose page is closed: by Web Push, or by a webhook.

pub mod burst;
pub mod delivery;
mod endpoint;
pub mod push;
pub mod subscriptions;
pub mod vapid;
pub mod webhook;
