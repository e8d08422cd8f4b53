"""A Capped Channel station on the standard library alone. docs/protocol.md has the messages.

An algorithm is a function of a `Radio`; hand it to `main`. A station is off except in the rounds
that its steps name. Most methods only add a step to a plan. `wake`, `wait`, `hear` and `attempt`
send the plan to the hub, and return in a round in which the station is on.

On an `imperfect` channel a packet that nobody takes comes back, and after a reboot the algorithm is
called anew. So keep its state in local variables, and begin at `radio.now`.
"""

from __future__ import annotations

import argparse
import heapq
import json
import os
import socket
import struct
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any, Literal, NamedTuple

Json = dict[str, Any]
Record = Literal["nothing", "messages", "silences"]
Until = Literal["end", "flag", "arrival"] | dict[Literal["silences", "messages", "turn"], int]
Adopt = Literal["nothing", "any"] | range

_CHUNK_BYTES = 1 << 19  # Half the limit on a line, which leaves room for the largest step.
_SENTENCE_BYTES = 256
_UNREACHABLE_SECONDS = 10  # How long the hub's host may fail to answer.
_SHORT_PLAN_BYTES = 1 << 15  # This much fits the hub's socket, however late the hub reads it.
# channel-lab imports this file once for many runs, so nothing in it may be left to chance.
_MAY_BE_FORKED = True
_encode = json.JSONEncoder(separators=(",", ":")).encode
_decode = json.JSONDecoder().raw_decode


class Packet(NamedTuple):
    """A packet. `arrived` is the round in which it joined this station's queue, if it has."""

    handle: int
    destination: int
    content: bytes
    arrived: int = -1


class Heard(NamedTuple):
    """What the channel said in a round."""

    round: int
    feedback: Literal["silence", "collision", "message", "acknowledged"] = "silence"
    packet: Packet | None = None
    control: tuple[int, ...] = ()


class Slots(NamedTuple):
    """`run` rounds out of every `period`, from `start` and before `end`."""

    start: int
    end: int | None = None
    period: int = 1
    run: int = 1


class _Over(BaseException):
    """Unwinds the algorithm, past any `except Exception`. Its argument is the exit status."""


class _Reboot(BaseException):
    """Unwinds the algorithm at a reboot. Its argument is the new welcome."""


def _json(value: object) -> str:
    """A value in JSON. The commonest steps are put together from these, as `_encode` is slow."""
    return repr(value) if type(value) is int else "null" if value is None else _encode(value)


def _packet(fields: Json, arrived: int = -1) -> Packet:
    content = bytes.fromhex(fields["content"])
    return Packet(fields["handle"], fields["destination"], content, arrived)


def _hash(packet: Packet) -> int:
    padded = packet.content + bytes(-len(packet.content) % 4)
    words = struct.unpack(f"<{len(padded) // 4}I", padded)
    value = 2166136261
    for word in (packet.handle & 0xFFFFFFFF, packet.handle >> 32, packet.destination, *words):
        value = (value ^ word) * 16777619 & 0xFFFFFFFF
    return value


def _count(tally: Json, hashed: int, sign: int = 1) -> None:
    tally["count"] += sign
    tally["digest"] = (tally["digest"] + sign * hashed) & 0xFFFFFFFF


def _set_options(connection: socket.socket, **options: int) -> None:
    """Sets those of the TCP options that this system has."""
    for name, value in options.items():
        with suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _probe_while_idle(connection: socket.socket) -> None:
    """Has the system notice a hub whose host vanishes without closing the connection."""
    probes = 6
    idle = _UNREACHABLE_SECONDS - probes
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    # TCP_KEEPALIVE is what macOS calls TCP_KEEPIDLE.
    _set_options(connection, TCP_KEEPIDLE=idle, TCP_KEEPALIVE=idle)
    _set_options(connection, TCP_KEEPINTVL=1, TCP_KEEPCNT=probes)


class Radio:
    """A station's whole view of the world.

    It knows its `name`, the number of `stations`, the `cap`, its `parameters` and its `seed`.
    `queue` has its packets, and `now` is the earliest round that it can still plan.
    """

    def __init__(self, connection: socket.socket, name: int | None) -> None:
        self._connection = connection
        self._lines = connection.makefile("rb")
        self._is_probed = connection.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        self._limit_delivery(0)
        token = os.environ.get("CHANNEL_TOKEN") or None
        self._write(_encode({"type": "hello", "version": 2, "name": name, "token": token}))
        self._start(self._read())

    def _start(self, setup: Json) -> None:
        self.name: int = setup["name"]
        self.stations: int = setup["stations"]
        self.cap: int = setup["cap"]
        self.delivery: Literal["destination", "heard"] = setup["delivery"]
        """When a packet is done: once its destination hears it, or once it is on the air alone."""
        self.seed: int = setup["seed"]
        self.algorithm: str = setup["algorithm"]
        self.parameters: dict[str, str] = setup["parameters"]
        self.collision_detection: bool = setup["collision_detection"]
        self.acknowledgements: bool = setup["acknowledgements"]
        self.imperfect: bool = setup["imperfect"]
        """Whether messages may be lost or jammed, queues may be full, or stations may fail."""
        self.may_peek: bool = setup["peek"]
        self.queue_capacity: int | None = setup["queue_capacity"]
        self.control_words: int = setup["control_words"]
        """The most control words in one message."""
        self._explained = [range(rounds["start"], rounds["end"]) for rounds in setup["explain"]]
        self.now = 0
        """The earliest round that can still be planned."""
        self.queue: deque[Packet] = deque()
        """Packets that have arrived, first come first. Take them out as you like."""
        self.heard: dict[int, Heard] = {}
        """The feedback that steps have recorded, by round. Take out what you have read."""
        self.returned: list[Packet] = []
        """The packets that came back with the last call. They are at the front of `queue`."""
        self.refused: deque[int] = deque(maxlen=4096)
        """The last rounds in which the station would have adopted a packet, but had no room."""

        self._steps: list[str] = []
        self._idle_until = 0
        self._awake = self._peeked = self._has_guard = False
        self._received: Json = {"count": 0, "digest": 0}
        self._held: Json = {"count": 0, "digest": 0}
        self._leaving: list[tuple[int, int]] = []  # A heap of rounds, and the hashes sent in them.
        self._await_call()

    def send(self, round: int, packet: Packet | None = None, control: Iterable[int] = ()) -> None:
        """Transmits, and gives the packet up. If nobody takes it, it comes back on an imperfect
        channel, and on the perfect one it is lost: there, use `attempt`.
        """
        self._transmit("transmit", round, packet, control)
        if packet is not None:
            heapq.heappush(self._leaving, (round, _hash(packet)))

    def attempt(self, round: int, packet: Packet, control: Iterable[int] = ()) -> Heard:
        """Transmits a packet and keeps it. Call `release` once another station has it."""
        self._transmit("attempt" if self.imperfect else "transmit", round, packet, control)
        return self.hear(round)

    def release(self, packet: Packet) -> None:
        """Gives up a packet after an `attempt` that worked."""
        _count(self._held, _hash(packet), -1)

    def drop(self, packet: Packet) -> None:
        """Drops a packet that it holds, for good. That needs the class `best-effort`."""
        self._plan(step="drop", handle=packet.handle)
        self.release(packet)

    def ignore_collisions(self) -> None:
        """On an imperfect channel, makes collisions and jams sound silent. Call it first of all."""
        if self.imperfect:
            self._plan(step="ignore_collisions")

    def listen(
        self,
        slots: Slots,
        record: Record = "nothing",
        until: Until = "end",
        adopt: Adopt = "nothing",
        provisional: bool = False,
    ) -> None:
        """Is on in `slots`. `adopt` may be a range of destinations."""
        self._listen(slots, record, until, adopt, None, provisional)

    def guard(self, round: int, idle_until: int = 0) -> None:
        """Listens in `round` for `heard`, and lets the plan go on past it without a call.

        The guard fails unless it hears a message whose last control word, if any, is 0. Then the
        later guards and `provisional` steps are withdrawn, and the provisional `wake` or `wait`
        that must end the plan returns after `round`, with the promise to be idle until `idle_until`.
        """
        self._plan(step="guard", round=round, idle_until=idle_until)
        self._has_guard = True

    def adopt(self, packet: Packet) -> None:
        """Adopts the packet that `hear` has just returned, unless it was delivered."""
        self._plan(step="adopt", handle=packet.handle)

    def declare(self, period: int, slots: Slots, record: Record = "nothing") -> None:
        """Adds to a schedule that repeats for ever. Declare it in order, before anything else."""
        self._plan(step="declare", period=period, slots=slots._asdict(), record=record)

    def label(self, round: int, stage: str) -> None:
        """Names the stage that begins in `round`. Stages nest: "phase 2, receiver 0, counts"."""
        self._plan(step="label", round=round, stage=stage)

    def is_explained(self, round: int) -> bool:
        """Whether anybody reads sentences about `round`. Let only sentences depend on this."""
        return bool(self._explained) and any(round in rounds for rounds in self._explained)

    def explain(self, round: int, sentence: str) -> None:
        """Says what the station does in `round`, or why, for the trace and the timeline."""
        if self.is_explained(round):
            # The hub cuts a long sentence, but takes no endless line and only valid Unicode.
            text = sentence[: _SENTENCE_BYTES + 1].encode(errors="replace").decode()
            self._plan(step="explain", round=round, sentence=text)

    def idle_until(self, round: int) -> None:
        """Promises that nothing before `round` is planned after the next wait. Only for speed."""
        self._idle_until = round

    def wake(self, round: int, provisional: bool = False) -> None:
        """Switches on in `round`, and returns at its start, in time to transmit in it."""
        if provisional:
            self._plan(step="wake", round=round, provisional=True)
            self._exchange(expects_guards=True)
        elif not (self._awake and self.now == round):
            self._steps.append(f'{{"step":"wake","round":{_json(round)}}}')
            self._exchange()
        elif self._peeked:
            self.listen(Slots(round, round + 1))

    def peek(self, round: int) -> None:
        """Returns at the start of `round` with the radio off. Unless `may_peek`, it is `wake`."""
        if not self.may_peek:
            self.wake(round)
        elif not (self._awake and self.now == round):
            self._plan(step="peek", round=round)
            self._exchange()
            self._peeked = True

    def peek_after_arrival(self, slots: Slots) -> None:
        """Peeks in the first of `slots` after the next arrival, or else listens until then."""
        if not self.may_peek:
            self.wait(slots, until="arrival", then="wake")
        else:
            self._plan(step="peek_after_arrival", slots=slots._asdict())
            self._exchange()
            self._peeked = True

    def wait(
        self,
        slots: Slots,
        record: Record = "nothing",
        until: Until = "end",
        adopt: Adopt = "nothing",
        then: Literal["report", "wake"] = "report",
        provisional: bool = False,
    ) -> None:
        """Listens, and returns after the last slot, or with `then="wake"` in the next one."""
        self._listen(slots, record, until, adopt, {"then": then}, provisional)
        self._exchange(expects_guards=provisional)

    def hear(self, round: int) -> Heard:
        """Switches on in `round`, and returns its feedback."""
        self.wait(Slots(round, round + 1), record="messages")
        return self.heard.pop(round, Heard(round))

    def _plan(self, **step: object) -> None:
        self._steps.append(_encode(step))

    def _transmit(
        self, step: str, round: int, packet: Packet | None, control: Iterable[int]
    ) -> None:
        fields = "null"
        if packet:
            ends = f'"handle":{_json(packet.handle)},"destination":{_json(packet.destination)}'
            fields = f'{{{ends},"content":"{packet.content.hex()}"}}'
        words = ",".join([_json(word) if word < 1 << 53 else f'"{word}"' for word in control])
        self._steps.append(
            f'{{"step":"{step}","round":{_json(round)},"packet":{fields},"control":[{words}]}}'
        )

    def _listen(
        self,
        slots: Slots,
        record: Record,
        until: Until,
        adopt: Adopt,
        watch: Json | None,
        provisional: bool,
    ) -> None:
        rule: object = adopt
        if isinstance(adopt, range):
            if adopt.step != 1:
                raise ValueError(f"adopt={adopt}: the destinations must be consecutive")
            rule = {"for": {"first": adopt[0], "last": adopt[-1]}} if adopt else "nothing"
        mark = ',"provisional":true' if provisional else ""
        self._steps.append(
            f'{{"step":"listen","slots":{{"start":{_json(slots.start)},"end":{_json(slots.end)},'
            f'"period":{_json(slots.period)},"run":{_json(slots.run)}}},'
            f'"record":{_encode(record)},"until":{_encode(until)},"adopt":{_encode(rule)},'
            f'"watch":{_json(watch)}{mark}}}'
        )

    def _exchange(self, expects_guards: bool = False) -> None:
        """Sends the plan, in chunks if it is long, and waits for the next call."""
        if self._has_guard and not expects_guards:
            raise ValueError("a plan with a guard must end in a provisional wake or wait")
        self._has_guard = False
        size = sum(map(len, self._steps))
        self._limit_delivery(size)
        last = self._write_chunks() if size > _CHUNK_BYTES else self._steps
        self._write_plan(last, f'"idle_until":{self._idle_until}')
        self._steps, self._idle_until = [], 0
        self._await_call()

    def _write_chunks(self) -> list[str]:
        """Sends a long plan but for its last chunk, and returns the steps of that."""
        first = size = 0
        for index, step in enumerate(self._steps):
            if size > _CHUNK_BYTES:
                self._write_plan(self._steps[first:index], '"more":true')
                first, size = index, 0
            size += len(step) + 1
        return self._steps[first:]

    def _limit_delivery(self, size: int) -> None:
        """No probe goes out while bytes are unacknowledged, so those need a limit of their own.

        A long plan gets none: the hub may leave it waiting, which is no sign that the hub is gone.
        """
        if self._is_probed:
            seconds = _UNREACHABLE_SECONDS if size <= _SHORT_PLAN_BYTES else 0
            _set_options(self._connection, TCP_USER_TIMEOUT=1000 * seconds)

    def _write_plan(self, steps: list[str], field: str) -> None:
        self._write(f'{{"type":"plan","steps":[{",".join(steps)}],{field}}}')

    def _await_call(self) -> None:
        """Takes in reports until one asks for a plan."""
        self.returned, self._peeked = [], False
        while True:
            report = self._read()
            if report["type"] == "welcome":
                raise _Reboot(report)
            for arrival in report["returned"]:
                self.returned.append(_packet(arrival["packet"], arrival["round"]))
                _count(self._held, _hash(self.returned[-1]))
            self.refused.extend(report["refused"])
            for arrival in report["arrivals"]:
                self.queue.append(_packet(arrival["packet"], arrival["round"]))
                _count(self._held, _hash(self.queue[-1]))
            for fields in report["received"]:
                _count(self._received, _hash(_packet(fields)))
            for heard in report["heard"]:
                packet = heard["packet"] and _packet(heard["packet"])
                control = tuple(map(int, heard["control"]))
                self.heard[heard["round"]] = Heard(
                    heard["round"], heard["feedback"], packet, control
                )
            call = report["call"]
            if call == "news":
                continue
            self.queue.extendleft(reversed(self.returned))
            self.now, self._awake = report["round"] + (call == "after"), call == "before"
            while self._leaving and self._leaving[0][0] < self.now:
                _count(self._held, heapq.heappop(self._leaving)[1], -1)
            if call != "end":
                return
            account = {"type": "account", "received": self._received, "held": self._held}
            self._write(_encode(account))

    def _write(self, line: str) -> None:
        # A hub that has hung up may have said goodbye first, which the next read finds.
        try:
            self._connection.sendall(line.encode() + b"\n")
        except OSError:
            return

    def _read(self) -> Json:
        try:
            line = self._lines.readline()
        except OSError:
            line = b""
        if not line.endswith(b"\n"):
            print("error: lost the hub", file=sys.stderr)
            raise _Over(3)
        message: Json = _decode(line.decode())[0]
        if message["type"] == "refused":
            print(f"error: the hub refused this station: {message['reason']}", file=sys.stderr)
            raise _Over(2)
        if message["type"] == "goodbye":
            raise _Over(0)
        return message


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 1 << 16):
        raise argparse.ArgumentTypeError("write it as HOST:PORT, such as 127.0.0.1:7700")
    return host.strip("[]"), int(port)


def _connect(hub: tuple[str, int], wait: float) -> socket.socket:
    """Keeps trying, as the hub may start later than the station."""
    deadline = time.monotonic() + wait
    while True:
        try:
            connection = socket.create_connection(hub, timeout=5)
        except OSError as error:
            if wait and time.monotonic() >= deadline:
                print(f"error: no hub answered at {hub[0]}:{hub[1]}: {error}", file=sys.stderr)
                sys.exit(3)
            time.sleep(0.1)
        else:
            connection.settimeout(None)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Loopback cannot be cut, and thousands of probes at once could overflow its queue.
            if not ip_address(connection.getsockname()[0].removeprefix("::ffff:")).is_loopback:
                _probe_while_idle(connection)
            return connection


def _serve(radio: Radio, algorithm: Callable[[Radio], None]) -> None:
    """Runs `algorithm` until the run is over, and anew after each reboot."""
    welcome = None
    while True:
        try:
            if welcome:
                radio._start(welcome)
            try:
                algorithm(radio)
            except Exception as error:
                radio._plan(step="give_up", reason=f"{type(error).__name__}: {error}"[:1000])
                with suppress(_Over):
                    radio._exchange(expects_guards=True)
                raise
            while True:
                radio._exchange(expects_guards=True)
        except _Reboot as reboot:
            welcome = reboot.args[0]


def main(algorithm: Callable[[Radio], None]) -> None:
    """Is a whole station program: joins the hub on the command line, and runs `algorithm`."""
    parser = argparse.ArgumentParser(description="One station on a shared channel.")
    parser.add_argument("--hub", type=_address, required=True, metavar="HOST:PORT")
    parser.add_argument("--id", type=int, help="ask for this name")
    parser.add_argument("--wait", type=float, default=60, help="seconds to try; 0 is for ever")
    args = parser.parse_args()
    with _connect(args.hub, args.wait) as connection:
        try:
            _serve(Radio(connection, args.id), algorithm)
        except _Over as over:
            sys.exit(over.args[0])
