"""Finding the wheel's programs, and running them."""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from ._errors import Stopped

_KEPT_BYTES = 1 << 16


class Ended(NamedTuple):
    """What a program left. `log` is the end of its stderr."""

    status: int
    stdout: str
    log: str

    @property
    def message(self) -> str:
        """The log without the lines that only tell of progress."""
        progress = r"listening on .*|[\d,]+ rounds in [\d.]+ s: .*|\d+ runs to make, .*"
        lines = [line for line in self.log.splitlines() if not re.fullmatch(progress, line)]
        return "\n".join(lines).strip().removeprefix("error: ")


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


def execute(program: str, arguments: list[str]) -> Ended:
    """Runs it to its end, and passes its warnings on."""
    # So that `python3` in a command is this Python, even if its environment is not activated.
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    with TemporaryFile() as stderr:
        with subprocess.Popen(
            [_find(program), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=stderr,
            env=os.environ | {"PATH": path},
        ) as process:
            try:
                stdout, _ = process.communicate()
            finally:
                process.kill()
        stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - _KEPT_BYTES))
        log = stderr.read().decode(errors="replace")
    for line in log.splitlines():
        if line.startswith(("warning: ", "skipped ")):
            warnings.warn(line.removeprefix("warning: "), stacklevel=3)
    return Ended(process.returncode, stdout.decode(), log)


@cache
def keys() -> dict[str, dict[str, Any]]:
    """For each key of a scenario: its `section`, whether it `repeats`, and if it has a `flag`."""
    known: dict[str, dict[str, Any]] = json.loads(execute("channel-lab", ["keys"]).stdout)
    return known
