"""Whole cars from a plan's flows: when each leaves, and whether it follows its route."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats, Ints
from ..model.problem import Problem
from ..paths import last_departures, shortest_tree
from .capacity import Capacities
from .planned import Planned
from .settings import MOST_CARS, Settings


@dataclass(frozen=True, eq=False)
class Cars:
    demand: Ints
    junction: Ints
    route: Ints
    """−1 for a driver who follows none."""
    goal: Ints
    """A position in `goals`, or −1 for a car that is not driven."""
    goals: tuple[tuple[int, ...], ...]
    """Sets of places, any of which will do."""
    leaves: Floats
    leave_by: Floats
    """When its home is cut off."""
    left_behind: Flags
    """It is caught at home: the plan has no route for it in time, or it is cut off before it is due to leave."""

    def __len__(self) -> int:
        return len(self.demand)


def count_of(planned: Planned, settings: Settings) -> int:
    count, most = round(planned.groups.vehicles.sum()), MOST_CARS[settings.model]
    if count > most:
        raise InputError(f"this plan has {count:,} vehicles, and the {settings.model} model takes at most {most:,}")
    if not count:
        raise InputError("this plan cannot be simulated: it moves less than one vehicle")
    return count


def draw_cars(planned: Planned, settings: Settings, capacities: Capacities) -> Cars:
    """By systematic sampling, so that every wave and every origin gets its vehicles to within one."""
    problem, groups, draw = planned.problem, planned.groups, np.random.default_rng(settings.seed)
    count, size = count_of(planned, settings), len(problem.network.junctions)
    home = groups.demand * size + groups.junction
    order = np.argsort(home, kind="stable")
    ends = np.cumsum(groups.vehicles[order])
    marks = (np.arange(count) + draw.random()) * ends[-1] / count
    at = np.searchsorted(ends, marks, side="right").clip(max=len(ends) - 1)
    group = order[at]
    ordered = groups.end[group] - (ends[at] - marks) / groups.vehicles[group] * (groups.end - groups.start)[group]
    by_home = np.lexsort((ordered, home[group]))
    group, ordered = group[by_home], ordered[by_home]

    demand, junction = groups.demand[group], groups.junction[group]
    ready, leave_by = _readiness(problem, home[group], draw)
    # Drawn for every car whatever the share, so that a larger share holds a smaller one's drivers.
    chooses = (draw.random(count) < settings.ignoring) | (not settings.is_guided)
    route = np.where(chooses, -1, groups.route[group])
    leaves = np.where(chooses | (settings.drivers == "ready"), ready, ordered)
    leaves = np.maximum(leaves, np.append(_opening_times(planned, capacities), 0.0)[route])
    place = np.append(planned.routes.place, -1)[route]
    choosers = demand[chooses], junction[chooses], leaves[chooses]
    place[chooses] = _nearest_with_room(problem, capacities.is_open, *choosers, place)
    goal, goals = _goals(problem, demand, place)
    is_late = leaves > np.minimum(leave_by, _cut_off_times(problem, capacities, junction, goal, goals))
    left_behind = (~chooses & (route < 0)) | (is_late & (goal >= 0))
    return Cars(demand, junction, route, np.where(left_behind, -1, goal), goals, leaves, leave_by, left_behind)


def _opening_times(planned: Planned, capacities: Capacities) -> Floats:
    """When each route can first be started. Those who need a lane that is not yet set up wait for it at home."""
    problem, routes = planned.problem, planned.routes
    route = np.repeat(np.arange(len(routes.start)), np.diff(routes.first_leg))
    before = np.append(0.0, np.cumsum(problem.arcs.transit_time[routes.arcs] + routes.waits))
    reached, opens = before[:-1] - before[routes.first_leg[route]] + routes.waits, np.zeros(len(routes.start))
    np.maximum.at(opens, route, (problem.reversal.setup_time - reached) * (capacities.kept[routes.arcs] == 0))
    return opens


def _cut_off_times(
    problem: Problem, capacities: Capacities, junction: Ints, goal: Ints, goals: tuple[tuple[int, ...], ...]
) -> Floats:
    """When each car's last way to its places closes. SUMO could give it no route after that."""
    arcs, times = problem.arcs, np.full(len(goal), np.inf)
    closes = np.where(capacities.is_open, capacities.closes, -np.inf)
    for number, places in enumerate(goals) if np.isfinite(closes).any() else ():
        ends = np.full(len(problem.network.junctions), -np.inf)
        ends[np.concatenate([problem.places[place].junctions for place in places])] = np.inf
        last = last_departures(arcs.tail, arcs.head, np.full(len(closes), 1e-9), closes, ends)[0]
        times[goal == number] = last[junction[goal == number]]
    return times


def _readiness(problem: Problem, home: Ints, draw: np.random.Generator) -> tuple[Floats, Floats]:
    """When each car is ready, and when it must have left. The cars of a home come together, the earliest first."""
    origins, size = problem.origins, len(problem.network.junctions)
    homes, first, which, counts = np.unique(home, return_index=True, return_inverse=True, return_counts=True)
    index = dict(zip((origins.demand * size + origins.junction).tolist(), range(len(origins)), strict=True))
    origin = np.array([index.get(each, -1) for each in homes.tolist()])[which]
    share = (np.arange(len(home)) - first[which] + draw.random(len(homes))[which]) / counts[which]
    ready = np.zeros(len(home)) if origins.walk is None else np.append(origins.walk, 0.0)[origin]
    bounds = np.searchsorted(home // size, np.arange(len(problem.demands) + 1))
    for demand, start, end in zip(problem.demands, bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        after, shares = np.transpose(demand.mobilisation)
        ready[start:end] += demand.order_at + np.interp(share[start:end], shares, after)
    cut_off = np.full(len(origins), np.inf) if origins.leave_by is None else origins.leave_by
    return np.maximum(ready, 0.0), np.append(cut_off, np.inf)[origin]


def _nearest_with_room(
    problem: Problem, is_open: Flags, demand: Ints, junction: Ints, leaves: Floats, planned_places: Ints
) -> Ints:
    """A place for each driver who chooses, or −1. Room goes to those who could be there first on empty roads."""
    arcs, size = problem.arcs, len(problem.network.junctions)
    room = np.round([each.capacity for each in problem.places])
    room -= np.bincount(planned_places + 1, minlength=len(room) + 1)[1:]
    place, number = np.full(len(demand), -1), dict[tuple[int, ...], int]()
    choice = np.array([number.setdefault(each.destinations, len(number)) for each in problem.demands])[demand]
    waiting = np.ones(len(demand), dtype=bool)
    while waiting.any():
        arrival = np.full(len(demand), np.inf)
        for destinations, at in number.items():
            cars, nearest = np.flatnonzero(waiting & (choice == at)), np.full(size, -1)
            for each in sorted((each for each in destinations if room[each] > 0), key=room.__getitem__) * bool(
                len(cars)
            ):
                nearest[problem.places[each].junctions] = each
            passable = is_open & (problem.network.junctions.through | (nearest >= 0))[arcs.head]
            times = np.where(passable, arcs.transit_time + 1e-6, np.inf)
            distance, onward = shortest_tree(arcs.head, arcs.tail, times, size, np.flatnonzero(nearest >= 0))
            end = np.where(onward >= 0, arcs.head[onward], np.arange(size))
            while (end != (further := end[end])).any():
                end = further
            place[cars], arrival[cars] = nearest[end[junction[cars]]], leaves[cars] + distance[junction[cars]]
        waiting &= place >= 0
        cars = np.flatnonzero(waiting)
        cars = cars[np.lexsort((arrival[cars], place[cars]))]
        fits = cars[np.arange(len(cars)) - np.searchsorted(place[cars], place[cars]) < room[place[cars]]]
        room -= np.bincount(place[fits], minlength=len(room))
        waiting[fits] = False
    return place


def _goals(problem: Problem, demand: Ints, place: Ints) -> tuple[Ints, tuple[tuple[int, ...], ...]]:
    """A car keeps its room in a limited place. One bound for an unlimited place may change to any other such."""
    places, goals, numbers = problem.places, dict[tuple[int, ...], int](), []
    pairs, pair = np.unique(np.column_stack([demand, place]), axis=0, return_inverse=True)
    for whose, where in pairs.tolist():
        unlimited = tuple(each for each in problem.demands[whose].destinations if places[each].capacity == np.inf)
        numbers.append(-1 if where < 0 else goals.setdefault(unlimited if where in unlimited else (where,), len(goals)))
    return np.array(numbers)[pair.ravel()], tuple(goals)
