"""A network as a table, with one row for each direction of a road."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats, Ints, Texts
from ...planner.model.keys import nearest
from ...planner.model.network import Junctions, Network, Roads, pair_opposites
from ...planner.model.ranges import OF_ROADS
from .. import limits
from ..files.numerals import tidy
from ..files.tables import Table, read_table

if TYPE_CHECKING:
    from pathlib import Path

    from pandas import DataFrame

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
LANE_CAPACITY, _MOST_LANES = 1800, 6
REQUIRED = ("from", "to", "capacity", "transit_time")
OPTIONAL = ("id", "lanes", "reversible", "closed", "cost", "length", "name", "ref", "highway", "bridge", "opposite")


def read_road_table(source: Path | DataFrame, time_unit: str | None) -> Network:
    return table_network(read_table(source, expected=REQUIRED + OPTIONAL), time_unit)


def table_network(table: Table, time_unit: str | None) -> Network:
    table.require(*REQUIRED)
    if not len(table):
        raise InputError(f"{table.label} has a header but no roads.")
    limits.check_roads(table.label, len(table))
    junction_ids, tail, head = number_junctions(table.ids("from", required=True), table.ids("to", required=True))
    ids = unique_ids(table, "id") if "id" in table else np.array(list(map(str, range(1, len(table) + 1))), dtype=object)
    cost = table.numbers("cost", 0.0, minimum=0, within=OF_ROADS["cost"])
    own_costs = {
        table.heading(column).partition(":")[2].strip(): table.numbers(column, minimum=0, within=OF_ROADS["cost"])
        for column in table.columns
        if _is_demand_cost(column)
    }
    roads = Roads.of(
        tail,
        head,
        table.numbers("capacity", None, minimum=0, within=OF_ROADS["capacity"]),
        table.numbers("transit_time", None, minimum=0, within=OF_ROADS["transit_time"])
        * SECONDS.get(time_unit or "s", 1.0),
        id=ids,
        opposite=_opposites(table, ids, tail, head),
        lanes=table.numbers("lanes", 1.0, minimum=0, within=OF_ROADS["lanes"]),
        reversible=table.flags("reversible", True),
        cost=cost,
        length=table.numbers("length", minimum=0, within=OF_ROADS["length"]),
        **{column: table.flags(column, False) for column in ("closed", "bridge") if column in table},
        **{column: table.texts(column) for column in ("name", "ref", "highway") if column in table},
    )
    if (laneless := (roads.lanes == 0) & (roads.capacity > 0)).any():
        raise table.error(int(laneless.argmax()), "lanes is 0, but the road has a capacity.")
    return Network(
        Junctions.of(junction_ids),
        roads,
        "step" if time_unit == "step" else "s",
        demand_costs={name: np.where(np.isnan(own), cost, own) for name, own in own_costs.items()},
        notes=table.notes
        + _lookalikes(junction_ids)
        + unread_columns(table, REQUIRED + OPTIONAL + tuple(filter(_is_demand_cost, table.columns))),
    )


def lanes_from_capacity(capacity: Floats) -> Floats:
    return np.clip(np.round(capacity / LANE_CAPACITY), 1, _MOST_LANES)


def number_junctions(starts: Texts, ends: Texts) -> tuple[list[str], Ints, Ints]:
    """The junctions' ids in order of first mention, and each road's ends as positions among them."""
    mentions = np.stack([starts, ends], axis=1).ravel().tolist()
    ids = list(dict.fromkeys(mentions))
    position = dict(zip(ids, range(len(ids)), strict=True))
    numbered = np.fromiter(map(position.__getitem__, mentions), dtype=np.int64, count=len(mentions))
    return ids, numbered[0::2].copy(), numbered[1::2].copy()


def unique_ids(table: Table, column: str) -> Texts:
    ids = table.ids(column, required=True)
    if len(set(ids.tolist())) < len(ids):
        first: dict[str, int] = {}
        for position, each in enumerate(ids):
            if first.setdefault(each, position) != position:
                raise table.error(
                    position, f"{table.heading(column)} {each!r} is already used in {table.row(first[each])}."
                )
    return ids


def _opposites(table: Table, ids: Sequence[str] | Texts, tail: Ints, head: Ints) -> Ints:
    """Pair the roads as the `opposite` column says, and the rest by their ends."""
    if "opposite" not in table:
        return pair_opposites(tail, head)
    opposite = np.full(len(table), -1)
    position = dict(zip(ids, range(len(ids)), strict=True))
    for road, name in enumerate(table.ids("opposite")):
        if not name:
            continue
        other = position.get(name)
        if other is None:
            raise table.error(road, f"opposite is {name!r}, but no road has that id.")
        if other == road or (tail[other], head[other]) != (head[road], tail[road]):
            raise table.error(road, f"its opposite, {name!r}, does not run the other way between the same junctions.")
        if opposite[road] not in (-1, other) or opposite[other] not in (-1, road):
            raise table.error(road, f"opposite is {name!r}, but one of the two is already paired with another road.")
        opposite[road], opposite[other] = other, road
    rest = np.flatnonzero(opposite < 0)
    paired = pair_opposites(tail[rest], head[rest])
    opposite[rest] = np.where(paired >= 0, rest[paired], -1)
    return opposite


def _lookalikes(ids: list[str]) -> tuple[str, ...]:
    """Ids are exact, so a slip in letter case or a stray full stop makes a second junction."""
    plain = [tidy(each).casefold().rstrip(".,;") for each in ids]
    last = dict(zip(plain, ids, strict=True))
    if len(last) == len(ids):
        return ()
    one, other = next((each, last[key]) for each, key in zip(ids, plain, strict=True) if last[key] != each)
    return (f"Some junctions differ only in letter case or typing, such as {one!r} and {other!r}.",)


def _is_demand_cost(column: str) -> bool:
    kind, _, name = column.partition(":")
    return kind.rstrip("_") == "cost" and bool(name)


def unread_columns(table: Table, read: Sequence[str]) -> tuple[str, ...]:
    """Name the columns that were passed over, since one may be a misspelling."""
    absent = [column for column in read if column not in table]
    unread = []
    for column in table.columns:
        if column not in read:
            near = nearest(column, absent, cutoff=0.75)
            unread.append(table.heading(column) + (f" (is it {near}?)" if near else ""))
    return (f"Columns that were not read: {', '.join(unread)}.",) if unread else ()
