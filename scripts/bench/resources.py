"""The time and the memory of whole commands, and of a large cluster."""

import json
import shlex
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from page import Table
from programs import MB, finish, line_after, peak_bytes, peak_of, start

FLOWS = (
    "sim --algorithm dispatch --stations 25 --round-time 100ms "
    "--flow 'source=1-24 destination=0 every=10s'"
)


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


def commands(programs: Path) -> Table:
    def row(name: str, arguments: str) -> list[str]:
        began = time.monotonic()
        peak, _ = peak_of([str(programs / "channel-lab"), *shlex.split(arguments)])
        return [name, f"{time.monotonic() - began:.1f} s", f"{peak / MB:.0f} MB"]

    with tempfile.TemporaryDirectory() as folder:
        write_capture(Path(folder, "t.pcap"), 1_000_000)
        station = shlex.quote(f"{shlex.quote(sys.executable)} examples/python/count_hop.py")
        runs = {
            "`verify`": "verify",
            "`check` of `count_hop.py`": f"check --cap 2 --station-command {station}",
            "`compare configs/sensors.toml`": "compare configs/sensors.toml",
            "24 sensors' flows for 30 days": f"{FLOWS} --rounds 30d",
            "Replaying a million frames": f"sim --algorithm dispatch --replay {folder}/t.pcap",
        }
        return [["Command", "Time", "Memory"], *(row(*run) for run in runs.items())]


def large_cluster(programs: Path) -> str:
    """The memory of the largest of 1,000 stations, and how soon they have all joined."""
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
    return f"{largest:.1f} MB; all join in {joined:.1f} s"


def memory(programs: Path) -> Table:
    def tdma(flags: str, status: int = 0) -> tuple[int, str]:
        arguments = f"sim --json --stations 16 --algorithm tdma {flags}".split()
        return peak_of([str(programs / "channel-lab"), *arguments], status)

    stable = "--rate 0.5 --trace /dev/null --packets /dev/null"
    short, long = (tdma(f"{stable} --rounds {rounds}")[0] / MB for rounds in ["1e6", "1e7"])
    overloaded = "--rate 1 --pattern pair --content-bytes 0 --rounds 1e9 --queue-limit 5e6"
    peak, summary = tdma(overloaded, status=3)
    return [
        ["Memory of", "Result"],
        ["`tdma` over 1 and 10 million rounds", f"{short:.1f} and {long:.1f} MB"],
        ["A queued packet without content", f"{peak / json.loads(summary)['queued']:.0f} bytes"],
        ["The largest of 1,000 `dispatch` stations", large_cluster(programs)],
    ]
