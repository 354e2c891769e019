"""The limits that depend on time: being ready, leaving and arriving in time, and roads that close, narrow or widen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.problem import Problem
from .findings import COUNT_SLACK, SLACK, TOUCH, Findings
from .layout import Layout, name_side
from .trips import Trips

_LATE = 1e-4
"""The time by which a closure or a deadline may be missed."""


def closing_times(problem: Problem) -> Floats:
    closes = np.full(len(problem.capacity), np.inf)
    if (changes := problem.changes) is not None:
        np.minimum.at(closes, changes.road, np.where(changes.factor > 0, np.inf, changes.at))
    return closes


def least_capacity(problem: Problem, layout: Layout) -> Floats:
    """What each road is sure to carry for as long as it is open."""
    factor, is_steady = np.ones(len(layout.given)), np.full(len(layout.given) + 1, not problem.reversal.setup_time)
    if (changes := problem.changes) is not None:
        np.minimum.at(factor, changes.road, np.where(changes.factor > 0, changes.factor, 1.0))
        is_steady[changes.road] = False
    return factor * (layout.capacity[::2] - layout.gained * ~is_steady[problem.network.roads.opposite])


def check_ready(problem: Problem, trips: Trips, found: Findings) -> None:
    """Those gone and those ready are both piecewise linear, so their corners decide."""
    origins, waves = problem.origins, trips.waves
    curves = defaultdict(list)
    for origin in np.unique(trips.origin[waves.route]).tolist():
        curves[problem.demands[origins.demand[origin]].mobilisation].append(origin)
    order_at = np.array([demand.order_at for demand in problem.demands])[origins.demand]
    begins = order_at + (0.0 if origins.walk is None else origins.walk)
    for curve, members in curves.items():
        corners, shares = np.array(curve).T
        own, among = np.isin(trips.origin[waves.route], members), np.array(members)
        whose, rate = trips.origin[waves.route[own]], waves.rate[own] / problem.network.rate_period
        origin, time, flow = _swept(
            np.concatenate([whose, whose, np.repeat(among, len(corners))]),
            np.concatenate([waves.start[own], waves.end[own], (begins[among, None] + corners).ravel()]),
            np.concatenate([rate, -rate, np.zeros(len(among) * len(corners))]),
        )
        gone = np.append(0.0, np.cumsum(flow[:-1] * np.diff(time) * (np.diff(origin) == 0)))
        gone -= gone[np.searchsorted(origin, origin)]
        share = np.interp(time - begins[origin] - TOUCH, corners, shares, left=0.0)
        ready = np.where(share > 0, share * origins.vehicles[origin], 0.0)
        slack = COUNT_SLACK * np.nan_to_num(origins.vehicles[origin], posinf=1.0)
        # An unlimited demand is ready in any number as soon as anybody is.
        is_ready = (gone <= ready + slack) | (np.isinf(origins.vehicles[origin]) & (gone <= _LATE * flow.max()))

        def hasty(at: int, origin: Ints = origin, figures: tuple[Floats, ...] = (gone, time, ready)) -> str:
            name, junction = problem.demands[origins.demand[origin[at]]].name, origins.junction[origin[at]]
            counts = "{:g} vehicles by time {:g}, when {:g} are ready".format(*(each[at] for each in figures))
            return f"demand {name} sends from {problem.network.junctions.id[junction]} {counts}"

        found.require(is_ready, hasty)


def check_in_time(problem: Problem, trips: Trips, found: Findings) -> None:
    paths, network = trips.paths, problem.network
    last = np.full(len(trips.origin), -np.inf)
    np.maximum.at(last, trips.waves.route, trips.waves.end)
    if problem.origins.leave_by is not None:
        leave_by = problem.origins.leave_by[trips.origin]
        found.require(
            last <= leave_by + _LATE,
            lambda at: f"route {at + 1} leaves until {last[at]:g}, but its homes are cut off at {leave_by[at]:g}",
        )
    deadline = np.array([demand.deadline for demand in problem.demands])[trips.demand]
    found.require(
        ~(trips.finish > deadline + _LATE),
        lambda at: f"route {at + 1} ends at {trips.finish[at]:g}, after its demand's deadline {deadline[at]:g}",
    )
    road = paths.hop_side // 2
    leaves, closes = (
        last[paths.hop_path] + trips.hop_clock + network.roads.transit_time[road],
        closing_times(problem)[road],
    )
    found.require(
        leaves <= closes + _LATE,
        lambda hop: (
            f"route {paths.hop_path[hop] + 1} is on {name_side(network, int(paths.hop_side[hop]))} until "
            f"{leaves[hop]:g}, but it closes at {closes[hop]:g}"
        ),
    )


def check_changing_roads(
    problem: Problem, layout: Layout, trips: Trips, reserved: Floats, margin: float, found: Findings
) -> None:
    """Each side that is narrowed or that gains lanes keeps to its capacity at every moment, less what is `reserved`."""
    steps = _capacity_steps(problem, layout, np.union1d(trips.paths.hop_side, np.flatnonzero(reserved)))
    if not len(steps):
        return
    sides, waves, paths = steps[:, 0].astype(np.int64), trips.waves, trips.paths
    hops = np.flatnonzero(np.isin(paths.hop_side, sides))
    first, count = (
        np.searchsorted(waves.route, paths.hop_path[hops]),
        np.bincount(waves.route, minlength=len(trips.origin))[paths.hop_path[hops]],
    )
    wave, hop = np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum()), np.repeat(hops, count)
    enters, rate = trips.hop_clock[hop], waves.rate[wave]
    side, time, over = _swept(
        np.concatenate([sides, paths.hop_side[hop], paths.hop_side[hop]]),
        np.concatenate([steps[:, 1], waves.start[wave] + enters + _LATE, waves.end[wave] + enters - _LATE]),
        np.concatenate([-steps[:, 2], rate, -rate]),
    )
    lasts = np.append((np.diff(side) != 0) | (time[1:] > time[:-1]), True)
    found.require(
        ~lasts
        | (
            over + reserved[side]
            <= SLACK * np.repeat(problem.capacity, 2)[side] + SLACK * layout.capacity[side] + margin
        ),
        lambda at: (
            f"{name_side(problem.network, int(side[at]))} carries {over[at] + reserved[side[at]]:g} too many at time "
            f"{max(time[at], 0):g}, while it is narrowed or lacks its reversed lanes"
        ),
    )


def check_caught(problem: Problem, trips: Trips, record: Mapping[str, Any], found: Findings) -> Floats:
    """Returns the number caught in each demand."""
    origins, places = problem.origins, problem.places
    taken = np.bincount(trips.place, trips.vehicles, len(places))
    has_room = [
        place.entry_rate > 0 and count < 0.999 * place.capacity for place, count in zip(places, taken, strict=True)
    ]
    counts = np.array([problem.is_timed and any(has_room[at] for at in each.destinations) for each in problem.demands])
    left = np.nan_to_num(origins.vehicles - np.bincount(trips.origin, trips.vehicles, len(origins)), posinf=0.0)
    caught = np.bincount(origins.demand, np.maximum(left, 0.0), len(counts)) * counts
    slack = COUNT_SLACK * np.nan_to_num(origins.vehicles, posinf=0.0).sum() + 1e-4
    listed = sum(row["vehicles"] for row in record["caught_at"]) if "caught_at" in record else None
    for key, stated in (("caught", record.get("caught")), ("caught_at", listed)):
        if stated is not None and abs(stated - caught.sum()) > slack:
            found.add(f"the plan's {key} is {stated:g} in all, but should be {caught.sum():g}")
    return caught


def _swept(group: Ints, time: Floats, change: Floats) -> tuple[Ints, Floats, Floats]:
    """The events by group and then by time, each with the sum of its group's changes so far."""
    order = np.lexsort((time, group))
    group, total = group[order], np.append(0.0, np.cumsum(change[order]))
    return group, time[order], total[1:] - total[np.searchsorted(group, group)]


def _capacity_steps(problem: Problem, layout: Layout, sides: Ints) -> Floats:
    """Rows of a side, a time of entry, and the change in its capacity then. A road's own closing is left out."""
    roads, changes, setup_time = problem.network.roads, problem.changes, problem.reversal.setup_time
    cuts, closes = defaultdict(list), closing_times(problem)
    gain = np.column_stack([layout.gained, layout.capacity[1::2]]).ravel()
    is_narrowed = np.zeros(len(roads), dtype=bool)
    if changes is not None:
        is_narrowed[changes.road[changes.factor > 0]] = True
        for road, at, factor in zip(changes.road.tolist(), changes.at.tolist(), changes.factor.tolist(), strict=True):
            cuts[road].append((at, factor))
    rows = []
    for side in sides[(gain[sides] > 0) | is_narrowed[sides // 2]].tolist():
        road, before = side // 2, 0.0
        own = [(at - roads.transit_time[road], factor) for at, factor in cuts[road] if factor > 0]
        lent = [
            (at - roads.transit_time[road], factor)
            for at, factor in cuts[roads.opposite[road]]
            if at < closes[road] and side % 2 == 0
        ]
        for time in sorted({-np.inf, setup_time or -np.inf, *(at for at, _ in own + lent)}):
            kept, borrowed = (min([1.0, *(factor for at, factor in each if at <= time)]) for each in (own, own + lent))
            now = kept * (layout.capacity[side] - gain[side]) + borrowed * gain[side] * (
                time >= (setup_time or -np.inf)
            )
            rows.append((side, time, now - before))
            before = now
    return np.array(rows, dtype=float).reshape(-1, 3)
