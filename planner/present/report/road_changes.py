"""The roads that differ between two plans, whether by an edit of the network or by a scenario's closures."""

from __future__ import annotations

from functools import cached_property
from typing import TypedDict

import numpy as np

from ...describe.landmarks import Landmarks
from ...describe.streets import stretch_name
from ...places.roads import open_capacity
from ...places.site import Site
from ...plan import StoredPlan
from ...tables.columns import road_figures


class RoadState(TypedDict):
    capacity: float
    """At the start, after closures, and before the scenario's `capacity_factor`, which is the same for every road."""
    lanes: float
    transit_time: float
    reversible: bool
    closures: list[list[float]]
    """The time of each later closure, and the share of `capacity` that it leaves."""
    vehicles: float
    """In either direction along it."""


RoadChange = TypedDict(
    "RoadChange",
    {
        "road": str,
        "name": str,
        "from": str,
        "to": str,
        "between": list[str],
        "a": RoadState | None,
        "b": RoadState | None,
    },
)
"""One direction of a road. `between` has the cross streets of its ends, and a plan whose map lacks it has None."""


def road_changes(a: StoredPlan, b: StoredPlan) -> list[RoadChange] | None:
    """The busiest first. It is None where the networks have too few roads in common to be versions of one map."""
    first, second = _Roads(a), _Roads(b)
    shared = first.traits.keys() & second.traits.keys()
    if a.network.counts != b.network.counts or 2 * len(shared) < min(len(first.traits), len(second.traits)):
        return None
    changes: list[RoadChange] = []
    for key in first.traits | second.traits:
        if first.traits.get(key) == second.traits.get(key):
            continue
        (road, start, end), before, after = key, first.state(key), second.state(key)
        own, other = (first, second) if before else (second, first)
        # A plan may keep only part of its network, so an idle road beyond the other's part tells nothing.
        if _vehicles(before, after) > 0 or {start, end} <= other.network.junction_index.keys():
            name, between = own.name(road), [own.landmarks.name(start), own.landmarks.name(end)]
            changes.append(
                {"road": road, "name": name, "from": start, "to": end, "between": between, "a": before, "b": after}
            )
    return sorted(changes, key=lambda change: -_vehicles(change["a"], change["b"]))


def _vehicles(*states: RoadState | None) -> float:
    return max(state["vehicles"] for state in states if state)


class _Roads:
    def __init__(self, plan: StoredPlan) -> None:
        self.network, roads, ids = plan.network, plan.network.roads, plan.network.junctions.id
        # A hazard or the weather changes nearly every road, and is told among the settings.
        scenario = plan.scenario.model_copy(update={"hazard": None, "capacity_factor": 1.0})
        capacity, later, _ = open_capacity(Site(plan.network, scenario))
        closures: list[tuple[tuple[float, float], ...]] = [()] * len(roads)
        if later is not None:
            for road, at, factor in sorted(
                zip(later.road.tolist(), later.at.tolist(), later.factor.tolist(), strict=True)
            ):
                closures[road] += ((at, factor),)
        # A road's ends go with its id, since another network may give the same id to another road.
        keys = zip(roads.id.tolist(), ids[roads.tail].tolist(), ids[roads.head].tolist(), strict=True)
        columns = (capacity.round(6), roads.lanes, roads.transit_time.round(6), roads.reversible)
        self.traits = dict(zip(keys, zip(*(each.tolist() for each in columns), closures, strict=True), strict=True))
        figures = road_figures(plan.network, plan.record)
        self._vehicles = figures["vehicles"] + figures["contraflow_vehicles"]

    @cached_property
    def landmarks(self) -> Landmarks:
        return Landmarks(self.network)

    def state(self, key: tuple[str, str, str]) -> RoadState | None:
        if key not in self.traits:
            return None
        capacity, lanes, transit_time, reversible, closures = self.traits[key]
        return RoadState(
            capacity=capacity,
            lanes=lanes,
            transit_time=transit_time,
            reversible=reversible,
            closures=[list(each) for each in closures],
            vehicles=float(self._vehicles[self.network.road_index[key[0]]]),
        )

    def name(self, road: str) -> str:
        at, roads = self.network.road_index[road], self.network.roads
        return stretch_name(self.network, np.array([at]), roads.tail[at], roads.head[at])
