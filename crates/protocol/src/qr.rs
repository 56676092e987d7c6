use serde::{Deserialize, Serialize};

/// A QR code as an SVG path over a square of `size` modules, margin included.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct QrCode {
    pub size: usize,
    pub path: String,
}
