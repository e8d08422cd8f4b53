"""This checkout against another: the waits that users feel, each algorithm, and the first build."""

import csv
import json
import shlex
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import instructions
import speed
from page import Table
from programs import (
    Timed,
    algorithms,
    count_instructions,
    finish,
    measure,
    pinned,
    start,
    timed,
)
from resources import write_table

T = TypeVar("T")

# For each algorithm the simulator runs so many rounds. A cluster stops sooner if it would make
# more than about so many exchanges.
ROUNDS = 100_000
CLUSTER_EXCHANGES = 8000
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

    def cargo(self, *arguments: str) -> None:
        command = ["cargo", *arguments, "--locked", "--manifest-path", f"{self.source}/Cargo.toml"]
        finish(start(command, {"CARGO_TARGET_DIR": str(self.programs.parent)}))

    def revision(self) -> str:
        said, _ = start(
            ["git", "-C", str(self.source), "rev-parse", "--short=7", "HEAD"]
        ).communicate()
        return said.strip() or self.source.name

    def lab(self, *arguments: str) -> list[str]:
        return [str(self.programs / "channel-lab"), *arguments]

    def sim(self, flags: str) -> list[str]:
        return self.lab("sim", "--json", *shlex.split(flags))

    def cluster(self, flags: str) -> list[str]:
        return [str(self.programs / "channel-hub"), "--spawn", "--json", *shlex.split(flags)]


def other_build(name: str, this: Build) -> Build:
    """The checkout in the folder `name`, or else one of that revision. It may not be built yet."""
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
    delay = fields["delay"] or {}
    return [fields["injected"], fields["delivered"], delay.get("mean"), delay.get("max")]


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

    def header(self, first: str) -> list[str]:
        return [first, self.other.revision(), "Now", "Ratio"]

    def both(self, work: Callable[[Build], T]) -> tuple[T, T]:
        """Does `work` on the two builds at once, which suits counts but not times."""
        with ThreadPoolExecutor() as threads:
            other, this = threads.map(work, [self.other, self.this])
        return other, this

    def medians(self, work: Callable[[Build], float]) -> tuple[float, float]:
        turns = [(work(self.other), work(self.this)) for _ in range(self.repeats)]
        other, this = map(statistics.median, zip(*turns, strict=True))
        return other, this

    def cpu_seconds(self, command: Callable[[Build], list[str]]) -> tuple[float, float]:
        return self.medians(lambda build: timed(pinned(command(build))).cpu)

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
    floor = speed.floor(comparison.this.programs, 3)

    def times_the_floor(build: Build) -> float:
        ours = measure(pinned(build.cluster(flags)))
        return ours.rounds_per_second / floor.run().rounds_per_second

    comparison.expect_same_packets(lambda build: build.cluster(flags))
    name = "Cluster `orchestra`: times floor(3)"
    return row(name, *comparison.medians(times_the_floor), ".1f")


def simulated(comparison: Comparison, algorithm: str, rounds: int) -> tuple[float, float]:
    """Each build's instructions for a round."""
    flags = f"--algorithm {algorithm} --stations 16 --rounds {rounds}"
    other, this = comparison.instructions(lambda build: build.sim(flags))
    return other / rounds, this / rounds


def replay(comparison: Comparison, scratch: Path) -> list[str]:
    write_table(scratch / "table.csv", 1_000_000)
    flags = f"--algorithm dispatch --replay {shlex.quote(str(scratch))}/table.csv"
    comparison.expect_same_packets(lambda build: build.sim(flags))
    seconds = comparison.cpu_seconds(lambda build: build.sim(flags))
    return row("Replaying a million rows: CPU seconds", *seconds, ".2f")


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
    return row("Forty runs of `pairs.py`: CPU seconds", *medians, ".2f")


def on_a_cluster(comparison: Comparison, algorithm: str) -> Callable[[Build], list[str]]:
    """The command for a run of `algorithm` that takes a cluster about half a second."""
    run = f"--algorithm {algorithm} --stations 16 --rounds"
    exchanges = measure(comparison.other.sim(f"{run} 10000")).exchanges_per_round or 0.001
    rounds = min(round(CLUSTER_EXCHANGES / exchanges), ROUNDS)
    return lambda build: build.cluster(f"{run} {rounds}")


def all_algorithms(comparison: Comparison) -> Table:
    """Rows for the algorithms whose instructions have risen most, and for the time of them all."""
    simulator, hub, seconds = {}, {}, []
    for name in algorithms(comparison.other.programs):
        cluster = on_a_cluster(comparison, name)
        comparison.expect_same_packets(cluster)
        simulator[name] = simulated(comparison, name, ROUNDS)
        other, this = comparison.instructions(cluster)
        hub[name] = (other / 1e6, this / 1e6)
        seconds.append(comparison.cpu_seconds(cluster))

    def worst(counts: dict[str, tuple[float, float]], where: str, unit: str) -> list[str]:
        name = max(counts, key=lambda name: counts[name][1] / counts[name][0])
        return row(f"Worst {where}, `{name}`: {unit}", *counts[name], ",.0f")

    other_total, this_total = map(sum, zip(*seconds, strict=True))
    return [
        worst(simulator, "in sim", "instructions a round"),
        worst(hub, "in the hub", "million instructions"),
        row("All clusters: CPU seconds", other_total, this_total, ".1f"),
    ]


def waits(comparison: Comparison) -> Table:
    comparison.other.cargo("build", "--release")
    table = [comparison.header("Measure"), orchestra_on_a_cluster(comparison)]
    for algorithm in ["orchestra", "tdma"]:
        counts = simulated(comparison, algorithm, instructions.ROUNDS)
        table.append(row(f"Sim `{algorithm}`: instructions a round", *counts, ",.0f"))
    with tempfile.TemporaryDirectory() as scratch:
        table += [replay(comparison, Path(scratch)), python_runs(comparison, Path(scratch))]
    return table + all_algorithms(comparison)


def first_result(build: Build) -> Timed:
    """Times the script with the crates downloaded but nothing built."""
    if build.programs.parent.exists():
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy")
            unbuilt = shutil.ignore_patterns("target", ".*")
            shutil.copytree(build.source, copy, symlinks=True, ignore=unbuilt)
            return first_result(Build(copy, copy / "target/release"))
    build.cargo("fetch")
    fresh = {"CARGO_TARGET_DIR": str(build.programs.parent), "RUSTC_WRAPPER": ""}
    return timed([f"{build.source}/scripts/run-cluster.sh", "--json"], fresh)


def first_build(comparison: Comparison) -> Table:
    other, this = map(first_result, [comparison.other, comparison.this])
    expect_alike("scripts/run-cluster.sh", [deliveries(other.stdout), deliveries(this.stdout)])
    return [
        comparison.header("First result"),
        row("Seconds", other.wall, this.wall, ".0f"),
        row("CPU seconds", other.cpu, this.cpu, ".0f"),
    ]
