"""Reading a stored network, as it is now, back into columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats, Ints
from ...planner.model.network import Junctions, Network, Roads, pair_opposites
from ..connection import Runner
from .columns import AMOUNT, JUNCTION_KINDS, ROAD_KINDS, check_unique, checked

Box = tuple[float, float, float, float]
"""West, south, east and north."""

JUNCTIONS_PER_PAGE = 5_000
PAGES_AT_ONCE = 3
ADDED = -1
"""The position of what a user added."""


def pull(
    run: Runner, header: Mapping[str, Any], *, box: Box | None = None, ids: Sequence[str] | None = None
) -> Network:
    """All junctions, or those in a box and their neighbours, or those with given ids; and the roads among them."""
    name = header["name"]
    if box is not None:
        west, south, east, north = map(float, box)
        if east - west >= 360:
            west, east = -180.0, 180.0
        corners = {"west": west, "south": max(south, -90.0), "east": east, "north": min(north, 90.0)}
        found = run("pull.in_box+junction_columns", name=name, **corners)[0]
    elif ids is not None:
        found = run("pull.by_id+junction_columns", name=name, ids=list(ids))[0]
    else:
        found = run("pull.all+junction_columns", name=name)[0]
    _refuse_strangers(name, found["strangers"])
    junctions = _junctions(name, found)
    tails = junctions.id.tolist()

    raw = _road_columns(run, name, tails, has_demand_costs=bool(header["cost_demands"]))
    position_of = dict(zip(tails, range(len(tails)), strict=True))
    head = np.array([position_of.get(junction, -1) for junction in raw["head"]], dtype=np.int64)
    if box is None and ids is None and ((head < 0).any() or found["incoming"] != len(head)):
        _refuse_strangers(name, run("pull.strangers", name=name)[0]["strangers"])
    if (head < 0).any():
        inside = np.flatnonzero(head >= 0).tolist()
        raw = {column: values and [values[at] for at in inside] for column, values in raw.items()}
        head = head[inside]
    roads, costs = _roads(name, junctions, raw, head, header["cost_demands"])
    described = header["credit"], tuple(header["notes"]), header.get("extent", ""), header.get("drives_on", "")
    return Network(junctions, roads, header["time_unit"], header["counts"], costs, *described)


def _refuse_strangers(network: str, strangers: list[Any]) -> None:
    if strangers:
        raise InputError(
            f"A ROAD joins network {network!r} to a node (id {strangers[0]!r}) that is not one of its junctions. "
            f"Give that node the label Junction and network = {network!r}, or delete the road."
        )


def _junctions(network: str, raw: Mapping[str, Any]) -> Junctions:
    def where(at: int) -> str:
        known = raw["id"][at] != []
        return f"In network {network!r}, " + (f"junction {raw['id'][at]!r}" if known else "a junction")

    columns = {name: checked(raw[name], name, kind, where) for name, kind in JUNCTION_KINDS.items()}
    check_unique(raw["id"], "junction", network)
    order = _order(raw["position"], raw["id"])
    return Junctions(**{name: column[order] for name, column in columns.items()})


def _road_columns(run: Runner, network: str, tails: list[str], *, has_demand_costs: bool) -> dict[str, list[Any]]:
    def read_page(first: int) -> Mapping[str, list[Any]]:
        page = tails[first : first + JUNCTIONS_PER_PAGE]
        return run("pull.road_columns", name=network, ids=page, first=first, has_demand_costs=has_demand_costs)[0]

    columns: dict[str, list[Any]] = {}
    # The server gives one thread to a query, so pages are asked for side by side.
    pool = ThreadPoolExecutor(PAGES_AT_ONCE)
    try:
        for page in pool.map(read_page, range(0, max(1, len(tails)), JUNCTIONS_PER_PAGE)):
            for name, values in page.items():
                columns.setdefault(name, []).extend(values)
    finally:
        pool.shutdown(cancel_futures=True)
    return columns


def _roads(
    network: str, junctions: Junctions, raw: Mapping[str, list[Any]], head: Ints, cost_demands: Sequence[str]
) -> tuple[Roads, dict[str, Floats]]:
    tail = np.array(raw["tail"], dtype=np.int64)

    def where(at: int) -> str:
        road = "a road" if raw["id"][at] == [] else f"road {raw['id'][at]!r}"
        return f"In network {network!r}, {road} (from {junctions.id[tail[at]]!r} to {junctions.id[head[at]]!r})"

    columns = {name: checked(raw[name], name, kind, where) for name, kind in ROAD_KINDS.items()}
    check_unique(raw["id"], "road", network)

    costs = {}
    for number, demand in enumerate(cost_demands):
        own = [
            listed[number] if isinstance(listed, list) and len(listed) == len(cost_demands) else listed or cost
            for listed, cost in zip(raw["demand_costs"], raw["cost"], strict=True)
        ]
        costs[demand] = checked(own, "demand_costs", AMOUNT, where)

    order = _order(raw["position"], raw["id"])
    columns = {name: column[order] for name, column in (columns | {"tail": tail, "head": head}).items()}
    named = np.array(raw["opposite"], dtype=object)[order].tolist()
    added = np.array(raw["position"], dtype=np.int64)[order] == ADDED
    opposite = _opposites(columns["id"].tolist(), named, columns["tail"], columns["head"], added)
    return Roads(opposite=opposite, **columns), {demand: cost[order] for demand, cost in costs.items()}


def _order(positions: Sequence[int], ids: Sequence[str]) -> Ints:
    """As they were saved, and then what users added, by id."""
    position = np.array(positions, dtype=np.int64)
    position[position == ADDED] = np.iinfo(np.int64).max
    order = np.argsort(position)
    if (np.diff(position[order]) == 0).any():
        by_id = np.argsort(np.array(ids, dtype=object))
        order = by_id[np.argsort(position[by_id], kind="stable")]
    return order


def _opposites(ids: list[str], named: list[Any], tail: Ints, head: Ints, added: np.ndarray) -> Ints:
    """Roads that name each other are a pair. An added road pairs with a lone one that runs the other way."""
    position_of = dict(zip(ids, range(len(ids)), strict=True))
    other = np.array([position_of.get(name, -1) for name in named], dtype=np.int64)
    mutual = (other >= 0) & (other[other] == np.arange(len(ids))) & (tail[other] == head) & (head[other] == tail)
    opposite = np.where(mutual, other, -1)
    if added.any():
        ends = np.minimum(tail, head) << 32 | np.maximum(tail, head)
        lone = np.flatnonzero(~mutual & np.isin(ends, ends[added]))
        paired = pair_opposites(tail[lone], head[lone])
        opposite[lone] = np.where(paired >= 0, lone[paired], -1)
    return opposite
