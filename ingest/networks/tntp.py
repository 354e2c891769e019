"""TNTP, the text format of the Transportation Networks collection: links, node positions and trip tables."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats
from ...planner.model.network import Junctions, Network, Roads
from ...planner.units import counted
from .. import limits
from ..files import raw
from ..files.coordinates import look_like_degrees
from ..files.tables import Table
from .road_table import LANE_CAPACITY, lanes_from_capacity, number_junctions

_COLUMNS = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll")
_METRES = {"ft": 0.3048, "feet": 0.3048, "km": 1000.0, "m": 1.0, "mi": 1609.344, "mile": 1609.344, "miles": 1609.344}
_TIME_UNITS = {"min": (60.0, "minutes"), "h": (3600.0, "hours"), "s": (1.0, "seconds")}
_TIME_UNITS["metres over km/h"] = (3.6, "metres divided by km/h, or 3.6 s each")
"""The likeliest first."""
_ROAD_SPEEDS = (10, 125)
"""Kilometres an hour, on a network's typical link."""
_SHORT_UNITS = 50
"""A typical length above this is in metres, and any other in kilometres or miles."""


def read_tntp(path: Path, time_unit: str | None) -> Network:
    metadata, header, rows = _sections(path)
    if rows and rows[0][1].lower().startswith("origin"):
        raise InputError(
            f"{path} is a table of trips. Give the network's file, and name this one as a scenario's demand."
        )
    table = _link_table(path, metadata, header, rows)
    described = f"{metadata.get('original header', '')} {header}".lower()
    ids, tail, head = number_junctions(table.ids("init_node", required=True), table.ids("term_node", required=True))
    first_through = _count(path, metadata, "first thru node") or 0
    through = np.array([not each.isdecimal() or int(each) >= first_through for each in ids])
    notes = []
    if not through.all():
        notes.append(f"Traffic may start and end at the {counted((~through).sum(), 'zone')}, but not pass through.")

    capacity, lanes = table.numbers("capacity", None, minimum=0), table.numbers("lanes", minimum=0)
    stated_lanes = lanes > 0
    if "per lane" in described:
        capacity = capacity * np.where(stated_lanes, lanes, 1)
        notes.append("The file gives capacities for one lane, so they were multiplied by the lanes.")
    if not stated_lanes.all():
        lanes = np.where(stated_lanes, lanes, lanes_from_capacity(capacity))
        notes.append(
            f"Lanes that are not given were derived from capacity, at {LANE_CAPACITY:,} vehicles an hour each."
        )
    length_unit = re.search(r"length\s*\((\w+)\)", described)
    metres = _METRES.get(length_unit[1] if length_unit else "", np.nan)
    if np.isnan(metres):
        notes.append("The file does not state its unit of length, so the roads have no lengths.")

    roads = Roads.of(
        tail,
        head,
        capacity,
        _transit_times(table, described, metres, time_unit, notes),
        lanes=lanes,
        lanes_source=np.where(stated_lanes, "tagged", "derived"),
        reversible=through[tail] & through[head],
        length=table.numbers("length", minimum=0) * metres,
        cost=table.numbers("toll", 0.0, minimum=0),
    )
    junctions = _placed(Junctions.of(ids, through=through), path, notes)
    return Network(junctions, roads, "step" if time_unit == "step" else "s", notes=tuple(notes))


def tntp_trips(path: Path) -> tuple[Table, float | None]:
    """The columns `origin`, `destination` and `volume`, and the total that the file states."""
    metadata, _, rows = _sections(path)
    cells, numbers, origin = [], [], None
    for number, line in rows:
        if heading := re.match(r"origin\s*(\w+)\s*", line, re.IGNORECASE):
            origin, line = heading[1], line[heading.end() :]
        for entry in filter(str.strip, line.split(";")):
            destination, colon, vehicles = entry.partition(":")
            if origin is None or not colon:
                raise InputError(
                    f"{path}, row {number}: expected 'Origin 1' or '2 : 100.0;', but found {entry[:40]!r}."
                )
            cells.append([origin, destination, vehicles])
            numbers.append(number)
    return _table(path, ["origin", "destination", "volume"], cells, numbers), _count(path, metadata, "total od flow")


def _sections(path: Path) -> tuple[dict[str, str], str, list[tuple[int, str]]]:
    """The metadata, the last comment above the data, and the numbered rows of data."""
    metadata, header, rows = {}, "", []
    for number, line in _lines(path):
        if line.startswith("<"):
            key, _, value = line[1:].partition(">")
            metadata[" ".join(key.lower().split())] = value.strip()
        elif not line.startswith(("~", "#")):
            rows.append((number, line))
        elif not rows and line.startswith("~"):
            header = line[1:]
    return metadata, header, rows


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(raw.read_text(path, limits.TEXT_BYTES).splitlines(), 1):
        if line.strip("; \t\x1a\xa0"):
            yield number, line.strip()


def _count(path: Path, metadata: dict[str, str], key: str) -> float | None:
    try:
        return float(metadata[key].replace(",", "")) if key in metadata else None
    except ValueError:
        raise InputError(f"{path}: <{key.upper()}> is {metadata[key]!r}, which is not a number.") from None


def _link_table(path: Path, metadata: dict[str, str], header: str, rows: list[tuple[int, str]]) -> Table:
    promised = _count(path, metadata, "number of links")
    if promised is not None and promised != len(rows):
        raise InputError(
            f"{path} has {len(rows):,} links, but <NUMBER OF LINKS> says {promised:,.0f}. Is it truncated?"
        )
    if not rows or rows[0][1].lower().startswith("node"):
        raise InputError(f"{path} holds no links. Give the network's file, whose name usually ends in _net.tntp.")
    limits.check_roads(str(path), len(rows))
    cells = [line.partition(";")[0].split() for _, line in rows]
    width = max(5, Counter(map(len, cells)).most_common(1)[0][0])
    for (number, line), row in zip(rows, cells, strict=True):
        if len(row) != width:
            # Only tabs can show which value is blank.
            tabbed = line.partition(";")[0].strip().split("\t")
            if len(tabbed) != width:
                raise InputError(f"{path}, row {number}: this link has {len(row)} values, not {width}.")
            row[:] = tabbed
    # The first columns are fixed by the format. Some files put other things after them, and say so in the header.
    named = header.lower().replace(";", " ").split()
    later = named[len(_COLUMNS) - 1 :] if named[:2] == list(_COLUMNS[:2]) else _COLUMNS[-1:]
    return _table(path, [*_COLUMNS[:-1], *later], cells, [number for number, _ in rows])


def _table(path: Path, names: list[str], cells: list[list[str]], numbers: list[int]) -> Table:
    columns = dict(zip(names, zip(*cells, strict=False), strict=False))
    return Table(str(path), columns, {name: name for name in columns}, numbers, ",", ())


def _transit_times(table: Table, described: str, metres: float, time_unit: str | None, notes: list[str]) -> Floats:
    time = table.numbers("free_flow_time", np.inf, minimum=0, infinite=True)
    length, speed = table.numbers("length", minimum=0), table.numbers("speed", minimum=0)
    if (endless := np.isinf(time) & (length != 0)).any():
        raise table.error(int(endless.argmax()), "free_flow_time is blank or infinite.")
    if np.isinf(time).any():
        notes.append(f"{counted(np.isinf(time).sum(), 'link')} of no length had a blank or infinite time, read as 0.")
        time = np.where(np.isinf(time), 0, time)
    timed = (time > 0) & (length > 0)
    if time_unit is None:
        stated = re.search(r"(?:time|fftt)\s*\((s|min|h)\w*\)", described)
        time_unit = stated[1] if stated else _likely_unit(length[timed], time[timed], metres)
        why = "as stated" if stated else "as is usual" if time_unit == "min" else "a guess that gives likely speeds"
        notes.append(f"Times were read as {_TIME_UNITS[time_unit][1]}, {why}. --time-unit says otherwise.")
    if (timed := timed & (speed > 0)).any():
        low, high = np.percentile(time[timed] * speed[timed] / length[timed], [25, 75])
        if high > 2 * low:
            notes.append("The file's times do not follow from its lengths and speeds. They were kept; check them.")
    return time if time_unit == "step" else time * _TIME_UNITS[time_unit][0]


def _likely_unit(length: Floats, time: Floats, metres: float) -> str:
    """The first that gives road speeds. `metres` is the unit of length, or NaN."""
    if not len(length):
        return "min"
    if np.isnan(metres):
        metres = 1.0 if np.median(length) > _SHORT_UNITS else 1000.0
    speeds = {unit: 3.6 * metres * np.median(length / time) / seconds for unit, (seconds, _) in _TIME_UNITS.items()}
    if metres != 1:
        del speeds["metres over km/h"]
    return next((unit for unit, speed in speeds.items() if _ROAD_SPEEDS[0] <= speed <= _ROAD_SPEEDS[1]), "min")


def _placed(junctions: Junctions, path: Path, notes: list[str]) -> Junctions:
    """With the positions from the node file beside the network's, if there is one and it is in degrees."""
    names = {re.sub(r"net(work)?(?!.*net)", word, path.name, flags=re.IGNORECASE).lower() for word in ("node", "nodes")}
    node_path = next(
        (each for each in sorted(path.parent.iterdir()) if each.name.lower() in names - {path.name.lower()}), None
    )
    if node_path is None:
        return junctions
    rows = [(number, line.partition(";")[0].split()) for number, line in _lines(node_path) if line[0].isdigit()]
    if short := [number for number, row in rows if len(row) < 3]:
        raise InputError(f"{node_path}, row {short[0]}: a node needs an id, an x and a y.")
    table = _table(node_path, ["node", "x", "y"], [row for _, row in rows], [number for number, _ in rows])
    x, y = table.numbers("x"), table.numbers("y")
    if not look_like_degrees(x, y):
        notes.append(f"The positions in {node_path.name} are not longitudes and latitudes, and were not used.")
        return junctions
    row_of = {node: row for row, node in enumerate(table.ids("node"))}
    found = [row_of.get(node, -1) for node in junctions.id]
    notes.append(f"Positions come from {node_path.name}.")
    return replace(junctions, lon=np.append(x, np.nan)[found], lat=np.append(y, np.nan)[found])
