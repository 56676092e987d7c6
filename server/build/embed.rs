//! Compiles the WASM client, fetches xterm.js, and writes the table of embedded files.
//!
//! rust-embed would hold only the plain files. Ours are packed here, once, so that no request pays for Brotli.

use std::error::Error;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use brotli::enc::BrotliEncoderParams;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{client, sources};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const WASM_TARGET: &str = "wasm32-unknown-unknown";
const NPM_FILES: [&str; 2] = ["package.json", "package-lock.json"];

pub fn run() -> Result<()> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    for input in ["app", "crates/protocol", "frontend", "public", "style", "Cargo.lock", "package-lock.json"]
    {
        println!("cargo::rerun-if-changed={}", root.join(input).display());
    }

    // Linting needs no site, and must not pay for one.
    let files = if cfg!(clippy) { Vec::new() } else { build_site(&root, &out)? };
    let entry = |index: usize, (path, body): &(String, Vec<u8>)| -> Result<String> {
        let keep = |extension: &str, bytes: &[u8]| -> Result<String> {
            let file = out.join(format!("{index}.{extension}"));
            fs::write(&file, bytes)?;
            Ok(format!("include_bytes!({file:?})"))
        };
        let plain = keep("plain", body)?;
        let is_rare = path.ends_with(".bcmap") || sources::viewer_files().any(|(rare, _)| rare == *path);
        // Fonts are packed already.
        let packed = match path.ends_with(".woff2") {
            true => String::new(),
            false => {
                format!(
                    r#"("br", {}), ("gzip", {})"#,
                    keep("br", &brotli(body, is_rare)?)?,
                    keep("gz", &gzip(body)?)?
                )
            }
        };
        Ok(format!(
            r#"({path:?}, Asset {{ plain: Bytes::from_static({plain}), packed: &[{packed}], etag: Some("W/\"{}\"") }}),"#,
            hash(body)
        ))
    };
    // The rest of the build waits for this, so every core packs.
    let table = std::thread::scope(|scope| {
        let spawn =
            |(index, file)| scope.spawn(move || entry(index, file).map_err(|error| error.to_string()));
        let packing: Vec<_> = files.iter().enumerate().map(spawn).collect();
        packing
            .into_iter()
            .map(|it| it.join().map_err(|_| "packing panicked")?)
            .collect::<std::result::Result<String, String>>()
    })?;
    let (version, count) = (hash(&files), files.len());
    let code =
        format!("pub const VERSION: &str = {version:?}; static FILES: [(&str, Asset); {count}] = [{table}];");
    Ok(fs::write(out.join("site.rs"), code)?)
}

fn is_release() -> bool {
    env::var("PROFILE").is_ok_and(|profile| profile == "release")
}

fn hash(content: &impl Hash) -> String {
    format!("{:016x}", BuildHasherDefault::<DefaultHasher>::new().hash_one(content))
}

fn gzip(body: &[u8]) -> Result<Vec<u8>> {
    let mut encoder =
        GzEncoder::new(Vec::new(), if is_release() { Compression::best() } else { Compression::fast() });
    encoder.write_all(body)?;
    Ok(encoder.finish()?)
}

/// The best quality would add minutes to a build for the megabytes that few visits fetch.
fn brotli(mut body: &[u8], is_rare: bool) -> Result<Vec<u8>> {
    let quality = match (is_release(), is_rare) {
        (true, false) => 11,
        (true, true) => 7,
        (false, _) => 1,
    };
    let mut packed = Vec::new();
    brotli::BrotliCompress(&mut body, &mut packed, &BrotliEncoderParams { quality, ..Default::default() })?;
    Ok(packed)
}

fn build_site(root: &Path, out: &Path) -> Result<Vec<(String, Vec<u8>)>> {
    check_wasm_target()?;
    let node_modules = install_xterm(root, &out.join("npm"))?;
    let bindings = out.join("bindings");
    let _ = fs::remove_dir_all(&bindings);
    client::publish(&compile_client(root, out)?, out, &bindings, is_release())?;
    Ok(sources::read(root, &node_modules, &bindings)?)
}

/// Installs the locked packages beside the build's other output, where `cargo install` may write too.
fn install_xterm(root: &Path, folder: &Path) -> Result<PathBuf> {
    let stamp = folder.join("installed");
    let lock = fs::read(root.join("package-lock.json"))?;
    if fs::read(&stamp).ok().as_ref() != Some(&lock) {
        fs::create_dir_all(folder)?;
        for file in NPM_FILES {
            fs::copy(root.join(file), folder.join(file))?;
        }
        let status = Command::new("npm")
            .args(["ci", "--omit=dev", "--omit=optional", "--ignore-scripts", "--no-audit", "--no-fund"])
            .current_dir(folder)
            .status()
            .map_err(|_| "npm is needed to fetch xterm.js. Install it (Debian: sudo apt-get install npm) and try again.")?;
        if !status.success() {
            return Err("npm could not fetch xterm.js. Check the network and try again.".into());
        }
        fs::write(stamp, lock)?;
    }
    Ok(folder.join("node_modules"))
}

fn check_wasm_target() -> Result<()> {
    let library = Command::new(env::var("RUSTC")?)
        .args(["--print", "target-libdir", "--target", WASM_TARGET])
        .output()?;
    if !Path::new(String::from_utf8(library.stdout)?.trim()).is_dir() {
        return Err(
            format!("Rust's WebAssembly target is missing. Run: rustup target add {WASM_TARGET}").into()
        );
    }
    Ok(())
}

fn compile_client(root: &Path, out: &Path) -> Result<PathBuf> {
    let (profile, folder) = if is_release() { ("wasm-release", "wasm-release") } else { ("dev", "debug") };
    // The outer cargo holds the lock of its own folder. `out` is TARGET/PROFILE/build/PACKAGE/out.
    let target = out.ancestors().nth(4).unwrap_or(out).join("frontend");
    // Splitting needs the relocations, and erased views take 30 % less code.
    let mut flags = vec!["-Clink-arg=--emit-relocs".to_owned(), "--cfg=erase_components".to_owned()];
    // A panic names its source file, and anyone can fetch the client, so the builder's folders must not be in it.
    let folders = ["HOME", "CARGO_HOME", "RUSTUP_HOME"].into_iter().filter_map(|name| env::var(name).ok());
    flags.extend(folders.map(|folder| format!("--remap-path-prefix={folder}=~")));
    let status = Command::new(env::var("CARGO")?)
        .args(["build", "--locked", "--package", "porthole-frontend", "--features", "hydrate,split"])
        .args(["--target", WASM_TARGET, "--profile", profile, "--target-dir"])
        .arg(&target)
        .current_dir(root)
        // Both are set for the native build.
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()?;
    if !status.success() {
        return Err("the WASM client did not compile; its errors follow".into());
    }
    Ok(target.join(WASM_TARGET).join(folder).join("porthole_frontend.wasm"))
}
