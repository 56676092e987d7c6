#!/usr/bin/env bash
# Puts a built binary where it belongs, with its man pages and completions.
#
#   scripts/package.sh BINARY install PREFIX
#   scripts/package.sh BINARY dist FOLDER PACKAGED ARCHITECTURE GLIBC      a tarball and a .deb of another binary, for Linux
set -euo pipefail
root=$(dirname "${BASH_SOURCE[0]}")/..
# shellcheck source=scripts/setup/common.sh
. "$root/scripts/setup/common.sh"
umask 022

usage="usage: scripts/package.sh BINARY install PREFIX, or BINARY dist FOLDER PACKAGED ARCHITECTURE GLIBC"
[ $# -ge 3 ] || die "$usage"
binary=$1 job=$2 folder=${3/#\~/$HOME} packaged=${4:-$1} architecture=${5:-} glibc=${6:-}

# lay_out PREFIX ZSH_FOLDER
lay_out() {
  local share=$1/share
  mkdir -p "$1/bin" "$share"/{man/man1,doc/porthole,bash-completion/completions,fish/vendor_completions.d} "$share/zsh/$2" ||
    die "cannot write to $1. Choose another folder: make install PREFIX=~/.local"
  # By renaming, so that a server that runs keeps its old file.
  install -m 755 "$packaged" "$1/bin/.porthole.new"
  mv -f "$1/bin/.porthole.new" "$1/bin/porthole"
  "$binary" man "$share/man/man1"
  "$binary" completions bash >"$share/bash-completion/completions/porthole"
  "$binary" completions zsh >"$share/zsh/$2/_porthole"
  "$binary" completions fish >"$share/fish/vendor_completions.d/porthole.fish"
  cp -R "$root"/{README.md,CHANGELOG.md,LICENSE,docs} "$share/doc/porthole"
}

make_tarball() {
  local name=porthole-$version-$architecture-linux
  lay_out "$stage/$name" site-functions
  tar --owner=0 --group=0 -czf "$folder/$name.tar.gz" -C "$stage" "$name"
  say "Made $folder/$name.tar.gz"
}

make_deb() {
  local tree=$stage/deb architecture=${architecture/x86_64/amd64}
  architecture=${architecture/aarch64/arm64}
  lay_out "$tree/usr" vendor-completions
  gzip -9n "$tree"/usr/share/man/man1/*
  mv "$tree"/usr/share/doc/porthole/{LICENSE,copyright}
  mkdir "$tree/DEBIAN"
  cat >"$tree/DEBIAN/control" <<CONTROL
Package: porthole
Version: $version
Architecture: $architecture
Maintainer: The Porthole project
Installed-Size: $(du -sk "$tree/usr" | cut -f 1)
Depends: libc6 (>= $glibc)
Section: net
Priority: optional
Description: one person's shells, in any browser
 A self-hosted terminal server whose shells outlive tabs, networks and restarts.
CONTROL
  dpkg-deb -Zxz --root-owner-group --build "$tree" "$folder/porthole_${version}_$architecture.deb" >/dev/null
  say "Made $folder/porthole_${version}_$architecture.deb"
}

case $job in
  install)
    lay_out "$folder" site-functions
    say "Installed $folder/bin/porthole"
    [[ :$PATH: == *:$folder/bin:* ]] || say "$folder/bin is not on your PATH; add it in ~/.profile"
    ;;
  dist)
    [ $# -eq 6 ] || die "$usage"
    version=$("$binary" --version | cut -d ' ' -f 2)
    stage=$(mktemp -d)
    trap 'rm -rf "$stage"' EXIT
    mkdir -p "$folder"
    make_tarball
    make_deb
    ;;
  *) die "$usage" ;;
esac
