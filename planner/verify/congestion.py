"""Under congestion, a route must allow each road the time that its inflow causes, whenever the route enters it."""

import numpy as np

from ..model.problem import Problem
from .findings import SLACK, TOUCH, Findings, within
from .layout import Layout, name_side
from .trips import Trips


def check_road_times(problem: Problem, layout: Layout, trips: Trips, found: Findings) -> None:
    """Whoever is quicker than that time waits out the rest at the road's end."""
    if (congestion := problem.congestion) is None:
        return
    paths, waves, inflow = trips.paths, trips.waves, np.zeros(len(trips.hop_time))
    edges, order = np.searchsorted(waves.route, np.arange(len(trips.place) + 1)), np.argsort(paths.hop_side)
    for hops in np.split(order, np.flatnonzero(np.diff(paths.hop_side[order])) + 1) if len(order) else ():
        first, counts = edges[paths.hop_path[hops]], np.diff(edges)[paths.hop_path[hops]]
        hop, wave = (
            np.repeat(hops, counts),
            np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts),
        )
        if not len(wave):
            continue
        begins, ends = waves.start[wave] + trips.hop_clock[hop] + TOUCH, waves.end[wave] + trips.hop_clock[hop] - TOUCH
        moments, at = np.unique(np.concatenate([begins, ends]), return_inverse=True)
        load = np.cumsum(np.bincount(at, np.concatenate([waves.rate[wave], -waves.rate[wave]]), len(moments)))
        # Each even entry of the reduction runs from a wave's beginning to its end.
        np.maximum.at(inflow, hop, np.maximum.reduceat(load, at.reshape(2, -1).T.ravel())[::2])
    road, capacity = paths.hop_side // 2, layout.capacity[paths.hop_side]
    loads = np.divide(inflow * (1 - SLACK), capacity, out=np.ones(len(road)), where=capacity > 0)
    needed = problem.network.roads.transit_time[road] * congestion.factors(road, loads)
    found.require(
        within(needed, trips.hop_time),
        lambda at: (
            f"route {paths.hop_path[at] + 1} allows {trips.hop_time[at]:g} for "
            f"{name_side(problem.network, int(paths.hop_side[at]))}, "
            f"which takes {needed[at]:g} at its inflow of {inflow[at]:g}"
        ),
    )
