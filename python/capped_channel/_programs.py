"""Finding the wheel's programs, and running them."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import warnings
from collections import deque
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from ._errors import Stopped

_KEPT_LINES = 1000
_MAX_LINE_BYTES = 1 << 20
_MESSAGE_START = '{"level":'


class Message(NamedTuple):
    """A line of `--message-format json`, or at the level `info` any other line on stderr."""

    level: str
    text: str

    def __str__(self) -> str:
        has_label = self.level in ("error", "warning", "note")
        return f"{self.level}: {self.text}" if has_label else self.text


class Ended(NamedTuple):
    """What a program left. `messages` are the last that it wrote to stderr."""

    status: int
    stdout: str
    messages: list[Message]

    @property
    def log(self) -> str:
        """The messages as a terminal would show them."""
        return "".join(f"{message}\n" for message in self.messages)

    @property
    def reason(self) -> str:
        """The text for an exception: all messages but those that only tell of progress."""
        lines = [str(message) for message in self.messages if message.level != "progress"]
        return "\n".join(lines).strip().removeprefix("error: ")


def _parse(line: str) -> list[Message]:
    """The messages in a line. An adversary shares stderr, and may have left a line unfinished."""
    before, start, rest = line.partition(_MESSAGE_START)
    try:
        fields = json.loads(start + rest)
        message = Message(fields["level"], fields["text"])
    except (ValueError, KeyError):
        return [Message("info", line)]
    return [Message("info", before), message] if before else [message]


@cache
def _find(name: str) -> str:
    """The program that was installed with this package, or else the one on PATH."""
    # This import is slow, and every station process would pay for it.
    from importlib import metadata

    for installed in metadata.distributions(name="capped-channel"):
        for file in installed.files or ():
            if file.name == name and os.path.isfile(str(file.locate())):
                return str(file.locate())
    found = shutil.which(name)
    if found is None:
        raise Stopped(f"{name} is not installed; install this package with pip, or put it on PATH")
    return found


def execute(program: str, arguments: list[str], files: Sequence[IO[bytes]] = ()) -> Ended:
    """Runs a program to its end, and passes its warnings on. It inherits the open `files`."""
    # So that `python3` in a command is this Python, even if its environment is not activated.
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    # The program ends with this process, even if that is killed, as a Pool's workers are.
    flags = ["--message-format=json", f"--internal-parent={os.getpid()}"]
    messages: deque[Message] = deque(maxlen=_KEPT_LINES)
    with TemporaryFile() as stderr:
        with subprocess.Popen(
            [_find(program), *flags, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env=os.environ | {"PATH": path},
            pass_fds=[file.fileno() for file in files],
        ) as process:
            try:
                stdout, _ = process.communicate()
            finally:
                process.kill()
        stderr.seek(0)
        while line := stderr.readline(_MAX_LINE_BYTES):
            for message in _parse(line.decode(errors="replace").removesuffix("\n")):
                messages.append(message)
                if message.level == "warning":
                    warnings.warn(message.text, stacklevel=3)
    return Ended(process.returncode, stdout.decode(), list(messages))


@cache
def keys() -> dict[str, dict[str, Any]]:
    """For each key of a scenario: its `section`, whether it `repeats`, and if it has a `flag`."""
    known: dict[str, dict[str, Any]] = json.loads(execute("channel-lab", ["keys"]).stdout)
    return known
