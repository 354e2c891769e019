"""Demands and their loading points."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model.entries import MANY_POINTS
from ..model.problem import Demand, Homes, Origins, Problem
from .departures import merged_entry, timetable, travellers
from .destinations import Places
from .loader import Load, Loader
from .site import Site, numbered_names


def place_demands(site: Site, roads: Problem, places: Places) -> tuple[tuple[Demand, ...], Origins, Homes]:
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
        (position, junction, load.vehicles_at[junction] * load.travellers.leaving)
        for position, load in enumerate(loads)
        for junction in sorted(load.vehicles_at, key=ids.__getitem__)
        if load.vehicles_at[junction] > 0 and load.travellers.leaving
    ]
    if not rows and not loader.someone_is_trapped:
        raise InputError(
            "\n".join(
                ["nothing is left to plan", *(site.warnings or ["Every demand is zero, or stays, or goes on foot"])]
            )
        )
    for position, junction, vehicles in rows:
        if vehicles == math.inf:
            _refuse_unbounded(site, places, loads[position], junction)
    demand, junctions, amounts = np.array(rows, dtype=float).reshape(-1, 3).T
    walk = np.array([loads[position].walk_to.get(junction, 0.0) for position, junction, _ in rows])
    origins = Origins(demand.astype(np.int64), junctions.astype(np.int64), amounts.copy(), walk if walk.any() else None)
    leave_by = np.array([loads[position].leave_by.get(junction, math.inf) for position, junction, _ in rows])
    if site.hazard is not None and rows:
        spots = np.column_stack([site.network.junctions.lon, site.network.junctions.lat])[origins.junction]
        leave_by = np.minimum(leave_by, site.hazard.at(spots))
    origins = replace(origins, leave_by=leave_by) if (leave_by < math.inf).any() else origins
    homes = [(at, junction) for at, load in enumerate(loads) if load.travellers.leaving for junction in load.homes]
    return tuple(_demand(site, load) for load in loads), origins, Homes(*np.array(homes, np.int64).reshape(-1, 2).T)


def _demand(site: Site, load: Load) -> Demand:
    entry, each = merged_entry(load.name, load.entries), load.travellers
    on_map = load.unplaced + sum(vehicles for vehicles in load.vehicles_at.values() if vehicles < math.inf)
    return Demand(
        load.name,
        load.destinations,
        math.inf if entry.budget is None else entry.budget,
        load.off_map * each.leaving,
        load.unplaced * each.leaving,
        load.layer,
        people_per_vehicle=each.people_per_vehicle,
        on_foot=(on_map + load.off_map) * each.on_foot,
        staying=(on_map + load.off_map) * each.staying,
        **timetable(site, load.name, entry),
    )


def _gather(site: Site, places: Places) -> list[Load]:
    """Entries of one name are one demand with several origins."""
    scenario = site.scenario
    loads: dict[str, Load] = {}
    are_many = sum(entry.name is None and entry.lat is not None for entry in scenario.demand) > MANY_POINTS
    for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True):
        whose = f"demand {name!r}"
        counted = entry.area is not None and scenario.population is not None
        if entry.vehicles is None and entry.people is None and not counted and site.objective == "quickest":
            raise InputError(f"{whose}: give `vehicles` or `people`; only `maximum` and `static` can do without")
        if name not in loads:
            is_unnamed = are_many and entry.name is None and entry.lat is not None
            layer = entry.layer or ("unnamed points" if is_unnamed else "")
            loads[name] = Load(name, places.meant_by(entry.to, whose), [], layer, travellers(site, entry))
        loads[name].entries.append(entry)
    return list(loads.values())


def _refuse_unbounded(site: Site, places: Places, load: Load, junction: int) -> None:
    for place in (places.all[position] for position in load.destinations):
        if junction in place.junctions and place.capacity == place.entry_rate == math.inf:
            raise InputError(
                f"demand {load.name!r} is unlimited, and junction {site.network.junctions.id[junction]!r} is both its "
                "origin and its destination; give it `vehicles`, or another `to`"
            )
