"""The benchmark. Run it with scripts/bench.sh."""

import argparse
import tempfile
from pathlib import Path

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
PAGE = Path(__file__).parents[2] / "docs/performance.md"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench.sh")
    parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--repeats", type=int, default=3, help="of each speed; 3 by default")
    parser.add_argument("--only", choices=PARTS, action="append", help="measure only this")
    parser.add_argument("--page", type=Path, default=PAGE, help="has the instructions to keep to")
    parser.add_argument("--most-mb", type=int, default=3000, help="that a run may have resident")
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be 1 or more")
    parts = args.only or PARTS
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
