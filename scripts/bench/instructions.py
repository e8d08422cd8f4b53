"""Instructions for a round, by Valgrind. Unlike times they repeat, so CI can hold on to them."""

import re
from pathlib import Path

from page import Table
from programs import count_instructions

ROUNDS = 300_000
RUNS = ["tdma", "tdma --rate 0.5", "count-hop", "k-star --cap 4", "orchestra"]
ALLOWED_RISE = 1.1


def count(programs: Path, flags: str) -> int:
    run = f"sim --stations 16 --rounds {ROUNDS} --algorithm {flags}".split()
    return round(count_instructions([str(programs / "channel-lab"), *run])[0] / ROUNDS)


def documented(page: Path, flags: str) -> int:
    row = re.search(rf"^\| `{re.escape(flags)}` \| ([\d,]+) \|$", page.read_text(), re.MULTILINE)
    if not row:
        raise SystemExit(f"{page} has no count of instructions for {flags}")
    return int(row[1].replace(",", ""))


def report(programs: Path, page: Path | None) -> Table:
    """Counts the instructions, and fails if a count is well above that on `page`."""
    counts = {flags: count(programs, flags) for flags in RUNS}
    limits = {run: ALLOWED_RISE * documented(page, run) for run in RUNS} if page else {}
    if risen := [f"{run} ({counts[run]:,})" for run in limits if counts[run] > limits[run]]:
        raise SystemExit(f"over 10% more instructions than {page} has: {', '.join(risen)}")
    return [["Run", "Instructions a round"], *([f"`{run}`", f"{n:,}"] for run, n in counts.items())]
