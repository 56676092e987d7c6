//! One request: who makes it, and what the answer owes them.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::http::HeaderMap;
use porthole_app::protocol::{ApiResult, ClientId, ErrorCode, Participant};

use super::App;
use super::cookies::{self, Jar};
use crate::auth::sign_ins::Device;
use crate::clock;

pub enum Caller {
    Anonymous,
    Owner(Device),
}

/// The other end of a request.
pub struct Peer {
    pub address: IpAddr,
    pub browser: String,
    /// The browser came over HTTPS.
    pub secure: bool,
}

pub struct Call {
    pub app: Arc<App>,
    pub peer: Peer,
    pub caller: Caller,
    pub jar: Jar,
    proved: AtomicBool,
}

impl Call {
    pub fn new(app: Arc<App>, peer: Peer, headers: &HeaderMap) -> Self {
        let device =
            cookies::SESSION.values(headers).find_map(|token| app.sign_ins.find(&token, clock::now()));
        let caller = device.map_or(Caller::Anonymous, Caller::Owner);
        Self { jar: Jar::new(peer.secure), app, peer, caller, proved: AtomicBool::new(false) }
    }

    /// Notes that the caller gave a right credential, so that the request costs them nothing.
    pub fn proved_itself(&self) {
        self.proved.store(true, Ordering::Relaxed);
    }

    pub fn has_proved_itself(&self) -> bool {
        self.proved.load(Ordering::Relaxed)
    }

    /// The caller as one of their tabs. Without an id, as a tab that is like no other.
    pub fn participant(&self, client_id: Option<ClientId>) -> ApiResult<Participant> {
        let Caller::Owner(device) = &self.caller else {
            return Err(ErrorCode::Unauthorized.because("Sign in first."));
        };
        let client_id = client_id.unwrap_or_else(|| ClientId::from_number(rand::random()));
        Ok(Participant { device: device.id.clone(), client_id, name: self.peer.browser.clone() })
    }

    /// Ends when the caller's rights do.
    pub async fn ended(&self) {
        match &self.caller {
            Caller::Anonymous => {}
            Caller::Owner(device) => device.ended().await,
        }
    }
}

impl porthole_app::api::Backend for Call {}
