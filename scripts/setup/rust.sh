# shellcheck shell=bash
# A Rust toolchain that can compile to WebAssembly.

WASM_TARGET=wasm32-unknown-unknown
FALLBACK_TOOLCHAIN=porthole-debian
FALLBACK_FOLDER=/usr/local/lib/porthole-toolchain

has_wasm_target() {
  local folder
  folder=$(rustc --print target-libdir --target "$WASM_TARGET" 2>/dev/null) &&
    compgen -G "$folder/libstd-*.rlib" >/dev/null
}

# Selects a toolchain that has the target already; fails when there is none.
select_toolchain() {
  has_wasm_target && return
  RUSTUP_TOOLCHAIN=$FALLBACK_TOOLCHAIN has_wasm_target || return
  # An upgrade of Debian's compiler outdates the library that the old one built.
  [ "$(cat "$FALLBACK_FOLDER/version" 2>/dev/null)" = "$(/usr/bin/rustc -V)" ] || return
  export RUSTUP_TOOLCHAIN=$FALLBACK_TOOLCHAIN
}

need_rust() {
  have cargo ||
    die "Rust is missing. Run this, then try again: curl --proto '=https' -sSf https://sh.rustup.rs | sh"
  select_toolchain && return
  have rustup || die "Rust's $WASM_TARGET target is missing, and so is rustup. Install the target from where your Rust came (Debian: sudo apt-get install libstd-rust-dev-wasm32 lld), then try again."
  say "Adding the $WASM_TARGET target with rustup"
  rustup target add "$WASM_TARGET" >/dev/null 2>&1 && return
  have apt-get || die "rustup could not download the target. Run this, then try again: rustup target add $WASM_TARGET"
  say "rustup could not download it; building it from Debian's Rust packages instead"
  build_fallback_toolchain
  select_toolchain || die "the toolchain in $FALLBACK_FOLDER does not work. Run: rustup target add $WASM_TARGET"
}

need_rust_linters() {
  cargo clippy -V >/dev/null 2>&1 && cargo fmt --version >/dev/null 2>&1 && return
  say "Adding clippy and rustfmt"
  rustup component add clippy rustfmt || die "run this, then try again: rustup component add clippy rustfmt"
}

# Debian ships the standard library's source, so the target can be compiled here.
build_fallback_toolchain() {
  may_be_root || die "run this, then try again: rustup target add $WASM_TARGET"
  install_packages rustc-web cargo-web rust-web-src rust-web-clippy rustfmt-web
  local llvm host sysroot work tool
  llvm=$(/usr/bin/rustc -vV | sed -n 's/^LLVM version: \([0-9]*\).*/\1/p')
  host=$(/usr/bin/rustc -vV | sed -n 's/^host: //p')
  sysroot=$(/usr/bin/rustc --print sysroot)
  install_packages "lld-$llvm"

  say "Compiling the standard library for $WASM_TARGET (about a minute)"
  work=$(mktemp -d)
  mkdir "$work/src"
  : >"$work/src/lib.rs"
  printf '[package]\nname = "empty"\nversion = "0.0.0"\nedition = "2021"\n[profile.release]\npanic = "abort"\n' >"$work/Cargo.toml"
  (cd "$work" && RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 RUSTFLAGS="-Zforce-unstable-if-unmarked -Cembed-bitcode=yes" \
    /usr/bin/cargo build --quiet --release --target-dir target --target "$WASM_TARGET" -Zbuild-std=std,panic_abort)
  local built="$work/target/$WASM_TARGET/release/deps" library="$sysroot/lib/rustlib/$WASM_TARGET/lib"
  rm -f "$built"/libempty-*
  as_root rm -rf "$library" "$FALLBACK_FOLDER"
  as_root mkdir -p "$library" "$sysroot/lib/rustlib/$host/bin" "$FALLBACK_FOLDER/bin"
  as_root cp "$built"/*.rlib "$built"/*.rmeta "$library"
  as_root ln -sf "$(command -v "lld-$llvm")" "$sysroot/lib/rustlib/$host/bin/rust-lld"
  rm -rf "$work"

  for tool in rustc rustdoc cargo-clippy clippy-driver rustfmt cargo-fmt; do
    as_root ln -s "/usr/bin/$tool" "$FALLBACK_FOLDER/bin/$tool"
  done
  # Debian's cargo fails on git URLs, so rustup's stands in.
  as_root ln -s "$(rustup which cargo)" "$FALLBACK_FOLDER/bin/cargo"
  as_root ln -s "$sysroot/lib" "$FALLBACK_FOLDER/lib"
  /usr/bin/rustc -V | as_root tee "$FALLBACK_FOLDER/version" >/dev/null
  rustup toolchain link "$FALLBACK_TOOLCHAIN" "$FALLBACK_FOLDER"
}
