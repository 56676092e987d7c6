//! Compiles the WASM client, fetches xterm.js, and writes the table of embedded files.

use std::error::Error;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::sources;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const WASM_TARGET: &str = "wasm32-unknown-unknown";
const NPM_FILES: [&str; 2] = ["package.json", "package-lock.json"];

pub fn run() -> Result<()> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    for input in ["app", "frontend", "public", "style", "Cargo.lock", "package-lock.json"] {
        println!("cargo::rerun-if-changed={}", root.join(input).display());
    }

    let node_modules = install_xterm(&root, &out.join("npm"))?;
    let wasm = compile_client(&root, &out)?;
    let bindings = out.join("bindings");
    wasm_bindgen_cli_support::Bindgen::new()
        .input_path(wasm)
        .out_name(sources::CLIENT_NAME)
        .web(true)?
        .remove_name_section(true)
        .remove_producers_section(true)
        .generate(&bindings)?;

    let mut table = String::from("&[\n");
    for (index, (path, body)) in sources::read(&root, &node_modules, &bindings)?.into_iter().enumerate() {
        let mut hasher = DefaultHasher::new();
        body.hash(&mut hasher);
        let mut gzip = GzEncoder::new(Vec::new(), Compression::best());
        gzip.write_all(&body)?;
        let (plain_file, gzip_file) = (out.join(format!("{index}.plain")), out.join(format!("{index}.gz")));
        fs::write(&plain_file, body)?;
        fs::write(&gzip_file, gzip.finish()?)?;
        let etag = format!("W/\"{:016x}\"", hasher.finish());
        table += &format!(
            "Embedded {{ path: {path:?}, etag: {etag:?}, plain: include_bytes!({plain_file:?}), gzip: include_bytes!({gzip_file:?}) }},\n"
        );
    }
    Ok(fs::write(out.join("site.rs"), table + "]")?)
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
            .args(["ci", "--omit=dev", "--ignore-scripts", "--no-audit", "--no-fund"])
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

fn compile_client(root: &Path, out: &Path) -> Result<PathBuf> {
    let library = Command::new(env::var("RUSTC")?)
        .args(["--print", "target-libdir", "--target", WASM_TARGET])
        .output()?;
    if !Path::new(String::from_utf8(library.stdout)?.trim()).is_dir() {
        return Err(
            format!("Rust's WebAssembly target is missing. Run: rustup target add {WASM_TARGET}").into()
        );
    }
    let (profile, folder) = match env::var("PROFILE")?.as_str() {
        "release" => ("wasm-release", "wasm-release"),
        _ => ("dev", "debug"),
    };
    // The outer cargo holds the lock of its own folder. `out` is TARGET/PROFILE/build/PACKAGE/out.
    let target = out.ancestors().nth(4).unwrap_or(out).join("frontend");
    let status = Command::new(env::var("CARGO")?)
        .args(["build", "--locked", "--package", "porthole-frontend", "--features", "hydrate"])
        .args(["--target", WASM_TARGET, "--profile", profile, "--target-dir"])
        .arg(&target)
        .current_dir(root)
        // These are meant for the native build.
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()?;
    if !status.success() {
        return Err("the WASM client did not compile; its errors follow".into());
    }
    Ok(target.join(WASM_TARGET).join(folder).join("porthole_frontend.wasm"))
}
