//! Public keys in COSE form. webauthn-rs checks only the commonest kinds, and other programs register more.

use anyhow::{Context, Result, bail};
use aws_lc_rs::signature::{
    self, ParsedPublicKey, RsaParameters, RsaPublicKeyComponents, VerificationAlgorithm,
};
use serde_cbor_2::Value as Cbor;
use webauthn_rs::prelude::{COSEAlgorithm, COSEKey, COSEKeyType};

/// RFC 9053's labels. The negative ones are a key's parts.
const TYPE: i128 = 1;
const ALGORITHM: i128 = 3;

const OCTET_PAIR: i128 = 1;
const CURVE_POINT: i128 = 2;
const RSA: i128 = 3;
const ML_DSA: i128 = 7;

/// 2,048 to 8,192 bits.
const RSA_BYTES: std::ops::RangeInclusive<usize> = 256..=1024;

pub enum PublicKey {
    /// webauthn-rs checks its signatures.
    Common(COSEKey),
    Other(ParsedPublicKey),
    /// Whole, but nothing here checks its signatures.
    Unsupported {
        algorithm: i128,
    },
}

impl PublicKey {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let cose: Cbor = serde_cbor_2::from_slice(bytes)?;
        // It reads a P-521 key too, and then calls every signature wrong.
        if let Some(key) = COSEKey::try_from(&cose).ok().filter(|key| key.type_ != COSEAlgorithm::ES521) {
            return Ok(Self::Common(key));
        }
        let Cbor::Map(map) = cose else { bail!("it is not a map") };
        let number = |label| match map.get(&Cbor::Integer(label)) {
            Some(Cbor::Integer(number)) => Some(*number),
            _ => None,
        };
        let part = |label| match map.get(&Cbor::Integer(label)) {
            Some(Cbor::Bytes(bytes)) => Ok(&bytes[..]),
            _ => bail!("it lacks a part"),
        };
        let algorithm = number(ALGORITHM).context("it names no algorithm")?;

        let whole = |kind: &'static dyn VerificationAlgorithm, label| {
            Ok(Self::Other(ParsedPublicKey::new(kind, part(label)?)?))
        };
        let point = |kind: &'static dyn VerificationAlgorithm| {
            Ok(Self::Other(ParsedPublicKey::new(kind, [&[4], part(-2)?, part(-3)?].concat())?))
        };
        let rsa = |padding: &'static RsaParameters| {
            let unpadded = |label| part(label).map(|it| &it[it.iter().take_while(|it| **it == 0).count()..]);
            let key = RsaPublicKeyComponents { n: unpadded(-1)?, e: unpadded(-2)? };
            Ok(match RSA_BYTES.contains(&key.n.len()) {
                true => Self::Other(key.to_parsed_public_key(padding)?),
                false => Self::Unsupported { algorithm },
            })
        };
        // The numbers are those of IANA's COSE registry; the last is the curve.
        match (number(TYPE), algorithm, number(-1)) {
            (Some(OCTET_PAIR), -8 | -19, Some(6)) => whole(&signature::ED25519, -2),
            (Some(CURVE_POINT), -7 | -9, Some(1)) => point(&signature::ECDSA_P256_SHA256_ASN1),
            (Some(CURVE_POINT), -35 | -51, Some(2)) => point(&signature::ECDSA_P384_SHA384_ASN1),
            (Some(CURVE_POINT), -36 | -52, Some(3)) => point(&signature::ECDSA_P521_SHA512_ASN1),
            (Some(RSA), -257, _) => rsa(&signature::RSA_PKCS1_2048_8192_SHA256),
            (Some(RSA), -258, _) => rsa(&signature::RSA_PKCS1_2048_8192_SHA384),
            (Some(RSA), -259, _) => rsa(&signature::RSA_PKCS1_2048_8192_SHA512),
            (Some(RSA), -37, _) => rsa(&signature::RSA_PSS_2048_8192_SHA256),
            (Some(RSA), -38, _) => rsa(&signature::RSA_PSS_2048_8192_SHA384),
            (Some(RSA), -39, _) => rsa(&signature::RSA_PSS_2048_8192_SHA512),
            (Some(ML_DSA), -48, _) => whole(&signature::ML_DSA_44, -1),
            (Some(ML_DSA), -49, _) => whole(&signature::ML_DSA_65, -1),
            (Some(ML_DSA), -50, _) => whole(&signature::ML_DSA_87, -1),
            _ => Ok(Self::Unsupported { algorithm }),
        }
    }
}

pub fn encode(key: &COSEKey) -> Result<Vec<u8>> {
    let (number, bytes) = (|number: i128| Cbor::Integer(number), |bytes: &[u8]| Cbor::Bytes(bytes.to_vec()));
    let (kind, parts) = match &key.key {
        COSEKeyType::EC_OKP(okp) => (OCTET_PAIR, vec![number(okp.curve.clone() as i128), bytes(&okp.x)]),
        COSEKeyType::EC_EC2(ec) => {
            (CURVE_POINT, vec![number(ec.curve.clone() as i128), bytes(&ec.x), bytes(&ec.y)])
        }
        COSEKeyType::RSA(rsa) => (RSA, vec![bytes(&rsa.n), bytes(&rsa.e)]),
    };
    let head = [(TYPE, number(kind)), (ALGORITHM, number(key.type_ as i128))];
    let entries = head.into_iter().chain((1..).map(|label| -label).zip(parts));
    Ok(serde_cbor_2::to_vec(&Cbor::Map(entries.map(|(label, value)| (number(label), value)).collect()))?)
}
