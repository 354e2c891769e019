"""A plan as people read it: a layer of many unnamed demands is one demand, under the layer's name."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

from ..plan import StoredPlan
from ..wording import people_of

Record = TypeVar("Record", bound=Mapping[str, Any])
Row = dict[str, Any]


def labels_of(record: Mapping[str, Any]) -> dict[str, str]:
    """The name under which each demand is shown."""
    own = {row["name"] for row in record["demands"] if not row["layer"]}
    return {
        row["name"]: row["layer"] + " (unnamed)" * (row["layer"] in own) if row["layer"] else row["name"]
        for row in record["demands"]
    }


def as_read(plan: StoredPlan) -> StoredPlan:
    return replace(plan, _record=with_layers_summed(plan.record))


def with_layers_summed(record: Record) -> Record:
    """Tables that the record lacks stay absent. Those of a layer who go the same way get one route and one order."""
    if not any(row["layer"] for row in record["demands"]):
        return record
    label, period = labels_of(record), 3600 if record["time_unit"] == "s" else 1
    layers = {label[row["name"]] for row in record["demands"] if row["layer"]}

    def summed(table: str, keys: tuple[str, ...], join: Callable[[list[Row]], Row]) -> list[Row]:
        rows = [row | {"demand": label[row["demand"]]} for row in record[table]]
        groups = _grouped(
            rows, lambda row: repr([row.get(key) for key in keys]) if row["demand"] in layers else id(row)
        )
        return [group[0] | join(group) if len(group) > 1 else group[0] for group in groups]

    def one_order(orders: list[Row]) -> Row:
        start, end = min(row["start"] for row in orders), max(row["end"] for row in orders)
        vehicles = _total(orders, "vehicles")
        return {"start": start, "end": end, "vehicles": vehicles, "rate": vehicles * period / (end - start)}

    def one_point(points: list[Row]) -> Row:
        return {key: _total(points, key) for key in ("vehicles", "unready")}

    def one_route(routes: list[Row]) -> Row:
        waves = sorted((wave for row in routes for wave in row.get("departures", ())), key=lambda wave: wave["start"])
        return {"vehicles": _total(routes, "vehicles"), **({"departures": waves} if waves else {})}

    demands = _grouped([row | {"name": label[row["name"]]} for row in record["demands"]], lambda row: row["name"])
    changed = {
        "demands": list(map(_one_demand, demands)),
        "orders": summed("orders", ("demand", "origin", "streets", "place"), one_order),
        "bottlenecks": [
            row | {"demands": list(dict.fromkeys(map(label.__getitem__, row["demands"])))}
            for row in record["bottlenecks"]
        ],
    }
    changed["caught_at"] = sorted(
        summed("caught_at", ("demand", "junction"), one_point), key=lambda row: -row["vehicles"]
    )
    if "routes" in record:
        changed["routes"] = summed("routes", ("demand", "nodes", "roads", "place", "waits", "road_times"), one_route)
    return cast(Record, {**record, **changed})


def _one_demand(rows: list[Row]) -> Row:
    """Its `aboard` has the people for each count of vehicles, since the rows may differ in occupancy."""
    counts = ("delivered", "stored", "stranded", "caught", "staying", "off_map")
    totals: Row = {key: _total(rows, key) for key in (*counts, "on_foot")}
    totals["cost"] = sum(row["cost"] or 0.0 for row in rows)
    totals["aboard"] = {key: sum(people_of(row, key) for row in rows) for key in ("vehicles", *counts)}
    totals["order_at"] = min(row["order_at"] for row in rows)
    totals |= {key: None for key in ("deadline", "priority") if any(row[key] != rows[0][key] for row in rows)}
    is_unlimited = any(row["vehicles"] is None for row in rows)
    time = max((row["time"] for row in rows if row["time"] is not None), default=None)
    return rows[0] | totals | {"vehicles": None if is_unlimited else _total(rows, "vehicles"), "time": time}


def _grouped(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


def _total(rows: list[Row], key: str) -> float:
    return sum(row[key] for row in rows)
