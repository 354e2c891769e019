"""Two plans side by side: their figures, their settings, their roads, their corridors, and who gains or loses."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, Literal, TypedDict, cast

import numpy as np

from ...errors import InputError
from ...model.problem import base_objective
from ...model.record import CorridorRow, DemandRow
from ...plan import StoredPlan
from ...wording import weakness
from ..driven import DrivenPlan
from .answer import reversed_length, stored_total
from .road_changes import RoadChange, road_changes

Outcome = Literal["gains", "loses", "same", "only_a", "only_b"]

SAME = {"s": 0.5, "step": 1e-4}
"""Times, lengths and numbers of vehicles that differ by less than this are equal: it is the solver's rounding."""
NOTICED = {"s": 30.0, "step": SAME["step"]}
"""A demand's time must change by this much to count as a gain or a loss."""

_FIGURES = ("time", "time_90", "mean_arrival", "lower_bound", "upper_bound", "gap", "delivered", "stranded", "caught")
_OTHER_MAPS = "The plans' networks are too unlike for their roads to be compared."


class Pair(TypedDict):
    a: Any
    b: Any


class FigureChange(Pair):
    change: float | None
    """B less A."""


class CorridorChange(TypedDict):
    plan: Literal["a", "b"]
    name: str
    length: float | None
    lanes: float
    saving: float | None
    mean_saving: float | None
    shared: float
    """The share of it that the other plan also reverses."""


class DemandChange(TypedDict):
    name: str
    outcome: Outcome
    """Under B. Leaving fewer behind counts before being out sooner."""
    time: FigureChange
    delivered: FigureChange
    stranded: FigureChange


class Comparison(TypedDict):
    a: str
    b: str
    warnings: list[str]
    figures: dict[str, FigureChange]
    settings: dict[str, Pair]
    """The scenario keys that differ. Null is the default."""
    roads: list[RoadChange]
    corridors: list[CorridorChange]
    demands: list[DemandChange]


def compare(a: StoredPlan, b: StoredPlan) -> Comparison:
    if a.record["time_unit"] != b.record["time_unit"]:
        raise InputError(f"{a.name!r} and {b.name!r} cannot be compared: one is timed in seconds, and one in steps")
    least = SAME[a.record["time_unit"]]
    figures_a, figures_b = _figures(a, scale(a, b)), _figures(b, scale(b, a))
    if isinstance(a, DrivenPlan) or isinstance(b, DrivenPlan):
        figures_a, figures_b = figures_a | _driven_figures(a), figures_b | _driven_figures(b)
    roads = road_changes(a, b)
    return {
        "a": a.name,
        "b": b.name,
        "warnings": [*_warnings(a, b), *[_OTHER_MAPS] * (roads is None)],
        "figures": {key: _change(figures_a[key], figures_b[key], 1e-6 if key == "gap" else least) for key in figures_a},
        "settings": _settings(a, b),
        "roads": roads or [],
        "corridors": [*_corridors("a", a, b), *_corridors("b", b, a)],
        "demands": _demands(a, b),
    }


def _warnings(a: StoredPlan, b: StoredPlan) -> Iterator[str]:
    if a.network_name != b.network_name:
        yield f"The plans are on different networks, {a.network_name} and {b.network_name}."
    if a.network.counts != b.network.counts:
        yield f"{a.name} counts {a.network.counts} and {b.name} counts {b.network.counts}, so both are shown in people."
    if a.record["objective"] != b.record["objective"]:
        yield f"The plans answer different questions: {a.record['objective']} and {b.record['objective']}."
    for plan in (a, b):
        if plan.weak:
            yield f"{plan.name}: {weakness(plan.record)}"
        if isinstance(plan, DrivenPlan):
            yield from (f"{plan.name}: {line}" for line in plan.simulation["warnings"])
        if plan.stale:
            yield f"The network has changed since {plan.name} was made."


def moves_everybody(plan: StoredPlan) -> bool:
    return base_objective(plan.record["objective"], plan.record["horizon"]) == "quickest"


def scale(plan: StoredPlan, other: StoredPlan) -> float:
    """What turns the plan's vehicles into the unit of the comparison."""
    return 1.0 if plan.network.counts == other.network.counts else plan.record["people_per_vehicle"]


def _figures(plan: StoredPlan, times: float) -> dict[str, float | None]:
    record = cast(Mapping[str, Any], plan.record)
    figures = {key: record[key] for key in (*_FIGURES, "off_map")} | {"stored": stored_total(plan.record)}
    for key in ("upper_bound", "delivered", "stranded", "caught", "off_map", "stored"):
        figures[key] = figures[key] and times * figures[key]
    return figures | {
        "corridors": len(record["corridors"]),
        "reversed_roads": len(record["reversals"]),
        "reversed_length": reversed_length(plan.record),
    }


def _driven_figures(plan: StoredPlan) -> dict[str, float | None]:
    simulation = cast(Mapping[str, Any], plan.simulation if isinstance(plan, DrivenPlan) else {})
    return {key: simulation.get(key) for key in ("time_50", "time_99", "stuck", "teleports")}


def _change(a: float | None, b: float | None, least: float) -> FigureChange:
    if a is None or b is None:
        return {"a": a, "b": b, "change": None}
    return {"a": a, "b": b, "change": 0.0 if abs(b - a) < least else b - a}


def _settings(a: StoredPlan, b: StoredPlan) -> dict[str, Pair]:
    keys = []
    for plan in (a, b):
        scenario = json.loads(plan.scenario_json)
        reversal = {f"reversal.{key}": value for key, value in scenario.pop("reversal", {}).items()}
        hazard = _hazard_keys(scenario.pop("hazard", {}))
        keys.append(scenario | reversal | hazard | {"network": plan.network_name, "_notes": None})
    differing = [key for key in keys[0] | keys[1] if keys[0].get(key) != keys[1].get(key)]
    return {key: {"a": keys[0].get(key), "b": keys[1].get(key)} for key in differing}


def _hazard_keys(hazard: dict[str, Any]) -> dict[str, Any]:
    """The file's contents stand as a checksum after its name, so that a file that was changed shows."""
    if contents := hazard.pop("_raster", None) or hazard.pop("_shapes", None):
        hazard["file"] = f"{hazard.pop('_label')} ({zlib.crc32(json.dumps(contents).encode()):08x})"
    return {f"hazard.{key}": value for key, value in hazard.items()}


def _corridors(label: Literal["a", "b"], plan: StoredPlan, other: StoredPlan) -> list[CorridorChange]:
    # A road's ends go with its id, since another network may give the same id to another road.
    reversed_there = {(row["road"], row["from"], row["to"]) for row in other.record["reversals"]}
    both = {row["road"] for row in plan.record["reversals"] if (row["road"], row["from"], row["to"]) in reversed_there}

    def shared(corridor: CorridorRow) -> float:
        lengths = plan.network.roads.length[[plan.network.road_index[road] for road in corridor["roads"]]]
        in_both = [road in both for road in corridor["roads"]]
        return 1.0 if all(in_both) else float(np.average(in_both, weights=lengths if corridor["length"] else None))

    return [
        {
            "plan": label,
            "name": row["name"],
            "length": row["length"],
            "lanes": row["lanes"],
            "saving": row["saving"],
            "mean_saving": row["mean_saving"],
            "shared": shared(row),
        }
        for row in plan.record["corridors"]
    ]


def _demands(a: StoredPlan, b: StoredPlan) -> list[DemandChange]:
    """Those who lose come first, and the largest changes first among each."""
    rows_a, rows_b = ({row["name"]: row for row in plan.record["demands"]} for plan in (a, b))
    changes: list[DemandChange] = []
    for name in rows_a | rows_b:
        row_a, row_b = _scaled(rows_a.get(name), scale(a, b)), _scaled(rows_b.get(name), scale(b, a))
        time, delivered, stranded = (
            _change(row_a.get(key), row_b.get(key), SAME[a.record["time_unit"]])
            for key in ("time", "delivered", "stranded")
        )
        outcome: Outcome = "only_a" if not row_b else "only_b" if not row_a else "same"
        if outcome == "same":
            quickest = moves_everybody(a) and moves_everybody(b)
            later = time["change"] if abs(time["change"] or 0) >= NOTICED[a.record["time_unit"]] else 0
            worse = stranded["change"] or (0 if quickest else -(delivered["change"] or 0)) or later or 0
            outcome = "loses" if worse > 0 else "gains" if worse < 0 else "same"
        changes.append({"name": name, "outcome": outcome, "time": time, "delivered": delivered, "stranded": stranded})
    order = ("loses", "gains", "only_a", "only_b", "same")
    return sorted(
        changes,
        key=lambda row: (
            order.index(row["outcome"]),
            -abs(row["stranded"]["change"] or 0),
            -abs(row["time"]["change"] or 0),
        ),
    )


def _scaled(row: DemandRow | None, times: float) -> dict[str, float | None]:
    if row is None:
        return {}
    return {"time": row["time"], "delivered": times * row["delivered"], "stranded": times * row["stranded"]}
