//! Who makes a request, what they may see, and for how long.

use axum::http::header::{AUTHORIZATION, UPGRADE};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue};
use porthole_protocol::ApiResult;
use porthole_protocol::TerminalStatus;
use porthole_protocol::lock::Hold;
use porthole_protocol::{
    Capability, ClientId, Grant, GuestEnd, Participant, Role, Terminal, TerminalId, Timestamp,
};

use super::cookies::{self, Jar};
use super::through_hub::ThroughHub;
use crate::app::App;
use crate::apps::Grantee;
use crate::auth::grants::guests::GuestLink;
use crate::auth::grants::sign_ins::{Device, Lookup};
use crate::auth::grants::tokens::{self, Token};
use crate::auth::grants::view_starts::Start;
use crate::auth::rights::{FOR_GOOD, Standing};
use crate::auth::secret::Fingerprint;
use crate::machine_link::messages::CallerKind;
use crate::machines::records::{CREDENTIAL_PREFIX, Machine};

pub enum Caller {
    Anonymous,
    Owner(Device),
    /// Anyone at all, while `AUTH_DISABLED` is set.
    Unchecked,
    Guest(GuestLink),
    Token(Token),
    /// A command on this host. It may use the terminals, and no more.
    Local,
    /// On a hub. It may keep its link, and no more.
    Machine(Machine),
    /// On a machine.
    ThroughHub(ThroughHub),
}

/// Why a caller's open sockets must close.
pub enum Lapse {
    Ended,
    /// The sign-in has a new token, which whoever else had the old one lacks.
    Renewed,
    Guest(GuestEnd),
    /// The token may do less than it could.
    Narrowed,
    /// The client certificate counts no longer.
    ShutOut,
    /// This machine has left its hub.
    Unlinked,
}

impl Lapse {
    /// The caller does not just come back with a new cookie or connection.
    pub fn is_final(&self) -> bool {
        !matches!(self, Self::Renewed | Self::ShutOut)
    }
}

/// What a request's credentials amount to.
pub struct Identity {
    pub caller: Caller,
    /// The sign-in whose replaced token came with it.
    pub replayed: Option<String>,
    /// It has the cookie of a guest who is one no longer.
    pub former_guest: Option<GuestEnd>,
}

impl Identity {
    pub fn plain(caller: Caller) -> Self {
        Self { caller, replayed: None, former_guest: None }
    }

    /// A request that brings a token or a ticket has its rights and no others, whatever cookies come with it.
    pub fn of(app: &App, request: &Parts, jar: &Jar, now: Timestamp) -> Self {
        if let Some(token) =
            by_ticket(app, request, now).or_else(|| by_bearer(app, request.headers.get(AUTHORIZATION)?, now))
        {
            return Self::plain(token.map_or(Caller::Anonymous, Caller::Token));
        }
        if let Some(credential) =
            request.headers.get(AUTHORIZATION).and_then(|it| bearer(it, CREDENTIAL_PREFIX))
        {
            let machine = app.machines.records.all().iter().find(|it| it.has_credential(credential)).cloned();
            return Self::plain(machine.map_or(Caller::Anonymous, Caller::Machine));
        }
        let mut replayed = None;
        let look_up = |token: &str| {
            Some(app.grants.sign_ins.find(token, now)).filter(|it| !matches!(it, Lookup::Unknown))
        };
        let links = app.grants.links.all();
        let theirs = jar
            .recognise(cookies::GUEST, |token| links.iter().find(|it| it.has_guest(Fingerprint::of(token))));
        for found in jar.recognise(cookies::SESSION, look_up) {
            match found {
                Lookup::Live(device) => return Self::plain(Caller::Owner(device)),
                Lookup::Replayed { id } => replayed = Some(id),
                Lookup::Unknown => {}
            }
        }
        // A cookie that an app has planted must not hide a good one.
        let link = theirs.into_iter().min_by_key(|link| link.end(now).is_some());
        let former_guest = link.and_then(|link| link.end(now));
        let caller = match link {
            _ if app.settings().auth_disabled => Caller::Unchecked,
            Some(link) if former_guest.is_none() => Caller::Guest(link.clone()),
            _ => Caller::Anonymous,
        };
        Self { caller, replayed, former_guest }
    }
}

/// Whether a request has a sign-in's cookie that was set over HTTPS.
pub fn has_secure_cookie(app: &App, headers: &HeaderMap, now: Timestamp) -> bool {
    let mut found = cookies::SESSION.values(headers).map(|token| app.grants.sign_ins.find(&token, now));
    found.any(|found| matches!(found, Lookup::Live(device) if device.secure))
}

fn live_token(app: &App, now: Timestamp, is_it: impl Fn(&Token) -> bool) -> Option<Token> {
    app.grants.tokens.all().iter().find(|token| is_it(token) && token.is_live(now)).cloned()
}

fn bearer<'a>(authorization: &'a HeaderValue, prefix: &str) -> Option<&'a str> {
    let (scheme, token) = authorization.to_str().ok()?.trim().split_once(' ')?;
    Some(token.trim()).filter(|token| scheme.eq_ignore_ascii_case("bearer") && token.starts_with(prefix))
}

/// `None` if the request brings no token; `Some(None)` if it brings one that is no good.
pub fn by_bearer(app: &App, authorization: &HeaderValue, now: Timestamp) -> Option<Option<Token>> {
    let hash = Fingerprint::of(bearer(authorization, tokens::PREFIX)?);
    Some(live_token(app, now, |token| token.is(hash)))
}

/// The same for a ticket, which any try uses up.
fn by_ticket(app: &App, request: &Parts, now: Timestamp) -> Option<Option<Token>> {
    let (_, ticket) =
        url::form_urlencoded::parse(request.uri.query()?.as_bytes()).find(|(key, _)| key == "ticket")?;
    let trade = || {
        let ticket = app.tickets.take(&Fingerprint::of(&*ticket).as_key(), now)?;
        let machine = ticket.terminal.machine();
        let route =
            format!("{}/terminal/", machine.map(|name| format!("/machines/{name}")).unwrap_or_default());
        let name =
            request.uri.path().strip_prefix(&route).filter(|_| request.headers.contains_key(UPGRADE))?;
        let (token, name) = (
            live_token(app, now, |token| token.info.id == ticket.token_id)?,
            percent_encoding::percent_decode_str(name).decode_utf8_lossy(),
        );
        let named = Caller::Token(token.clone())
            .terminal_named(app, machine, &name)
            .unwrap_or(TerminalId(name.into_owned()));
        (named == ticket.terminal).then_some(token)
    };
    Some(trade())
}

impl Caller {
    /// For the log.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Anonymous => "anonymous",
            Self::Owner(_) | Self::Unchecked => "owner",
            Self::Guest(_) => "guest",
            Self::Token(_) => "token",
            Self::Local => "local",
            Self::Machine(_) => "machine",
            Self::ThroughHub(_) => "hub",
        }
    }

    pub fn is_owner(&self) -> bool {
        matches!(self, Self::Owner(_) | Self::Unchecked)
    }

    /// Signed in here, or at this machine's hub.
    pub fn is_any_owner(&self) -> bool {
        self.is_owner() || matches!(self, Self::ThroughHub(it) if it.said.kind == CallerKind::Owner)
    }

    /// A token that can type could be the owner's, at a command line.
    pub fn may_be_the_owner(&self) -> bool {
        self.can(Capability::TerminalsWrite) || matches!(self, Self::ThroughHub(it) if it.is_in_person())
    }

    pub fn guest_id(&self) -> Option<&str> {
        match self {
            Self::Guest(link) => Some(&link.id),
            Self::ThroughHub(it) if it.is_guest() => Some(&it.device),
            _ => None,
        }
    }

    /// Its terminals, unless it may see all.
    pub fn limited_to(&self) -> Option<&[TerminalId]> {
        match self {
            Self::Guest(link) => Some(&link.session_ids),
            Self::Token(token) => token.grant.session_ids.as_deref(),
            Self::ThroughHub(it) => it.said.terminals.as_deref(),
            _ => None,
        }
    }

    /// To anyone else, the machine does not exist. A hub does not reach the machines of its machines.
    pub fn may_reach(&self, machine: &str) -> bool {
        match self {
            Self::Anonymous | Self::Machine(_) | Self::ThroughHub(_) => false,
            Self::Owner(_) | Self::Unchecked | Self::Local => true,
            Self::Guest(link) => link.session_ids.iter().any(|id| id.machine() == Some(machine)),
            Self::Token(token) => token.grant.reaches_machine(machine),
        }
    }

    pub fn can(&self, capability: Capability) -> bool {
        use Capability::{TerminalsManage, TerminalsRead, TerminalsWrite};
        match self {
            Self::Local => matches!(capability, TerminalsRead | TerminalsWrite | TerminalsManage),
            Self::ThroughHub(it) => it.can(capability),
            _ => self.is_owner() || self.grant().is_some_and(|grant| grant.can.contains(&capability)),
        }
    }

    pub fn grant(&self) -> Option<&Grant> {
        if let Self::Token(token) = self { Some(&token.grant) } else { None }
    }

    /// What this browser's pass for an app would rest on, if it may have one.
    pub fn grantee_for(&self, app_id: &str) -> Option<Grantee> {
        match self {
            Self::Owner(device) => {
                Some(Grantee::SignIn { id: device.id.clone(), proved_at: device.proved_at })
            }
            Self::Unchecked => Some(Grantee::Anyone),
            Self::Guest(link) => link.has_app(app_id).then(|| Grantee::Link(link.id.clone())),
            Self::Anonymous | Self::Token(_) | Self::Local | Self::Machine(_) | Self::ThroughHub(_) => None,
        }
    }

    /// To anyone else, the terminal does not exist.
    pub fn may_see(&self, terminal: &TerminalId) -> bool {
        match self {
            Self::Anonymous | Self::Machine(_) => false,
            Self::ThroughHub(it) => it.may_see(terminal),
            Self::Owner(_) | Self::Unchecked | Self::Local => true,
            Self::Guest(link) => link.session_ids.contains(terminal),
            Self::Token(token) => token.grant.reaches(terminal),
        }
    }

    /// Among those that this caller may see, here or on that machine.
    pub fn terminal_named(&self, app: &App, machine: Option<&str>, name: &str) -> ApiResult<TerminalId> {
        let mut all = match machine {
            None => app.terminals.names(),
            Some(_) => app.machines.terminals().into_iter().map(|it| (it.id, it.label)).collect(),
        };
        all.retain(|(id, _)| id.machine() == machine && self.may_see(id));
        crate::naming::find(&all, name, self.guest_id().is_some() || self.can(Capability::TerminalsRead))
    }

    /// Where a terminal's output stood when this caller could first see it. `None` while that is not known.
    pub fn start_of(&self, terminal: &TerminalId) -> Option<Start> {
        match self {
            Self::Anonymous | Self::Machine(_) => None,
            Self::Owner(_) | Self::Unchecked | Self::Local => Some(Start::default()),
            Self::ThroughHub(it) => it.start_of(terminal),
            // Only its machine knows.
            _ if terminal.machine().is_some() => None,
            Self::Guest(GuestLink { view_starts, .. }) | Self::Token(Token { view_starts, .. }) => {
                view_starts.start_of(terminal)
            }
        }
    }

    /// Whether the output from `position` on is all such as this caller could have watched.
    pub fn may_resume(&self, terminal: &TerminalId, position: u64) -> bool {
        self.start_of(terminal).is_some_and(|start| start.position <= position)
    }

    /// A program may report what it does not show.
    pub fn limit_status(&self, status: &mut TerminalStatus) {
        status.message.take_if(|_| self.guest_id().is_some());
    }

    /// The terminals as this caller may know them. A guest learns nothing of who else is there.
    pub fn view(&self, mut terminals: Vec<Terminal>) -> Vec<Terminal> {
        terminals.retain(|terminal| self.may_see(&terminal.id));
        for Terminal { id, activity, .. } in &mut terminals {
            if self.start_of(id).is_none_or(|start| activity.alerts <= start.alerts) {
                activity.alert.clear();
            }
        }
        if let Some(own) = self.guest_id() {
            for terminal in &mut terminals {
                terminal.private = Default::default();
                terminal.activity.status.iter_mut().for_each(|status| self.limit_status(status));
                terminal.viewers.retain(|viewer| viewer.device == own);
                terminal.lock.requests.retain(|request| request.guest.device == own);
                if terminal.lock.controller().is_some_and(|controller| controller.device != own) {
                    let (device, client_id, name) =
                        (String::new(), ClientId::from_number(0), "Someone else".to_owned());
                    terminal.lock.hold = Hold::Held {
                        controller: Participant { role: Role::Owner, device, client_id, name },
                        absent_since: None,
                    };
                }
            }
        }
        terminals
    }

    /// How long these rights will last at least, or why they have not.
    pub fn standing(&self, app: &App, now: Timestamp) -> Standing<Lapse> {
        match self {
            Self::Unchecked if app.settings().auth_disabled => Ok(FOR_GOOD),
            Self::Local => Ok(FOR_GOOD),
            Self::Machine(machine) => app.machines.stands(machine).then_some(FOR_GOOD).ok_or(Lapse::Ended),
            // The hub ends the streams of a caller whose own rights have ended.
            Self::ThroughHub(it) => app.hub.stands(&it.joined).then_some(FOR_GOOD).ok_or(Lapse::Unlinked),
            Self::Anonymous | Self::Unchecked => Err(Lapse::Ended),
            Self::Owner(device) => match app.grants.sign_ins.current(&device.id, now) {
                Some((proved_at, until)) if proved_at == device.proved_at => Ok(until.since(now)),
                Some(_) => Err(Lapse::Renewed),
                None => Err(Lapse::Ended),
            },
            Self::Guest(was) => match app.grants.links.all().iter().find(|link| link.id == was.id) {
                Some(link) => {
                    link.end(now).map_or(Ok(link.expires_at.since(now)), |end| Err(Lapse::Guest(end)))
                }
                None => Err(Lapse::Guest(GuestEnd::Revoked)),
            },
            Self::Token(was) => match live_token(app, now, |token| token.info.id == was.id) {
                Some(token) if token.grant.covers(&was.grant) => {
                    Ok(token.grant.expires_at.map_or(FOR_GOOD, |at| at.since(now)))
                }
                Some(_) => Err(Lapse::Narrowed),
                None => Err(Lapse::Ended),
            },
        }
    }
}
