"""The limits that every plan must keep: roads, demands, places, the horizon and budgets."""

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.problem import Problem
from .findings import COUNT_SLACK, TOUCH, Findings, within
from .layout import Layout, name_side
from .loads import Loads, place_loads
from .timing import closing_times
from .trips import Trips

_FULL = 0.999
"""A place with this share of its capacity taken has no room."""


def rate_margin(problem: Problem) -> float:
    """A load too small to count."""
    return 1e-3 if problem.network.time_unit == "s" else 1e-5


def check_roads(problem: Problem, layout: Layout, loads: Loads, found: Findings) -> None:
    def overloaded(side: int) -> str:
        name = name_side(problem.network, side)
        if layout.capacity[side] > 0:
            return f"{name} carries {loads.peak[side]:g} of {layout.capacity[side]:g}{_at(problem, loads, side)}"
        if side % 2:
            return f"traffic drives against {name_side(problem.network, side - 1)}, which has no lanes for that"
        return f"{name} carries traffic, but {'gave up all its lanes' if layout.given[side // 2] else 'is closed'}"

    idle = loads.peak == 0
    never_open = (layout.capacity == 0) & (np.repeat(layout.given, 2) == 0)
    fits = within(loads.peak, layout.capacity, margin=rate_margin(problem)) & ~never_open
    found.require(idle | fits, overloaded)


def check_origins(problem: Problem, layout: Layout, trips: Trips, found: Findings) -> None:
    origins = problem.origins
    sent = np.bincount(trips.origin, trips.vehicles, len(origins))

    def moves(origin: int, verb: str, moved: float) -> str:
        name = problem.demands[origins.demand[origin]].name
        junction = problem.network.junctions.id[origins.junction[origin]]
        return f"demand {name} {verb} {moved:g} of its {origins.vehicles[origin]:g} vehicles at {junction}"

    found.require(within(sent, origins.vehicles, share=COUNT_SLACK), lambda at: moves(at, "sends", sent[at]))
    if origins.walk is not None and problem.objective != "static":
        waves, walk = trips.waves, origins.walk[trips.origin[trips.waves.route]]
        found.require(
            waves.start >= walk - TOUCH,
            lambda at: f"route {waves.route[at] + 1} leaves at {waves.start[at]:g}, before a walk of {walk[at]:g} ends",
        )
    delivered = np.bincount(trips.origin, trips.vehicles * trips.delivers, len(origins))
    short = ~within(origins.vehicles, delivered, share=COUNT_SLACK)
    # A sign may lead more to a place than it holds, or to a road that closes. The plan's bound says what that costs.
    has_limits = problem.is_timed or any(place.capacity < np.inf for place in problem.places)
    if problem.objective == "quickest" and short.any() and not (problem.max_splits is not None and has_limits):
        excused = ~short | ~_room_in_reach(problem, layout, trips, short)
        found.require(excused, lambda at: moves(at, "delivers", delivered[at]) + ", though a destination has room")


def _room_in_reach(problem: Problem, layout: Layout, trips: Trips, asked: Flags) -> Flags:
    """Whether each origin asked about can reach a destination with room, on the roads as built or as reversed."""
    capacity = np.array([place.capacity if place.entry_rate > 0 else 0.0 for place in problem.places])
    crumb = 1e-6 + 1e-9 * problem.origins.vehicles.sum()
    # On a single route an origin fills one place, and cannot take up the room in another.
    taken = np.bincount(trips.place, trips.vehicles, len(capacity))
    has_room = np.isinf(capacity) if problem.one_route else taken < _FULL * capacity - crumb
    open_sides = layout.capacity > 0
    open_sides[::2] |= problem.capacity > (0 if problem.reversal.forced is None else problem.reversal.forced)
    origins, in_reach = problem.origins, np.zeros(len(asked), dtype=bool)
    if problem.is_timed:  # Only those who have all the time in the world must leave.
        closes, opposite = closing_times(problem) < np.inf, problem.network.roads.opposite
        open_sides &= ~np.repeat(closes, 2)
        open_sides[::2] &= (problem.capacity > layout.given) | ~((opposite >= 0) & closes[opposite]) & (
            layout.gained > 0
        )
        asked = asked & np.isinf([demand.deadline for demand in problem.demands])[origins.demand]
        asked &= origins.leave_by is None or np.isinf(origins.leave_by)
        if problem.one_route:
            asked[trips.origin[trips.paths.hop_path[closes[trips.paths.hop_side // 2]]]] = False
    reach: dict[tuple[int, ...], Flags] = {}
    for origin in np.flatnonzero(asked).tolist():
        roomy = tuple(place for place in problem.demands[origins.demand[origin]].destinations if has_room[place])
        if roomy and roomy not in reach:
            entries = np.concatenate([problem.places[place].junctions for place in roomy])
            reach[roomy] = layout.reached(problem.network, entries, open_sides, backwards=True)
        in_reach[origin] = bool(roomy) and reach[roomy][origins.junction[origin]]
    return in_reach


def check_places(problem: Problem, trips: Trips, found: Findings) -> None:
    places, loads = problem.places, place_loads(problem, trips)
    capacity, rate = np.array([(place.capacity, place.entry_rate) for place in places]).reshape(-1, 2).T
    found.require(
        within(loads.vehicles, capacity, share=COUNT_SLACK),
        lambda at: f"{places[at].name} takes {loads.vehicles[at]:g} vehicles, but holds {capacity[at]:g}",
    )
    found.require(
        within(loads.peak, rate, margin=rate_margin(problem)),
        lambda at: (
            f"{places[at].name} is entered at a rate of {loads.peak[at]:g}{_at(problem, loads, at)}, "
            f"but its entry rate is {rate[at]:g}"
        ),
    )


def check_horizon(problem: Problem, trips: Trips, found: Findings) -> None:
    if problem.objective == "maximum" and problem.horizon is not None:
        found.require(
            ~(trips.finish > problem.horizon * (1 + 1e-7) + TOUCH),
            lambda route: f"route {route + 1} ends at {trips.finish[route]:g}, after the horizon {problem.horizon:g}",
        )


def costs(problem: Problem, trips: Trips) -> Floats:
    """What each demand pays."""
    network, road, payer = problem.network, trips.paths.hop_side // 2, trips.demand[trips.paths.hop_path]
    price = network.roads.cost[road]
    for number, demand in enumerate(problem.demands):
        if demand.name in network.demand_costs:
            price = np.where(payer == number, network.demand_costs[demand.name][road], price)
    return np.bincount(payer, price * trips.vehicles[trips.paths.hop_path], len(problem.demands)).astype(float)


def check_budgets(problem: Problem, trips: Trips, found: Findings) -> None:
    demands = problem.demands
    budgets = np.array([demand.budget for demand in demands])
    if np.isinf(problem.budget) and np.isinf(budgets).all():
        return
    paid = costs(problem, trips)
    found.require(
        within(paid, budgets),
        lambda at: f"demand {demands[at].name} pays {paid[at]:g}, but its budget is {budgets[at]:g}",
    )
    if not within(paid.sum(), problem.budget):
        found.add(f"the plan costs {paid.sum():g}, but the budget is {problem.budget:g}")


def _at(problem: Problem, loads: Loads, gate: int) -> str:
    return "" if problem.objective == "static" else f" at time {round(loads.when[gate], 3):g}"
