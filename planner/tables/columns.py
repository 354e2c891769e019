"""A plan as flat tables, whose cells are numbers, flags, text or None."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..model import record as rows
from ..model.arrays import Floats
from ..model.network import Network
from ..model.record import PlanRecord
from .lines import positions_of

Columns = dict[str, list[Any]]

FIGURES = tuple(name for name in rows.RoadRow.__annotations__ if name != "road")
SEPARATOR = "; "
"""Between the members of a list in one cell."""

_ROW_TYPES: dict[str, Any] = {
    "demands": rows.DemandRow,
    "places": rows.PlaceRow,
    "corridors": rows.CorridorRow,
    "reversals": rows.ReversalRow,
    "bottlenecks": rows.BottleneckRow,
    "orders": rows.OrderRow,
    "keep_open": rows.KeptOpenRow,
    "cautions": rows.CautionRow,
    "banned_turns": rows.BannedTurnRow,
    "stored": rows.StoredRow,
    "arrivals": rows.ArrivalRow,
    "ready": rows.ArrivalRow,
    "caught_at": rows.CaughtRow,
    "sectors": rows.SectorRow,
    "posts": rows.PostRow,
    "signs": rows.SignRow,
    "arrival_bound": rows.ArrivalRow,
    "shares": rows.ShareRow,
}
TABLES = ("summary", "roads", "routes", "waves", *_ROW_TYPES)


def table_of(network: Network, record: PlanRecord, name: str) -> Columns:
    """One of `TABLES`, by column. It has its columns even where it has no rows."""
    if name == "summary":
        return {key: [_cell(value)] for key, value in summary(network, record).items()}
    if name == "roads":
        return _roads(network, record)
    if name == "routes":
        numbered = [{"route": number, **route} for number, route in enumerate(record["routes"], 1)]
        return columns_of(numbered, ["route", *(key for key in rows.RouteRow.__annotations__ if key != "departures")])
    if name == "waves":
        return _waves(network, record)
    return columns_of(cast(Mapping[str, Any], record)[name], list(_ROW_TYPES[name].__annotations__))


def summary(network: Network, record: PlanRecord) -> dict[str, Any]:
    """The plan without its tables, with what its figures count and whose map it is."""
    totals = {key: value for key, value in record.items() if key not in TABLES}
    return totals | {"counts": network.counts, "credit": network.credit}


def road_figures(network: Network, record: PlanRecord) -> dict[str, Floats]:
    """Each of `FIGURES` for every road. An idle road has zeros, and all its capacity saved unless it is closed."""
    roads, listed = network.roads, cast(Sequence[Mapping[str, Any]], record["roads"])
    figures = {name: np.zeros(len(roads)) for name in FIGURES}
    figures["saved_capacity"] = np.where(roads.closed, 0.0, roads.capacity)
    figures["closes_at"][:] = np.nan
    positions = positions_of(network.road_index, [[row["road"] for row in listed]])
    for name, column in figures.items():
        column[positions] = np.array([row[name] for row in listed], dtype=float)
    return figures


def _roads(network: Network, record: PlanRecord) -> Columns:
    roads, ids = network.roads, network.junctions.id
    columns: dict[str, NDArray[Any]] = {"road": roads.id, "from": ids[roads.tail], "to": ids[roads.head]}
    columns["opposite"] = np.where(roads.opposite >= 0, roads.id[roads.opposite], "")
    for name in ("name", "ref", "highway", "length", "lanes", "lanes_source", "capacity", "transit_time", "closed"):
        columns[name] = getattr(roads, name)
    columns["name"] = network.shown_names
    columns |= road_figures(network, record)
    for name in ("length", "closes_at"):
        columns[name] = np.where(np.isnan(columns[name]), np.array(None), columns[name].astype(object))
    return {name: column.tolist() for name, column in columns.items()}


def _waves(network: Network, record: PlanRecord) -> Columns:
    waves = [
        {
            "route": number,
            "demand": route["demand"],
            **wave,
            "vehicles": wave["rate"] * (wave["end"] - wave["start"]) / network.rate_period,
        }
        for number, route in enumerate(record["routes"], 1)
        for wave in route.get("departures", ())
    ]
    return columns_of(waves, ["route", "demand", "start", "end", "rate", "vehicles"])


def columns_of(listed: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> Columns:
    return {key: [_cell(row.get(key)) for row in listed] for key in keys}


def _cell(value: Any) -> Any:
    return SEPARATOR.join(map(str, value)) if isinstance(value, list) else value
