"""Which column of a table, or property of a feature, gives which key of an entry."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...planner.errors import InputError
from ...planner.model import clock
from ...planner.model.entries import Entry, PlaceEntry
from ...planner.model.keys import nearest, suggestion
from ...planner.model.mobilisation import PRESETS
from ...planner.model.ranges import OF_KEYS
from ...planner.units import listed
from ..files.coordinates import look_like_degrees, to_degrees
from ..files.grids import cell_text, clean, fold
from ..files.tables import Table

COORDINATE_ALIASES = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_PROJECTED = (("x", "y"), ("easting", "northing"), ("x_coord", "y_coord"), ("point_x", "point_y"), ("xcoord", "ycoord"))
POSITION_COLUMNS = (*COORDINATE_ALIASES, *(column for pair in _PROJECTED for column in pair))
LOCATION_KEYS = ("from", "node", "street", "lat", "lon", "area")
_RIVALS = {"vehicles": "people", "people": "vehicles", "capacity": "capacity_people", "capacity_people": "capacity"}
TOTALS = tuple(_RIVALS)
_TEXT_KEYS = ("name", "from", "to", "node", "street", "group", "road", "ref", "caution", "area", "mobilisation")
_NOT_COLUMNS = ("table", "exclude", "crs", "mix")
_LOOKALIKES = ("street", "caution", "at")
"""A column that only looks like one of these keys is taken to be something else."""


def with_positions(table: Table, crs: str | None) -> Table:
    """The table with `lat` and `lon`, where it has them under other names or has `x` and `y` in the system `crs`."""
    table = table.renamed(COORDINATE_ALIASES)
    pair = next((pair for pair in _PROJECTED if all(column in table for column in pair)), None)
    is_located = "lat" in table or "from" in table or "node" in table
    if pair is None or (is_located and (crs is None or "lat" in table)):
        return table
    x, y = (table.numbers(column) for column in pair)
    if crs is None and not look_like_degrees(x, y):
        names = " and ".join(map(table.heading, pair))
        raise InputError(
            f'{table.label}: {names} are not degrees. State their coordinate system, as in crs = "EPSG:32610".'
        )
    degrees = zip(("lon", "lat"), to_degrees(x, y, crs or 4326, table.label), strict=True)
    cells = {name: column for name, column in table.cells.items() if name not in pair}
    notes = table.notes + (
        f"{' and '.join(map(table.heading, pair))} of {Path(table.label).name} were read as longitude and latitude",
    ) * (crs is None)
    return replace(
        table, cells=cells | {name: list(map(cell_text, each.tolist())) for name, each in degrees}, notes=notes
    )


def column_keys(entry: Entry) -> list[str]:
    return [key for key in entry.known_keys() if key not in _NOT_COLUMNS]


def shared_keys(entry: Entry) -> dict[str, Any]:
    """What an entry says of all the rows or features of its file."""
    given = entry.given().items()
    return {key: value for key, value in given if key not in ("table", "area", "exclude", "crs") and value is not None}


def choose_columns(entry: Entry, table: Table, notes: list[str], *, located: bool) -> dict[str, str]:
    """The column for each key: the one that the entry names, or else the one that is called like the key.

    An area file was rarely made for us, so only its `name` is taken unasked. `located` says that rows have geometries.
    """
    given = shared_keys(entry)
    columns = _named_columns(entry, table, given)
    for key in column_keys(entry) if entry.table is not None else ("name", "lat", "lon"):
        taken = (
            key in columns or key in columns.values() or _RIVALS.get(key) in given or (key in given and key != "name")
        )
        misleading = key in LOCATION_KEYS and (located or (key == "area" and _holds_sizes(table, key)))
        # Beside any other location, a street is only an address.
        misleading |= key == "street" and any(other in table for other in ("node", "lat", "area"))
        if key in table and not taken and not misleading:
            columns[key] = key
    unused = [column for column in table.columns if column not in columns.values()]
    if entry.table is not None:
        _refuse_misspelt(
            table,
            unused,
            [key for key in column_keys(entry) if key not in (*table.columns, *given, *_LOOKALIKES)],
        )
    else:
        stated = any(key in given for key in TOTALS)
        unused = [column for column in unused if column in TOTALS and column in entry.AMOUNTS and not stated]
    if unused:
        notes.append(f"Columns of {Path(table.label).name} that are not used: {listed(map(table.heading, unused), 20)}")
    return columns


def read_cells(entry: Entry, table: Table, columns: dict[str, str], notes: list[str]) -> list[dict[str, Any]]:
    """Each row's keys. A blank cell gives none."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for key, column in columns.items():
        if key in _TEXT_KEYS:
            values = [text or None for text in table.ids(column).tolist()]
        elif key in entry.MOMENTS:
            values = moments(table, column)
        else:
            is_limit = isinstance(entry, PlaceEntry) and key in PlaceEntry.AMOUNTS
            numbers = table.numbers(
                column, minimum=None if key in ("lat", "lon") else 0, infinite=is_limit, within=OF_KEYS.get(key)
            )
            values = [number if math.isfinite(number) else None for number in numbers.tolist()]
        for row, value in zip(rows, values, strict=True):
            if value is not None:
                row[key] = value
    if totals := [key for key in TOTALS if key in columns]:
        blank = [row.get("name", f"number {at}") for at, row in enumerate(rows, 1) if row.keys().isdisjoint(totals)]
        if blank:
            notes.append(f"No {table.heading(columns[totals[0]])} in {Path(table.label).name} for: {listed(blank)}")
    return rows


def moments(table: Table, column: str) -> list[Any]:
    """Each cell as a number, or as text that is a duration or a clock time, or as None if it is blank."""
    texts = table.texts(column).tolist()
    worded = {text for text in set(texts) if re.search(r"\d\s*(:|[a-df-zA-DF-Z])|\d-\d\d-\d", text)}
    for text in sorted(worded, key=texts.index):
        try:
            clock.as_written(text)
        except ValueError as error:
            raise table.error(texts.index(text), f"{table.heading(column)}: {error}.") from None
    bare = table.with_cells(column, lambda text: "" if clean(text) in worded or text == "NaT" else text)
    numbers = bare.numbers(column, minimum=0).tolist()
    return [
        text if text in worded else None if math.isnan(number) else number
        for text, number in zip(texts, numbers, strict=True)
    ]


def _named_columns(entry: Entry, table: Table, given: dict[str, Any]) -> dict[str, str]:
    columns = {}
    for key, value in given.items():
        if not isinstance(value, str) or key not in (
            "name",
            "mobilisation",
            "lat",
            "lon",
            *entry.AMOUNTS,
            *entry.MOMENTS,
        ):
            continue
        if (key in entry.MOMENTS and clock.is_moment(value)) or (key == "mobilisation" and value in PRESETS):
            continue
        if fold(value) in table:
            columns[key] = fold(value)
        elif key not in ("name", "mobilisation"):
            found = listed(table.headings.values(), 20) or "none"
            advice = "; a number needs no quotes" if value.isdecimal() else suggestion(value, table.headings.values())
            raise InputError(f"`{key}` names {value!r}, but the properties of {table.label} are: {found}{advice}")
    return columns


def _holds_sizes(table: Table, column: str) -> bool:
    """A column called `area` holds square metres more often than the names of files."""
    return not any(re.search(r"\.[a-zA-Z]", text) for text in table.texts(column))


def _refuse_misspelt(table: Table, unused: list[str], missing: list[str]) -> None:
    for column in unused:
        # A heading may carry its unit, as in "Vehicles (cars)".
        if key := nearest(column, missing, cutoff=0.8) or nearest(column.partition("_(")[0], missing, cutoff=1.0):
            raise InputError(
                f"{table.label}: unknown column {table.heading(column)!r}; did you mean {key!r}? "
                "If not, give the column a name that is less like it."
            )
