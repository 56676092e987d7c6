# shellcheck shell=bash
# What every set-up step needs: progress lines, and installing system packages.

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

have() { command -v "$1" >/dev/null 2>&1; }

may_be_root() { [ "$(id -u)" = 0 ] || sudo -n true 2>/dev/null; }

# Runs a command as root where that takes no password, and prints it otherwise.
as_root() {
  may_be_root || die "this step needs root. Run it, then try again: sudo $(printf '%q ' "$@")"
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo -n "$@"; fi
}

# Installs those of the named Debian packages that are missing.
install_packages() {
  local package missing=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ "${#missing[@]}" -gt 0 ] || return 0
  if ! have apt-get; then
    have brew && die "missing: ${missing[*]}. Run this, then try again: brew install ${missing[*]}"
    die "install these with your package manager (the names are Debian's), then try again: ${missing[*]}"
  fi
  may_be_root ||
    die "missing packages. Run this, then try again: sudo apt-get update && sudo apt-get install -y ${missing[*]}"
  say "Installing ${missing[*]}"
  as_root apt-get update -qq >&2
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  # Debian starts a server as it installs it, and the tests run their own.
  if [ -n "${PORTHOLE_NO_SERVICES:-}" ] && [ -d /run/systemd/system ]; then
    as_root systemctl disable --now "${missing[@]%-light}" >&2
  fi
}

# Takes COMMAND=PACKAGE pairs and installs the package of each command that is missing.
need_commands() {
  local pair packages=()
  for pair in "$@"; do
    PATH="$PATH:/usr/sbin" have "${pair%%=*}" || packages+=("${pair#*=}")
  done
  [ "${#packages[@]}" -eq 0 ] || install_packages "${packages[@]}"
}
