"""A station for forks.rs. It notes what it finds as it starts, and leaves all that it can behind.

The algorithm's name says how station 1 fails, if it does.
"""

import atexit
import json
import os
import random
import resource
import signal
import sys
import threading
import time
from contextlib import suppress

NAME = sys.argv[-1]
FOUND = {
    "arguments": [*sys.argv[:-3], *sys.argv[-2:]],
    "main": [__name__, __file__, sys.path[0]],
    "files": sorted(os.listdir("/proc/self/fd")),
    "folder": os.getcwd(),
    "threads": threading.active_count(),
    "variables": sorted(name for name in os.environ if name.startswith("CHANNEL_")),
    "changed": hasattr(json, "changed"),
    "handler": str(signal.getsignal(signal.SIGCHLD)),
}
with open(f"/proc/{os.getppid()}/comm") as parent:
    NOTE = {"found": FOUND, "chance": random.random(), "parent": [os.getppid(), parent.read()]}
NOTE["hash"] = [NAME, hash("a")]

# The note is in a buffer until Python closes the file at its exit.
notes = open("notes.jsonl", "a")  # noqa: SIM115
atexit.register(lambda: notes.write(json.dumps(NOTE) + "\n"))
with open("pids", "a") as pids:
    pids.write(f"{os.getpid()}\n{os.getppid()}\n")
json.changed = True
os.environ["CHANNEL_CHANGED"] = "yes"
threading.Thread(target=threading.main_thread().join).start()
random.seed(NAME)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

from channel import Radio, Slots, main


def witness(radio: Radio) -> None:
    assert NAME == str(radio.name)
    radio.listen(Slots(0))
    for round in range(radio.name, 1 << 40, radio.stations):
        radio.wake(round)
        if radio.name == 1 and radio.algorithm in FAILURES:
            print("about to fail")
            FAILURES[radio.algorithm]()
        if radio.queue and random.random() < 0.9:
            radio.send(round, radio.queue.popleft())


def kill_stand_in() -> None:
    """Kills the process that the hub started for this station, as the hub does to replace one."""
    for pid in map(int, filter(str.isdecimal, os.listdir("/proc"))):
        with suppress(OSError), open(f"/proc/{pid}/cmdline") as command:
            if os.getpgid(pid) == os.getpgrp() and command.read().endswith(f"--id\0{NAME}\0"):
                os.kill(pid, signal.SIGKILL)
    time.sleep(600)


FAILURES = {
    "raises": lambda: 1 / 0,
    "exits": lambda: sys.exit(7),
    "faults": lambda: signal.raise_signal(signal.SIGSEGV),
    "is-killed": lambda: signal.raise_signal(signal.SIGKILL),
    "orphaned": kill_stand_in,
    "hangs": lambda: time.sleep(600),
}

main(witness)
