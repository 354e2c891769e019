"""Demands and their loading points."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..model.entries import MANY_POINTS
from ..model.problem import Demand, Origins, Problem
from .destinations import Places
from .loader import Load, Loader
from .site import Site, numbered_names


def place_demands(site: Site, roads: Problem, places: Places) -> tuple[tuple[Demand, ...], Origins]:
    loader, loads = Loader(site, roads, places), _gather(site, places)
    for load in loads:
        for entry in load.entries:
            if entry.from_ is not None:
                loader.load_junction(load, entry, entry.from_)
    if any(entry.from_ is None for entry in site.scenario.demand):
        from .areas import load_areas
        from .points import load_points

        located = [(load, entry) for load in loads for entry in load.entries if entry.from_ is None]
        load_points(loader, [(load, entry) for load, entry in located if entry.area is None and loader.vehicles(entry)])
        load_areas(loader, [(load, entry) for load, entry in located if entry.area is not None])
    loader.warn()
    ids = site.network.junctions.id
    rows = [
        (position, junction, load.vehicles_at[junction])
        for position, load in enumerate(loads)
        for junction in sorted(load.vehicles_at, key=ids.__getitem__)
        if load.vehicles_at[junction] > 0
    ]
    if not rows and not loader.someone_is_trapped:
        raise InputError("\n".join(["nothing is left to plan", *(site.warnings or ["Every demand is zero"])]))
    for position, junction, vehicles in rows:
        if vehicles == math.inf:
            _refuse_unbounded(site, places, loads[position], junction)
    demand, junctions, amounts = np.array(rows, dtype=float).reshape(-1, 3).T
    walk = np.array([loads[position].walk_to.get(junction, 0.0) for position, junction, _ in rows])
    origins = Origins(demand.astype(np.int64), junctions.astype(np.int64), amounts.copy(), walk if walk.any() else None)
    demands = (
        Demand(load.name, load.destinations, _budget(load), load.off_map, load.unplaced, load.layer) for load in loads
    )
    return tuple(demands), origins


def _gather(site: Site, places: Places) -> list[Load]:
    """Entries of one name are one demand with several origins."""
    scenario = site.scenario
    loads: dict[str, Load] = {}
    are_many = sum(entry.name is None and entry.lat is not None for entry in scenario.demand) > MANY_POINTS
    for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True):
        whose = f"demand {name!r}"
        counted = entry.area is not None and scenario.population is not None
        if entry.vehicles is None and entry.people is None and not counted and scenario.objective == "quickest":
            raise InputError(f"{whose}: give `vehicles` or `people`; only `maximum` and `static` can do without")
        if name not in loads:
            is_unnamed = are_many and entry.name is None and entry.lat is not None
            layer = entry.layer or ("unnamed points" if is_unnamed else "")
            loads[name] = Load(name, places.meant_by(entry.to, whose), [], layer)
        elif entry.to != loads[name].entries[0].to:
            raise InputError(f"{whose}: its entries differ in `to`; give each of them a name of its own")
        loads[name].entries.append(entry)
    return list(loads.values())


def _budget(load: Load) -> float:
    budgets = {entry.budget for entry in load.entries if entry.budget is not None}
    if len(budgets) > 1:
        raise InputError(f"demand {load.name!r}: its entries differ in `budget`, which is for the demand as a whole")
    return budgets.pop() if budgets else math.inf


def _refuse_unbounded(site: Site, places: Places, load: Load, junction: int) -> None:
    for place in (places.all[position] for position in load.destinations):
        if junction in place.junctions and place.capacity == place.entry_rate == math.inf:
            raise InputError(
                f"demand {load.name!r} is unlimited, and junction {site.network.junctions.id[junction]!r} is both its "
                "origin and its destination; give it `vehicles`, or another `to`"
            )
