"""The programs' CSV files as DataFrames."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame


def require_pandas() -> None:
    if find_spec("pandas") is None:
        raise ImportError("tables need pandas; install it with: pip install pandas")


def read(file: Path | IO[bytes]) -> DataFrame:
    require_pandas()
    import pandas

    # Only an empty cell is missing: an endpoint or an algorithm may be called NA.
    return pandas.read_csv(file, keep_default_na=False, na_values=[""], low_memory=False)
