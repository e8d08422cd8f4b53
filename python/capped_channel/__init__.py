"""Routing on a shared channel under an energy cap. docs/python.md is the manual.

`run` and `sweep` take a scenario's keys. `capped_channel.station` and `capped_channel.adversary`
are the clients for a station and an adversary of your own.
"""

from ._errors import BadInput, ChannelError, Failed, Stopped
from ._run import Run, run
from ._sweep import sweep

__all__ = ["BadInput", "ChannelError", "Failed", "Run", "Stopped", "run", "sweep"]
