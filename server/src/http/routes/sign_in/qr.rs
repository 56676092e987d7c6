//! QR codes, as paths that the page draws.

use std::fmt::Write;

use anyhow::Result;
use porthole_protocol::QrCode;

/// The blank modules around a code that the standard asks for.
const MARGIN: usize = 4;

pub fn encode(text: &str) -> Result<QrCode> {
    let code =
        qrcode::QrCode::new(text).map_err(|error| anyhow::anyhow!("no QR code can be made: {error}"))?;
    let (width, mut path) = (code.width(), String::new());
    for (index, _) in code.to_colors().iter().enumerate().filter(|(_, color)| **color == qrcode::Color::Dark)
    {
        write!(path, "M{} {}h1v1h-1z", MARGIN + index % width, MARGIN + index / width)?;
    }
    Ok(QrCode { size: width + 2 * MARGIN, path })
}
