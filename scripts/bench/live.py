"""How well live runs keep time. They need ping, iperf3 and an idle machine."""

import csv
import json
import re
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from page import Table
from programs import finish, start

# This algorithm carries a packet a round under any traffic.
ALGORITHM = "dispatch"
MICROSECONDS = {"µs": 1, "ms": 1e3, "s": 1e6}
LENGTHS = [1000, 500, 300, 200, 150, 100, 70, 50, 30, 20]
PAYLOAD = 1000


@dataclass(frozen=True)
class Run:
    """What the last command printed, and how the rounds kept time."""

    output: str
    late_share: float
    usual_lag: float
    """In microseconds. 99% of the rounds began within it."""


def run(programs: Path, *flags: str) -> Run:
    command = [str(programs / "channel-hub"), "--live", "--algorithm", ALGORITHM, *flags]
    stdout, stderr = finish(start(command))
    said = re.search(r"([\d,]+) of ([\d,]+) rounds were late.* within ([\d.,]+) (\S+)", stderr)
    if not said:
        raise SystemExit(f"{command!r} said nothing of its time:\n{stderr}")
    late, rounds, lag = (float(number.replace(",", "")) for number in said.groups()[:3])
    return Run(stdout, late / rounds, lag * MICROSECONDS[said[4]])


def ping_excess(programs: Path) -> list[float]:
    """By how many ms each round trip is longer than its two delays in the packet list."""
    with tempfile.NamedTemporaryFile("r") as packets:
        ping = "ping -c 50 -i 0.2137 10.77.0.3"
        output = run(programs, "--exec", "1", ping, "--packets", packets.name).output
        rows = sorted(csv.DictReader(packets), key=lambda row: int(row["id"]))
    there, back = (
        [int(row["delivered"]) - int(row["injected"]) for row in rows if row["source"] == source]
        for source in "12"
    )
    trips = map(float, re.findall(r"time=([\d.]+) ms", output))
    return [trip - one - other for trip, one, other in zip(trips, there, back, strict=True)]


def udp(programs: Path, microseconds: int, seconds: int) -> tuple[Run, int, int]:
    """Sends in 80% of the rounds. Also returns how many were sent, and how many lost."""
    bits = int(0.8 * 1e6 / microseconds * PAYLOAD * 8)
    client = f"iperf3 -c 10.77.0.3 --udp -l {PAYLOAD} -b {bits} -t {seconds} --json"
    commands = ["--exec", "2", "iperf3 -s", "--exec", "1", client]
    ran = run(programs, "--round-time", f"{microseconds}us", *commands)
    end = json.JSONDecoder().raw_decode(ran.output)[0]["end"]
    sent = end["sum_sent"]["bytes"] // PAYLOAD
    return ran, sent, sent - end["sum_received"]["bytes"] // PAYLOAD


def shortest_round(programs: Path) -> str:
    """The last of the lengths at which, in one of three tries, under 1% of the rounds are late."""
    kept = "none"
    for length in LENGTHS:
        if not any(udp(programs, length, 2)[0].late_share < 0.01 for _ in range(3)):
            break
        kept = f"{length} µs"
    return kept


def report(programs: Path) -> Table:
    ran, sent, lost = udp(programs, 1000, 5)
    return [
        ["Live measure", "Result"],
        ["Lag of 99% of the rounds", f"{ran.usual_lag / 1000:.2f} ms"],
        ["UDP packets lost", f"{lost:,} of {sent:,}"],
        ["Ping's excess", f"{statistics.median(ping_excess(programs)):.1f} ms"],
        ["Shortest round", shortest_round(programs)],
    ]
