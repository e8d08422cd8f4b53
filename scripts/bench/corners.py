"""Every algorithm at the corners of the limits, under a cap on memory."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from programs import MB, algorithms, peak_of, watch

ADDRESS_SPACE = 4000 * MB
SWEEP_RESIDENT = 500 * MB
# A run that is still going after this long is interrupted, and judged on what it has used.
SECONDS = 20

FLOOD = "--rate 1 --pattern pair"
CORNERS = [
    "--stations 4096 --rounds 1e6",
    "--stations 4096 --cap 2048 --rounds 1e5",
    "--stations 4096 --burst 1e7 --rounds 1e5",
    "--burst 1e7 --pattern pair --rounds 2e6",
    f"--burst 1e7 {FLOOD} --rounds 3e7",
    f"--content-bytes 65536 --burst 3e4 {FLOOD} --rounds 1e5",
    "--rate 1e-6 --rounds 1e12",
]
# Shapes in which memory most easily stops following the packets. These are quick enough for CI.
HARD = [
    f"rrw {FLOOD} --rounds 1e7",
    "rrw --stations 4096 --rounds 1e5",
    "mbtf --stations 4096 --rounds 1e5",
    "k-clique --stations 4096 --rounds 1",
    "adjust-window --stations 4096 --rounds 1e6",
    "count-hop --burst 1e7 --pattern pair --rounds 100",
]
MILLION_RUNS = """
algorithm = "tdma"
stations = 3
rounds = { from = 11, to = 110 }
seed = { from = 1, to = 10 }
[adversary]
burst = { from = 1, to = 1000 }
"""


@dataclass(frozen=True)
class Trials:
    """The programs to try, and the most bytes that a run may have resident."""

    programs: Path
    resident: int

    def expect_to_fit(self, runs: Iterable[str]) -> None:
        """Fails unless each run ends within its memory, or is refused, or stops with a summary."""
        sim = [str(self.programs / "channel-lab"), "sim", "--json", "--algorithm"]
        failures = []
        for flags in runs:
            run = watch(["prlimit", f"--as={ADDRESS_SPACE}", *sim, *flags.split()], SECONDS)
            has_summary = run.status in (0, 3, 130) and run.stdout.startswith("{")
            if not (has_summary or run.status == 2) or run.peak > self.resident:
                failures.append(f"{flags}: status {run.status}, {run.peak // MB} MB")
        if failures:
            raise SystemExit("\n".join(["these did not fit:", *failures]))


def hard(trials: Trials) -> None:
    trials.expect_to_fit(HARD)


def corners(trials: Trials) -> None:
    names = algorithms(trials.programs)
    trials.expect_to_fit(f"{name} {flags}" for name in names for flags in CORNERS)


def sweep(trials: Trials) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "million.toml")
        file.write_text(MILLION_RUNS)
        command = [str(trials.programs / "channel-lab"), "sweep", str(file), "--out", folder]
        for start in ["from nothing", "resumed"]:
            peak, _ = peak_of(command)
            if peak > SWEEP_RESIDENT:
                raise SystemExit(f"a sweep of a million runs, {start}, took {peak // MB} MB")
