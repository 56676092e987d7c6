#!/usr/bin/env bash
# Builds the packages for x86-64 and aarch64 with their checksums, tries each, and type-checks the server for macOS.
# `make dist` runs this with its tools installed.
#
#   scripts/dist.sh TARGET_FOLDER
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/setup/common.sh
. scripts/setup/common.sh

# Zig links against this release's symbols, whatever this machine has.
GLIBC=2.28

[ "$(uname -sm)" = "Linux x86_64" ] || die "make dist needs Linux on x86-64. For this machine alone, use make install."
folder=$1/dist
native=$1/release/porthole

# The site is the same for every machine, so it is built once.
BUILT_SITE=$(cargo build --locked --release --message-format json | sed -n 's/.*"out_dir":"\([^"]*\/porthole-[0-9a-f]*\/out\)".*/\1/p')/site.rs
# conda-forge has the other targets for an older Rust, which is enough for all but the tools that build the site.
export BUILT_SITE CARGO_TARGET_DIR=$1/dist-build PATH=$PWD/.tools/rust/bin:$PWD/.tools/zig/bin:$PATH
server=(--locked --ignore-rust-version --package porthole --no-default-features --features embed)

rm -rf "$folder"
for architecture in x86_64 aarch64; do
  target=$architecture-unknown-linux-gnu
  say "Building for $architecture"
  cargo-zigbuild zigbuild "${server[@]}" --release --target "$target.$GLIBC"
  binary=$CARGO_TARGET_DIR/$target/release/porthole
  needed=$(grep -aoE 'GLIBC_2\.[0-9]+' "$binary" | sed 's/GLIBC_//' | sort -V | tail -n 1)
  printf '%s\n' "$needed" "$GLIBC" | sort -VC || die "$binary needs glibc $needed"
  scripts/package.sh "$native" dist "$folder" "$binary" "$architecture" "$GLIBC"
done
(cd "$folder" && sha256sum porthole* >SHA256SUMS)

scripts/try-package.sh "$folder"/*-x86_64-linux.tar.gz
# Porthole runs itself again as keeper and holder, so the kernel must know qemu. It does in this namespace alone.
# shellcheck disable=SC2016 # the inner shell expands these
QEMU_LD_PREFIX=/usr/aarch64-linux-gnu unshare --map-root-user --mount sh -ec '
  mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
  cat /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
  exec scripts/try-package.sh "$1"' sh "$folder"/*_arm64.deb

say "Type-checking the server for macOS"
cargo-zigbuild check "${server[@]}" --target aarch64-apple-darwin
say "The packages are in $folder"
