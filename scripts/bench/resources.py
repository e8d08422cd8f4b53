"""Whole commands, memory, a large cluster, and a slow network."""

import json
import shlex
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import IO

from programs import MB, figures, finish, peak_bytes, peak_of, start, table

HEADER = ["Measure", "Result"]
FLOWS = (
    "sim --algorithm dispatch --stations 25 --round-time 100ms "
    "--flow 'source=1-24 destination=0 every=10s'"
)


def line_after(stream: IO[str] | None, text: str) -> str:
    """Reads up to a line with `text`, and returns the rest of that line."""
    for line in stream or []:
        if text in line:
            return line.split(text)[-1].strip()
    raise SystemExit(f"a program ended without saying {text!r}")


def write_table(path: Path, rows: int) -> None:
    with path.open("w") as file:
        file.write("time,source,destination\n")
        file.writelines(
            f"{row / 250},n{row % 8},n{(row + 1 + row % 7) % 8}\n" for row in range(rows)
        )


def write_capture(path: Path, frames: int) -> None:
    """The same traffic, as Ethernet frames in a pcap file."""
    with path.open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        for frame in range(frames):
            file.write(struct.pack("<4I", frame // 250, frame % 250 * 4000, 60, 60))
            file.write(
                struct.pack(">B4xBB4xBH46x", 2, (frame + 1 + frame % 7) % 8, 2, frame % 8, 0x800)
            )


def commands(programs: Path) -> None:
    def row(name: str, arguments: str) -> list[str]:
        began = time.monotonic()
        peak, _ = peak_of([str(programs / "channel-lab"), *shlex.split(arguments)])
        return [name, f"{time.monotonic() - began:.1f} s", f"{peak / MB:.0f} MB"]

    with tempfile.TemporaryDirectory() as folder:
        write_table(Path(folder, "t.csv"), 1_000_000)
        write_capture(Path(folder, "t.pcap"), 1_000_000)
        runs = {
            "`verify`": "verify",
            "`check` of Count-Hop's bound, which holds": "check --algorithm count-hop --claim "
            "'delay <= 2((n-1)(2n-1)+beta)/(1-rho) for rho < 1'",
            "`check` of `examples/python/count_hop.py`": "check --cap 2 --station-command "
            f"'{sys.executable} examples/python/count_hop.py'",
            "`compare configs/sensors.toml`, with `--report`": "compare configs/sensors.toml "
            f"--report {folder}/sensors.html",
            "`compare configs/greenhouse.toml`, which tunes": "compare configs/greenhouse.toml",
            "`count-hop --rate 0.9` for 100 million rounds, with `--report`": "sim --algorithm "
            f"count-hop --rate 0.9 --rounds 1e8 --report {folder}/page.html",
            "24 sensors' flows for an hour, in rounds of 100 ms": f"{FLOWS} --rounds 1h",
            "The same for a year": f"{FLOWS} --rounds 365d",
            "A replay of a table of a million rows": "sim --algorithm dispatch "
            f"--replay {folder}/t.csv",
            "A replay of a capture of a million frames": "sim --algorithm dispatch "
            f"--replay {folder}/t.pcap",
        }
        table(["Command", "Time", "Memory"], (row(*run) for run in runs.items()))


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
        ["1,000 `dispatch` stations start and join", f"{joined:.1f} s"],
        ["The largest of them, resident", f"{largest:.1f} MB"],
    ]
    table(HEADER, rows)


def memory(programs: Path) -> None:
    sim = [str(programs / "channel-lab"), "sim", "--json", "--stations", "16", "--algorithm"]
    flags = "tdma --rate 0.5 --trace /dev/null --packets /dev/null --rounds"
    stable = [*sim, *flags.split()]
    short, long = (peak_of([*stable, rounds])[0] for rounds in ["1e7", "1e8"])
    result = f"{short / MB:.1f} MB and {long / MB:.1f} MB"
    name = "`tdma` with `--trace` and `--packets`, 10 and 100 million rounds"
    rows = [[name, result]]
    for algorithm in ["tdma", "k-cycle"]:
        flags = "--rate 1 --pattern pair --content-bytes 0 --rounds 1e9 --queue-limit 5e6"
        peak, summary = peak_of([*sim, algorithm, *flags.split()], status=3)
        each = peak / json.loads(summary)["queued"]
        name = f"`{algorithm}` overloaded up to a queue limit of 5 million"
        rows.append([name, f"{each:.0f} bytes a packet"])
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
