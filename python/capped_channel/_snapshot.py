"""A result's own copy of a file."""

from __future__ import annotations

import gzip
import io
import shutil
import weakref
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, cast

# A larger file stays on disk. It costs a file descriptor, of which a process has only so many.
_MEMORY_BYTES = 32 << 20


class Snapshot:
    """What a file held at one moment.

    The copy has no name, so nothing can write over it, a forked process shares it safely, and no
    way in which Python ends can leave it behind.
    """

    _content: bytes | IO[bytes]
    """The compressed content, or a temporary file with the content."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as source:
            if path.stat().st_size <= _MEMORY_BYTES:
                self._content = _compress(source)
            else:
                self._content = TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._content.close)
                shutil.copyfileobj(source, self._content)
                self._content.flush()

    def open(self) -> IO[bytes]:
        """A reader of the content, with a position of its own."""
        if isinstance(self._content, bytes):
            return cast("IO[bytes]", gzip.open(io.BytesIO(self._content)))
        return path_of(self._content).open("rb")

    def __getstate__(self) -> dict[str, bytes]:
        if isinstance(self._content, bytes):
            return {"_content": self._content}
        with self.open() as source:
            return {"_content": _compress(source)}


def path_of(file: IO[bytes]) -> Path:
    """A path to an open file that has no name. It also holds in a child that is passed the file."""
    return Path(f"/dev/fd/{file.fileno()}")


def _compress(source: IO[bytes]) -> bytes:
    compressed = io.BytesIO()
    with gzip.open(compressed, "wb", compresslevel=1) as target:
        shutil.copyfileobj(source, target)
    return compressed.getvalue()
