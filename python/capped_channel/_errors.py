"""An exception for each way in which a program can fail."""

from __future__ import annotations

from typing import Any


class ChannelError(Exception):
    """A run or a sweep failed. Its text is the program's own message."""

    result: Any = None
    """The `Run` or the table as far as it came, if there is one."""


class Failed(ChannelError):
    """Status 1: a station broke a rule, or a bound or a claim was exceeded."""


class BadInput(ChannelError, ValueError):
    """Status 2: a key or a file cannot be used."""


class Stopped(ChannelError):
    """Any other status: the run could not go on, as when a station or the adversary crashes."""


def failure(status: int, message: str, result: object = None) -> ChannelError:
    kind = {1: Failed, 2: BadInput}.get(status, Stopped)
    error = kind(message or f"the program ended with status {status}")
    error.result = result
    return error
