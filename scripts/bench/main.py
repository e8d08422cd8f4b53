"""The benchmark. Run it with scripts/bench.sh."""

import argparse
import tempfile
from pathlib import Path

import resources
import speed

PARTS = ["speed", "scale", "memory", "delay"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench.sh")
    parser.add_argument("programs", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--repeats", type=int, default=3, help="of each speed; 3 by default")
    parser.add_argument("--only", choices=PARTS, action="append", help="measure only this")
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be 1 or more")
    parts = args.only or PARTS
    if "speed" in parts:
        with tempfile.TemporaryDirectory() as scratch:
            speed.report(args.programs, Path(scratch), args.repeats)
    for part in [resources.scale, resources.memory, resources.delay]:
        if part.__name__ in parts:
            part(args.programs)


if __name__ == "__main__":
    main()
