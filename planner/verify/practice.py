"""The rules that make a plan one that a city can carry out: orders, single routes, corridors, and ways kept open."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.problem import Problem
from .findings import Findings, agrees, within
from .layout import Layout, name_side, positions
from .loads import Loads
from .rules import rate_margin
from .trips import Rows, Trips, follow


def check_orders(routes: Rows, trips: Trips, orders: Rows, found: Findings) -> None:
    """People act on the orders, so each must be one of the waves that were checked."""
    if not orders:
        return
    waves, figures = trips.waves, ("start", "rate", "end", "vehicles")
    whose = [(route["demand"], route["nodes"][0], route.get("place", "")) for route in routes]
    columns = (getattr(waves, figure).tolist() for figure in figures)
    true: list[Any] = sorted(zip(map(whose.__getitem__, waves.route.tolist()), *columns, strict=True))
    stated: list[Any] = sorted(
        ((row["demand"], row["origin"], row.get("place", "")), *(row[figure] for figure in figures)) for row in orders
    )
    if len(stated) != len(true):
        found.add(f"the plan has {len(stated):,} orders for its {len(true):,} waves")
        return
    same: Any = agrees([order[1:] for order in stated], [wave[1:] for wave in true]).all(axis=1)
    found.require(
        same & [order[0] == wave[0] for order, wave in zip(stated, true, strict=True)],
        lambda at: "the order for demand {0[0]} to leave {0[1]} at {1:g} is not one of its waves".format(*stated[at]),
    )


def check_one_route(problem: Problem, routes: Rows, trips: Trips, found: Findings) -> None:
    if not problem.one_route:
        return
    ways = defaultdict(set)
    for origin, place, route in zip(trips.origin.tolist(), trips.place.tolist(), routes, strict=True):
        ways[origin].add((place, *route["roads"]))
    origins, ids = problem.origins, problem.network.junctions.id
    found.require(
        [len(ways[origin]) <= 1 for origin in range(len(origins))],
        lambda at: (
            f"demand {problem.demands[origins.demand[at]].name} takes {len(ways[at])} routes from "
            f"{ids[origins.junction[at]]}, but one_route allows one"
        ),
    )


def check_corridors(problem: Problem, layout: Layout, record: Mapping[str, Any], found: Findings) -> None:
    if "corridors" not in record:
        return
    network, corridors = problem.network, record["corridors"]
    listed = Counter(road for corridor in corridors for road in corridor["roads"])
    ids, reversed_roads = list(listed), np.flatnonzero(layout.given).tolist()
    road = positions(network.road_index, ids)
    if not found.require(
        (road >= 0) & (layout.given[road] > 0), lambda at: f"a corridor lists road {ids[at]}, which is not reversed"
    ):
        return
    found.require(
        [listed[network.roads.id[road]] == 1 for road in reversed_roads],
        lambda at: f"{name_side(network, 2 * reversed_roads[at])} is reversed, but not in exactly one corridor",
    )
    least = problem.reversal.min_saving if problem.reversal.mode == "lanes" else -np.inf
    found.require(
        [
            corridor.get("saving") is None or _is_needed(problem, corridor) or within(least, _best_saving(corridor))
            for corridor in corridors
        ],
        lambda at: f"corridor {corridors[at]['name']} saves {corridors[at]['saving']:g}, under min_saving {least:g}",
    )
    chains = [positions(network.road_index, corridor["roads"]) for corridor in corridors]
    found.require(
        [(network.roads.tail[chain[:-1]] == network.roads.head[chain[1:]]).all() for chain in chains],
        lambda at: f"the roads of corridor {corridors[at]['name']} do not join end to end",
    )
    found.require(
        [_describes_its_roads(problem, layout, corridor) for corridor in corridors],
        lambda at: f"the entry, exit, length or lanes of corridor {corridors[at]['name']} are not those of its roads",
    )


def _is_needed(problem: Problem, corridor: Mapping[str, Any]) -> bool:
    """It is dictated, or somebody would be caught without it."""
    forced, roads = problem.reversal.forced, positions(problem.network.road_index, corridor["roads"])
    return (forced is not None and bool(forced[roads].any())) or (corridor.get("fewer_caught") or 0) > 0


def _best_saving(corridor: Mapping[str, Any]) -> float:
    """A corridor earns its place by the time or by the mean arrival."""
    return max(corridor["saving"], corridor.get("mean_saving") or 0.0)


def _describes_its_roads(problem: Problem, layout: Layout, corridor: Mapping[str, Any]) -> bool:
    roads, ids = problem.network.roads, problem.network.junctions.id
    road = [problem.network.road_index[each] for each in corridor["roads"]]
    if not road:
        return False
    ends = {"entry": ids[roads.head[road[0]]], "exit": ids[roads.tail[road[-1]]]}
    sizes = {"length": roads.length[road].sum(), "lanes": layout.lanes_given[road].max()}
    return all(corridor.get(key, true) == true for key, true in ends.items()) and all(
        corridor.get(key) is None or abs(corridor[key] - true) <= 1e-4 * max(true, 1) for key, true in sizes.items()
    )


def check_kept_open(
    problem: Problem, layout: Layout, loads: Loads, record: Mapping[str, Any], found: Findings
) -> Floats:
    """Returns the rate that the plan's own routes keep free on each side."""
    network, saved, margin = problem.network, layout.capacity - loads.peak, rate_margin(problem)
    saved = np.where(layout.capacity > 0, saved + 1e-5 * layout.capacity + margin, 0.0)
    wanted, nothing = problem.keep_open, np.zeros(len(saved))
    if "keep_open" not in record:
        found.require(
            [layout.reached(network, np.array([trip.start]), saved >= trip.rate)[trip.end] for trip in wanted],
            lambda at: f"no route keeps {wanted[at].rate:g} open for {wanted[at].name}",
        )
        return nothing
    rows = record["keep_open"]
    if [row["name"] for row in rows] != [trip.name for trip in wanted]:
        found.add(f"the plan must keep a route open for each of {[trip.name for trip in wanted]}, in that order")
        return nothing

    def name(at: int) -> str:
        return f"the route kept open for {wanted[at].name}"

    paths = follow(network, layout, rows, name, found)
    if paths is None:
        return nothing
    rate = np.array([trip.rate for trip in wanted], dtype=float)
    joins = (paths.first == [trip.start for trip in wanted]) & (paths.last == [trip.end for trip in wanted])
    found.require(joins, lambda at: f"{name(at)} does not join that trip's two ends")
    stated = [row.get("rate", trip.rate) for row, trip in zip(rows, wanted, strict=True)]
    found.require(agrees(stated, rate), lambda at: f"{name(at)} states another rate than the scenario's")
    needed = np.bincount(paths.hop_side, rate[paths.hop_path], len(saved))
    found.require(
        (needed == 0) | (needed <= saved),
        lambda side: (
            f"{name_side(network, side)} must keep {needed[side]:g} open, "
            f"but keeps {max(layout.capacity[side] - loads.peak[side], 0):g}"
        ),
    )
    return needed.astype(float)
