"""One run."""

from __future__ import annotations

import html
import json
import os
import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _keys, _programs, _tables
from ._errors import BadInput, failure
from ._keys import File

if TYPE_CHECKING:
    from pandas import DataFrame


class Run(dict[str, Any]):
    """A run's summary, with the fields of `--json`. A notebook shows it as its page."""

    log = ""
    """The end of what the program, its stations and its adversary wrote to stderr."""
    _packets: Path | None = None
    _page: Path | None = None

    @cached_property
    def packets(self) -> DataFrame:
        """A row for each packet."""
        if self._packets is None:
            raise BadInput("this run was made with packets=False")
        return _tables.read(self._packets)

    @property
    def page(self) -> str:
        """The self-contained HTML page of `--report`."""
        if self._page is None:
            raise BadInput("this run was made with report=False")
        return self._page.read_text(encoding="utf-8")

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
            f"{it['what']} reached {it['observed']}, above {it['formula']} = {it['limit']:g}"
            for it in self["bounds"]
            if not it["holds"] and it["whose"] != "paper"
        ]


def run(
    scenario: File | None = None,
    *,
    check: bool = True,
    packets: bool | File = True,
    report: bool | File = True,
    **keys: Any,
) -> Run:
    """Runs a scenario file, or the defaults, with `keys` over it.

    Any flag of `channel-lab sim` is a key. With a `station_command` it runs on a cluster, and any
    flag of `channel-hub` is. A run that fails raises a `ChannelError`, unless `check` is false and
    it has a summary. The packet list and the page are kept in temporary files for as long as the
    `Run` is; give `packets` or `report` a path to keep it, or False to save its time.
    """
    result, folder = Run(), Path(tempfile.mkdtemp(prefix="capped-channel-"))
    weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)

    def place(choice: bool | File, name: str) -> Path | None:
        if isinstance(choice, bool):
            return folder / name if choice else None
        return Path(choice).expanduser().absolute()

    result._packets, result._page = place(packets, "packets.csv"), place(report, "page.html")
    arguments = _keys.flags(keys | {"packets": result._packets, "report": result._page})
    arguments += ["--json"] + ([] if scenario is None else ["--", os.fspath(scenario)])
    if keys.get("station_command") is None:
        ended = _programs.execute("channel-lab", ["sim", *arguments])
    else:
        ended = _programs.execute("channel-hub", arguments)
    if not ended.stdout.startswith("{"):
        raise failure(ended.status, ended.message)
    result.update(json.loads(ended.stdout))
    result.log = ended.log
    if check and ended.status != 0:
        lines = [ended.message, *result._exceeded()]
        raise failure(ended.status, "\n".join(filter(None, lines)), result)
    return result
