//! Links in a terminal's output, which any program can print: what each really points at, and whether it opens.

use std::ops::Range;

/// All others can run script or reach this device's files and programs.
const SCHEMES_THAT_OPEN: [&str; 3] = ["http", "https", "mailto"];
/// Of a longer host the end is shown, as that says whose it is.
const HOST_CHARS: usize = 80;
const REST_CHARS: usize = 120;

/// How a server on the shell's machine writes its own host.
const LOCAL_HOSTS: [&str; 5] = ["localhost:", "127.0.0.1:", "0.0.0.0:", "[::1]:", "[::]:"];

/// A link's target. The parts to show are printable ASCII, so nothing in them can reorder or imitate another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    /// `https://`, `mailto:`.
    pub scheme: String,
    /// Who is reached: a host with its port, or a mail's recipients.
    pub host: String,
    pub rest: String,
    /// What to open. `None` if it must not be.
    pub address: Option<String>,
}

impl Target {
    /// `normalise` is the URL parser of the browser that would open it, so the two cannot read it differently.
    pub fn of(printed: &str, normalise: impl Fn(&str) -> Option<String>) -> Self {
        let address = normalise(printed).filter(|address| {
            address.split_once(':').is_some_and(|(scheme, _)| SCHEMES_THAT_OPEN.contains(&scheme))
        });
        let (scheme, host, rest) = address.as_deref().map_or(("", "", printed.trim()), parts);
        Self { scheme: scheme.to_owned(), host: end_of(host), rest: start_of(rest), address }
    }
}

/// An address that means the shell's machine, which is seldom the browser's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Local {
    pub port: u16,
    pub path: String,
}

impl Local {
    /// `address` is in its normal form.
    pub fn of(address: &str) -> Option<Self> {
        let (scheme, host, path) = parts(address);
        let port = LOCAL_HOSTS
            .iter()
            .find_map(|name| host.strip_prefix(name))
            .filter(|_| scheme.starts_with("http"))?;
        Some(Self { port: port.parse().ok()?, path: path.to_owned() })
    }
}

/// Where a row has such an address without its `http://`. The row is ASCII, with one byte for each column.
pub fn bare_locals(row: &str) -> Vec<Range<usize>> {
    let (mut found, mut start) = (Vec::new(), 0);
    for word in row.split(|c: char| " \"'`<>(),".contains(c)) {
        let text = word.trim_end_matches(['.', ':', ';', '!', '?']);
        let after_host = LOCAL_HOSTS.iter().find_map(|name| text.strip_prefix(name));
        if after_host.and_then(|rest| rest.split('/').next()).is_some_and(|port| port.parse::<u16>().is_ok())
        {
            found.push(start..start + text.len());
        }
        start += word.len() + 1;
    }
    found
}

/// A user name and a password are left out: `bank.example@` before a host is there to mislead.
fn parts(address: &str) -> (&str, &str, &str) {
    let is_mail = address.starts_with("mailto:");
    let (scheme, after) = address.split_at(address.find(':').unwrap_or(0) + if is_mail { 1 } else { 3 });
    let (who, rest) = after.split_at(after.find(if is_mail { '?' } else { '/' }).unwrap_or(after.len()));
    (scheme, who.rsplit_once('@').filter(|_| !is_mail).map_or(who, |(_, host)| host), rest)
}

fn printable(text: &str) -> String {
    text.replace(|c: char| !matches!(c, ' '..='~'), "?")
}

fn start_of(text: &str) -> String {
    let text = printable(text);
    if text.len() > REST_CHARS { format!("{}…", &text[..REST_CHARS]) } else { text }
}

fn end_of(text: &str) -> String {
    let text = printable(text);
    if text.len() > HOST_CHARS { format!("…{}", &text[text.len() - HOST_CHARS..]) } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The `url` crate follows the same standard as browsers.
    fn target(printed: &str) -> Target {
        Target::of(printed, |text| url::Url::parse(text).ok().map(String::from))
    }

    #[test]
    fn web_and_mail_links_open_and_show_their_real_host() {
        for (printed, scheme, host, rest) in [
            ("https://example.com/a?b#c", "https://", "example.com", "/a?b#c"),
            (" HTTP://Example.com:8080", "http://", "example.com:8080", "/"),
            ("http://[::1]:3000/x", "http://", "[::1]:3000", "/x"),
            ("https://bank.example@evil.example/", "https://", "evil.example", "/"),
            ("https://bank.example:443@a@evil.example/", "https://", "evil.example", "/"),
            ("https://evil.example\\@bank.example/", "https://", "evil.example", "/@bank.example/"),
            ("https://evil.example#@bank.example/", "https://", "evil.example", "/#@bank.example/"),
            ("https:evil.example", "https://", "evil.example", "/"),
            ("https://%65vil.example", "https://", "evil.example", "/"),
            ("http://0x7f000001/", "http://", "127.0.0.1", "/"),
            ("https://\u{430}pple.com/", "https://", "xn--pple-43d.com", "/"),
            ("https://evil.example/\u{202e}moc.knab", "https://", "evil.example", "/%E2%80%AEmoc.knab"),
            ("MailTo:ada@example.com?subject=a/b", "mailto:", "ada@example.com", "?subject=a/b"),
            ("mailto:\u{202e}a@example.com", "mailto:", "%E2%80%AEa@example.com", ""),
            ("mailto:", "mailto:", "", ""),
        ] {
            let target = target(printed);
            assert_eq!([&target.scheme, &target.host, &target.rest], [scheme, host, rest], "{printed}");
            assert_eq!(target.address, Some(url::Url::parse(printed).unwrap().into()), "{printed}");
        }
    }

    #[test]
    fn only_the_web_on_loopback_is_local() {
        let local = |printed| Local::of(&target(printed).address.unwrap()).map(|it| (it.port, it.path));
        assert_eq!(local("http://LocalHost:8888/lab?token=a#b"), Some((8888, "/lab?token=a#b".to_owned())));
        assert_eq!(local("http://0.0.0.0:8000"), Some((8000, "/".to_owned())));
        assert_eq!(local("https://localhost:1"), Some((1, "/".to_owned())));
        for other in ["http://localhost:1@example.com", "http://a.localhost:1", "mailto:localhost:1"] {
            assert_eq!(local(other), None, "{other}");
        }
    }

    #[test]
    fn a_local_address_needs_no_scheme() {
        let row = "on localhost:3000. (127.0.0.1:80/a?b), http://localhost:1 mylocalhost:2 localhost:99999 localhost:";
        let found: Vec<_> = bare_locals(row).into_iter().map(|range| &row[range]).collect();
        assert_eq!(found, ["localhost:3000", "127.0.0.1:80/a?b"]);
    }

    #[test]
    fn nothing_else_opens() {
        for printed in [
            "javascript:alert(1)",
            "JaVaScRiPt:alert(1)",
            "  javascript:alert(1)",
            "\u{1}\tjava\nscript:alert(1)",
            "javascript://https://example.com/%0aalert(1)",
            "file:///etc/passwd",
            " FILE://host/etc/passwd",
            "data:text/html,<script>alert(1)</script>",
            "blob:https://example.com/1",
            "view-source:https://example.com/",
            "vscode://file/etc/passwd",
            "httpsx://example.com/",
            "https://",
            "https://exa\u{202e}mple.com/",
            "//example.com/",
            "/api/auth/logout",
            "",
        ] {
            let target = target(printed);
            assert_eq!((target.address, &*target.host), (None, ""), "{printed}");
            assert!(target.rest.chars().all(|c| matches!(c, ' '..='~')), "{printed}");
        }
    }

    #[test]
    fn length_cannot_push_the_host_out_of_sight() {
        let padding = "bank.example.".repeat(200);
        let long = target(&format!("https://{padding}@{padding}evil.example/{padding}"));
        assert!(long.host.starts_with('…') && long.host.ends_with(".evil.example"), "{}", long.host);
        assert!(long.rest.starts_with("/bank") && long.rest.ends_with('…'), "{}", long.rest);
        assert_eq!([long.host, long.rest].map(|it| it.chars().count()), [HOST_CHARS + 1, REST_CHARS + 1]);
    }
}
