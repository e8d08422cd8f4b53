"""Instructions for a round, by Callgrind. Unlike times they repeat, so CI can hold on to them."""

import re
from pathlib import Path

from programs import finish, start, table

ROUNDS = 300_000
RUNS = ["tdma --rate 0.5", "count-hop", "k-star --cap 4", "orchestra"]
ALLOWED_RISE = 1.1


def count(programs: Path, flags: str) -> int:
    callgrind = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null"]
    run = f"sim --stations 16 --rounds {ROUNDS} --algorithm {flags}".split()
    _, stderr = finish(start([*callgrind, str(programs / "channel-lab"), *run]))
    return round(int(re.findall(r"Collected : (\d+)", stderr)[0]) / ROUNDS)


def documented(page: Path, flags: str) -> int:
    row = re.search(rf"^\| `{re.escape(flags)}` \| ([\d,]+) \|$", page.read_text(), re.MULTILINE)
    if not row:
        raise SystemExit(f"{page} has no count of instructions for {flags}")
    return int(row[1].replace(",", ""))


def report(programs: Path, page: Path) -> None:
    """Prints the counts, and fails if one is well above that on `page`."""
    counts = {flags: count(programs, flags) for flags in RUNS}
    table(["Run", "Instructions a round"], [[f"`{run}`", f"{n:,}"] for run, n in counts.items()])
    risen = [run for run, n in counts.items() if n > ALLOWED_RISE * documented(page, run)]
    if risen:
        raise SystemExit(f"over 10% more instructions than {page} has: {', '.join(risen)}")
