"""Rounds a second, each as a ratio to a yardstick that is measured in the same run."""

import csv
import importlib.util
import math
import statistics
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from programs import Figures, measure, pinned, table

PEER_ROUNDS = 400_000


@dataclass(frozen=True)
class Case:
    """A command, and the case that its speed is compared with."""

    name: str
    command: list[str]
    against: str = ""


def cases(programs: Path, traffic: Path) -> list[Case]:
    bench = str(programs / "channel-bench")

    def ours(where: str, flags: str, rounds: int, against: str) -> Case:
        sim = [str(programs / "channel-lab"), "sim"]
        program = sim if where == "sim" else [str(programs / "channel-hub"), "--spawn"]
        arguments = f"--json --stations 16 --rounds {rounds} --algorithm {flags}".split()
        return Case(f"{where} `{flags}`", program + arguments, against)

    def cluster(flags: str, rounds: int, on: int) -> Case:
        return ours("cluster", flags, rounds, f"floor, k = {on}")

    def sim(flags: str, rounds: int = 4_000_000) -> Case:
        return ours("sim", flags, rounds, "bare loop")

    def floor(on: int) -> Case:
        return Case(f"floor, k = {on}", [bench, "floor", "16", str(on), str(24_000 // on)])

    def scaled(flags: str) -> Case:
        return ours("sim", f"{flags} --stations 1024", 4_000_000, f"sim `{flags}`")

    def lossy(flags: str, impairments: str = "--loss 0.1") -> Case:
        return ours("sim", f"{flags} {impairments}", 2_000_000, f"sim `{flags}`")

    groups = ["k-cycle", "k-star", "k-clique", "k-subsets", "k-subsets-rrw"]
    peer = ["16", str(PEER_ROUNDS), str(traffic)]
    peers = []
    if importlib.util.find_spec("simpy"):
        script = str(Path(__file__).with_name("tdma_simpy.py"))
        peers.append(Case("SimPy", [sys.executable, script, *peer], "sim `tdma --rate 0.5`"))
    if (programs / "tdma-ns3").exists():
        peers.append(Case("ns-3", [str(programs / "tdma-ns3"), *peer], "sim `tdma --rate 0.5`"))
    return [
        floor(2),
        cluster("count-hop --rate 0.9", 150_000, 2),
        cluster("dispatch --rate 0.9", 150_000, 2),
        cluster("adjust-window --stations 8 --rate 0.5", 660_000, 2),
        cluster("tdma --rate 0.5", 80_000, 2),
        floor(3),
        cluster("orchestra --rate 1", 20_000, 3),
        floor(4),
        *(
            cluster(f"{name} --cap 4", 200_000 if "subsets" in name else 12_000, 4)
            for name in groups
        ),
        floor(16),
        *(cluster(name, 8000, 16) for name in ["rrw", "of-rrw", "mbtf", "aloha", "backoff"]),
        Case("bare loop", [bench, "bare", "16", "30000000"]),
        sim("tdma --rate 0.5", 10_000_000),
        *peers,
        sim("orchestra"),
        sim("count-hop"),
        sim("dispatch"),
        sim("adjust-window", 6_000_000),
        *(sim(f"{name} --cap 4") for name in groups),
        *(sim(f"{name} --rate 0.9") for name in ["rrw", "of-rrw", "mbtf"]),
        *map(scaled, ["rrw --rate 0.9", "of-rrw --rate 0.9", "dispatch", "k-star --cap 4"]),
        *map(sim, ["beacon", "backoff"]),
        *map(lossy, ["tdma --rate 0.5", "beacon", "backoff", "k-star --cap 4", "rrw --rate 0.9"]),
        lossy("beacon", "--loss 0.1 --loss-burst 8"),
        lossy("beacon", "--jam-rate 0.1 --jam random"),
    ]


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


def report(programs: Path, scratch: Path, repeats: int) -> None:
    traffic, mean_delay = write_traffic(programs, scratch)
    bare = measure([str(programs / "channel-bench"), "bare", "16", str(PEER_ROUNDS)])
    agree("the bare loop", bare, mean_delay)
    all_cases = cases(programs, traffic)
    runs: dict[tuple[str, bool], list[Figures]] = defaultdict(list)
    for repeat in range(repeats):
        print(f"repeat {repeat + 1} of {repeats}", file=sys.stderr)
        for pin in [True, False]:
            for case in all_cases:
                runs[case.name, pin].append(measure(pinned(case.command) if pin else case.command))

    def speed(name: str, pin: bool) -> float:
        return statistics.median(run.rounds_per_second for run in runs[name, pin])

    def row(case: Case) -> list[str]:
        first = runs[case.name, True][0]
        speeds = [speed(case.name, pin) for pin in [True, False]]
        cells = [case.name, *(f"{value / 1000:,.1f}" for value in speeds)]
        cells.append(f"{first.exchanges_per_round:.3f}" if first.exchanges_per_round else "")
        if not case.against:
            return [*cells, "", ""]
        ratios = [speed(case.name, pin) / speed(case.against, pin) for pin in [True, False]]
        return [*cells, case.against, " / ".join(f"{ratio:.3g}" for ratio in ratios)]

    peers = [name for name in ["SimPy", "ns-3"] if (name, True) in runs]
    for name in peers:
        agree(name, runs[name, True][0], mean_delay)
    header = ["Run", "Pinned", "Unpinned", "Exchanges a round", "Against", "Ratios"]
    print(f"Thousands of rounds a second, medians of {repeats}:\n")
    table(header, map(row, all_cases))
    print(f"Mean delay {mean_delay:.6f}, alike in: {', '.join(['sim', 'bare loop', *peers])}.\n")
