//! What the settings open to the network, and whether they agree with each other.

use std::time::Duration;

use porthole_protocol::Timestamp;
use porthole_protocol::sign_in::{Passkeys, Policy, Totp};
use porthole_system::clock::{days, to_date};
use porthole_system::store::{Store, Table};

use super::{Finding, fault, or_fine, warning};
use crate::auth::factors;
use crate::config::{self, Settings};
use crate::control::Status;
use crate::tls::{self, clients};

/// certbot renews with 30 days left, so by then something has gone wrong.
const EXPIRY_NOTICE: Duration = days(14);

pub fn examine(store: &Store, settings: &Settings, running: Option<&Status>, now: Timestamp) -> Vec<Finding> {
    if let Some(finding) = running.and_then(|status| outdated(settings, status)) {
        return vec![
            finding,
            Finding::Unknown("exposure, PUBLIC_URL or certificates, until that restart".to_owned()),
        ];
    }
    let is_exposed = settings.listens_widely()
        || !settings.allowed_hosts.is_empty()
        || !settings.trusted_proxies.is_empty()
        || settings.public_url.as_ref().is_some_and(|url| !config::is_loopback(url));
    let mut findings = vec![encryption(settings, is_exposed), sign_in(store, settings, is_exposed)];
    findings.extend(or_fine(addresses(settings), "PUBLIC_URL agrees with the other settings"));
    findings.extend(certificate(store, settings, now));
    findings.extend(orders(store, settings));
    if settings.tls.client_certs {
        findings.extend(client_certificates(store, now));
    }
    findings
}

/// A server keeps its address and its scheme until it restarts, whatever the settings say by now.
fn outdated(settings: &Settings, running: &Status) -> Option<Finding> {
    let host = running.host.filter(|host| *host != settings.host || running.https != settings.tls.is_on())?;
    let report = if running.https || host.to_canonical().is_loopback() { warning } else { fault };
    let speech = if running.https { "HTTPS" } else { "plain HTTP" };
    Some(report(
        format!("the settings have changed, and the server still speaks {speech} on {host}"),
        "porthole restart",
    ))
}

fn encryption(settings: &Settings, is_exposed: bool) -> Finding {
    if settings.is_exposed_in_plain() {
        return fault(
            "Porthole is on the network over plain HTTP, without TLS",
            "set TLS_CERT and TLS_KEY, or TLS to acme or self-signed; behind a proxy, set HOST to 127.0.0.1 and an https PUBLIC_URL",
        );
    }
    Finding::Fine(
        if is_exposed { "no plain HTTP leaves this machine" } else { "Porthole listens on loopback only" }
            .to_owned(),
    )
}

fn sign_in(store: &Store, settings: &Settings, is_exposed: bool) -> Finding {
    const SET_UP: &str = "run `porthole totp enable` and sign in, or add a passkey in Settings";
    if settings.auth_disabled {
        let report = if is_exposed { fault } else { warning };
        return report(
            "AUTH_DISABLED gives a shell to anyone who reaches the port",
            "porthole config set AUTH_DISABLED false",
        );
    }
    match factors::policy(store, settings) {
        Err(_) => Finding::Unknown("the second factor, as its file is damaged".to_owned()),
        Ok(Policy { totp: Totp::Enrolled, .. } | Policy { passkeys: Passkeys::SecondFactor, .. }) => {
            Finding::Fine("the password needs a second factor".to_owned())
        }
        Ok(_) if settings.tls.client_certs => {
            Finding::Fine("the password needs a client certificate".to_owned())
        }
        Ok(_) if is_exposed => warning("Porthole is on the network without a second factor", SET_UP),
        Ok(_) => Finding::Fine("there is no second factor, and no way in from the network".to_owned()),
    }
}

fn addresses(settings: &Settings) -> Vec<Finding> {
    let mut findings = Vec::new();
    let passkeys = settings.passkey_origin().map(|url| url.origin());
    let Some(public) = &settings.public_url else {
        if settings.host.is_unspecified() && settings.allowed_hosts.is_empty()
            || !settings.trusted_proxies.is_empty()
        {
            findings.push(warning(
                "PUBLIC_URL is not set, so other machines' requests may be refused",
                "set it to the address in the browser",
            ));
        }
        return findings;
    };
    let (is_https, is_direct) = (public.scheme() == "https", settings.trusted_proxies.is_empty());
    if let Some(origin) = passkeys.filter(|origin| *origin != public.origin()) {
        findings.push(fault(
            format!("passkeys belong to {}, and PUBLIC_URL is {public}", origin.ascii_serialization()),
            "remove PASSKEY_RP_ORIGIN, or make the two agree",
        ));
    }
    if !is_https && settings.tls.is_on() {
        findings
            .push(fault("PUBLIC_URL starts with http, and the server speaks HTTPS", "start it with https"));
    } else if is_direct && is_https && !settings.tls.is_on() {
        findings.push(warning(
            "PUBLIC_URL starts with https, with no TLS here and no trusted proxy",
            "set TRUSTED_PROXIES to the proxy's address, or set TLS_CERT and TLS_KEY",
        ));
    } else if is_direct && public.port_or_known_default() != Some(settings.port) {
        findings.push(warning(
            format!("PUBLIC_URL is {public}, and the server listens on port {}", settings.port),
            "make the ports agree, or set TRUSTED_PROXIES if there is a proxy",
        ));
    } else if is_direct && !config::is_loopback(public) && !settings.listens_widely() {
        findings.push(warning(
            format!("PUBLIC_URL is {public}, and the server listens on loopback only"),
            "set HOST to 0.0.0.0, or set TRUSTED_PROXIES if there is a proxy",
        ));
    }
    findings
}

fn expiry(what: &str, expires_at: Timestamp, now: Timestamp, fix: &str) -> Finding {
    let date = to_date(expires_at);
    match expires_at.since(now) {
        Duration::ZERO => fault(format!("{what} expired on {date}"), fix),
        left if left < EXPIRY_NOTICE => warning(format!("{what} expires on {date}"), fix),
        _ => Finding::Fine(format!("{what} is good until {date}")),
    }
}

fn certificate(store: &Store, settings: &Settings, now: Timestamp) -> Vec<Finding> {
    let public = settings.public_url.as_ref().filter(|url| url.scheme() == "https");
    let identity = match tls::inspect(store, settings) {
        Err(error) => return vec![error.into()],
        Ok(Some(identity)) => identity,
        Ok(None) if public.is_some() && !settings.tls.is_on() => {
            return vec![Finding::Unknown("the certificate, as the proxy has it".to_owned())];
        }
        Ok(None) if settings.tls.acme().is_some() => {
            return vec![warning("there is no certificate yet", "start the server, which orders one")];
        }
        Ok(None) => return Vec::new(),
    };
    let fix = match settings.tls.acme() {
        Some(_) => "keep the server running, which renews it",
        None => "renew it; the server picks the new one up by itself",
    };
    let mut findings = vec![expiry("the certificate", identity.expires_at, now, fix)];
    findings.extend(identity.doubt.iter().map(|doubt| warning(doubt, tls::COMMON_KEYS)));
    let host = public.and_then(|url| url.host_str()).filter(|_| settings.trusted_proxies.is_empty());
    findings.extend(host.filter(|host| !identity.covers(host)).map(|host| {
        fault(
            format!("the certificate is not for {host}, PUBLIC_URL's host"),
            "get one that is, or correct PUBLIC_URL",
        )
    }));
    findings
}

fn orders(store: &Store, settings: &Settings) -> Vec<Finding> {
    let hosts = tls::public_hosts(settings, &Table::new(store).read().unwrap_or_default());
    // A damaged file shows with the certificate.
    let troubles = tls::recorded_troubles(store, settings, &hosts).unwrap_or_default();
    troubles.into_iter().map(|what| fault(what, "mend that; `porthole restart` tries sooner")).collect()
}

fn client_certificates(store: &Store, now: Timestamp) -> Vec<Finding> {
    const FIX: &str = "porthole cert issue NAME";
    let all = clients::list(store).unwrap_or_default();
    let judge = |it: &clients::Issued| {
        expiry(&format!("the client certificate {:?}", it.name), it.expires_at.0, now, FIX)
    };
    let findings: Vec<_> = all.iter().filter(|issued| issued.is_live(now)).map(judge).collect();
    if findings.is_empty() {
        vec![fault("client certificates are required, and none is in force", FIX)]
    } else {
        findings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expiry_is_a_warning_for_two_weeks_and_then_a_fault() {
        let on = |day| expiry("it", Timestamp(0) + days(30), Timestamp(0) + days(day), "renew");
        assert_eq!(on(16), Finding::Fine("it is good until 1970-01-31".to_owned()));
        assert_eq!(on(17), warning("it expires on 1970-01-31", "renew"));
        assert_eq!(on(30), fault("it expired on 1970-01-31", "renew"));
    }
}
