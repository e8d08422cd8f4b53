#!/usr/bin/env bash
# Builds the programs that the run needs, then runs one hub and a process for each station on loopback TCP.
#
#   scripts/run-cluster.sh [SCENARIO] [RUN FLAGS]      see --help, or docs/scenarios.md
set -euo pipefail

manifest="$(dirname "${BASH_SOURCE[0]}")/../Cargo.toml"
if ! command -v cargo >/dev/null; then
  echo "error: cargo was not found; install Rust from https://rustup.rs" >&2
  exit 2
fi

# These are parts of `cargo build --release`, which adds `channel-lab` and builds nothing twice.
station=(--bin station)
port=()
for argument in "$@"; do
  case $argument in
  --station-command | --station-command=*) station=() ;;
  -h | --help) echo "The flags are those of 'channel-hub --spawn', whose help follows once it is built." >&2 ;;
  --live) port=(--bin channel-port) ;;
  esac
done
cargo build --release --locked --manifest-path "$manifest" --bin channel-hub "${station[@]}" "${port[@]}" >&2
# Cargo knows where it put the hub, and replaces itself with it, so signals reach the hub.
exec cargo run --quiet --release --locked --manifest-path "$manifest" --bin channel-hub -- --spawn "$@"
