"""The benchmark. Run it with scripts/bench.sh."""

import argparse
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import against
import corners
import instructions
import live
import page
import resources
import speed
from programs import MB

ROOT = Path(__file__).parents[2]
# Each of these parts makes one table of the page. `waits` can use what `build` has compiled.
COMPARISONS = {"build": against.first_build, "waits": against.waits}
MEASURES = ["instructions", "speed", "commands", "memory", "live"]
# These parts only pass or fail.
CHECKS = {"hard": corners.hard, "corners": corners.corners, "sweep": corners.sweep}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench.sh")
    parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--repeats", type=int, default=3, help="of each time; 3 by default")
    parser.add_argument(
        "--only",
        choices=[*COMPARISONS, *MEASURES, *CHECKS],
        action="append",
        help=f"run only this part; {', '.join(CHECKS)} run only if they are named",
    )
    parser.add_argument(
        "--against",
        metavar="REVISION|FOLDER",
        help=f"also compare with this revision or checkout, in the parts {', '.join(COMPARISONS)}",
    )
    parser.add_argument("--write", action="store_true", help="put the tables into the page")
    parser.add_argument(
        "--page", type=Path, default=ROOT / "docs/performance.md", help="the page with the tables"
    )
    parser.add_argument("--most-mb", type=int, default=3000, help="that a run may have resident")
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if not args.against and COMPARISONS.keys() & (args.only or []):
        parser.error(f"the parts {', '.join(COMPARISONS)} need --against")
    return args


def main() -> None:
    args = parse_arguments()
    programs = args.programs

    @cache
    def comparison() -> against.Comparison:
        this = against.Build(ROOT, programs)
        return against.Comparison(against.other_build(args.against, this), this, args.repeats)

    measures: dict[str, Callable[[], page.Table]] = {
        "instructions": lambda: instructions.report(programs, None if args.write else args.page),
        "speed": lambda: speed.report(programs, args.repeats),
        "commands": lambda: resources.commands(programs),
        "memory": lambda: resources.memory(programs),
        "live": lambda: live.report(programs),
    }

    def run(part: str) -> None:
        if part in CHECKS:
            CHECKS[part](corners.Trials(programs, args.most_mb * MB))
            return
        table = measures[part]() if part in measures else COMPARISONS[part](comparison())
        print(page.markdown(table), flush=True)
        if args.write:
            page.replace(args.page, table)

    failed = []
    for part in args.only or [*(COMPARISONS if args.against else []), *MEASURES]:
        began = time.monotonic()
        try:
            run(part)
        except SystemExit as failure:
            print(failure, file=sys.stderr)
            failed.append(part)
        print(f"{part} took {time.monotonic() - began:.0f} s\n", file=sys.stderr)
    if failed:
        raise SystemExit(f"these parts failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
