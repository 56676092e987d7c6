//! `porthole invite` and `enrol`, and what `machine add` and `join` have in common with them.

use std::io::{IsTerminal, Read};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, bail};
use hyper::Method;
use porthole_protocol::{Application, Grant, Membership, NewToken, checked_label};
use porthole_system::clock;
use porthole_system::console::warn;
use porthole_system::store::Writer;
use porthole_system::store::{Store, Table};

use super::token::Rights;
use super::{change, flags, prompt, say};
use crate::app::inviting;
use crate::auth::enrolled::{self, Enrolment};
use crate::auth::grants::invitations::{self, InvitationText};
use crate::auth::grants::tokens;
use crate::auth::secret::Secret;
use crate::client::{Client, printable};
use crate::config::{self};
use crate::control;
use crate::net::http_client;
use crate::net::proxy::Proxy;
use crate::tls::clients::{self, Authority};
use crate::tls::pinned::ServerVerifier;

/// Far more than an invitation has.
const INPUT_BYTES: u64 = 64 << 10;

pub async fn invite(name: String, rights: Rights) -> Result<()> {
    let store = Store::open()?;
    let mut grant = Grant::default();
    rights.changes(&store).await?(&mut grant);
    let invite = |writer: &Writer| {
        let (summary, now) = (tokens::summary(&name, &grant), clock::now());
        let token = tokens::checked(&Table::new(&store).read()?, NewToken { name, grant }, now)?;
        Ok((
            summary,
            invitations::create(&Table::new(&store), writer, token, invitations::Purpose::Enrolling, now)?,
        ))
    };
    print_invitation(&store, "invite", "enrol", invite).await
}

/// `invite` gives the event's detail and the secret. `command` is what the other machine runs.
pub async fn print_invitation(
    store: &Store,
    event: &'static str,
    command: &str,
    invite: impl FnOnce(&Writer) -> Result<(String, Secret)>,
) -> Result<()> {
    let running = control::status(store).await?;
    let settings = flags::settings(store, &flags::overrides_with(running.as_ref()))?;
    let (url, key) = (inviting::address(&settings, None)?, inviting::server_key(store, &settings)?);
    let (detail, secret) = store
        .writer()
        .and_then(|writer| Authority::load_or_make(&writer, clock::now()).and_then(|_| invite(&writer)))?;
    change::announce(store, event, detail).await?;
    if config::is_loopback(&url) {
        warn(format!(
            "another machine finds {url} only through a tunnel; set PUBLIC_URL, or correct the address in the line"
        ));
    }
    if running.is_none() {
        warn("Porthole is not running; run `porthole start`");
    }
    eprintln!(
        "Run `porthole {command}` on the other machine within ten minutes, and give it this line. It works once."
    );
    say!("{}", InvitationText { url, secret: secret.reveal(), key });
    Ok(())
}

pub fn read_invitation(source: &str) -> Result<InvitationText> {
    if std::io::stdin().is_terminal() {
        return InvitationText::parse(
            &prompt::line(&format!("The line from `{source}`: "))?.unwrap_or_default(),
        );
    }
    let mut bytes = Vec::new();
    std::io::stdin().take(INPUT_BYTES).read_to_end(&mut bytes)?;
    InvitationText::parse(&porthole_system::text::decode(&bytes))
}

pub async fn enrol(name: Option<String>) -> Result<()> {
    if name.as_ref().is_some_and(|name| InvitationText::parse(name).is_ok()) {
        bail!(
            "other users can read a command's arguments; run `porthole enrol` alone, and paste the invitation"
        );
    }
    let (store, invitation) = (Store::open()?, read_invitation("porthole invite")?);
    let url = invitation.url.clone();
    let name = checked_label(name.as_deref().map(config::tidy).or(url.host_str()).unwrap_or_default())?;
    if let Some(other) =
        enrolled::load(&store)?.iter().find(|it| it.is_named(&name) && it.url != url.as_str())
    {
        bail!(
            "{name:?} is {} already; choose another name, as in `porthole enrol work`",
            printable(&other.url)
        );
    }
    // The invitation works once, so a folder that cannot be written must show now.
    enrolled::change(&store.writer()?, |_| ())?;

    let enrolment = Enrolment { name: name.clone(), ..apply(invitation, false, None).await? };
    enrolled::change(&store.writer()?, |all| {
        all.retain(|it| !it.is_named(&name));
        all.push(enrolment);
    })?;
    say!("Enrolled with {url}. Try: porthole ls --on {}", porthole_app::text::shell_word(name.as_bytes()));
    Ok(())
}

/// Uses the invitation up. The name in the result is the one that the server has given.
pub async fn apply(
    InvitationText { url, secret, key: pin }: InvitationText,
    joins: bool,
    proxy: Option<Proxy>,
) -> Result<Enrolment> {
    let (key, csr) = clients::make_request()?;
    let judge = OnceLock::<Arc<ServerVerifier>>::new();
    let client = Client::newcomer(&url, proxy, || {
        ServerVerifier::new(http_client::system_roots(), pin).inspect(|it| _ = judge.set(it.clone()))
    })?;
    let answer = client
        .call(Method::POST, "api/enroll", serde_json::to_vec(&Application { token: secret, csr, joins })?)
        .await?;
    let Membership { name, token, certificate } =
        serde_json::from_slice(&answer).context("the answer is not Porthole's")?;
    // A key that the system's authorities vouch for is replaced at each renewal, and must not be trusted for good.
    let has_own_authorities =
        ["SSL_CERT_FILE", "SSL_CERT_DIR"].iter().any(|name| std::env::var_os(name).is_some());
    let pin = pin.filter(|_| has_own_authorities || judge.get().is_some_and(|judge| judge.went_by_pin()));
    Ok(Enrolment { name: printable(&name), url: url.to_string(), pin, token, certificate, key })
}
