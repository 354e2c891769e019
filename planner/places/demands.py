"""Demands and their loading points."""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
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
        from .loading import load_points_and_areas

        load_points_and_areas(loader, loads)
    ids = site.network.junctions.id
    rows = [
        (position, junction, load.vehicles_at[junction])
        for position, load in enumerate(loads)
        for junction in sorted(load.vehicles_at, key=ids.__getitem__)
        if load.vehicles_at[junction] > 0
    ]
    if not rows:
        raise InputError("\n".join(["nothing is left to plan", *(site.warnings or ["Every demand is zero"])]))
    for position, junction, vehicles in rows:
        if vehicles == math.inf:
            _refuse_unbounded(site, places, loads[position], junction)
    demand, junctions, amounts = zip(*rows, strict=True)
    origins = Origins(np.array(demand, dtype=np.int64), np.array(junctions, dtype=np.int64), np.array(amounts))
    demands = (Demand(load.name, load.destinations, _budget(load), load.off_map, load.unplaced) for load in loads)
    return tuple(demands), origins


def _gather(site: Site, places: Places) -> list[Load]:
    """Entries of one name are one demand with several origins."""
    scenario = site.scenario
    loads: dict[str, Load] = {}
    for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True):
        whose = f"demand {name!r}"
        counted = entry.area is not None and scenario.population is not None
        if entry.vehicles is None and entry.people is None and not counted and scenario.objective == "quickest":
            raise InputError(f"{whose}: give `vehicles` or `people`; only `maximum` and `static` can do without")
        if name not in loads:
            loads[name] = Load(name, places.meant_by(entry.to, whose), [])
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
