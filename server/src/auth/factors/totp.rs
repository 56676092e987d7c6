//! The authenticator app: RFC 6238 with SHA-1, six digits and 30 seconds.

use anyhow::{Result, anyhow};
use porthole_protocol::Timestamp;
use porthole_system::clock::Dated;
use porthole_system::store::{StateFile, Store, Writer};
use serde::{Deserialize, Serialize};
use totp_rs::{Algorithm, Builder, Secret, Totp};

const FILE: StateFile =
    StateFile { name: "2fa-state.json", repair: "run `porthole totp reset` and set the app up again" };

pub const DIGITS: usize = 6;
/// Steps either side of now that count, for clocks that drift and people who type slowly.
const DRIFT_STEPS: u16 = 1;
/// Older apps issued 80 bits; anything shorter is damage.
const LEAST_SECRET_BYTES: usize = 10;

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct TotpSecret(Box<[u8]>);

impl TryFrom<String> for TotpSecret {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let secret = Secret::try_from_base32(text.replace([' ', '='], "").to_ascii_uppercase()).ok();
        let secret = secret.filter(|secret| secret.as_bytes().len() >= LEAST_SECRET_BYTES);
        secret
            .map(|secret| Self(secret.as_bytes().into()))
            .ok_or("the secret is not base32 of at least 80 bits")
    }
}

impl From<TotpSecret> for String {
    fn from(secret: TotpSecret) -> Self {
        Secret::new(secret.0).to_base32()
    }
}

impl TotpSecret {
    pub fn generate() -> Self {
        Self(rand::random::<[u8; 20]>().into())
    }

    fn totp(&self, account: &str) -> Totp {
        let builder =
            Builder::new().with_algorithm(Algorithm::SHA1).with_digits(DIGITS as u8).with_step_duration(30);
        let builder = builder.with_skew(DRIFT_STEPS).with_issuer(Some("Porthole")).with_account_name(account);
        builder.with_secret(Secret::new(self.0.clone())).build_noncompliant()
    }

    /// What an app scans. A colon would be taken for the end of the issuer.
    pub fn uri(&self, account: &str) -> Result<String> {
        self.totp(&account.replace(':', "-"))
            .to_url()
            .map_err(|error| anyhow!("no otpauth URI can be made: {error}"))
    }

    /// The step that `code` belongs to, if it is near enough to now.
    fn step_of(&self, code: &str, now: Timestamp) -> Option<u64> {
        self.totp("").check(code, now.0 / 1000)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Enrolment {
    secret: TotpSecret,
    verified: bool,
    setup_at: Dated,
    /// No code of this step or an earlier one is taken again.
    #[serde(default)]
    last_step: u64,
}

impl Enrolment {
    /// A secret that was never confirmed, as other programs store, is no enrolment.
    pub fn load(store: &Store) -> Result<Option<Self>> {
        Ok(store.read_json::<Self>(FILE)?.filter(|enrolment| enrolment.verified))
    }

    /// The enrolment that `code` confirms, if it is right.
    pub fn confirmed(secret: TotpSecret, code: &str, now: Timestamp) -> Option<Self> {
        let last_step = secret.step_of(code, now)?;
        Some(Self { secret, verified: true, setup_at: Dated(now), last_step })
    }

    pub fn save(&self, writer: &Writer) -> Result<()> {
        writer.write_json(FILE, self)
    }
}

/// True if `code` is right and new. It is then used up before anything is granted.
pub fn redeem(writer: &Writer, code: &str, now: Timestamp) -> Result<bool> {
    let Some(enrolment) = Enrolment::load(writer)? else { return Ok(false) };
    match enrolment.secret.step_of(code, now) {
        Some(last_step) if last_step > enrolment.last_step => {
            Enrolment { last_step, ..enrolment }.save(writer).map(|()| true)
        }
        _ => Ok(false),
    }
}

pub fn remove(writer: &Writer) -> Result<()> {
    writer.remove(FILE)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// RFC 6238's secret. Its codes for the steps 0 to 4 are RFC 4226's test values.
    fn secret() -> TotpSecret {
        TotpSecret(b"12345678901234567890".as_slice().into())
    }
    const CODES: [&str; 5] = ["755224", "287082", "359152", "969429", "338314"];

    #[test]
    fn one_step_of_drift_counts_and_two_do_not() {
        assert_eq!(
            CODES.map(|code| secret().step_of(code, Timestamp(60_000))),
            [None, Some(1), Some(2), Some(3), None]
        );
    }

    #[test]
    fn no_step_counts_twice_and_no_earlier_one() {
        let (_folder, store) = Store::temporary();
        let writer = store.writer().unwrap();
        Enrolment::confirmed(secret(), CODES[1], Timestamp(30_000)).unwrap().save(&writer).unwrap();
        let taken = [1, 3, 3, 2].map(|step| redeem(&writer, CODES[step], Timestamp(60_000)).unwrap());
        assert_eq!(taken, [false, true, false, false]);
    }
}
