//! The settings of HTTPS, which are set one at a time and must fit together only to serve.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::{Given, Key, value};

#[derive(Clone, Debug)]
pub struct TlsSettings {
    self_signed: bool,
    cert: Option<PathBuf>,
    key: Option<PathBuf>,
    pub client_certs: bool,
}

/// Where the server's certificate comes from.
#[derive(Clone, Debug)]
pub enum Certificate {
    SelfSigned,
    Files { cert: PathBuf, key: PathBuf },
}

impl TlsSettings {
    pub(super) fn parse(given: &Given) -> Result<Self> {
        let file = |key| given.read(key, value::optional(value::path));
        Ok(Self {
            self_signed: given.read(Key::Tls, value::is_self_signed)?,
            cert: file(Key::TlsCert)?,
            key: file(Key::TlsSecret)?,
            client_certs: given.read(Key::TlsClientCerts, value::boolean)?,
        })
    }

    pub fn is_on(&self) -> bool {
        self.self_signed || self.cert.is_some()
    }

    /// `None` for plain HTTP.
    pub fn certificate(&self) -> Result<Option<Certificate>> {
        Ok(match (self.self_signed, self.cert.clone(), self.key.clone()) {
            (false, None, None) if self.client_certs => {
                bail!(
                    "TLS_CLIENT_CERTS needs HTTPS from Porthole itself; set TLS_CERT and TLS_KEY, or TLS to self-signed"
                )
            }
            (false, None, None) => None,
            (true, None, None) => Some(Certificate::SelfSigned),
            (false, Some(cert), Some(key)) => Some(Certificate::Files { cert, key }),
            (true, ..) => {
                bail!("TLS is self-signed, and TLS_CERT or TLS_KEY is set too; choose one of the two ways")
            }
            (false, Some(_), None) => {
                bail!("TLS_CERT is set without TLS_KEY; set that to the private key's file")
            }
            (false, None, Some(_)) => {
                bail!("TLS_KEY is set without TLS_CERT; set that to the certificate's file")
            }
        })
    }
}
