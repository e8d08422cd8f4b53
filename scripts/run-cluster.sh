#!/usr/bin/env bash
# Builds the programs, then runs one hub and a process for each station on loopback TCP.
#
#   scripts/run-cluster.sh [SCENARIO] [RUN FLAGS]      see --help, or docs/scenarios.md
set -euo pipefail

manifest="$(dirname "${BASH_SOURCE[0]}")/../Cargo.toml"
if ! command -v cargo >/dev/null; then
  echo "error: cargo was not found; install Rust from https://rustup.rs" >&2
  exit 2
fi

# All the programs, so that `channel-lab` is there too and nothing is built twice.
cargo build --release --locked --manifest-path "$manifest" >&2
# Cargo knows where it put the hub, and replaces itself with it, so signals reach the hub.
exec cargo run --quiet --release --locked --manifest-path "$manifest" --bin channel-hub -- --spawn "$@"
