#!/usr/bin/env bash
# Makes the pictures in docs/pictures. Usage: scripts/pictures.sh [PATH OF channel-lab]
set -euo pipefail
lab=${1:+$(realpath "$1")}
cd "$(dirname "${BASH_SOURCE[0]}")/.."
if [[ -z $lab ]]; then
  cargo build --release --workspace --exclude capped-channel --bin channel-lab
  lab=${CARGO_TARGET_DIR:-target}/release/channel-lab
fi
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
mkdir -p docs/pictures

"$lab" sim --algorithm orchestra --stations 8 --rounds 300 --trace "$work/trace" >/dev/null
"$lab" report "$work/trace" --from 140 --to 230 --svg "$work"
cp "$work/timeline-chosen.svg" docs/pictures/orchestra.svg

"$lab" sim --algorithm k-cycle --stations 9 --cap 3 --rate 0.15 --rounds 20000 \
  --trace "$work/trace" >/dev/null
"$lab" report "$work/trace" --svg "$work"
cp "$work/timeline-worst.svg" docs/pictures/k-cycle.svg

"$lab" sweep configs/sweeps/delay-by-rate.toml --out "$work/sweep" >/dev/null
"$lab" report "$work/sweep" --svg "$work"
cp "$work/mean_delay-by-rate.svg" docs/pictures/delay-by-rate.svg

"$lab" sweep configs/sweeps/delay-by-loss.toml --out "$work/loss" >/dev/null
"$lab" report "$work/loss" --svg "$work"
cp "$work/mean_delay-by-loss.svg" docs/pictures/delay-by-loss.svg
cp "$work/delivered_share-by-loss.svg" docs/pictures/delivery-by-loss.svg

"$lab" sweep configs/sweeps/broadcast-by-cap.toml --out "$work/broadcast" >/dev/null
"$lab" report "$work/broadcast" --svg "$work"
cp "$work/mean_delay-by-cap.svg" docs/pictures/broadcast-by-cap.svg

"$lab" sweep configs/sweeps/worst-by-stations.toml --out "$work/worst" >/dev/null
"$lab" report "$work/worst" --svg "$work"
cp "$work/worst_delay_max-by-stations.svg" docs/pictures/worst-by-stations.svg
