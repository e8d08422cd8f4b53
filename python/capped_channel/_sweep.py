"""Many runs."""

from __future__ import annotations

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from . import _keys, _programs, _tables
from ._errors import BadInput, failure
from ._keys import File

if TYPE_CHECKING:
    from pandas import DataFrame

# The flags of `channel-lab sweep` that no file can have.
_ONLY_FLAGS = ("station_command", "adversary_command", "name", "threads", "timeout")


def sweep(
    file: File | None = None,
    *,
    out: File | None = None,
    means: bool = False,
    resume: bool = False,
    fresh: bool = False,
    force: bool = False,
    check: bool = True,
    **keys: Any,
) -> DataFrame:
    """Runs every combination of the keys that are lists, and returns a row for each run.

    With a sweep `file`, each of `keys` replaces its values there by one. With `means` the rows are
    those of means.csv. `out` is a folder that keeps the results, and from which a later sweep goes
    on unless it is `fresh`. Runs of your own station or adversary, or of another build, are reused
    only with `resume`. With `force`, the results replace files of their names that no sweep wrote.
    A run that fails raises `Failed`, unless `check` is false. One that stops at its `queue_limit`
    gives a warning: its row says so under `stop`, and it is in no mean.
    """
    _tables.require_pandas()
    with TemporaryDirectory(prefix="capped-channel-") as scratch:
        if file is None:
            in_file = [key for key in keys if key not in _ONLY_FLAGS and not _keys.repeats(key)]
            text = _keys.sweep_file({key: keys.pop(key) for key in in_file})
            file = Path(scratch, "sweep.toml")
            file.write_text(text, encoding="utf-8")
        for key in keys:
            if not _programs.keys().get(key, {}).get("flag", True):
                raise BadInput(f"{key} has no flag; put it in the file, or give no file")
        folder = Path(scratch, "out") if out is None else Path(out).expanduser()
        arguments = _keys.flags(keys | {"out": folder})
        arguments += ["--resume"] * resume + ["--fresh"] * fresh + ["--force"] * force
        ended = _programs.execute("channel-lab", ["sweep", *arguments, "--", os.fspath(file)])
        message = ended.reason.replace(f"{scratch}/", "")
        if ended.status not in (0, 1):
            raise failure(ended.status, message)
        table = _tables.read(folder / ("means.csv" if means else "results.csv"))
    if check and ended.status != 0:
        raise failure(ended.status, message, table)
    return table
