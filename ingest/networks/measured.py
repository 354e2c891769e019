"""Measured times, capacities and lanes, to be laid over a network's guesses."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats, Ints, Texts
from ...planner.model.network import Network
from ...planner.model.ranges import OF_ROADS, Range
from ..files.tables import Table, read_table
from .road_table import unread_columns

_KEYS = ("road", "from", "to")
_FIGURES = ("capacity", "lanes", "transit_time", "speed")


def read_measurements(path: Path, network: Network) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The columns for `Store.update_roads`, in which NaN and None keep what is stored; and notes for the user."""
    table = read_table(path, expected=("id", *_KEYS, *_FIGURES)).renamed({"id": "road"})
    if not any(column in table for column in _FIGURES):
        raise InputError(f"{table.label} needs at least one of the columns {', '.join(_FIGURES)}.")
    if not len(table):
        raise InputError(f"{table.label} has a header but no rows.")
    road, roads = _find_roads(table, network), network.roads
    capacity, lanes, time = (
        table.numbers(column, minimum=0, within=OF_ROADS[column]) for column in ("capacity", "lanes", "transit_time")
    )
    if (lanes == 0).any():
        raise table.error(int((lanes == 0).argmax()), "lanes is 0. To shut a road, give it a capacity of 0.")
    # A count of lanes alone keeps what each lane carries.
    per_lane = roads.capacity[road] / np.where(roads.lanes[road] > 0, roads.lanes[road], np.nan)
    capacity = np.where(np.isnan(capacity), lanes * per_lane, capacity)
    time = np.where(np.isnan(time), _times_at_speed(table, network, road), time)
    columns = {
        "id": roads.id[road],
        "capacity": capacity,
        "lanes": lanes,
        "transit_time": time,
        "lanes_source": _source(capacity),
        "speed_source": _source(time),
    }
    given = ~np.isnan([capacity, lanes, time]).all(axis=0)
    notes = table.notes + unread_columns(table, _KEYS + _FIGURES)
    return {name: column[given].tolist() for name, column in columns.items()}, notes


def _source(figures: Floats) -> Texts:
    return np.array([None if blank else "measured" for blank in np.isnan(figures)], dtype=object)


def _times_at_speed(table: Table, network: Network, road: Ints) -> Floats:
    speed, length = (
        table.numbers("speed", minimum=0, within=Range(0.01, 1000, or_zero=True)),
        network.roads.length[road],
    )
    faults = {
        "speed is 0. To shut a road, give it a capacity of 0.": speed == 0,
        "a speed gives no time here, since the network has no length for this road or no units. Give transit_time.": (
            ~np.isnan(speed) & (np.isnan(length) | (network.time_unit == "step"))
        ),
    }
    for cause, faulty in faults.items():
        if faulty.any():
            raise table.error(int(faulty.argmax()), cause)
    return length / (speed / 3.6)


def _find_roads(table: Table, network: Network) -> Ints:
    """Each row's road, by its id or else by its two junctions."""
    between = defaultdict(list)
    if "from" in table and "to" in table:
        ids = network.junctions.id
        for road, ends in enumerate(zip(ids[network.roads.tail], ids[network.roads.head], strict=True)):
            between[ends].append(road)
    elif "road" not in table:
        raise InputError(
            f"{table.label} needs a column 'road' of road ids, or columns 'from' and 'to' of junction ids."
        )
    row_of: dict[int, int] = {}
    for row, (name, start, end) in enumerate(zip(*map(table.ids, _KEYS), strict=True)):
        if not (name or (start and end)):
            raise table.error(row, "it names no road. Give 'road', or both 'from' and 'to'.")
        named = [network.road_index[name]] if name in network.road_index else []
        found = named if name else between[start, end]
        if not found:
            wanted = repr(name) if name else f"from {start!r} to {end!r}"
            raise table.error(row, f"the network has no road {wanted}.")
        if len(found) > 1:
            names = ", ".join(network.roads.id[found])
            raise table.error(row, f"several roads lead from {start!r} to {end!r}: {names}. Name one under 'road'.")
        if name and start and end and found[0] not in between[start, end]:
            raise table.error(row, f"the road {name!r} does not lead from {start!r} to {end!r}.")
        if row_of.setdefault(found[0], row) != row:
            raise table.error(row, f"this road is already measured in {table.row(row_of[found[0]])}.")
    return np.array(list(row_of), dtype=np.int64)
