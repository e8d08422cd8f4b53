"""The benchmark. Run it with scripts/bench.sh."""

import argparse
import tempfile
from pathlib import Path

import against
import corners
import instructions
import live
import resources
import speed
from programs import MB

PARTS = [
    "instructions",
    "speed",
    "commands",
    "scale",
    "memory",
    "delay",
    "live",
    "hard",
    "growth",
    "corners",
    "sweep",
]
COMPARISONS = {"waits": against.waits, "each": against.each, "build": against.first_build}
ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs/performance.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench.sh")
    parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--repeats", type=int, default=3, help="of each speed; 3 by default")
    choices = [*PARTS, *COMPARISONS]
    parser.add_argument("--only", choices=choices, action="append", help="measure only this")
    parser.add_argument(
        "--against",
        metavar="REVISION|FOLDER",
        help=f"compare with this revision or checkout, in the parts {', '.join(COMPARISONS)}",
    )
    parser.add_argument("--page", type=Path, default=PAGE, help="has the instructions to keep to")
    parser.add_argument("--most-mb", type=int, default=3000, help="that a run may have resident")
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be 1 or more")
    parts = args.only or (COMPARISONS if args.against else PARTS)
    if comparisons := [part for name, part in COMPARISONS.items() if name in parts]:
        if not args.against:
            parser.error(f"the parts {', '.join(COMPARISONS)} need --against")
        this = against.Build(ROOT, args.programs)
        comparison = against.Comparison(against.other_build(args.against, this), this, args.repeats)
        for compare in comparisons:
            compare(comparison)
    if "instructions" in parts:
        instructions.report(args.programs, args.page)
    if "speed" in parts:
        with tempfile.TemporaryDirectory() as scratch:
            speed.report(args.programs, Path(scratch), args.repeats)
    for part in [resources.commands, resources.scale, resources.memory, resources.delay]:
        if part.__name__ in parts:
            part(args.programs)
    if "live" in parts:
        live.report(args.programs)
    for trial in [corners.hard, corners.growth, corners.corners, corners.sweep]:
        if trial.__name__ in parts:
            trial(corners.Trials(args.programs, args.most_mb * MB))


if __name__ == "__main__":
    main()
