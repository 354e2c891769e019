"""Turn an entry that names a table or an area file into one entry for each row or feature."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from ...planner.errors import InputError
from ...planner.model import clock
from ...planner.model.entries import (
    MANY_AREAS,
    MANY_POINTS,
    ClosureEntry,
    DemandEntry,
    DestinationEntry,
    Entry,
    Located,
    PlaceEntry,
)
from ...planner.model.keys import explain, suggestion
from ...planner.units import listed
from ..files.geodata import Features, check_count, is_geodata, read_features, read_records
from ..files.grids import fold
from ..files.tables import Table, read_table
from .columns import (
    LOCATION_KEYS,
    POSITION_COLUMNS,
    TOTALS,
    choose_columns,
    column_keys,
    read_cells,
    shared_keys,
    with_positions,
)

AnyEntry = TypeVar("AnyEntry", bound=Entry)
_MANY_CLOSURES = 200
_FOR_ALL_TRIPS = ("order_at", "mobilisation", "deadline", "priority", "compliance", "people_per_vehicle")


def path_from(folder: Path, source: Any) -> Any:
    """A file's name, as written on any system, relative to the file that holds it. Other sources pass unchanged."""
    if not isinstance(source, str):
        return source
    path = folder / (Path.home() / source[2:] if source.startswith("~/") else source)
    return path if path.exists() else Path(str(path).replace("\\", "/"))


def one_area(source: Any, crs: str | None = None) -> dict[str, Any]:
    """All the polygons of a source as one geometry."""
    features = read_features(source, crs)
    polygons: list[Any] = []
    for position in range(len(features.shapes)):
        geometry = _polygon(features, position)
        polygons += [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
    return {"type": "MultiPolygon", "coordinates": polygons}


@dataclass
class EntryReader:
    needs_amounts: bool
    """A demand with a blank amount is an error, not an unlimited one."""
    pools: set[str | None]
    """The names in use."""
    notes: list[str] = field(default_factory=list)

    def expand(self, entry: AnyEntry, folder: Path) -> list[AnyEntry]:
        if entry.table is None and entry.area is None:
            if isinstance(entry, PlaceEntry) and entry.exclude:
                raise InputError("`exclude` leaves out features of an area file or rows of a table, but there is none")
            if entry.crs is not None:
                raise InputError(
                    "`crs` is the coordinate system of a file, but there is none; `lat` and `lon` are degrees"
                )
            return [entry]
        source = path_from(folder, entry.area if entry.table is None else entry.table)
        if isinstance(entry, ClosureEntry) and entry.table is None and (entry.at is None or clock.is_moment(entry.at)):
            return [entry.model_copy(update={"area": one_area(source, entry.crs), "crs": None})]
        if isinstance(source, Path) and source.suffix.lower() == ".tntp":
            return self._trips(entry, source)
        rows = self._rows(entry, source)
        folder = source.parent if isinstance(source, Path) else folder
        # A table's `area` column names files in its turn.
        return [each for row in rows for each in (self.expand(row, folder) if isinstance(row.area, str) else [row])]

    def _trips(self, entry: AnyEntry, source: Any) -> list[AnyEntry]:
        """A table with no column that says where a row is can only be one of trips between zones."""
        from .trips import is_trip_table, read_trips

        if not (isinstance(entry, DemandEntry) and isinstance(source, Path) and is_trip_table(source)):
            junction = "from" if isinstance(entry, DemandEntry) else "node"
            table = read_records(source) or read_table(source, expected=column_keys(entry))
            raise InputError(
                f"{table.label} needs a column `{junction}`, columns `lat` and `lon` (or `x` and `y`), "
                f"or a column `area`. It has: {listed(table.headings.values(), 20)}."
            )
        shared = {key: value for key, value in entry.given().items() if key in _FOR_ALL_TRIPS}
        if extra := sorted(entry.given().keys() - {"table", *shared}):
            raise InputError(f"{source} is a trip table, which cannot take `{extra[0]}`")
        trips = read_trips(source)
        check_count(str(source), len(trips.vehicles))
        self.notes += trips.notes
        return [
            entry.model_validate(shared | {"name": f"{start} to {end}", "from": start, "to": end, "vehicles": vehicles})
            for start, end, vehicles in zip(trips.origin, trips.destination, trips.vehicles.tolist(), strict=True)
        ]

    def _rows(self, entry: AnyEntry, source: Any) -> list[AnyEntry]:
        keys = column_keys(entry)
        records = read_records(source)
        has_shapes = records is None and (is_geodata(source) or not _may_be_table(entry, source))
        if features := read_features(source, entry.crs) if has_shapes else None:
            table = features.table
        else:
            expected = [*keys, *POSITION_COLUMNS, *map(str, shared_keys(entry).values())]
            table = with_positions(read_table(source, expected=expected) if records is None else records, entry.crs)
            if (
                isinstance(entry, Located)
                and entry.lat is None
                and not any(key in table for key in LOCATION_KEYS if key in keys)
            ):
                return self._trips(entry, source)
        if not len(table):
            raise InputError(f"{table.label} has no rows.")
        check_count(table.label, len(table))
        self.notes += table.notes

        columns = choose_columns(entry, table, self.notes, located=features is not None)
        fixed = {key: value for key, value in shared_keys(entry).items() if columns.get(key) != fold(str(value))}
        cells = read_cells(entry, table, columns, self.notes)
        rows = {position: cells[position] for position in _not_excluded(entry, table, cells)}
        if features:
            for position, row in rows.items():
                row |= _location(entry, features, position)
        if isinstance(entry, Located):
            stem = source.name.partition(".")[0] if features and isinstance(source, Path) else None
            if isinstance(entry, DemandEntry):
                _mark_layer(list(rows.values()), fixed.get("name") or Path(table.label).name.partition(".")[0])
            _name_rows(entry, table, rows, fixed, stem)
        for key in TOTALS:
            if key in fixed and len(rows) > 1:
                self._share(entry, key, fixed.pop(key), list(rows.values()))
        if isinstance(entry, ClosureEntry) and len(rows) > _MANY_CLOSURES:
            rows = _alike_joined(rows)
        return [self._entry(entry, table, position, fixed | row) for position, row in rows.items()]

    def _entry(self, written: AnyEntry, table: Table, position: int, keys: dict[str, Any]) -> AnyEntry:
        try:
            entry = written.model_validate(keys)
        except ValidationError as error:
            raise table.error(position, f"{explain(error)}.") from None
        uncounted = isinstance(entry, DemandEntry) and entry.vehicles is None and entry.people is None
        if self.needs_amounts and uncounted and not written.is_resolved:
            found = listed(table.headings.values(), 20) or "nothing"
            advice = f"Give `vehicles` or `people`, as a number or the name of a column. The file has: {found}."
            raise table.error(position, f"it does not say how many leave. {advice}")
        return entry

    def _share(self, entry: Entry, key: str, total: float, rows: list[dict[str, Any]]) -> None:
        """A number is the total of all rows: demands share it by their streets, places by their size."""
        sizes = [1.0] * len(rows)
        if all(isinstance(row.get("area"), dict) and "Polygon" in row["area"]["type"] for row in rows):
            if isinstance(entry, DemandEntry):
                pool = next(name for number in count(1) if (name := f"pool {number}") not in self.pools)
                self.pools.add(pool)
                for row in rows:
                    row |= {key: total, "_pool": pool}
                return
            from shapely.geometry import shape

            sizes = [shape(row["area"]).area or math.ulp(1.0) for row in rows]
        whole = sum(sizes)
        for row, size in zip(rows, sizes, strict=True):
            row[key] = total * size / whole


def _may_be_table(entry: Entry, source: Any) -> bool:
    return entry.table is not None or str(source).lower().endswith((".csv", ".tsv", ".txt", ".xlsx"))


def _not_excluded(entry: Entry, table: Table, rows: list[dict[str, Any]]) -> list[int]:
    if not isinstance(entry, PlaceEntry) or not entry.exclude:
        return list(range(len(rows)))
    names = [row.get("name", "") for row in rows]
    folded, excluded = [fold(name) for name in names], {fold(name) for name in entry.exclude}
    for name in entry.exclude:
        if fold(name) not in folded:
            raise InputError(f"`exclude` names {name!r}, which is not in {table.label}{suggestion(name, names)}")
    if excluded.issuperset(folded):
        raise InputError(f"`exclude` leaves nothing of {table.label}")
    return [position for position, name in enumerate(folded) if name not in excluded]


def _location(entry: Entry, features: Features, position: int) -> dict[str, Any]:
    geometry = features.geometry(position)
    if geometry["type"] == "Point" and isinstance(entry, Located):
        lon, lat = geometry["coordinates"]
        return {"lon": lon - 360 if lon > 180 else lon, "lat": lat}
    return {"area": geometry if isinstance(entry, PlaceEntry) else _polygon(features, position)}


def _polygon(features: Features, position: int) -> dict[str, Any]:
    geometry = features.geometry(position)
    if "Polygon" not in geometry["type"]:
        raise features.table.error(position, f"it is a {geometry['type']}, but an area must be a polygon.")
    if features.shapes[position].convex_hull.area == 0:
        raise features.table.error(position, "its polygon encloses nothing.")
    return geometry


def _alike_joined(rows: dict[int, dict[str, Any]]) -> dict[int, dict[str, Any]]:
    """Rows that differ only in their road become the first of them, with a list of roads."""
    first: dict[object, int] = {}
    joined: dict[int, dict[str, Any]] = {}
    for position, row in rows.items():
        if "road" in row and row.keys() <= {"road", "at", "factor"}:
            leader = first.setdefault((row.get("at"), row.get("factor")), position)
            if leader == position:
                joined[leader] = row | {"road": []}
            joined[leader]["road"].append(row["road"])
        else:
            joined[position] = row
    return joined


def _mark_layer(rows: list[dict[str, Any]], name: str) -> None:
    unnamed = [row for row in rows if "name" not in row and "from" not in row]
    if len(unnamed) > (MANY_AREAS if any("area" in row for row in unnamed) else MANY_POINTS):
        for row in unnamed:
            row["_layer"] = name


def _name_rows(
    entry: Located, table: Table, rows: dict[int, dict[str, Any]], fixed: dict[str, Any], stem: str | None
) -> None:
    """Rows without a name are numbered after the entry or the file: `wards.geojson` gives "ward 7" by its `ward`."""
    name = fixed.pop("name", None)
    if name is not None and len(table) == 1:
        rows[0]["name"] = name
        return
    if name is not None and isinstance(entry, DestinationEntry):
        fixed.setdefault("group", name)
    if (prefix := name or stem) is None:
        return
    labels = [f"{prefix} {number}" for number in range(1, len(table) + 1)] if len(table) > 1 else [prefix]
    singular = fold(prefix).removesuffix("s")
    if len(set(values := table.ids(singular).tolist()) - {""}) == len(table):
        labels = [f"{table.heading(singular)} {value}" if value.isdecimal() else value for value in values]
    for position, row in rows.items():
        row.setdefault("name", labels[position])
