"""The plan's tables of routes, demands, places and roads."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Flags, Floats, add_up
from ..model.problem import Problem
from ..model.record import DemandRow, PlaceRow, ReversalRow, RoadRow, RouteRow, ShareRow, StoredRow
from ..model.solution import RoadShares, Solution
from ..solvers.flows import Flows, peak_loads
from .timing import caught_at_origins, left_behind


def route_rows(problem: Problem, solution: Solution, flows: Flows) -> list[RouteRow]:
    network, origins = problem.network, problem.origins
    heads = network.junctions.id[problem.arcs.head][flows.leg_arc].tolist()
    roads = np.tile(network.roads.id, 2)[flows.leg_arc].tolist()
    starts = network.junctions.id[origins.junction[flows.origin]].tolist()
    demands, first_leg, first_wave = origins.demand.tolist(), flows.first_leg.tolist(), flows.first_wave.tolist()
    vehicles, transit_time = flows.vehicles.tolist(), flows.transit_time.tolist()
    waves = _rows({"start": flows.start, "end": flows.end, "rate": flows.rate})
    rows = []
    for number, route in enumerate(solution.routes):
        legs, place = slice(first_leg[number], first_leg[number + 1]), problem.places[route.place]
        row: RouteRow = {
            "demand": problem.demands[demands[route.origin]].name,
            "nodes": [starts[number], *heads[legs]],
            "roads": roads[legs],
            "ends": place.kind,
            "place": place.name,
            "vehicles": vehicles[number],
            "transit_time": transit_time[number],
        }
        if problem.objective == "static":
            row["rate"] = vehicles[number]
        else:
            row["departures"] = waves[first_wave[number] : first_wave[number + 1]]
        if route.waits is not None and np.any(route.waits):
            row["waits"] = [float(wait) for wait in route.waits]
        if route.road_times is not None:
            row["road_times"] = route.road_times.tolist()
        rows.append(row)
    return rows


def demand_rows(problem: Problem, flows: Flows, last_arrival: Floats, delivers: Flags) -> list[DemandRow]:
    origins, count = problem.origins, len(problem.demands)
    left, demands = left_behind(problem, flows), problem.demands
    unplaced = np.array([demand.unplaced for demand in problem.demands], dtype=float)
    route_demand, finish = origins.demand[flows.origin], np.full(count, np.nan)
    np.fmax.at(finish, route_demand[flows.wave_route], last_arrival)
    return _rows(
        {
            "name": np.array([demand.name for demand in problem.demands], dtype=object),
            "vehicles": _or_null(add_up(origins.demand, origins.vehicles, count) + unplaced),
            "delivered": add_up(route_demand, flows.vehicles * delivers, count),
            "stored": add_up(route_demand, flows.vehicles * ~delivers, count),
            "stranded": add_up(origins.demand, left, count) + np.where(np.isinf(unplaced), 0.0, unplaced),
            "off_map": np.array([demand.off_map for demand in problem.demands], dtype=float),
            "time": _or_null(finish),
            "layer": np.array([demand.layer or None for demand in problem.demands], dtype=object),
            "caught": add_up(origins.demand, caught_at_origins(problem, flows), count),
            **{
                key: _or_null(np.array([getattr(each, key) for each in demands], dtype=float))
                for key in ("order_at", "deadline", "priority")
            },
            "people_per_vehicle": problem.occupancy,
            **{key: np.array([getattr(each, key) for each in demands], dtype=float) for key in ("on_foot", "staying")},
            "group": np.full(count, None),
            "cost": _costs(problem, flows),
        }
    )


def _costs(problem: Problem, flows: Flows) -> Floats:
    """What each demand pays."""
    road, payer = flows.leg_arc % len(problem.capacity), problem.origins.demand[flows.origin][flows.leg_route]
    price = problem.network.roads.cost[road]
    for number, demand in enumerate(problem.demands):
        if demand.name in problem.network.demand_costs:
            price[payer == number] = problem.road_costs(number)[road[payer == number]]
    return add_up(payer, price * flows.vehicles[flows.leg_route], len(problem.demands))


def share_rows(problem: Problem, shares: RoadShares) -> list[ShareRow]:
    """By road, then by time."""
    network, count = problem.network, len(problem.capacity)
    order = np.lexsort((shares.origin, shares.start, shares.arc // count, shares.arc % count))
    arc, origin, names = shares.arc[order], shares.origin[order], [demand.name for demand in problem.demands]
    junctions = network.junctions.id[problem.origins.junction[origin]]
    return _rows(
        {
            "road": network.roads.id[arc % count],
            "contraflow": arc >= count,
            "demand": np.array(names, dtype=object)[problem.origins.demand[origin]],
            "origin": np.full(len(arc), None) if shares.is_of_demands else junctions,
            "start": _or_null(shares.start[order]),
            "end": _or_null(shares.end[order]),
            "capacity": shares.capacity[order],
        }
    )


def place_rows(problem: Problem, flows: Flows) -> list[PlaceRow]:
    arrived = add_up(flows.place, flows.vehicles, len(problem.places)).tolist()
    aboard = flows.vehicles * problem.occupancy[problem.origins.demand[flows.origin]]
    return [
        {
            "name": place.name,
            "kind": "exit" if place.is_exit else place.kind,
            "nodes": problem.network.junctions.id[place.junctions].tolist(),
            "vehicles": vehicles,
            "people": people,
            "capacity": float(place.capacity) if np.isfinite(place.capacity) else None,
            "guess": place.guess or None,
        }
        for place, vehicles, people in zip(
            problem.places, arrived, add_up(flows.place, aboard, len(arrived)).tolist(), strict=True
        )
    ]


def stored_rows(problem: Problem, solution: Solution, flows: Flows) -> list[StoredRow]:
    stored: dict[tuple[int, int, int], float] = defaultdict(float)
    for route, vehicles in zip(solution.routes, flows.vehicles.tolist(), strict=True):
        if problem.places[route.place].kind == "storage":
            junction = problem.arcs.head[route.arcs[-1]] if len(route.arcs) else problem.origins.junction[route.origin]
            stored[problem.origins.demand[route.origin], route.place, junction] += vehicles
    return [
        {
            "demand": problem.demands[demand].name,
            "node": problem.network.junctions.id[junction],
            "place": problem.places[place].name,
            "vehicles": vehicles,
        }
        for (demand, place, junction), vehicles in sorted(stored.items())
    ]


def reversal_rows(problem: Problem, given: Floats) -> list[ReversalRow]:
    roads, junction_ids, giving = problem.network.roads, problem.network.junctions.id, np.flatnonzero(given)
    return _rows(
        {
            "road": roads.id[giving],
            "from": junction_ids[roads.tail[giving]],
            "to": junction_ids[roads.head[giving]],
            "lanes": _lanes(problem, given)[giving],
            "capacity": given[giving],
        }
    )


def road_rows(problem: Problem, given: Floats, flows: Flows) -> list[RoadRow]:
    roads, count = problem.network.roads, len(problem.network.roads)
    vehicles = add_up(flows.leg_arc, flows.vehicles[flows.leg_route], 2 * count)
    peak = peak_loads(problem, flows)[:count]
    donor = problem.arcs.donor[:count]
    gained = np.where(donor >= 0, problem.reversal.efficiency * given[donor], 0.0)
    columns: dict[str, NDArray[Any]] = {
        "road": roads.id,
        "vehicles": vehicles[:count],
        "peak_rate": peak,
        "reversed_lanes": _lanes(problem, given),
        "reversed_capacity": given,
        "gained_capacity": gained,
        "saved_capacity": np.maximum(_least_capacity(problem, given, gained) - peak, 0.0),
        "contraflow_vehicles": vehicles[count:],
        "closes_at": _or_null(problem.closes),
    }
    touched = (vehicles[:count] > 0) | (given > 0) | (gained > 0) | (problem.capacity != roads.capacity)
    if problem.changes is not None:
        touched[problem.changes.road] = True
    return _rows({name: column[touched] for name, column in columns.items()})


def _least_capacity(problem: Problem, given: Floats, gained: Floats) -> Floats:
    """What each road has throughout. Lanes that come late, or that could go early, do not count."""
    if (changes := problem.changes) is None:
        return problem.capacity - given + gained * (not problem.reversal.setup_time)
    factor, is_lasting = np.ones(len(given)), ~np.isin(problem.network.roads.opposite, changes.road)
    np.minimum.at(factor, changes.road[changes.factor > 0], changes.factor[changes.factor > 0])
    return factor * (problem.capacity - given + gained * is_lasting * (not problem.reversal.setup_time))


def _lanes(problem: Problem, given: Floats) -> Floats:
    lanes: Floats = np.divide(given, problem.lane_capacity, out=np.zeros(len(given)), where=problem.lane_capacity > 0)
    # A division must not turn 3 lanes into 2.9999999999999996.
    return np.round(lanes, 9) if problem.reversal.mode == "lanes" else lanes


def _or_null(values: Floats) -> NDArray[Any]:
    return np.where(np.isfinite(values), values.astype(object), np.array(None))


def _rows(columns: Mapping[str, NDArray[Any]]) -> list[Any]:
    names, lists = tuple(columns), [column.tolist() for column in columns.values()]
    return [dict(zip(names, values, strict=True)) for values in zip(*lists, strict=True)]
