//! The table of settings.

/// Every setting may have this before its name, which nothing else in an environment is likely to have.
const PREFIX: &str = "PORTHOLE_";

/// Settings as the command line or the environment gave them.
pub type Flags = Vec<(Key, String)>;

macro_rules! keys {
    ($($variant:ident = $name:literal, $default:literal, $help:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Key { $($variant,)* }

        impl Key {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The default as text; empty where there is none or it depends on another setting.
            pub fn default(self) -> &'static str {
                match self { $(Self::$variant => $default,)* }
            }

            pub fn help(self) -> &'static str {
                match self { $(Self::$variant => $help,)* }
            }
        }
    };
}

keys! {
    Host = "HOST", "127.0.0.1", "The address to listen on";
    Port = "PORT", "5174", "The port to listen on; 0 picks a free one";
    ServePage = "SERVE_PAGE", "true", "Listen on HOST and PORT; a machine that is used through its hub need not";
    PublicUrl = "PUBLIC_URL", "", "The address that browsers use; it may have a path";
    AllowedHosts = "ALLOWED_HOSTS", "", "Host names to answer to, besides localhost and PUBLIC_URL's";
    TrustedProxies = "TRUSTED_PROXIES", "", "Addresses or networks whose X-Forwarded headers count";
    AppsDomain = "APPS_DOMAIN", "", "An app is at NAME.APPS_DOMAIN: PUBLIC_URL's host, or localhost, unless set";
    Tls = "TLS", "off", "Serve HTTPS with a certificate that Porthole gets: acme, self-signed or off";
    AcmeDirectory = "ACME_DIRECTORY", "https://acme-v02.api.letsencrypt.org/directory", "The authority that TLS=acme orders from";
    AcmeEmail = "ACME_EMAIL", "", "An address at which that authority may write to you";
    AcmeCa = "ACME_CA", "", "A PEM file that vouches for a private ACME_DIRECTORY";
    TlsCert = "TLS_CERT", "", "Serve HTTPS with this certificate chain, a PEM file";
    TlsSecret = "TLS_KEY", "", "The certificate's private key, a PEM file";
    TlsClientCerts = "TLS_CLIENT_CERTS", "false", "Refuse a connection without a certificate from `porthole cert issue`";
    ScrollbackLines = "SCROLLBACK_LINES", "10000", "Lines of history that each new terminal keeps";
    Restore = "RESTORE", "history", "What a reboot brings back: history, folder (the list and folders, no text) or off";
    ShellIntegration = "SHELL_INTEGRATION", "true", "Have bash, zsh and fish report their prompts, commands and exit codes";
    NotifyUrl = "NOTIFY_URL", "", "A webhook that gets each notice as a POST of JSON";
    FilesRoot = "FILES_ROOT", "", "The folder that the file panel can reach; the home folder unless set";
    Log = "LOG", "info", "What the logs get: a level such as warn or debug, or any tracing filter";
    AuthDisabled = "AUTH_DISABLED", "false", "Let anyone who reaches the port in";
    AllowOpenNetwork = "ALLOW_OPEN_NETWORK", "false", "Let AUTH_DISABLED apply off loopback; only as a flag";
    ShowAuthDisabledWarning = "SHOW_AUTH_DISABLED_WARNING", "true", "Show a banner while sign-in is off";
    PasswordType = "SESSION_PASSWORD_TYPE", "xkcd", "The kind of password to generate: xkcd or random";
    PasswordLength = "SESSION_PASSWORD_LENGTH", "", "The length of a generated password: 4 words or 16 characters unless set";
    TotpEnabled = "TOTP_ENABLED", "false", "Ask for an authenticator app's code after the password";
    IdleTimeout = "IDLE_TIMEOUT_MINUTES", "0", "Minutes without typing or clicking that end a sign-in; 0 is never";
    PasskeyAs2fa = "PASSKEY_AS_2FA", "true", "Passkeys follow the password; if false, one signs in alone";
    PasskeyRpOrigin = "PASSKEY_RP_ORIGIN", "", "The origin of passkeys: PUBLIC_URL's, or localhost, unless set";
    GlobalMax = "RATE_LIMIT_GLOBAL_MAX", "500", "Requests without a sign-in, per address in 15 minutes";
    PasswordMax = "RATE_LIMIT_SESSION_PASSWORD_MAX", "10", "Wrong passwords per address in an hour";
    TotpMax = "RATE_LIMIT_TOTP_MAX", "5", "Wrong codes per address in 10 minutes";
    PasskeyChallengeMax = "RATE_LIMIT_PASSKEY_CHALLENGE_MAX", "10", "Unanswered passkey challenges per address in 15 minutes";
}

impl Key {
    /// The settings that there are to list and set.
    pub fn supported() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|key| *key != Self::AllowOpenNetwork)
    }

    /// A stolen sign-in must not be able to open the server wider, so the rest are for the host alone.
    pub fn is_web_editable(self) -> bool {
        use Key::*;
        matches!(
            self,
            ScrollbackLines
                | ShowAuthDisabledWarning
                | PasswordType
                | PasswordLength
                | TotpEnabled
                | IdleTimeout
                | PasskeyAs2fa
        )
    }

    /// Changing it takes recent proof, and signs the other devices out.
    pub fn affects_sign_in(self) -> bool {
        matches!(
            self,
            Self::AuthDisabled
                | Self::TotpEnabled
                | Self::IdleTimeout
                | Self::PasskeyAs2fa
                | Self::PasskeyRpOrigin
        )
    }

    /// The values that it takes, if they are few.
    pub fn choices(self) -> &'static [&'static str] {
        match self.default() {
            "true" | "false" => &["true", "false"],
            "xkcd" => &["xkcd", "random"],
            "history" => &["history", "folder", "off"],
            "off" => &["off", "acme", "self-signed"],
            _ => &[],
        }
    }

    /// `text` as it is shown and written: `YES` and `1` are `true`.
    pub fn canonical(self, text: &str) -> String {
        match (self.choices(), super::value::boolean(text)) {
            ([], _) => text.to_owned(),
            (["true", ..], Ok(flag)) => flag.to_string(),
            _ => text.to_lowercase(),
        }
    }

    /// `text`, from a flag or the environment, as it would be written in any other working folder.
    pub fn anchored(self, text: &str) -> String {
        let name = super::value::tidy(text);
        let is_relative =
            matches!(self, Self::TlsCert | Self::TlsSecret | Self::AcmeCa) && !name.starts_with('~');
        let path = std::path::absolute(name).ok().filter(|_| is_relative);
        path.map_or_else(|| text.to_owned(), |path| path.to_string_lossy().into_owned())
    }

    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().replace('-', "_").to_ascii_uppercase();
        Self::ALL.iter().copied().find(|key| key.name() == name.strip_prefix(PREFIX).unwrap_or(&name))
    }

    /// Its name with the prefix.
    pub fn variable(self) -> String {
        format!("{PREFIX}{}", self.name())
    }

    pub fn as_argument(self, value: &str) -> String {
        format!("--{}={value}", self.flag())
    }

    /// The flag's name, without its dashes.
    pub fn flag(self) -> String {
        self.name().to_ascii_lowercase().replace('_', "-")
    }
}
