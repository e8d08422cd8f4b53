"""Every algorithm at the corners of the limits, under a cap on memory."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from programs import MB, Watched, algorithms, peak_of, table, watch

ADDRESS_SPACE = 4000 * MB
SWEEP_RESIDENT = 500 * MB
# A run that is still going after this long is interrupted, and judged on what it has used.
SECONDS = 20

FLOOD = "--rate 1 --pattern pair"
CORNERS = {
    "n": "--stations 4096 --rounds 1e6",
    "n, cap": "--stations 4096 --cap 2048 --rounds 1e5",
    "n, burst": "--stations 4096 --burst 1e7 --rounds 1e5",
    "burst": "--burst 1e7 --pattern pair --rounds 2e6",
    "overload": f"--burst 1e7 {FLOOD} --rounds 3e7",
    "content": f"--content-bytes 65536 --burst 3e4 {FLOOD} --rounds 1e5",
    "rounds": "--rate 1e-6 --rounds 1e12",
}
# Shapes in which memory most easily stops following the packets. These are quick enough for CI.
HARD = [
    f"rrw {FLOOD} --rounds 1e7",
    "rrw --stations 4096 --rounds 1e5",
    "mbtf --stations 4096 --rounds 1e5",
    "k-clique --stations 4096 --rounds 1",
    "adjust-window --stations 4096 --rounds 1e6",
    "count-hop --burst 1e7 --pattern pair --rounds 100",
]
USUAL = {"stations": 16, "rounds": 1_000_000, "burst": 1000}
MILLION_RUNS = """
algorithm = "tdma"
stations = 3
rounds = { from = 11, to = 110 }
seed = { from = 1, to = 10 }
[adversary]
burst = { from = 1, to = 1000 }
"""


class Trials:
    """Makes runs, and keeps those that neither fit, nor are refused, nor stop with a summary."""

    def __init__(self, programs: Path, resident: int) -> None:
        self.programs = programs
        self.lab = str(programs / "channel-lab")
        self.resident = resident
        self.failures: list[str] = []

    def run(self, flags: str) -> Watched:
        sim = [self.lab, "sim", "--json", "--algorithm", *flags.split()]
        run = watch(["prlimit", f"--as={ADDRESS_SPACE}", *sim], SECONDS)
        ended_well = run.status == 2 or (run.status in (0, 3, 130) and run.stdout.startswith("{"))
        if not ended_well or run.peak > self.resident:
            self.failures.append(f"{flags}: status {run.status}, {run.peak // MB} MB")
        return run

    def cell(self, flags: str) -> str:
        run = self.run(flags)
        mark = {0: "", 3: " s", 130: " i"}.get(run.status, " **failed**")
        return "refused" if run.status == 2 else f"{run.peak / MB:,.0f}{mark}"

    def conclude(self, header: list[str], rows: Iterable[list[str]]) -> None:
        table(header, rows)
        if self.failures:
            raise SystemExit("\n".join(["these did not fit:", *self.failures]))


def hard(trials: Trials) -> None:
    trials.conclude(["Run", "MB"], ([f"`{flags}`", trials.cell(flags)] for flags in HARD))


def corners(trials: Trials) -> None:
    def row(name: str) -> list[str]:
        return [f"`{name}`", *(trials.cell(f"{name} {flags}") for flags in CORNERS.values())]

    trials.conclude(["MB at the largest", *CORNERS], map(row, algorithms(trials.programs)))


def growth(trials: Trials) -> None:
    def row(name: str) -> list[str]:
        cells = [f"`{name}`"]
        for larger in ["", *USUAL]:
            sizes = (f"--{key} {10 * n if key == larger else n}" for key, n in USUAL.items())
            cells.append(trials.cell(" ".join([name, *sizes])))
        return cells

    header = ["MB", "usual", *(f"10 × {key}" for key in USUAL)]
    trials.conclude(header, map(row, algorithms(trials.programs)))


def sweep(trials: Trials) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "million.toml")
        file.write_text(MILLION_RUNS)
        command = [trials.lab, "sweep", str(file), "--out", folder]
        peaks = {name: peak_of(command)[0] for name in ["from nothing", "resumed"]}
    trials.failures += [f"a sweep {name}" for name, peak in peaks.items() if peak > SWEEP_RESIDENT]
    rows = ([name, f"{peak / MB:,.0f}"] for name, peak in peaks.items())
    trials.conclude(["A sweep of a million runs", "MB"], rows)
