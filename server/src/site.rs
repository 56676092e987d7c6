//! The site's static files: embedded in a release, read from the checkout in development.

#[cfg(not(feature = "embed"))]
mod sources;

use bytes::Bytes;

pub struct Asset {
    pub plain: Bytes,
    pub gzip: Option<Bytes>,
    pub etag: Option<&'static str>,
}

#[cfg(feature = "embed")]
pub fn find(path: &str) -> Option<Asset> {
    struct Embedded {
        path: &'static str,
        etag: &'static str,
        plain: &'static [u8],
        gzip: &'static [u8],
    }
    static FILES: &[Embedded] = include!(concat!(env!("OUT_DIR"), "/site.rs"));

    let file = FILES.iter().find(|file| file.path == path)?;
    Some(Asset { plain: file.plain.into(), gzip: Some(file.gzip.into()), etag: Some(file.etag) })
}

#[cfg(not(feature = "embed"))]
pub fn find(path: &str) -> Option<Asset> {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let files = sources::read(&root, &root.join("node_modules"), &root.join("target/site/pkg")).inspect_err(
        |error| tracing::warn!("the site is not built ({error}); run `make dev` or `make build`"),
    );
    let (_, body) = files.ok()?.into_iter().find(|(name, _)| name == path)?;
    Some(Asset { plain: body.into(), gzip: None, etag: None })
}

pub fn content_type(path: &str) -> &'static str {
    match path.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("wasm") => "application/wasm",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("webmanifest") => "application/manifest+json",
        _ => "application/octet-stream",
    }
}
