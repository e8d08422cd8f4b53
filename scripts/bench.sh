#!/usr/bin/env bash
# Measures speed and memory, and prints the tables of docs/performance.md. --write puts them there.
#
#   scripts/bench.sh [--repeats N] [--only PART]... [--against REVISION|FOLDER] [--write]
#
# --help lists the parts. They need Linux, Python 3.11, Valgrind, ping and iperf3. SimPy (pip install
# simpy) and ns-3 (Debian's libns3-dev and g++) are measured if they are installed.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

cargo build --release --locked --workspace --exclude capped-channel \
  --bin={channel-hub,channel-port,station,channel-lab,channel-bench} >&2
programs="${CARGO_TARGET_DIR:-target}/release"
if [ -d /usr/include/ns3 ] && [ scripts/bench/tdma_ns3.cc -nt "$programs/tdma-ns3" ]; then
  g++ -std=c++17 -O2 scripts/bench/tdma_ns3.cc -lns3-core -lns3-network -o "$programs/tdma-ns3"
fi
exec python3 -B scripts/bench/main.py "$programs" "$@"
