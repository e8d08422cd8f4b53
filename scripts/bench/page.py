"""The tables of docs/performance.md."""

import re
from pathlib import Path

# A header, and then the rows. The header's first cell tells the page's tables apart.
Table = list[list[str]]


def markdown(table: Table) -> str:
    header, *rows = table
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def replace(page: Path, table: Table) -> None:
    """Puts `table` in place of its earlier figures on `page`."""
    earlier = re.compile(rf"^\| {re.escape(table[0][0])} \|.*\n(\|.*\n)+", re.MULTILINE)
    text, count = earlier.subn(lambda _: markdown(table), page.read_text())
    if count != 1:
        raise SystemExit(f"{page} must have one table that begins with {table[0][0]!r}")
    page.write_text(text)
