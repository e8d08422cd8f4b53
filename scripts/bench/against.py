"""This checkout against another: the waits that users feel, each algorithm, and the first build."""

import csv
import json
import shlex
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from programs import (
    Timed,
    algorithms,
    count_instructions,
    finish,
    measure,
    pinned,
    start,
    table,
    timed,
)
from resources import write_table

T = TypeVar("T")

SIMULATED_ROUNDS = 300_000
# A cluster's run ends after about so many exchanges, or else so many rounds.
CLUSTER_EXCHANGES = 8000
CLUSTER_ROUNDS = 100_000
# What says which packets were delivered when, in a packet list and in a sweep's results.
PACKET_COLUMNS = ["id", "source", "destination", "injected", "delivered", "hops"]
SWEEP_COLUMNS = ["seed", "injected", "delivered", "mean_delay", "max_delay"]
PYTHON_SWEEP = (
    'algorithm = "own"\nstations = 4\ncap = 2\nrounds = 1000\nseed = { from = 1, to = 40 }'
)


@dataclass(frozen=True)
class Build:
    """A checkout, and the folder with its release build."""

    source: Path
    programs: Path

    def lab(self, *arguments: str) -> list[str]:
        return [str(self.programs / "channel-lab"), *arguments]

    def sim(self, flags: str) -> list[str]:
        return self.lab("sim", "--json", *shlex.split(flags))

    def cluster(self, flags: str) -> list[str]:
        return [str(self.programs / "channel-hub"), "--spawn", "--json", *shlex.split(flags)]


def other_build(name: str, this: Build) -> Build:
    """Builds the checkout in the folder `name`, or else that revision, unless it is up to date."""
    source = Path(name).resolve()
    if not (source / "Cargo.toml").is_file():
        git = ["git", "-C", str(this.source)]
        found = start([*git, "rev-parse", "--verify", "--end-of-options", f"{name}^{{commit}}"])
        commit = found.communicate()[0].strip()
        if not commit:
            raise SystemExit(f"--against {name}: this is neither a checkout nor a revision")
        source = this.programs.resolve().parent / "against" / commit
        if not source.exists():
            finish(start([*git, "clone", "--no-checkout", ".", str(source)]))
        finish(start(["git", "-C", str(source), "checkout", commit]))
    print(f"building {source}", file=sys.stderr)
    cargo = ["cargo", "build", "--release", "--locked", "--manifest-path", f"{source}/Cargo.toml"]
    finish(start([*cargo, "--target-dir", f"{source}/target"]))
    return Build(source, source / "target/release")


def columns(path: Path, names: list[str]) -> list[tuple[str, ...]]:
    with path.open() as file:
        return [tuple(row[name] for name in names) for row in csv.DictReader(file)]


def packet_list(command: list[str]) -> list[tuple[str, ...]]:
    with tempfile.TemporaryDirectory() as folder:
        finish(start([*command, "--packets", f"{folder}/packets.csv"]))
        return columns(Path(folder, "packets.csv"), PACKET_COLUMNS)


def deliveries(summary: str) -> list[object]:
    fields = json.loads(summary)
    return [fields[name] for name in ["injected", "delivered", "delay"]]


def expect_alike(what: str, results: Iterable[object]) -> None:
    first, *others = results
    if any(other != first for other in others):
        raise SystemExit(f"the deliveries differ: {what}")


def row(name: str, other: float, this: float, style: str) -> list[str]:
    return [name, f"{other:{style}}", f"{this:{style}}", f"{this / other:.2f}"]


@dataclass(frozen=True)
class Comparison:
    """Measures two builds in turn, and ends the benchmark if their deliveries differ."""

    other: Build
    this: Build
    repeats: int

    def both(self, work: Callable[[Build], T]) -> tuple[T, T]:
        """Does `work` on the two builds at once, which suits counts but not times."""
        with ThreadPoolExecutor() as threads:
            other, this = threads.map(work, [self.other, self.this])
        return other, this

    def medians(self, work: Callable[[Build], float]) -> tuple[float, float]:
        turns = [(work(self.other), work(self.this)) for _ in range(self.repeats)]
        other, this = map(statistics.median, zip(*turns, strict=True))
        return other, this

    def instructions(self, command: Callable[[Build], list[str]]) -> tuple[int, int]:
        runs = self.both(lambda build: count_instructions(command(build)))
        expect_alike(shlex.join(command(self.this)), (deliveries(summary) for _, summary in runs))
        return runs[0][0], runs[1][0]

    def expect_same_packets(self, command: Callable[[Build], list[str]]) -> None:
        """Makes a run of its own, as writing a packet list changes what a run costs."""
        lists = self.both(lambda build: packet_list(command(build)))
        expect_alike(shlex.join(command(self.this)), lists)


def orchestra_on_a_cluster(comparison: Comparison) -> list[str]:
    flags = "--algorithm orchestra --stations 16 --rounds 60000"
    floor = [str(comparison.this.programs / "channel-bench"), "floor", "16", "3", "12000"]

    def times_the_floor(build: Build) -> float:
        ours = measure(pinned(build.cluster(flags)))
        return ours.rounds_per_second / measure(pinned(floor)).rounds_per_second

    comparison.expect_same_packets(lambda build: build.cluster(flags))
    name = "`orchestra` on a cluster, pinned: speed in times the floor"
    return row(name, *comparison.medians(times_the_floor), ".1f")


def simulated(comparison: Comparison, algorithm: str) -> tuple[float, float]:
    """Each build's instructions for a round."""
    flags = f"--algorithm {algorithm} --stations 16 --rounds {SIMULATED_ROUNDS}"
    other, this = comparison.instructions(lambda build: build.sim(flags))
    return other / SIMULATED_ROUNDS, this / SIMULATED_ROUNDS


def replay(comparison: Comparison, scratch: Path) -> list[str]:
    write_table(scratch / "table.csv", 1_000_000)
    flags = f"--algorithm dispatch --replay {shlex.quote(str(scratch))}/table.csv"
    comparison.expect_same_packets(lambda build: build.sim(flags))
    seconds = comparison.medians(lambda build: timed(build.sim(flags)).cpu)
    return row("A replay of a million rows: CPU seconds", *seconds, ".2f")


def python_runs(comparison: Comparison, scratch: Path) -> list[str]:
    (scratch / "sweep.toml").write_text(PYTHON_SWEEP)
    results = []

    def seconds(build: Build) -> float:
        station = shlex.join([sys.executable, str(build.source / "examples/python/pairs.py")])
        with tempfile.TemporaryDirectory() as out:
            sweep = build.lab("sweep", str(scratch / "sweep.toml"), "--out", out)
            # Python usually keeps the compiled client from one start to the next.
            caching = {"PYTHONDONTWRITEBYTECODE": ""}
            run = timed([*sweep, "--station-command", station], caching)
            results.append(columns(Path(out, "results.csv"), SWEEP_COLUMNS))
        return run.cpu

    medians = comparison.medians(seconds)
    expect_alike("pairs.py", results)
    return row(
        "Forty runs of `pairs.py`, 4 stations and 1,000 rounds: CPU seconds", *medians, ".2f"
    )


def waits(comparison: Comparison) -> None:
    def rows(scratch: Path) -> Iterator[list[str]]:
        yield orchestra_on_a_cluster(comparison)
        for algorithm in ["orchestra", "tdma"]:
            name = f"`{algorithm}` in the simulator: instructions a round"
            yield row(name, *simulated(comparison, algorithm), ",.0f")
        yield replay(comparison, scratch)
        yield python_runs(comparison, scratch)

    with tempfile.TemporaryDirectory() as scratch:
        table(["Measure", "Other", "This", "Ratio"], rows(Path(scratch)))


def costs(comparison: Comparison, algorithm: str) -> list[str]:
    """What an algorithm costs in this build, as ratios to what it costs in the other."""
    run = f"--algorithm {algorithm} --stations 16 --rounds"

    def exchanges(build: Build, rounds: int) -> float:
        return measure(build.sim(f"{run} {rounds}")).exchanges_per_round or 0.001

    rounds = min(round(CLUSTER_EXCHANGES / exchanges(comparison.other, 10_000)), CLUSTER_ROUNDS)

    def cluster(build: Build) -> list[str]:
        return build.cluster(f"{run} {rounds}")

    comparison.expect_same_packets(lambda build: build.sim(f"{run} {CLUSTER_ROUNDS}"))
    comparison.expect_same_packets(cluster)
    pairs = [
        simulated(comparison, algorithm),
        comparison.instructions(cluster),
        comparison.both(lambda build: exchanges(build, rounds)),
        comparison.medians(lambda build: timed(pinned(cluster(build))).cpu),
    ]
    return [f"`{algorithm}`", *(f"{this / other:.2f}" for other, this in pairs)]


def each(comparison: Comparison) -> None:
    header = ["This to other", "Simulator's instructions", "Hub's instructions", "Exchanges"]
    names = algorithms(comparison.other.programs)
    table([*header, "Cluster's CPU time"], (costs(comparison, name) for name in names))


def first_result(build: Build) -> Timed:
    """Runs the script in a copy of the checkout, with the crates downloaded but nothing built."""
    with tempfile.TemporaryDirectory() as folder:
        unbuilt = shutil.ignore_patterns("target", ".*")
        shutil.copytree(build.source, folder, symlinks=True, ignore=unbuilt, dirs_exist_ok=True)
        finish(start(["cargo", "fetch", "--locked", "--manifest-path", f"{folder}/Cargo.toml"]))
        fresh = {"CARGO_TARGET_DIR": f"{folder}/target", "RUSTC_WRAPPER": ""}
        return timed([f"{folder}/scripts/run-cluster.sh", "--json"], fresh)


def first_build(comparison: Comparison) -> None:
    other, this = map(first_result, [comparison.other, comparison.this])
    expect_alike("scripts/run-cluster.sh", [deliveries(other.stdout), deliveries(this.stdout)])
    name = "`scripts/run-cluster.sh` in a fresh clone"
    rows = [
        row(f"{name}: seconds", other.wall, this.wall, ".0f"),
        row(f"{name}: CPU seconds", other.cpu, this.cpu, ".0f"),
    ]
    table(["Measure", "Other", "This", "Ratio"], rows)
