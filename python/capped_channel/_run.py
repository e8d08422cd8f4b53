"""One run."""

from __future__ import annotations

import html
import json
import os
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING, Any

from . import _keys, _programs, _tables
from ._errors import BadInput, failure
from ._keys import File
from ._snapshot import Snapshot, path_of

if TYPE_CHECKING:
    from pandas import DataFrame


class Run(dict[str, Any]):
    """A run's summary, with the fields of `--json`. A notebook shows it as its page."""

    log = ""
    """The end of what the program, its stations and its adversary wrote to stderr."""
    _packets: Snapshot | None = None
    _page: Snapshot | None = None

    @cached_property
    def packets(self) -> DataFrame:
        """A row for each packet."""
        if self._packets is None:
            raise BadInput("this run has no packet list: it had packets=False, or never started")
        with self._packets.open() as file:
            return _tables.read(file)

    @property
    def page(self) -> str:
        """The self-contained HTML page of `--report`."""
        if self._page is None:
            raise BadInput("this run has no page: it had report=False, or never started")
        with self._page.open() as file:
            return file.read().decode()

    def _repr_html_(self) -> str | None:
        if self._page is None:
            return None
        # A frame keeps the page's styles and scripts apart from the notebook's.
        return (
            '<iframe sandbox="allow-scripts" title="The run" style="width:100%;height:48em;border:0"'
            f' srcdoc="{html.escape(self.page)}"></iframe>'
        )

    def _exceeded(self) -> list[str]:
        return [
            "{what} reached {observed}, above {formula} = {limit:g}".format_map(bound)
            for bound in self["bounds"]
            if bound["holds"] is False and bound["whose"] != "paper"
        ]

    def _has_started(self) -> bool:
        """Whether the run wrote its files. If not, what is at their paths is another run's."""
        return bool(self["rounds_completed"] or self["verdict"] not in ("stopped", "interrupted"))


def _path(choice: bool | File, temporary: IO[bytes]) -> Path | None:
    """Where `packets=` or `report=` has the program write."""
    if isinstance(choice, bool):
        return path_of(temporary) if choice else None
    return Path(choice).expanduser().absolute()


def _snapshot(path: Path | None) -> Snapshot | None:
    return Snapshot(path) if path is not None and path.is_file() else None


def run(
    scenario: File | None = None,
    *,
    check: bool = True,
    force: bool = False,
    packets: bool | File = True,
    report: bool | File = True,
    **keys: Any,
) -> Run:
    """Runs a scenario file, or the defaults, with `keys` over it.

    Any flag of `channel-lab sim` is a key. With a `station_command` it runs on a cluster, and any
    flag of `channel-hub` is. A run that fails raises a `ChannelError`, unless `check` is false and
    it has a summary. The `Run` has its own copy of the packet list and the page. Give `packets` or
    `report` a path to keep that file too, or False to save its time. A file at such a path is
    replaced only if it is an earlier one of its kind, or with `force`.
    """
    with TemporaryFile() as packets_file, TemporaryFile() as page_file:
        packets_path = _path(packets, packets_file)
        page_path = _path(report, page_file)
        arguments = _keys.flags(keys | {"packets": packets_path, "report": page_path})
        arguments += ["--json"] + ["--force"] * force
        if scenario is not None:
            arguments += ["--", os.fspath(scenario)]
        files = [packets_file, page_file]
        if keys.get("station_command") is None:
            ended = _programs.execute("channel-lab", ["sim", *arguments], files)
        else:
            ended = _programs.execute("channel-hub", arguments, files)
        if not ended.stdout.startswith("{"):
            raise failure(ended.status, ended.reason)
        result = Run(json.loads(ended.stdout))
        result.log = ended.log
        if result._has_started():
            result._packets = _snapshot(packets_path)
            result._page = _snapshot(page_path)
    if check and ended.status != 0:
        lines = [ended.reason, *result._exceeded()]
        raise failure(ended.status, "\n".join(filter(None, lines)), result)
    return result
