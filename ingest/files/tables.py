"""Tables as people save them, read by column. Every error names the file and the row."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Flags, Floats, Texts
from ...planner.model.keys import nearest
from ...planner.model.ranges import Range
from . import numerals
from .grids import Grid, clean, fold, frame_grid, read_grid

if TYPE_CHECKING:
    from pandas import DataFrame

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "on", "wahr", "vrai", "verdadero", "verdadeiro"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "off", "falsch", "faux", "falso"), False)
_BLANKS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "<na>", "-", "–", "—"))
_INFINITE = frozenset(("inf", "+inf", "infinity", "∞", "unlimited"))
_ROUNDED = re.compile(r"^-?\d[.,]\d+[eE]\+\d\d$", re.MULTILINE)
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|summe|gesamt|जम्मा|कुल)\s*:?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text, by folded name. A column that is absent reads as blank."""

    label: str
    cells: Mapping[str, Sequence[str]]
    headings: Mapping[str, str]
    row_numbers: Sequence[int | str]
    """Or, for rows that have no numbers, words that say where each is."""
    delimiter: str
    notes: tuple[str, ...]
    """What was left out or guessed, for the user to see."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells)

    def heading(self, column: str) -> str:
        """The column's name as it was written."""
        return self.headings.get(column, column)

    def place(self, position: int) -> str:
        return f"{self.label}, {self.row(position)}"

    def row(self, position: int) -> str:
        number = self.row_numbers[position]
        return number if isinstance(number, str) else f"row {number}"

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.place(position)}: {cause}")

    def renamed(self, aliases: Mapping[str, str]) -> Table:
        """The table with other names for some columns. A column that already has the new name wins."""
        names = {name: name for name in self.cells}
        for alias, name in aliases.items():
            if alias in names and name not in names.values():
                names[alias] = name
        return replace(
            self,
            cells={names[old]: cells for old, cells in self.cells.items()},
            headings={names[old]: heading for old, heading in self.headings.items()},
        )

    def with_cells(self, column: str, change: Callable[[str], str]) -> Table:
        return replace(self, cells={**self.cells, column: list(map(change, self.cells[column]))})

    def require(self, *columns: str) -> None:
        if missing := [column for column in columns if column not in self]:
            near = nearest(missing[0], [name for name in self.cells if name not in columns])
            hint = f" Should {self.heading(near)!r} be {missing[0]!r}?" if near else ""
            found = ", ".join(list(self.headings.values())[:20])[:300]
            raise InputError(f"{self.label} has no column {' or '.join(map(repr, missing))}. It has: {found}.{hint}")

    def texts(self, column: str, *, required: bool = False) -> Texts:
        cells = self._stripped(column)
        if required:
            self.require(column)
            if "" in cells:
                raise self.error(cells.index(""), f"{self.heading(column)} is blank.")
        return np.array(cells, dtype=object)

    def ids(self, column: str, *, required: bool = False) -> Texts:
        """Like `texts`, but whole numbers that a program has written as `17.0` are `17` again."""
        texts = self.texts(column, required=required)
        if all(re.fullmatch(r"(-?\d+[.,]0)?", text) for text in texts):
            texts[:] = [text[:-2] for text in texts]
        if rounded := _ROUNDED.search("\n".join(texts)):
            cause = "which has lost the last digits of a long id. Save the column as text"
            raise self.error(texts.tolist().index(rounded[0]), f"{self.heading(column)} is {rounded[0]}, {cause}.")
        return texts

    def flags(self, column: str, default: bool) -> Flags:
        cells = self._stripped(column)
        meanings = {}
        for text in dict.fromkeys(cells):
            if text.casefold() not in _FLAGS and text.casefold() not in _BLANKS - {"none"}:
                raise self.error(cells.index(text), f"{self.heading(column)} is {text!r}, but must be true or false.")
            meanings[text] = _FLAGS.get(text.casefold(), default)
        return np.fromiter(map(meanings.__getitem__, cells), dtype=bool, count=len(cells))

    def numbers(
        self,
        column: str,
        default: float | None = math.nan,
        *,
        minimum: float | None = None,
        infinite: bool = False,
        within: Range | None = None,
    ) -> Floats:
        """The column's values. Blanks take `default`, and are an error if that is None."""
        if default is None:
            self.require(column)
        values = self._values(column) if column in self else np.full(len(self), np.nan)
        faults = {
            "is blank": np.isnan(values) & (default is None),
            "must be finite, but is {}": np.isinf(values) & (not infinite),
        }
        if minimum is not None:
            faults["is negative ({})" if minimum == 0 else f"must be at least {minimum:g}, but is {{}}"] = (
                values < minimum
            )
        if within is not None:
            faults[f"must be {within}, but is {{}}"] = within.excludes(values) & np.isfinite(values)
        for cause, faulty in faults.items():
            if faulty.any():
                position = int(faulty.argmax())
                raise self.error(position, f"{self.heading(column)} {cause.format(self.cells[column][position])}.")
        return values if default is None else np.where(np.isnan(values), default, values)

    def _stripped(self, column: str) -> list[str]:
        if column not in self:
            return [""] * len(self)
        cells = self.cells[column]
        return list(map(str.strip if "".join(cells).isascii() else clean, cells))

    def _values(self, column: str) -> Floats:
        cells = self.cells[column]
        joined = "".join(cells)
        if "_" not in joined and ("." not in joined or (self.delimiter == "," and not self._has_commas)):
            with suppress(ValueError):
                return np.fromiter(map(float, cells), dtype=np.float64, count=len(cells))
        texts = [
            cell if isinstance(cell, numerals.Exact) else numerals.tidy(text)
            for cell, text in zip(cells, self._stripped(column), strict=True)
        ]
        decimal = self._decimal_mark(column, texts)
        values = np.empty(len(texts))
        for position, text in enumerate(texts):
            value = numerals.parse(text, decimal)
            if value is None and not numerals.is_ambiguous(text):
                value = numerals.parse(text, "," if decimal == "." else ".")
            if value is None and text.casefold() not in _BLANKS | _INFINITE:
                raise self.error(
                    position, f"{self.heading(column)} is {cells[position].strip()!r}, which is not a number."
                )
            values[position] = value if value is not None else np.inf if text.casefold() in _INFINITE else np.nan
        return values

    def _decimal_mark(self, column: str, texts: list[str]) -> str:
        """Settle what `1,800` means by the column, or else by the rest of the table and the kind of file together."""
        doubtful = next((text for text in texts if numerals.is_ambiguous(text)), None)
        if doubtful is None:
            return "."
        usual = self.delimiter == "," or (self.delimiter != ";" and "." in doubtful)
        proved = numerals.decimal_marks(set(texts))
        if not proved and not (usual and "." in doubtful) and (habit := numerals.mark_by_habit(texts)):
            return habit
        if not proved:
            proved = self._decimal_marks | ({"."} if usual else set())
        if len(proved) == 1:
            return next(iter(proved))
        whole, fraction = doubtful[:-4], doubtful[-3:]
        raise self.error(
            texts.index(doubtful),
            f"{self.heading(column)} is {doubtful}, whose mark may stand for thousands or for decimals. "
            f"Write {whole}{fraction} for the one, or {doubtful}0 for the other.",
        )

    @cached_property
    def _has_commas(self) -> bool:
        return any(re.search(r"\d,\d", " ".join(cells)) for cells in self.cells.values())

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return numerals.decimal_marks({cell for cells in self.cells.values() for cell in cells})


def read_table(source: str | os.PathLike[str] | DataFrame, *, expected: Collection[str]) -> Table:
    """Read a CSV file, an .xlsx workbook or a DataFrame. The header is the row with the most `expected` names."""
    grid = read_grid(Path(source), expected) if isinstance(source, str | os.PathLike) else frame_grid(source)
    rows, row_numbers = (grid.rows, grid.row_numbers) if _is_regular(grid) else _data_rows(grid)
    notes = grid.notes
    if len(rows) > 1 and _TOTAL.fullmatch(next(filter(None, map(str.strip, rows[-1])), "")):
        notes += (f"Row {row_numbers[-1]} of {Path(grid.label).name} is a total, and was left out.",)
        rows, row_numbers = rows[:-1], row_numbers[:-1]
    cells: dict[str, Sequence[str]] = {}
    headings = {}
    for position, heading in enumerate(grid.header):
        name, column = fold(heading), list(map(itemgetter(position), rows))
        if name in cells and cells[name] != column:
            raise InputError(f"{grid.label} has two columns named {heading.strip()!r}.")
        if name:
            cells[name], headings[name] = column, heading.strip()
    return Table(grid.label, cells, headings, row_numbers, grid.delimiter, notes)


def _is_regular(grid: Grid) -> bool:
    """Whether every row is surely data, which spares a large clean file a look at each one."""
    if not grid.header or not grid.header[-1].strip() or set(map(len, grid.rows)) != {len(grid.header)}:
        return False
    starts = set(map(str.strip, map(itemgetter(0), grid.rows)))
    return starts.isdisjoint(("", grid.header[0].strip())) and "#" not in "".join(starts)


def _data_rows(grid: Grid) -> tuple[list[list[str]], Sequence[int]]:
    """The rows at the header's width, without blank rows, comments and repeated headers."""
    header = list(grid.header)
    named = max((position + 1 for position, name in enumerate(header) if name.strip()), default=0)
    rows, numbers = [], []
    for row, number in zip(grid.rows, grid.row_numbers, strict=True):
        filled = list(filter(str.strip, row))
        if (
            not filled
            or row == header
            or (filled[0].startswith("#") and (len(filled) == 1 < named or len(row) < named))
        ):
            continue
        if grid.delimiter and "".join(row[named:]).strip():
            raise InputError(
                f"{grid.label}, row {number}: there are more cells than the header's {named}. "
                f"A cell that holds {grid.delimiter!r} must be in quotation marks."
            )
        rows.append(row + [""] * (len(header) - len(row)))
        numbers.append(number)
    return rows, numbers
