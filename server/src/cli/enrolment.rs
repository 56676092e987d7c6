//! `porthole invite` and `enrol`.

use std::io::{IsTerminal, Read};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, bail, ensure};
use hyper::Method;
use porthole_protocol::{Application, Grant, Membership, NewToken, checked_label};
use porthole_system::clock;
use porthole_system::console::warn;
use porthole_system::store::{Store, Table};
use url::Url;

use super::token::Rights;
use super::{change, flags, prompt, say};
use crate::auth::grants::invitations::{self, InvitationText};
use crate::auth::grants::tokens;
use crate::auth::secret::Fingerprint;
use crate::client::enrolled::{self, Enrolment};
use crate::client::{Client, printable};
use crate::config::{self, Settings};
use crate::control;
use crate::net::http_client;
use crate::tls;
use crate::tls::clients::{self, Authority};
use crate::tls::pinned::ServerVerifier;

/// Far more than an invitation has.
const INPUT_BYTES: u64 = 64 << 10;

pub async fn invite(name: String, rights: Rights) -> Result<()> {
    let store = Store::open()?;
    let running = control::status(&store).await?;
    let settings = flags::settings(&store, &flags::overrides_with(running.as_ref()))?;
    let (url, key) = (address(&settings)?, server_key(&store, &settings)?);
    let mut grant = Grant::default();
    rights.changes(&store).await?(&mut grant);
    let summary = tokens::summary(&name, &grant);
    let secret = {
        let (writer, now) = (store.writer()?, clock::now());
        let token = tokens::checked(&Table::new(&store).read()?, NewToken { name, grant }, now)?;
        Authority::load_or_make(&writer, now)?;
        invitations::create(&Table::new(&store), &writer, token, now)?
    };
    change::announce(&store, "invite", summary).await?;
    if config::is_loopback(&url) {
        warn(format!(
            "another machine finds {url} only through a tunnel; set PUBLIC_URL, or put the address in the line right"
        ));
    }
    if running.is_none() {
        warn("Porthole is not running; run `porthole start`");
    }
    eprintln!(
        "Run `porthole enrol` on the other machine within ten minutes, and give it this line. It works once."
    );
    say!("{}", InvitationText { url, secret: secret.reveal(), key });
    Ok(())
}

/// Where another machine finds this server.
fn address(settings: &Settings) -> Result<Url> {
    let mut url = Url::parse(&settings.url())?;
    let is_unnamed = settings.public_url.is_none() && settings.host.is_unspecified() && settings.tls.is_on();
    if let Some(host) = settings.allowed_hosts.first().filter(|_| is_unnamed) {
        url.set_host(Some(&host.to_string()))?;
    }
    ensure!(
        !config::is_plain_and_remote(&url),
        "over plain HTTP anyone on the network could read the invitation; set TLS, or an https PUBLIC_URL"
    );
    Ok(url)
}

/// `None` where the other machine is sure to know the authority, or the certificate is a proxy's.
fn server_key(store: &Store, settings: &Settings) -> Result<Option<Fingerprint>> {
    if !settings.tls.is_on() || settings.tls.acme().is_some_and(|acme| acme.is_lets_encrypt()) {
        return Ok(None);
    }
    let identity = tls::inspect(store, settings)?;
    Ok(identity.context("the server has no certificate yet; start it, and see `porthole status`")?.pin())
}

fn read_invitation() -> Result<InvitationText> {
    if std::io::stdin().is_terminal() {
        return InvitationText::parse(
            &prompt::line("The line from `porthole invite`: ")?.unwrap_or_default(),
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
    let (store, InvitationText { url, secret, key: pin }) = (Store::open()?, read_invitation()?);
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

    let (key, csr) = clients::make_request()?;
    let judge = OnceLock::<Arc<ServerVerifier>>::new();
    let client = Client::newcomer(&url, || {
        ServerVerifier::new(http_client::system_roots(), pin).inspect(|it| _ = judge.set(it.clone()))
    })?;
    let answer = client
        .call(Method::POST, "api/enroll", serde_json::to_vec(&Application { token: secret, csr })?)
        .await?;
    let Membership { token, certificate } =
        serde_json::from_slice(&answer).context("the answer is not Porthole's")?;
    // A key that the system's authorities vouch for is replaced at each renewal, and must not be trusted for good.
    let has_own_authorities =
        ["SSL_CERT_FILE", "SSL_CERT_DIR"].iter().any(|name| std::env::var_os(name).is_some());
    let pin = pin.filter(|_| has_own_authorities || judge.get().is_some_and(|judge| judge.went_by_pin()));
    enrolled::change(&store.writer()?, |all| {
        all.retain(|it| !it.is_named(&name));
        all.push(Enrolment { name: name.clone(), url: url.to_string(), pin, token, certificate, key });
    })?;
    say!("Enrolled with {url}. Try: porthole ls --on {}", porthole_app::text::shell_word(name.as_bytes()));
    Ok(())
}
