"""The plan's routes, followed id by id through the network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.network import Network
from ..model.problem import Problem
from .findings import Findings
from .layout import Layout, positions

Rows = Sequence[Mapping[str, Any]]

SHORTEST_WAVE = 0.01


@dataclass(frozen=True, eq=False)
class Paths:
    """A hop is one road of one path; hops are in the order of their paths."""

    first: Ints
    """The junction where each path starts."""
    last: Ints
    hop_path: Ints
    hop_side: Ints


@dataclass(frozen=True, eq=False)
class Waves:
    """In the order of their routes. A static route has one, from 0 to 1."""

    route: Ints
    start: Floats
    end: Floats
    rate: Floats
    vehicles: Floats


@dataclass(frozen=True, eq=False)
class Trips:
    paths: Paths
    waves: Waves
    demand: Ints
    origin: Ints
    place: Ints
    delivers: Flags
    vehicles: Floats
    driving: Floats
    duration: Floats
    """Driving and waiting."""
    finish: Floats
    """When each route's last vehicle arrives, or NaN if it sends none."""
    hop_clock: Floats
    """How long after leaving a vehicle enters the hop."""
    hop_time: Floats


def read_trips(problem: Problem, layout: Layout, routes: Rows, found: Findings) -> Trips | None:
    """None where a route cannot even be followed, so that its loads would mean nothing."""

    def name(route: int) -> str:
        return f"route {route + 1} (demand {routes[route]['demand']})"

    demand_index = {demand.name: number for number, demand in enumerate(problem.demands)}
    demand = positions(demand_index, [route["demand"] for route in routes])
    known = found.require(demand >= 0, lambda route: f"{name(route)} names an unknown demand")
    paths = follow(problem.network, layout, routes, name, found)
    waves = _waves(problem, routes, name, found)
    if not known or paths is None or waves is None:
        return None
    origin = _origins(problem, demand, paths.first, name, found)
    place = _places(problem, routes, demand, paths.last, name, found)
    waits = _waits(problem, routes, paths, name, found)
    transit = _road_times(problem, routes, paths, name, found)
    if origin is None or place is None or waits is None or transit is None:
        return None

    count = len(routes)
    driving = np.bincount(paths.hop_path, transit, count).astype(float)
    duration = driving + np.bincount(paths.hop_path, waits, count)
    # Each route's own duration is taken off at its end, so rounding errors do not grow from route to route.
    ends_route = np.diff(paths.hop_path, append=count) > 0
    spent = np.where(ends_route, transit + waits - duration[paths.hop_path], transit + waits)
    finish = np.full(count, np.nan)
    np.fmax.at(finish, waves.route, waves.end + duration[waves.route] - (1 if problem.time_model == "discrete" else 0))
    return Trips(
        paths=paths,
        waves=waves,
        demand=demand,
        origin=origin,
        place=place,
        delivers=np.array([each.kind == "destination" for each in problem.places], dtype=bool)[place],
        vehicles=np.bincount(waves.route, waves.vehicles, count).astype(float),
        driving=driving,
        duration=duration,
        finish=finish,
        hop_clock=np.cumsum(spent) - spent + waits,
        hop_time=transit,
    )


def follow(network: Network, layout: Layout, rows: Rows, name: Callable[[int], str], found: Findings) -> Paths | None:
    """Check that each row's `roads` join its `nodes`, and that it passes through no zone."""
    hops = np.array([len(row["roads"]) for row in rows], dtype=np.int64)
    fits = hops + 1 == [len(row["nodes"]) for row in rows]
    if not found.require(fits, lambda path: f"{name(path)} must list one more junction than roads"):
        return None
    junction = positions(network.junction_index, chain.from_iterable(row["nodes"] for row in rows))
    road = positions(network.road_index, chain.from_iterable(row["roads"] for row in rows))
    hop_path, hops_before = np.repeat(np.arange(len(rows)), hops), np.cumsum(hops) - hops
    first_stop = hops_before + np.arange(len(rows))

    def stop(at: int) -> str:
        path = int(np.searchsorted(first_stop, at, side="right")) - 1
        return f"{name(path)} names the unknown junction {rows[path]['nodes'][at - first_stop[path]]}"

    def hop(at: int, complaint: str) -> str:
        path = hop_path[at]
        step = at - hops_before[path]
        here, there = rows[path]["nodes"][step : step + 2]
        return f"{name(path)} " + complaint.format(road=rows[path]["roads"][step], here=here, there=there)

    known = found.require(junction >= 0, stop)
    if not (found.require(road >= 0, lambda at: hop(at, "names the unknown road {road}")) and known):
        return None
    hop_stop = np.arange(len(road)) + hop_path
    here, there = junction[hop_stop], junction[hop_stop + 1]
    side = 2 * road + (layout.entry[2 * road] != here)
    joins = (layout.entry[side] == here) & (layout.entry[side ^ 1] == there)
    if not found.require(joins, lambda at: hop(at, "goes from {here} to {there}, which road {road} does not join")):
        return None
    passable = network.junctions.through[here]
    passable[hops_before[hops > 0]] = True
    found.require(passable, lambda at: hop(at, "passes through the zone {here}"))
    return Paths(junction[first_stop], junction[first_stop + hops], hop_path, side)


def _waves(problem: Problem, routes: Rows, name: Callable[[int], str], found: Findings) -> Waves | None:
    static = problem.objective == "static"
    key = "rate" if static else "departures"
    if not found.require([key in route for route in routes], lambda route: f"{name(route)} has no {key}"):
        return None
    if static:
        listed = [(number, 0, 1, route["rate"]) for number, route in enumerate(routes)]
    else:
        listed = [(at, w["start"], w["end"], w["rate"]) for at, route in enumerate(routes) for w in route["departures"]]
    number, start, end, rate = np.array(listed, dtype=float).reshape(-1, 4).T
    route = number.astype(np.int64)

    def wave(at: int) -> str:
        return f"{name(route[at])} has a wave from {start[at]:g} to {end[at]:g}"

    lasts = (start >= 0) & (end - start >= SHORTEST_WAVE - 1e-9) & np.isfinite(end)
    timed = found.require(lasts, lambda at: f"{wave(at)}; it must start at 0 or later, and last {SHORTEST_WAVE}")
    flows = (rate > 0) & np.isfinite(rate)
    if not (found.require(flows, lambda at: f"{name(route[at])} has the rate {rate[at]:g}") and timed):
        return None
    if problem.time_model == "discrete":
        whole = (np.abs(start - np.round(start)) < 1e-9) & (np.abs(end - np.round(end)) < 1e-9)
        found.require(whole, lambda at: f"{wave(at)}, but discrete time has only whole steps")
    return Waves(route, start, end, rate, rate if static else rate * (end - start) / problem.network.rate_period)


def _origins(problem: Problem, demand: Ints, first: Ints, name: Callable[[int], str], found: Findings) -> Ints | None:
    origins, ids = problem.origins, problem.network.junctions.id
    index = {key: at for at, key in enumerate(zip(origins.demand.tolist(), origins.junction.tolist(), strict=True))}
    origin = np.array([index.get(key, -1) for key in zip(demand.tolist(), first.tolist(), strict=True)], dtype=np.int64)
    known = found.require(origin >= 0, lambda at: f"{name(at)} starts at {ids[first[at]]}, where its demand has nobody")
    return origin if known else None


def _places(
    problem: Problem, routes: Rows, demand: Ints, last: Ints, name: Callable[[int], str], found: Findings
) -> Ints | None:
    """A route's `place` chooses among those at its last junction. With no known name, the least limited serves."""
    places, at_junction = problem.places, defaultdict(list)
    for number in sorted(range(len(places)), key=lambda at: (-places[at].capacity, -places[at].entry_rate)):
        for junction in places[number].junctions.tolist():
            at_junction[junction].append(number)
    names = {place.name for place in places}

    def place_of(route: Mapping[str, Any], demand: int, junction: int) -> int:
        for number in at_junction[junction]:
            place = places[number]
            allowed = place.kind == "storage" or number in problem.demands[demand].destinations
            named = route.get("place") == place.name or route.get("place") not in names
            if allowed and named and place.kind == route.get("ends", "destination"):
                return number
        return -1

    def astray(at: int) -> str:
        route = routes[at]
        kind = "storage place" if route.get("ends") == "storage" else "destination of that demand"
        called = f" called {route['place']}" if route.get("place") in names else ""
        return f"{name(at)} ends at {route['nodes'][-1]}, which is no {kind}{called}"

    place = np.fromiter(map(place_of, routes, demand.tolist(), last.tolist()), dtype=np.int64)
    return place if found.require(place >= 0, astray) else None


def _road_times(
    problem: Problem, routes: Rows, paths: Paths, name: Callable[[int], str], found: Findings
) -> Floats | None:
    """The roads' own or, under congestion, those that the routes allow."""
    if problem.congestion is None:
        is_plain = [not route.get("road_times") for route in routes]
        fits = found.require(is_plain, lambda at: f"{name(at)} has road_times, but the scenario has no congestion")
        return problem.network.roads.transit_time[paths.hop_side // 2] if fits else None
    has_all = [len(route.get("road_times") or ()) == len(route["roads"]) for route in routes]
    if not found.require(has_all, lambda at: f"{name(at)} must list road_times, one for each road, under congestion"):
        return None
    return np.fromiter(chain.from_iterable(route.get("road_times") or () for route in routes), dtype=float)


def _waits(problem: Problem, routes: Rows, paths: Paths, name: Callable[[int], str], found: Findings) -> Floats | None:
    fits = [not route.get("waits") or len(route["waits"]) == len(route["roads"]) for route in routes]
    if not found.require(fits, lambda route: f"{name(route)} must list one wait for each road"):
        return None
    waits, at = np.zeros(len(paths.hop_path)), 0
    for route in routes:
        waits[at : at + len(route["roads"])] = route.get("waits") or 0.0
        at += len(route["roads"])
    possible = (waits >= 0) & np.isfinite(waits)
    if not found.require(possible, lambda hop: f"{name(paths.hop_path[hop])} has a wait of {waits[hop]:g}"):
        return None
    if problem.waiting == "origin":
        at_origin = np.diff(paths.hop_path, prepend=-1) > 0
        found.require(
            at_origin | (waits == 0),
            lambda hop: f"{name(paths.hop_path[hop])} waits on the way, but may wait only at its origin",
        )
    return waits
