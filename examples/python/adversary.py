"""A Capped Channel adversary on the standard library alone. docs/adversaries.md has the messages.

An adversary is a function of a `Channel`; hand it to `main`, and run it with `--adversary-command`.
It begins before round 0. `turns` and `wait_until` let rounds be played, and come back at the end
of one, when packets can be injected. The run goes on without it once it returns.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from fractions import Fraction
from typing import Any, NamedTuple, TextIO


class Seen(NamedTuple):
    """A round in which a station was on. Packets are numbered from 0 in order of injection."""

    round: int
    outcome: str
    queued: int
    on: tuple[int, ...] = ()
    transmit: tuple[int, ...] = ()
    control: tuple[int, ...] = ()
    packet: int | None = None
    adopter: int | None = None


class _Over(BaseException):
    """Unwinds the adversary, past any `except Exception`."""


class Channel:
    """An adversary's view of the run."""

    def __init__(self, told: TextIO, answers: TextIO) -> None:
        self._told, self._answers = told, answers
        self._packets: list[dict[str, int]] = []
        self._jams: list[int] = []
        start = self._read()
        self.algorithm: str = start["algorithm"]
        self.parameters: dict[str, str] = start["parameters"]
        self.stations: int = start["stations"]
        self.cap: int = start["cap"]
        self.rounds: int = start["rounds"]
        self.seed: int = start["seed"]
        self.rate = Fraction(start["rate"])
        self.burst = Fraction(start["burst"])
        self.jam_rate = Fraction(start["jam_rate"] or 0)
        self.jam_burst = Fraction(start["jam_burst"] or 0)
        self.round = -1
        """The round that was played last."""
        self.allowance = 0
        """How many more packets this round may have."""
        self.next_jam: int | None = start["next_jam"]
        """The earliest round that it could jam when this turn began, if it may jam at all."""
        self.queued = 0
        """How many packets were queued when this turn began."""
        self.seen: list[Seen] = []
        """The rounds since the last turn, this one included, in which a station was on."""
        self.watch = True
        """Make it false to be shown no rounds, which saves time and memory in a long wait."""

    def inject(self, source: int, destination: int, count: int = 1) -> None:
        """Injects packets in this round."""
        self._packets.append({"source": source, "destination": destination, "count": count})
        self.allowance -= count

    def jam(self, round: int) -> None:
        """Jams a round that is yet to be played, and is later than any that it has named before."""
        self._jams.append(round)

    def wait_until(self, round: int) -> None:
        """Returns at the end of `round`, or never if the run is over before."""
        self._answer(next=round, watch=self.watch)
        self.seen = []
        while (line := self._read())["type"] != "turn":
            for key in ("on", "transmit", "control"):
                line[key] = tuple(map(int, line.get(key, ())))
            self.seen.append(Seen(**{key: line[key] for key in Seen._fields if key in line}))
        self.round, self.queued = line["round"], line["queued"]
        self.allowance, self.next_jam = line["allowance"], line["next_jam"]

    def turns(self) -> Iterator[int]:
        """Takes a turn in every round from now on."""
        while self.round + 1 < self.rounds:
            self.wait_until(self.round + 1)
            yield self.round

    def _answer(self, **fields: object) -> None:
        answer = {"inject": self._packets, "jam": self._jams, **fields}
        print(json.dumps(answer, default=_whole), file=self._answers, flush=True)
        self._packets, self._jams = [], []

    def _read(self) -> dict[str, Any]:
        line = self._told.readline()
        if not line.endswith("\n"):
            raise _Over
        message: dict[str, Any] = json.loads(line)
        return message


def _whole(number: Any) -> int:
    """Lets NumPy's integers stand for Python's."""
    return range(number).stop


def main(adversary: Callable[[Channel], None]) -> None:
    """Is a whole adversary program. What `adversary` prints goes to stderr."""
    try:
        channel = Channel(sys.stdin, sys.stdout)
        with redirect_stdout(sys.stderr):
            adversary(channel)
        channel._answer(done=True)
    except _Over:
        pass
