"""Saving, updating and deleting networks. Each `finish_` function completes a decided change, and can be repeated."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...planner.errors import DatabaseError, InputError
from ...planner.model.network import JUNCTION_MARKS, ROAD_MARKS, Junctions, Network, Roads
from . import figures, headers
from .columns import JUNCTION_KINDS, ROAD_KINDS, check_unique, checked
from .headers import Header
from .journal import EDIT_WEIGHT, Change, get_blob, pack
from .values import nulled

JUNCTION_WEIGHT = 3
"""Of publishing or retiring a junction together with the roads that leave it."""


def save(change: Change, name: str, network: Network, *, replace: bool) -> None:
    old = headers.claim(change, "network", name, replace=replace)
    if not old and change("networks.count_junctions", name=name)[0]["junctions"]:
        raise InputError(
            f"The database already has Junction nodes with network = {name!r} that belong to no network of "
            "Laneflow's. Choose another name."
        )
    check_unique(network.junctions.id.tolist(), "junction", name)
    check_unique(network.roads.id.tolist(), "road", name)
    for column, kind in ROAD_KINDS.items():
        if kind.allowed:
            checked(getattr(network.roads, column).tolist(), column, kind, lambda at: f"Road {network.roads.id[at]!r}")
    stage(change, network)
    header = {
        "name": name,
        "key": change.key,
        "time_unit": network.time_unit,
        "counts": network.counts,
        "credit": network.credit,
        "notes": list(network.notes),
        "extent": network.extent,
        "drives_on": network.drives_on or None,
        "cost_demands": list(network.demand_costs),
    }
    change.decide("swap_network", f"Network {name!r} was stored.", name=name, header=header)
    finish_swap(change, name, header)


def delete(change: Change, name: str) -> None:
    headers.require(change, "network", name)
    change.decide("swap_network", f"Network {name!r} was deleted.", name=name, header=None)
    finish_swap(change, name, None)


def finish_swap(change: Change, name: str, header: Header | None) -> None:
    """Put the staged network, or none, in the place of the one with that name."""
    current = headers.find(change, "network", name)
    if not (header and current and current["key"] == header["key"]):
        retire(change, name, name)
        change("networks.swap_header", name=name, header=header)
    publish(change, name)


def retire(change: Change, name: str, former_name: str) -> None:
    """Delete the roads of network `name`, and make its junctions former ones of `former_name`."""
    size = change("networks.count_junctions", name=name)[0]["junctions"]
    doing = "Removing the old network"
    change.until_done("networks.retire_junctions", size, JUNCTION_WEIGHT, doing, name=name, former_name=former_name)


def publish(change: Change, name: str) -> None:
    size = change("networks.count_staged")[0]["junctions"]
    change.until_done("networks.publish_junctions", size, JUNCTION_WEIGHT, "Publishing", name=name)


def update_roads(change: Change, name: str, columns: Mapping[str, Sequence[Any]]) -> int:
    headers.require(change, "network", name)
    ids, values = _updates(columns)
    tails = _tails(change, name, ids)
    if unknown := [road for road in ids if road not in tails]:
        others = f", nor {len(unknown) - 1:,} of the others" if len(unknown) > 1 else ""
        raise InputError(f"Network {name!r} has no road {unknown[0]!r}{others}. Nothing was changed.")
    change.put_blob("updates", pack(json.dumps({"id": ids, "values": values}).encode()))
    change.decide("update_roads", f"The roads of network {name!r} were updated.", name=name, key=change.key)
    finish_update(change, name, change.key, tails)
    return sum(map(bool, values))


def finish_update(change: Change, name: str, key: str, tails: Mapping[str, Any] | None = None) -> None:
    """`tails` only saves reading them again."""
    updates = json.loads(get_blob(change, key, "updates"))
    updates["tail"] = list(map((tails or _tails(change, name, updates["id"])).get, updates["id"]))
    change.in_batches("networks.update_roads", updates, EDIT_WEIGHT, "Updating roads", name=name)
    figures.show(change, name, change("networks.summary", name=name)[0]["active_plan"])


def _tails(change: Change, name: str, roads: list[str]) -> dict[str, Any]:
    return {row["id"]: row["tail"] for row in change("networks.road_tails", name=name, ids=roads)}


def stage(change: Change, network: Network) -> None:
    change.expect(len(network.roads))
    junctions, roads = network.junctions, network.roads
    columns = {name: nulled(getattr(junctions, name)) for name in JUNCTION_KINDS} | {"id": junctions.id}
    columns |= _marks(junctions, JUNCTION_MARKS) | {"position": np.arange(len(junctions))}
    batches = change.in_batches("networks.stage_junctions", columns, weight=0.5, doing="Storing junctions")
    elements = np.array([element for batch in batches for element in batch["elements"]], dtype=object)

    columns = {name: nulled(getattr(roads, name)) for name in ROAD_KINDS} | {"id": roads.id}
    costs = list(network.demand_costs.values())
    columns |= _marks(roads, ROAD_MARKS) | {
        "position": np.arange(len(roads)),
        "tail": roads.tail,
        "head": roads.head,
        "tail_hint": elements[roads.tail],
        "head_hint": elements[roads.head],
        "opposite": np.where(roads.opposite >= 0, roads.id[roads.opposite], np.array(None)),
        "demand_costs": np.column_stack(costs) if costs else np.full(len(roads), None),
    }
    batches = change.in_batches("networks.stage_roads", columns, doing="Storing roads")
    if sum(batch["done"] for batch in batches) != len(roads):
        raise DatabaseError("Another client deleted junctions while they were being stored. Run the command again.")


def _marks(table: Junctions | Roads, usual: Mapping[str, Any]) -> dict[str, Any]:
    """Most junctions and roads have none, so a mark is a property only where it is set."""
    columns = {name: getattr(table, name).astype(object) for name in usual}
    return {name: np.where(column == usual[name], np.array(None), column) for name, column in columns.items()}


def _updates(columns: Mapping[str, Sequence[Any]]) -> tuple[list[str], list[dict[str, Any]]]:
    if "id" not in columns or columns.keys() - ROAD_KINDS.keys() or len(set(map(len, columns.values()))) != 1:
        raise InputError(
            f"Give columns of equal length: id, and any of {', '.join(sorted(ROAD_KINDS.keys() - {'id'}))}."
        )
    ids = [str(road) for road in columns["id"]]
    if len(set(ids)) < len(ids):
        raise InputError(f"Road {Counter(ids).most_common(1)[0][0]!r} is updated twice.")
    values: list[dict[str, Any]] = [{} for _ in ids]
    for name in columns.keys() - {"id"}:
        plain = [value.item() if isinstance(value, np.generic) else value for value in columns[name]]
        rows = [at for at, value in enumerate(plain) if not _is_blank(value)]
        given = [plain[at] for at in rows]
        column = checked(given, name, ROAD_KINDS[name], lambda at, rows=rows: f"The update of road {ids[rows[at]]!r}")  # type: ignore[misc]
        for at, value in zip(rows, column.tolist(), strict=True):
            values[at][name] = value
    return ids, values


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))
