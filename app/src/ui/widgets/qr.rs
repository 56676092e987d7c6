//! A QR code.

use leptos::prelude::*;
use porthole_protocol::QrCode;

#[component]
pub fn Qr(code: QrCode, label: &'static str) -> impl IntoView {
    view! {
        <svg class="qr" role="img" aria-label=label viewBox=format!("0 0 {0} {0}", code.size)>
            <path d=code.path />
        </svg>
    }
}
