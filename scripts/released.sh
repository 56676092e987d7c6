#!/usr/bin/env bash
# Builds an earlier release from the project's history into target/released/porthole, for the tests of upgrades.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/setup/common.sh
. scripts/setup/common.sh

COMMIT=329b91586208b9172523fa9795d9cb366c868aa7
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
[ "$(cat "$target/released/commit" 2>/dev/null)" != "$COMMIT" ] || exit 0

git cat-file -e "$COMMIT" 2>/dev/null || git fetch --quiet --depth 1 origin "$COMMIT" ||
  die "the tests of upgrades build commit $COMMIT, which this checkout lacks. Clone the repository with its history."
say "Building an earlier release, to upgrade from"
# Outside the checkout, whose .cargo/config.toml would apply too.
source=$(mktemp -d)
trap 'rm -rf "$source"' EXIT
git archive "$COMMIT" | tar -x -C "$source"
# It shares the dependencies that have been built. A setting of their own keeps its crates apart from today's.
apart=()
for crate in porthole porthole-app porthole-screen; do apart+=(--config "profile.dev.package.$crate.codegen-units=17"); done
(cd "$source" && CARGO_TARGET_DIR=$target CARGO_INCREMENTAL=0 cargo build --locked --no-default-features "${apart[@]}")
mkdir -p "$target/released"
mv "$target/debug/porthole" "$target/released/porthole"
echo "$COMMIT" >"$target/released/commit"
