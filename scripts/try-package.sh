#!/usr/bin/env bash
# Does the main job with a tarball or a .deb, in a home folder of its own: signs in over HTTPS, runs a command, moves a
# file, and finds the same shell after an upgrade.
#
#   scripts/try-package.sh PACKAGE
set -euo pipefail
# shellcheck source=scripts/setup/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/setup/common.sh"

package=$(realpath "$1")
HOME=$(mktemp -d)
cd "$HOME"
unset "${!PORTHOLE_@}" "${!XDG_@}"
export SHELL=/bin/bash PATH=$HOME/usr/bin:$PATH

unpack() {
  rm -rf usr
  case $package in
    *.deb) dpkg-deb --extract "$package" . ;;
    *) mkdir usr && tar -xf "$package" -C usr --strip-components 1 ;;
  esac
}

# expect WHAT WANTED FOUND
expect() { [[ $3 == *"$2"* ]] || die "$(basename "$package"): $1 gave \"$3\", without \"$2\""; }

unpack
trap 'porthole stop --all >/dev/null; rm -rf "$HOME"' EXIT
echo 'a trial password' | porthole password set >/dev/null
site=$(porthole start --port 0 --tls self-signed | grep -om 1 'https://[^ ]*')
web() { curl -sSf --compressed --cacert .porthole/self-signed.pem -b jar -c jar "${@:2}" "$site$1"; }

expect "the page" Porthole "$(web '')"
expect "signing in" '"authenticated":true' "$(web api/auth/login --json '{"password":"a trial password"}')"
expect "a new terminal" '"label":"trial"' "$(web api/sessions --json '{"label":"trial"}')"
porthole wait trial --status idle --timeout 60
# shellcheck disable=SC2016 # the terminal's shell expands it
expect "a command" "4999"$'\n'5000 "$(porthole run trial -- 'kept=$((6 * 7)); seq 5000')"
web 'api/files/upload?path=copy' --data-binary "@$package" >/dev/null
web 'api/files/download?path=copy' | cmp - "$package"

keeper=$(cat .porthole/keeper.pid)
unpack
porthole restart >/dev/null
[ "$(cat .porthole/keeper.pid)" != "$keeper" ] || die "$(basename "$package"): the upgrade left the old keeper"
# shellcheck disable=SC2016
expect "the shell after an upgrade" 42 "$(porthole run trial -- 'echo $kept')"
expect "its history" $'\n17\n18\n' "$(porthole read trial --history)"
say "$(basename "$package") works"
