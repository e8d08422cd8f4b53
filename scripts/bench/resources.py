"""Memory, a large cluster, and a slow network."""

import json
import subprocess
import time
from pathlib import Path
from typing import IO

from programs import figures, finish, peak_bytes, peak_of, start, table, verdict

MB = 1_000_000
HEADER = ["Measure", "Result", "Target"]


def line_after(stream: IO[str] | None, text: str) -> str:
    """Reads up to a line with `text`, and returns the rest of that line."""
    for line in stream or []:
        if text in line:
            return line.split(text)[-1].strip()
    raise SystemExit(f"a program ended without saying {text!r}")


def scale(programs: Path) -> None:
    flags = "--spawn --algorithm dispatch --stations 1000 --rounds 1e9"
    began = time.monotonic()
    hub = start([str(programs / "channel-hub"), *flags.split()], {"RUST_LOG": "channel_run=info"})
    line_after(hub.stderr, "the run begins")
    joined = time.monotonic() - began
    time.sleep(3)
    children = subprocess.check_output(["pgrep", "-x", "station", "-P", str(hub.pid)], text=True)
    largest = max(peak_bytes(int(pid)) for pid in children.split()) / MB
    hub.terminate()
    finish(hub, 130)
    rows = [
        [
            "1,000 `dispatch` stations start and join",
            f"{joined:.1f} s",
            f"10 s: {verdict(joined < 10)}",
        ],
        ["The largest of them, resident", f"{largest:.1f} MB", f"4 MB: {verdict(largest < 4)}"],
    ]
    table(HEADER, rows)


def memory(programs: Path) -> None:
    sim = [str(programs / "channel-lab"), "sim", "--json", "--stations", "16", "--algorithm"]
    flags = "tdma --rate 0.5 --trace /dev/null --packets /dev/null --rounds"
    stable = [*sim, *flags.split()]
    short, long = (peak_of([*stable, rounds])[0] for rounds in ["1e7", "1e8"])
    result = f"{short / MB:.1f} MB and {long / MB:.1f} MB"
    name = "`tdma` with `--trace` and `--packets`, 10 and 100 million rounds"
    rows = [[name, result, f"within 10%: {verdict(long <= 1.1 * short)}"]]
    for algorithm in ["tdma", "k-cycle"]:
        flags = "--rate 1 --pattern pair --content-bytes 0 --rounds 1e9 --queue-limit 5e6"
        peak, summary = peak_of([*sim, algorithm, *flags.split()], status=3)
        each = peak / json.loads(summary)["queued"]
        name = f"`{algorithm}` overloaded up to a queue limit of 5 million"
        rows.append([name, f"{each:.0f} bytes a packet", f"100: {verdict(each < 100)}"])
    table(HEADER, rows)


def through_relay(programs: Path, flags: str) -> list[str]:
    arguments = f"--listen 127.0.0.1:0 --json --stations 16 --algorithm {flags}".split()
    hub = start([str(programs / "channel-hub"), *arguments])
    address = line_after(hub.stderr, "listening on ")
    relay = start([str(programs / "channel-bench"), "relay", address, "1000"])
    address = line_after(relay.stdout, "127.0.0.1:")
    stations = [
        start([str(programs / "station"), "--hub", f"127.0.0.1:{address}"]) for _ in range(16)
    ]
    run = figures(*finish(hub))
    for process in [*stations, relay]:
        finish(process)
    name = flags.partition(" --rounds")[0]
    return [f"`{name}`", f"{run.rounds_per_second:,.0f}", f"{run.exchanges_per_round:.3f}"]


def delay(programs: Path) -> None:
    runs = [
        "orchestra --rounds 8000",
        "count-hop --rate 0.9 --rounds 100000",
        "dispatch --rate 0.9 --rounds 100000",
        "tdma --rate 0.5 --rounds 10000",
        "k-star --cap 4 --rounds 1500",
        "k-subsets --cap 4 --rounds 100000",
    ]
    header = ["With 1 ms added to each exchange", "Rounds a second", "Exchanges a round"]
    table(header, [through_relay(programs, flags) for flags in runs])
