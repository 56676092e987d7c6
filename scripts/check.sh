#!/usr/bin/env bash
# Runs the named groups of checks, or all but `agents`, which downloads a gigabyte.
# `make test` runs this with its tools installed.
#
#   scripts/check.sh [lint] [rust] [judge] [browser] [agents]
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# shellcheck source=scripts/setup/common.sh
. scripts/setup/common.sh

# Without its default features the server does not build the site, which these steps do not need.
NATIVE=(--locked --workspace --exclude porthole-frontend --no-default-features)

lint() {
  say "rustfmt, shellcheck, ESLint and the type checker"
  cargo fmt --all --check
  shellcheck -x .ci/run scripts/*.sh scripts/setup/*.sh crates/keeper/src/shell/integration/*.bash
  npx --no-install eslint --max-warnings 0 .
  npx --no-install tsc
  say "Import circles and layers"
  node --import tsx --test scripts/imports/*.test.ts
  node --import tsx scripts/imports/main.ts
  say "The manual's links"
  node --import tsx scripts/manual.ts
  say "clippy, native"
  cargo clippy "${NATIVE[@]}" --all-targets -- -D warnings
  for features in porthole-frontend/hydrate,porthole-frontend/split porthole-frontend/csr; do
    say "clippy, wasm32 ($features)"
    cargo clippy --locked -p porthole-frontend -p porthole-app --features "$features" \
      --target wasm32-unknown-unknown -- -D warnings
  done
  say "clippy, the code that embeds the site"
  cargo clippy --locked -p porthole -- -D warnings
}

rust() {
  say "Unit tests, and integration tests of the binary"
  scripts/released.sh
  cargo test "${NATIVE[@]}"
}

judge() {
  say "Snapshots, judged by xterm.js"
  node --import tsx --test end2end/judge/*.test.ts
}

browser() {
  say "Building the release binary"
  if [ -n "${building:-}" ]; then wait "$building"; else cargo build --locked --release; fi
  say "Chromium, Firefox and WebKit, against the release binary"
  npx --no-install playwright test --config end2end
}

agents() {
  say "Claude Code, Codex and opencode, against a stand-in model"
  npm install --prefix .tools/agents --ignore-scripts --no-audit --no-fund --silent \
    @anthropic-ai/claude-code@2.1.358 @openai/codex@0.177.4 opencode-ai@1.19.5
  cargo build --locked --release
  AGENTS=1 npx --no-install playwright test --config end2end --project agents
}

if [ $# -eq 0 ]; then
  set -- lint rust judge browser
  # It fills the cores that the other groups leave idle.
  nice cargo build --quiet --locked --release &
  building=$!
  trap 'kill "$building" 2>/dev/null || true' EXIT
fi
for group; do
  case $group in
    lint) lint ;;
    rust) rust ;;
    judge) judge ;;
    browser) browser ;;
    agents) agents ;;
    *) die "usage: scripts/check.sh [lint] [rust] [judge] [browser] [agents]" ;;
  esac
done
say "All checks passed"
