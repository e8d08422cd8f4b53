"""From Python's values to flags, and to the text of a sweep file."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from . import _programs
from ._errors import BadInput

File = str | os.PathLike[str]


def is_list(value: object) -> bool:
    """Whether `value` has several values, as a list, a range or an array has."""
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def repeats(key: str) -> bool:
    """Whether a list for `key` belongs to one run, where a sweep would vary another key."""
    is_repeated = _programs.keys().get(key, {}).get("repeats", False)
    return is_repeated or key.endswith("_command")


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return " ".join(f"{name.rstrip('_')}={_text(part)}" for name, part in value.items())
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, float):
        # 0.1 + 0.2 is to be 0.3, and the programs read at most 12 decimal places.
        return f"{value:.12f}".rstrip("0").rstrip(".")
    return str(value).lower() if str(value) in ("True", "False") else str(value)


def flags(keys: Mapping[str, Any]) -> list[str]:
    """The flags that set `keys`. A key that is None is left to its default."""
    words = []
    for key, value in keys.items():
        key = key.rstrip("_")
        if value is None:
            continue
        if key == "parameters":
            words += [f"--parameter={name}={_text(part)}" for name, part in value.items()]
            continue
        if key.endswith("_command") and is_list(value):
            value = shlex.join(map(_text, value))
        if is_list(value) and not repeats(key):
            raise BadInput(f"{key} takes one value here; sweep() without a file takes a list")
        values = value if is_list(value) else [value]
        words += [f"--{key.replace('_', '-')}={_text(part)}" for part in values]
    return words


def sweep_file(keys: Mapping[str, Any]) -> str:
    """TOML for `keys`. The program reads a string as it does a number."""
    lines = []
    for key, value in keys.items():
        key = key.rstrip("_")
        if key == "parameters":
            lines += [
                f"parameters.{json.dumps(name)} = {_toml(part)}" for name, part in value.items()
            ]
        elif value is not None:
            if key == "replay":
                value = [os.path.abspath(part) for part in (value if is_list(value) else [value])]
            section = _programs.keys().get(key, {}).get("section")
            lines.append(f"{section + '.' if section else ''}{key} = {_toml(value)}")
    return "\n".join(lines)


def _toml(value: Any) -> str:
    if is_list(value):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(_text(value), ensure_ascii=False)
