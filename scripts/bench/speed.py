"""Rounds a second, each as a ratio to a yardstick that is measured in the same run."""

import csv
import importlib.util
import math
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from page import Table
from programs import Figures, figures, finish, line_after, measure, pinned, start

PEER_ROUNDS = 400_000


@dataclass(frozen=True)
class Case:
    """A run, and the case that its speed is compared with."""

    name: str
    run: Callable[[], Figures]
    against: "Case | None" = None


def case(name: str, command: list[str], against: Case | None = None) -> Case:
    return Case(name, lambda: measure(pinned(command)), against)


def floor(programs: Path, on: int) -> Case:
    command = [str(programs / "channel-bench"), "floor", "16", str(on), str(24_000 // on)]
    return case(f"floor({on})", command)


def through_relay(programs: Path, arguments: list[str]) -> Figures:
    """Runs a cluster behind a relay that holds back the hub's frames for 1 ms."""
    hub = start(pinned([str(programs / "channel-hub"), "--listen", "127.0.0.1:0", *arguments]))
    address = line_after(hub.stderr, "listening on ")
    relay = start(pinned([str(programs / "channel-bench"), "relay", address, "1000"]))
    port = line_after(relay.stdout, "127.0.0.1:")
    station = pinned([str(programs / "station"), "--hub", f"127.0.0.1:{port}"])
    stations = [start(station) for _ in range(16)]
    run = figures(*finish(hub))
    for process in [*stations, relay]:
        finish(process)
    return run


def cases(programs: Path, peers: dict[str, list[str]]) -> list[Case]:
    def arguments(flags: str, rounds: int) -> list[str]:
        return f"--json --stations 16 --rounds {rounds} --algorithm {flags}".split()

    def cluster(flags: str, rounds: int, on: int) -> Case:
        command = [str(programs / "channel-hub"), "--spawn", *arguments(flags, rounds)]
        return case(f"cluster `{flags}`", command, floor(programs, on))

    def sim(flags: str, rounds: int, against: Case | None = None) -> Case:
        command = [str(programs / "channel-lab"), "sim", *arguments(flags, rounds)]
        return case(f"sim `{flags}`", command, against)

    bare = case("bare", [str(programs / "channel-bench"), "bare", "16", "30000000"])
    tdma = sim("tdma --rate 0.5", 10_000_000, bare)
    delayed = arguments("orchestra", 10_000)
    return [
        cluster("orchestra", 100_000, 3),
        cluster("count-hop --rate 0.9", 150_000, 2),
        cluster("mbtf", 8000, 16),
        Case("cluster `orchestra`, 1 ms away", lambda: through_relay(programs, delayed)),
        sim("orchestra", 4_000_000),
        tdma,
        *(case(name, command, Case("sim", tdma.run)) for name, command in peers.items()),
    ]


def installed_peers(programs: Path, traffic: Path) -> dict[str, list[str]]:
    """The commands that run `tdma` in other simulators, on the packets in `traffic`."""
    arguments = ["16", str(PEER_ROUNDS), str(traffic)]
    peers = {}
    if importlib.util.find_spec("simpy"):
        peers["SimPy"] = [
            sys.executable,
            str(Path(__file__).with_name("tdma_simpy.py")),
            *arguments,
        ]
    if (programs / "tdma-ns3").exists():
        peers["ns-3"] = [str(programs / "tdma-ns3"), *arguments]
    return peers


def write_traffic(programs: Path, scratch: Path) -> tuple[Path, float]:
    """Saves our tdma run's traffic for the peers. Returns the file, and our mean delay."""
    packets, traffic = scratch / "packets.csv", scratch / "traffic.txt"
    flags = f"sim --json --algorithm tdma --stations 16 --rate 0.5 --rounds {PEER_ROUNDS}"
    ours = measure([str(programs / "channel-lab"), *flags.split(), "--packets", str(packets)])
    with packets.open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: int(row["id"]))
    traffic.write_text("".join(f"{r['injected']} {r['source']} {r['destination']}\n" for r in rows))
    return traffic, ours.mean_delay or math.nan


def agree(name: str, theirs: Figures, ours: float | None) -> None:
    if not math.isclose(theirs.mean_delay or math.nan, ours or math.nan, rel_tol=1e-9):
        raise SystemExit(f"{name} has a mean delay of {theirs.mean_delay}, and we have {ours}")


def row(case: Case, repeats: int) -> list[str]:
    """Makes a case's runs in turn with its yardstick's, so that a drift in speed meets both."""
    runs, ratios = [], []
    for _ in range(repeats):
        runs.append(case.run())
        if case.against:
            ratios.append(runs[-1].rounds_per_second / case.against.run().rounds_per_second)
    thousands = statistics.median(run.rounds_per_second for run in runs) / 1000
    exchanges = runs[0].exchanges_per_round
    return [
        case.name,
        f"{thousands:,.0f}",
        f"{exchanges:.2f}" if exchanges else "",
        f"{statistics.median(ratios):.3g} × {case.against.name}" if case.against else "",
    ]


def report(programs: Path, repeats: int) -> Table:
    with tempfile.TemporaryDirectory() as scratch:
        traffic, mean_delay = write_traffic(programs, Path(scratch))
        peers = installed_peers(programs, traffic)
        bare = [str(programs / "channel-bench"), "bare", "16", str(PEER_ROUNDS)]
        for name, command in {"the bare loop": bare, **peers}.items():
            agree(name, measure(command), mean_delay)
        header = ["Speed of", "Thousand rounds a second", "Exchanges a round", "Ratio"]
        return [header, *(row(case, repeats) for case in cases(programs, peers))]
