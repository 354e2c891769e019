"""CSV that a spreadsheet opens as data, in any script, and never as a formula."""

import csv
import re
from pathlib import Path
from typing import Any

from ...tables.columns import Columns

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def write_csv(columns: Columns, path: Path) -> None:
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(columns)
        writer.writerows(zip(*(map(inert, column) for column in columns.values()), strict=True))


def inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run. A negative id, as JOSM gives, is left alone."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        return "'" + cell
    return cell
