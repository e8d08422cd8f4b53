"""Runs the programs under test, and reads their figures."""

import contextlib
import json
import math
import os
import re
import resource
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

MB = 1_000_000


@dataclass(frozen=True)
class Figures:
    """What one run measured."""

    rounds_per_second: float
    exchanges_per_round: float | None = None
    mean_delay: float | None = None


def figures(stdout: str, stderr: str) -> Figures:
    """Reads a yardstick's line, or the speed and the JSON summary of one of our programs."""
    speed = re.search(r"([\d,]+) a second, ([\d.]+) exchanges", stderr)
    if speed:
        delay = json.loads(stdout)["delay"]
        return Figures(float(speed[1].replace(",", "")), float(speed[2]), delay and delay["mean"])
    rounds, seconds, *mean = map(float, stdout.split())
    return Figures(rounds / seconds, mean_delay=mean[0] if mean else None)


def start(command: Sequence[str], env: dict[str, str] | None = None) -> subprocess.Popen[str]:
    """Starts a program with pipes on all three streams."""
    pipe = subprocess.PIPE
    all_env = {**os.environ, **(env or {})}
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, env=all_env)


def finish(process: subprocess.Popen[str], status: int = 0) -> tuple[str, str]:
    """Waits for a program, and ends the benchmark unless it exits with `status`."""
    stdout, stderr = process.communicate()
    if process.returncode != status:
        raise SystemExit(f"{process.args!r} exited with {process.returncode}:\n{stderr}")
    return stdout, stderr


def line_after(stream: IO[str] | None, text: str) -> str:
    """Reads up to a line with `text`, and returns the rest of that line."""
    for line in stream or []:
        if text in line:
            return line.split(text)[-1].strip()
    raise SystemExit(f"a program ended without saying {text!r}")


def pinned(command: Sequence[str]) -> list[str]:
    """`command`, with the program and all its children kept on one core."""
    return ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), *command]


def measure(command: Sequence[str]) -> Figures:
    return figures(*finish(start(command)))


@dataclass(frozen=True)
class Timed:
    """A program's seconds by the clock, those on a CPU with its children's, and its stdout."""

    wall: float
    cpu: float
    stdout: str


def timed(command: Sequence[str], env: dict[str, str] | None = None) -> Timed:
    """Runs a program. No other may end meanwhile, or its CPU time is counted in."""

    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    began, cpu_before = time.monotonic(), cpu()
    stdout, _ = finish(start(command, env))
    return Timed(time.monotonic() - began, cpu() - cpu_before, stdout)


def count_instructions(command: Sequence[str]) -> tuple[int, str]:
    """The instructions of a program without its children, and its stdout."""
    cachegrind = ["--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=/dev/null"]
    stdout, stderr = finish(start(["valgrind", *cachegrind, *command]))
    return int(re.findall(r"I +refs: +([\d,]+)", stderr)[-1].replace(",", "")), stdout


def algorithms(programs: Path) -> list[str]:
    listing, _ = finish(start([str(programs / "channel-lab"), "algorithms", "--json"]))
    return [algorithm["name"] for algorithm in json.loads(listing)]


def peak_bytes(pid: int) -> int:
    """The most memory that a live process has had resident, or 0 if it is gone."""
    try:
        found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
    except OSError:
        return 0
    return int(found[1]) * 1024 if found else 0


@dataclass(frozen=True)
class Watched:
    """How a program ended, and its peak memory."""

    status: int
    peak: int
    stdout: str
    stderr: str


def watch(command: Sequence[str], seconds: float = math.inf) -> Watched:
    """Runs a program, and interrupts it after `seconds`. `getrusage` would count Python's memory in."""
    process, peak, deadline = start(command), 0, time.monotonic() + seconds
    while True:
        peak = max(peak, peak_bytes(process.pid))
        if time.monotonic() > deadline:
            process.terminate()
            deadline = math.inf
        with contextlib.suppress(subprocess.TimeoutExpired):
            stdout, stderr = process.communicate(timeout=0.002)
            return Watched(process.returncode, peak, stdout, stderr)


def peak_of(command: Sequence[str], status: int = 0) -> tuple[int, str]:
    """A program's peak memory and its stdout. It must exit with `status`."""
    run = watch(command)
    if run.status != status:
        raise SystemExit(f"{command!r} exited with {run.status}:\n{run.stderr}")
    return run.peak, run.stdout
