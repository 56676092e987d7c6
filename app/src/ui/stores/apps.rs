//! The apps that this caller may open, and the ports that the owner's terminals listen on.

use leptos::prelude::*;
use porthole_protocol::NewApp;
use porthole_protocol::{AppInfo, OpenPort, is_dns_label};

use super::account::Account;
use super::notices::Notices;
use crate::api::apps::add_app;
use crate::output::links::Local;
use crate::ui::platform::address::BlankTab;
use crate::ui::platform::address::{address_of, open_apart};

/// With its machine, unless that is this server.
pub type PortOn = (Local, Option<String>);

#[derive(Clone, Copy)]
pub struct Apps {
    account: Account,
    pub all: RwSignal<Vec<AppInfo>>,
    pub ports: RwSignal<Vec<OpenPort>>,
    /// A link to a port that is no app yet, while the owner is asked about it.
    pub clicked: RwSignal<Option<PortOn>>,
    notices: Notices,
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
    pub fn new(account: Account, notices: Notices) -> Self {
        Self {
            account,
            notices,
            all: RwSignal::default(),
            ports: RwSignal::default(),
            clicked: RwSignal::new(None),
        }
    }

    pub fn follow(self, apps: Vec<AppInfo>, ports: Vec<OpenPort>) {
        self.all.set(apps);
        self.ports.set(ports);
    }

    /// A new socket tells only of what there is.
    pub fn forget(self) {
        self.all.set(Vec::new());
        self.ports.set(Vec::new());
    }

    fn name_of(self, port: u16, machine: Option<&str>) -> Option<String> {
        self.all
            .read()
            .iter()
            .find(|app| app.port == port && app.machine.as_deref() == machine)
            .map(|app| app.name.clone())
    }

    /// Opens a port in a new tab, and for that makes it an app if it is none.
    pub fn publish(self, (Local { port, path }, machine): PortOn) {
        let (tab, known) = (BlankTab::open(), untrack(|| self.name_of(port, machine.as_deref())));
        self.notices.attempt(async move {
            let name = match known {
                Some(name) => name,
                None => {
                    add_app(NewApp {
                        name: format!("{}-{port}", machine.as_deref().unwrap_or("port")),
                        port,
                        public_host: None,
                        machine,
                    })
                    .await?
                    .name
                }
            };
            tab.go(&way_into(&name, &path));
            Ok(())
        });
        self.clicked.set(None);
    }

    /// Opens a link from the output. Any program can print one, so a click alone publishes nothing.
    pub fn open_link(self, address: &str, machine: Option<&str>) {
        let local = Local::of(address).filter(|_| !address.starts_with(&address_of("/")));
        match local.map(|local| (untrack(|| self.name_of(local.port, machine)), local)) {
            Some((Some(name), local)) => open_apart(&way_into(&name, &local.path)),
            Some((None, local)) if !self.account.is_guest() => {
                self.clicked.set(Some((local, machine.map(str::to_owned))))
            }
            _ => open_apart(address),
        }
    }
}
