"""The cells of a CSV file, a workbook or a DataFrame, from the header row down."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ...planner.errors import InputError
from .. import limits
from . import raw
from .numerals import Exact

_HEADER_WITHIN = 50
_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " ", 0x202F: " "}


@dataclass(frozen=True)
class Grid:
    label: str
    header: Sequence[str]
    rows: list[list[str]]
    row_numbers: Sequence[int]
    """As an editor or a spreadsheet shows them."""
    delimiter: str = ""
    notes: tuple[str, ...] = ()


def clean(text: str) -> str:
    """Text that looks the same is made the same, so that names and ids match however they were typed."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE).strip()


def fold(heading: str) -> str:
    """A column's name without its case, spacing and punctuation habits: `Transit Time ` is `transit_time`."""
    plain = clean(unicodedata.normalize("NFKC", heading)).lstrip("#").strip()
    return re.sub(r"[\s_-]+", "_", plain.casefold())


def read_grid(path: Path, expected: Collection[str]) -> Grid:
    data = raw.read_bytes(path, limits.TEXT_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, str(path), expected)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old .xls workbook, or has a password. Save it as plain .xlsx or as CSV.")
    text, guess = raw.decode(data, str(path))
    notes = (f"{path.name} is not UTF-8, and was read as {guess}. Check its names.",) if guess else ()
    return _from_text(_without_ending(text), str(path), expected, notes)


def _without_ending(text: str) -> str:
    """Drop DOS's end-of-file mark, or the code fence under a pasted table."""
    bare = text.rstrip()
    return bare.removesuffix("```") if bare.endswith("```") else text.rstrip("\x1a")


def frame_grid(frame: Any) -> Grid:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [[cell_text(cell) for cell in row] for row in cells]
    return Grid("the DataFrame", [str(name) for name in frame.columns], rows, range(1, len(rows) + 1))


def _find_header(rows: Sequence[Sequence[str]], expected: Collection[str]) -> tuple[tuple[int, int], int]:
    """How well the likeliest header fits, and its position. Titles and blank rows may lie above it."""
    wanted = {fold(name) for name in expected}
    matches = [len(wanted & {fold(cell) for cell in row}) for row in rows]
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    ranks = matches if any(matches) else widths
    if not ranks:
        return (0, 0), 0
    best = ranks.index(max(ranks))
    return (matches[best], widths[best]), best


def _from_text(text: str, label: str, expected: Collection[str], notes: tuple[str, ...]) -> Grid:
    if not text.strip():
        raise InputError(f"{label} is empty.")
    top = list(islice(io.StringIO(text[: 2**16], newline=""), _HEADER_WITHIN))
    fits = {
        each: _find_header([next(csv.reader([line], delimiter=each, skipinitialspace=True)) for line in top], expected)
        for each in _DELIMITERS
    }
    delimiter = max(fits, key=lambda each: fits[each][0])
    skipped = fits[delimiter][1]
    stream = io.StringIO(text, newline="")
    for _ in range(skipped):
        stream.readline()
    # A road's geometry can be longer than the csv module's default limit for one cell.
    csv.field_size_limit(max(csv.field_size_limit(), limits.TEXT_BYTES))
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], [skipped + 1]
    for row in reader:
        rows.append(row)
        lines.append(skipped + reader.line_num + 1)
    if '"' in text:
        _check_quotes(text, rows, lines, delimiter, label)
    cut_short = len(rows) > 1 and not text.endswith(("\n", "\r")) and len(rows[-1]) < min(map(len, rows[:-1]))
    if cut_short and "".join(rows[-1]).strip() and not rows[-1][0].startswith("#"):
        raise InputError(f"{label}, row {lines[-2]}: the file ends in the middle of this row. Is it truncated?")
    return Grid(label, rows[0], rows[1:], lines[1:-1], delimiter, notes)


def _check_quotes(text: str, rows: list[list[str]], lines: list[int], delimiter: str, label: str) -> None:
    """A quote that never closes would swallow the rows below it without a word."""
    for position, row in enumerate(rows):
        spans_lines = lines[position + 1] - lines[position] > 1
        if spans_lines or position == len(rows) - 1:
            own = islice(io.StringIO(text, newline=""), lines[position] - 1, lines[position + 1] - 1)
            swallowed = any(
                line.count(delimiter) >= max(2, len(rows[0]) - 1) for cell in row for line in cell.splitlines()[1:]
            )
            unclosed = position == len(rows) - 1 and _ends_in_quotes("".join(own), delimiter)
            if swallowed or unclosed:
                raise InputError(f'{label}, row {lines[position]}: a quotation mark (") opens here and is not closed.')


def _ends_in_quotes(record: str, delimiter: str) -> bool:
    stream = io.StringIO(record + "\nnext", newline="")
    return len(list(csv.reader(stream, delimiter=delimiter, skipinitialspace=True))) == 1


def _from_workbook(data: bytes, label: str, expected: Collection[str]) -> Grid:
    sheets = _sheets(data, label, formulas=False)
    fits = {title: _find_header(rows[:_HEADER_WITHIN], expected) for title, rows in sheets.items() if rows}
    if not fits:
        raise InputError(f"{label} is empty.")
    title = max(fits, key=lambda each: fits[each][0][0])
    rows, top = sheets[title], fits[title][1]
    if any("" in row for row in rows[top:]):
        for number, (values, formulas) in enumerate(zip(rows, _sheets(data, label, formulas=True)[title], strict=True)):
            if any(not value and formula for value, formula in zip(values, formulas, strict=True)):
                raise InputError(
                    f"{label}, row {number + 1}: a formula has no saved result. Open the workbook and save it again."
                )
    notes = (f"Of the {len(fits)} sheets of {Path(label).name}, only {title!r} was read.",) if len(fits) > 1 else ()
    return Grid(label, rows[top], rows[top + 1 :], range(top + 2, len(rows) + 1), notes=notes)


def _sheets(data: bytes, label: str, *, formulas: bool) -> dict[str, list[list[str]]]:
    """Each visible sheet's values or, with `formulas`, its formulas that should have given a value."""
    import openpyxl

    def formula(cell: Any) -> str:
        return cell if isinstance(cell, str) and cell.startswith("=") and '""' not in cell else ""

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.TEXT_BYTES:
                raise limits.too_large(label, limits.TEXT_BYTES, unpacked=True)
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
            sheets, read = {}, formula if formulas else cell_text
            for sheet in workbook.worksheets:
                if sheet.sheet_state == "visible":
                    # Some programs state a sheet's size wrongly, which would cut rows off.
                    sheet.reset_dimensions()
                    sheets[sheet.title] = [[read(cell) for cell in row] for row in sheet.iter_rows(values_only=True)]
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{label} is not a readable .xlsx workbook ({error}). Save it as .xlsx or as CSV.") from None


def cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool | str) or not isinstance(cell, Real):
        return str(cell)
    if isinstance(cell, Integral):
        return Exact(cell)
    number = float(cell)
    if number.is_integer():
        # Past 2^53 a decimal number has lost its last digits, and the exponent tells `Table.ids` so.
        return Exact(int(number) if abs(number) < 2**53 else f"{number:.15e}")
    return "" if math.isnan(number) else Exact(number)
