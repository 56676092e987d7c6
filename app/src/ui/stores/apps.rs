//! The apps that this caller may open, and the ports that the owner is offered.

use leptos::prelude::*;
use porthole_protocol::{AppInfo, OpenPort, is_dns_label};

use super::account::Account;
use crate::output::links::Local;
use crate::ui::platform::address::{address_of, open_apart};
use crate::ui::platform::storage::BrowserStorage;

const DECLINED_KEY: &str = "declined-ports";

#[derive(Clone, PartialEq)]
pub struct Offer {
    pub local: Local,
    /// `None` if it comes from a link.
    pub program: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Apps {
    account: Account,
    pub all: RwSignal<Vec<AppInfo>>,
    ports: RwSignal<Vec<OpenPort>>,
    /// Not offered again until they have closed.
    declined: RwSignal<Vec<u16>>,
    clicked: RwSignal<Option<Local>>,
}

/// The address that leads into an app, at a path of its own.
pub fn way_into(name: &str, path: &str) -> String {
    address_of(&format!("/apps/{name}?to={}", js_sys::encode_uri_component(path)))
}

/// A browser that was sent here to sign in goes on to the app that it wanted. True if it does.
pub fn go_on_to_app() -> bool {
    let (location, query) = (window().location(), window().location().search().unwrap_or_default());
    let wanted = query.strip_prefix("?app=").map(|rest| rest.split_once('&').unwrap_or((rest, "")));
    let fragment = location.hash().unwrap_or_default();
    let route = wanted
        .filter(|(name, _)| is_dns_label(name))
        .map(|(name, rest)| format!("/apps/{name}?{rest}{fragment}"));
    route.is_some_and(|route| location.replace(&address_of(&route)).is_ok())
}

impl Apps {
    pub fn load(account: Account) -> Self {
        let declined = BrowserStorage::Tab.get(DECLINED_KEY).unwrap_or_default();
        let declined = RwSignal::new(declined.split(' ').filter_map(|port| port.parse().ok()).collect());
        Self {
            account,
            all: RwSignal::default(),
            ports: RwSignal::default(),
            declined,
            clicked: RwSignal::new(None),
        }
    }

    pub fn follow(self, apps: Vec<AppInfo>, ports: Vec<OpenPort>) {
        let has = |ports: &[OpenPort], port| ports.iter().any(|open| open.port == port);
        let before = self.ports.get_untracked();
        self.change_declined(|declined| declined.retain(|&port| has(&ports, port) || !has(&before, port)));
        self.all.set(apps);
        self.ports.set(ports);
    }

    /// A new socket tells only of what there is.
    pub fn forget(self) {
        self.all.set(Vec::new());
        self.ports.set(Vec::new());
    }

    fn change_declined(self, change: impl FnOnce(&mut Vec<u16>)) {
        self.declined.update(change);
        BrowserStorage::Tab.set(
            DECLINED_KEY,
            &self.declined.read_untracked().iter().map(|port| format!("{port} ")).collect::<String>(),
        );
    }

    fn name_of(self, port: u16) -> Option<String> {
        self.all.read().iter().find(|app| app.port == port).map(|app| app.name.clone())
    }

    pub fn offer(self) -> Option<Offer> {
        let is_new = |open: &&OpenPort| {
            !self.declined.read().contains(&open.port) && self.name_of(open.port).is_none()
        };
        self.clicked.get().map(|local| Offer { local, program: None }).or_else(|| {
            let OpenPort { port, program, .. } = self.ports.read().iter().find(is_new)?.clone();
            Some(Offer { local: Local { port, path: "/".to_owned() }, program: Some(program) })
        })
    }

    /// The offer of this port has had its answer, which holds for the other ports of its terminal too.
    pub fn settle(self, port: u16) {
        let ports = self.ports.get_untracked();
        let terminal = ports.iter().find(|open| open.port == port).map(|open| &open.session_id);
        self.change_declined(|declined| {
            declined.extend(ports.iter().filter(|it| Some(&it.session_id) == terminal).map(|it| it.port))
        });
        self.clicked.set(None);
    }

    /// Opens a link from the output. Any program can print one, so a click alone publishes nothing.
    pub fn open_link(self, address: &str) {
        let local = Local::of(address).filter(|_| !address.starts_with(&address_of("/")));
        match local.map(|local| (untrack(|| self.name_of(local.port)), local)) {
            Some((Some(name), local)) => open_apart(&way_into(&name, &local.path)),
            Some((None, local)) if !self.account.is_guest() => self.clicked.set(Some(local)),
            _ => open_apart(address),
        }
    }
}
