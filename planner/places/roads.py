"""What a scenario does to the roads: closures, and how much each may give up."""

from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats, Ints, Texts
from ..model.congestion import Bpr, Congestion, Tabulated
from ..model.entries import ClosureEntry
from ..model.keys import suggestion
from ..model.network import CAUTIONS, Roads
from ..model.problem import ReversalRules
from ..model.timing import RoadChanges
from ..units import listed
from .forced import forced_capacity
from .site import Site

MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
MINOR_CLASSES = (
    *("unclassified", "residential", "living_street", "service", "road", "track", "local", "connector"),
    *("pedestrian", "footway", "path", "steps", "cycleway", "bridleway", "corridor"),
)
_LANES_EFFICIENCY = 0.7
_MIN_SAVING, _MIN_SAVING_PER_KM, _MIN_LENGTH = 5.0, 20.0, 50.0


def of_class(highway: Texts, classes: Iterable[str]) -> Flags:
    """A class includes its links."""
    wanted = {name + suffix for name in classes for suffix in ("", "_link")}
    return _among(highway, wanted)


def open_capacity(site: Site) -> tuple[Floats, RoadChanges | None, Floats | None]:
    """Each road's capacity at the start, the closures that come later, and when the hazard closes each road.

    Where several closures meet, the strictest holds.
    """
    roads, later = site.network.roads, []
    factor = np.where(roads.closed, 0.0, 1.0)
    for number, closure in enumerate(site.scenario.closures, start=1):
        matched = _closed_by(site, closure, f"closure {number}")
        if (at := site.moment(f"closure {number}, at", closure.at) or 0.0) > 0:
            later.append(np.stack(np.broadcast_arrays(matched, at, closure.factor)))
        else:
            factor[matched] = np.minimum(factor[matched], closure.factor)
    hazard = None if site.hazard is None else site.hazard.on_roads()
    if hazard is not None:
        reached = np.flatnonzero(hazard < np.inf)
        later.append(np.stack(np.broadcast_arrays(reached, np.maximum(hazard[reached], 0.0), 0.0)))
    capacity = roads.capacity * factor * site.scenario.capacity_factor
    road, at, left = np.concatenate([np.zeros((3, 0)), *later], axis=1)
    road = road.astype(np.int64)
    is_stricter = (left < factor[road]) & (capacity[road] > 0)
    changes = RoadChanges(road[is_stricter], at[is_stricter], left[is_stricter] / factor[road[is_stricter]])
    return capacity, changes.pruned(len(roads)) if is_stricter.any() else None, hazard


def lane_capacity(roads: Roads, capacity: Floats) -> Floats:
    return np.divide(capacity, roads.lanes, out=capacity.copy(), where=roads.lanes > 0)


def reversal_rules(site: Site, capacity: Floats) -> ReversalRules:
    asked, network = site.scenario.reversal, site.network
    in_steps = network.time_unit == "step"
    mode = asked.mode or ("capacity" if in_steps else "lanes")
    roads, lane = network.roads, lane_capacity(network.roads, capacity)
    shut = roads.closed | ((capacity == 0) & (roads.capacity > 0))
    most = np.where(roads.reversible & ~((roads.opposite >= 0) & shut[roads.opposite]), capacity, 0.0)
    if asked.keep_lanes > 0:
        free = np.maximum(roads.lanes - asked.keep_lanes, 0.0)
        most = np.minimum(most, (np.floor(free + 1e-9) if mode == "lanes" else free) * lane)
    spare, forced = np.where(_may_reverse(site) & (mode != "none"), most, 0.0), None
    if asked.force and mode == "none":
        site.warn('reversal.force is not used in mode "none". To reverse only what it names, set classes = []')
    elif asked.force and (forced := forced_capacity(site, most, lane)) is not None:
        spare = np.where(forced > 0, forced, spare * ((roads.opposite < 0) | (forced[roads.opposite] == 0)))
        if (km := roads.length[forced > 0].sum() / 1000) > (np.inf if asked.max_km is None else asked.max_km):
            raise InputError(f"reversal.force reverses {km:.1f} km, which is more than max_km")
    if asked.max_km is not None and np.isnan(network.roads.length[spare > 0]).any():
        raise InputError("reversal.max_km needs the length of every reversible road; add a `length` column in metres")
    min_saving = site.duration("reversal.min_saving", asked.min_saving)
    min_saving = (0.0 if in_steps else _MIN_SAVING) if min_saving is None else min_saving
    per_km = site.duration("reversal.min_saving_per_km", asked.min_saving_per_km)
    # Asking less of a corridor than the default relaxes the other two rules with it, so that 0 asks nothing.
    strictness = 0.0 if in_steps else min(min_saving / _MIN_SAVING, 1.0)
    return ReversalRules(
        mode=mode,
        spare=spare,
        efficiency=asked.efficiency or (_LANES_EFFICIENCY if mode == "lanes" else 1.0),
        lane_time=asked.lane_time,
        max_km=np.inf if asked.max_km is None else asked.max_km,
        min_saving=min_saving,
        min_saving_per_km=strictness * _MIN_SAVING_PER_KM if per_km is None else per_km,
        min_length=strictness * _MIN_LENGTH if asked.min_length is None else asked.min_length,
        setup_time=max(site.moment("reversal.setup_time", asked.setup_time) or 0.0, 0.0),
        forced=forced,
    )


def _may_reverse(site: Site) -> Flags:
    asked, roads = site.scenario.reversal, site.network.roads
    if asked.classes is None and asked.names is None:
        chosen = ~of_class(roads.highway, MINOR_CLASSES)
    else:
        chosen = _chosen_classes(roads, asked.classes or ()) | site.streets.named(asked.names or (), "reversal.names")
    if asked.area is not None:
        inside = site.index.roads_in(asked.area)
        if not inside.any():
            raise InputError("reversal.area: no road lies in it")
        chosen &= inside
    return chosen


def _chosen_classes(roads: Roads, classes: tuple[str, ...]) -> Flags:
    if "all" in classes:
        return np.ones(len(roads), dtype=bool)
    known = {"all", *MAIN_CLASSES, *(f"{name}_link" for name in MAIN_CLASSES), *MINOR_CLASSES, *roads.highway.tolist()}
    for name in classes:
        if name not in known:
            raise InputError(f"reversal.classes: there is no class {name!r}{suggestion(name, known)}")
    return of_class(roads.highway, classes)


def _closed_by(site: Site, closure: ClosureEntry, whose: str) -> Ints:
    network, roads = site.network, site.network.roads
    matched = np.ones(len(roads), dtype=bool)
    if closure.road:
        if unknown := [repr(road) for road in closure.road if road not in network.road_index]:
            raise InputError(f"{whose}: the network has no road {listed(unknown)}")
        matched[:] = False
        matched[[network.road_index[road] for road in closure.road]] = True
    if closure.name:
        matched &= site.streets.named(closure.name, f"{whose}, name", ["name"])
    if closure.ref:
        matched &= site.streets.named(closure.ref, f"{whose}, ref", ["ref"])
    if closure.area is not None:
        matched &= site.index.roads_in(closure.area)
    if not matched.any():
        alone = not (closure.road or closure.name or closure.ref)
        raise InputError(f"{whose}: no road {'lies in its area' if alone else 'meets all of its conditions'}")
    if closure.caution:
        wanted = {*closure.caution, *(CAUTIONS if "all" in closure.caution else ())}
        matched &= _among(roads.cautions, {text for text in set(roads.cautions) if wanted & set(text.split(";"))})
        if not matched.any():
            site.warn("Closures that close nothing, since the network marks no such road", listed(closure.caution))
    return np.flatnonzero(matched)


def _among(column: Texts, wanted: set[str]) -> Flags:
    return np.fromiter(map(wanted.__contains__, column.tolist()), dtype=bool, count=len(column))


def congestion_of(site: Site) -> Congestion | None:
    """An entry applies to the roads that meet all of its conditions, and a later one overrides an earlier."""
    entries, roads = site.scenario.congestion, site.network.roads
    curves, curve = list[Bpr | Tabulated](), np.full(len(roads), -1)
    for number, entry in enumerate(entries):
        if unknown := sorted(set(entry.road) - site.network.road_index.keys()):
            raise InputError(f"congestion entry {number + 1}: the network has no road {unknown[0]!r}")
        chosen = np.isin(roads.id, entry.road) if entry.road else np.ones(len(roads), dtype=bool)
        if entry.classes:
            chosen &= np.isin(roads.highway, [name + link for name in entry.classes for link in ("", "_link")])
        if not chosen.any():
            raise InputError(f"congestion entry {number + 1}: no road meets its conditions")
        curve[chosen] = number
        given = entry.model_dump(include={"alpha", "beta"}, exclude_none=True)
        curves.append(Bpr(**given) if entry.table is None else Tabulated(*zip(*entry.table, strict=True)))
    return Congestion(tuple(curves), curve) if entries else None
