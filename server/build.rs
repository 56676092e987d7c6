//! Builds the site and embeds it, so that the binary is all there is to install.

#[cfg(feature = "build-site")]
#[path = "build/client.rs"]
mod client;
#[cfg(feature = "build-site")]
#[path = "build/embed.rs"]
mod embed;
#[cfg(feature = "build-site")]
#[path = "build/order.rs"]
mod order;
#[cfg(feature = "build-site")]
#[path = "src/site/sources.rs"]
mod sources;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "build-site")]
    if let Err(error) = embed::run() {
        println!("cargo::error={error}");
    }
    #[cfg(all(feature = "embed", not(feature = "build-site")))]
    {
        let [built, out] = ["BUILT_SITE", "OUT_DIR"].map(|name| std::env::var(name).unwrap_or_default());
        println!("cargo::rerun-if-env-changed=BUILT_SITE\ncargo::rerun-if-changed={built}");
        if let Err(error) = std::fs::copy(built, out + "/site.rs") {
            println!("cargo::error=BUILT_SITE must name another build's site.rs: {error}");
        }
    }
}
