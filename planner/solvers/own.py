"""A user's own method: a function from a read-only view of the problem to routes. docs/python.md describes both."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import InputError, LaneflowError, SolverError
from ..model.own_method import OwnMethod
from ..model.problem import Problem
from ..model.solution import Route, Solution, Wave
from .context import Context
from .coverage import refusal
from .flows import flatten
from .papers.graph import widest_capacity
from .papers.lanes import least_reversal

if TYPE_CHECKING:
    import networkx

_KEYS = ("demand", "nodes", "roads", "place", "departures", "rate", "waits")
_IGNORED = ("ends", "vehicles", "transit_time")
"""A plan's own routes have these too."""


class OriginView(NamedTuple):
    demand: str
    junction: str
    vehicles: float
    destinations: tuple[str, ...]
    budget: float


class PlaceView(NamedTuple):
    kind: str
    junctions: tuple[str, ...]
    capacity: float
    entry_rate: float
    priority: float | None


class ProblemView(NamedTuple):
    """What a user's method is given. It is a copy, so nothing that is done to it reaches the verifier."""

    graph: networkx.MultiDiGraph
    origins: tuple[OriginView, ...]
    places: Mapping[str, PlaceView]
    objective: str
    horizon: float | None
    time_model: str
    waiting: str
    rate_period: float
    efficiency: float
    lane_time: str
    reversal_mode: str
    budget: float
    time_limit: float


def solve(reference: Callable[[Problem, Context], Solution], problem: Problem, context: Context) -> Solution:
    """`reference` solves by one of Laneflow's methods, whose bounds hold for any plan that delivers as many."""
    if not isinstance(method := problem.method, OwnMethod):
        raise InputError(f'Method "{method}" was a Python function, which is not stored. Give it again as `method`.')
    context.say(f"Running {method}")
    with context.interruptible():
        rows = method.function(_view(problem, context.left / 2))
        if not isinstance(rows, Iterable) or isinstance(rows, Mapping | str):
            raise SolverError(f'Method "{method}" must return a list of routes, not {type(rows).__name__}.')
        routes = tuple(map(_Reader(problem).route, rows))
    found = Solution(routes, least_reversal(problem, routes))
    try:
        able = next(each for name in ("routes", "exact") if refusal(each := replace(problem, method=name)) is None)
        with context.at_least(1.0):
            proved = reference(able, context)
    except (LaneflowError, StopIteration) as error:
        return replace(found, warnings=(f"No bound is proved, since no other method could solve this. {error}",))
    delivered, needed = (flatten(problem, each.routes).vehicles.sum() for each in (found, proved))
    curve = proved.arrival_bound
    lower = proved.lower_bound if delivered >= needed * (1 - 1e-5) else None
    return replace(found, lower_bound=lower, upper_bound=proved.upper_bound, arrival_bound=curve)


def _view(problem: Problem, seconds: float) -> ProblemView:
    import networkx

    network, roads, rules, ids = problem.network, problem.network.roads, problem.reversal, problem.network.junctions.id
    graph, arcs, count = networkx.MultiDiGraph(), problem.arcs, len(problem.capacity)
    graph.add_nodes_from(
        (id_, {"through": bool(through)}) for id_, through in zip(ids, network.junctions.through, strict=True)
    )
    widest, names = widest_capacity(problem), [place.name for place in problem.places]
    for arc in np.flatnonzero(arcs.usable).tolist():
        road, donor = arc % count, int(arcs.donor[arc])
        graph.add_edge(
            *ids[[arcs.tail[arc], arcs.head[arc]]],
            key=roads.id[road],
            capacity=float(arcs.capacity[arc]),
            transit_time=float(arcs.transit_time[arc]),
            reversed_capacity=float(widest[arc] - arcs.capacity[arc]),
            donor=roads.id[donor] if donor >= 0 else None,
            lane_capacity=float(problem.lane_capacity[road]),
            cost=float(roads.cost[road]),
            **{f"cost:{name}": float(costs[road]) for name, costs in network.demand_costs.items()},
        )
    origins = (
        OriginView(
            demand.name, ids[junction], float(vehicles), tuple(names[at] for at in demand.destinations), demand.budget
        )
        for number, junction, vehicles in zip(
            problem.origins.demand, problem.origins.junction, problem.origins.vehicles, strict=True
        )
        for demand in [problem.demands[number]]
    )
    places = {
        each.name: PlaceView(each.kind, tuple(ids[each.junctions]), each.capacity, each.entry_rate, each.priority)
        for each in problem.places
    }
    return ProblemView(
        networkx.freeze(graph),
        tuple(origins),
        MappingProxyType(places),
        *(problem.stated_objective, problem.horizon, problem.time_model, problem.waiting, network.rate_period),
        *(rules.efficiency, rules.lane_time, rules.mode, problem.budget, seconds),
    )


class _Reader:
    """Routes by id as routes by position. Whether they can be driven is for the verifier to say."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._count = problem, 0
        arcs, origins, ids = problem.arcs, problem.origins, problem.network.junctions.id
        starts = zip(origins.demand.tolist(), ids[origins.junction].tolist(), strict=True)
        self._origins = {(problem.demands[demand].name, start): at for at, (demand, start) in enumerate(starts)}
        self._between: dict[tuple[str, str], dict[str, int]] = {}
        for arc in np.flatnonzero(arcs.usable).tolist():
            road = problem.network.roads.id[arc % len(problem.capacity)]
            self._between.setdefault((ids[arcs.tail[arc]], ids[arcs.head[arc]]), {})[road] = arc

    def route(self, row: Any) -> Route:
        self._count += 1
        try:
            return self._read(row)
        except (TypeError, ValueError, KeyError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            raise SolverError(f'Route {self._count} of method "{self._problem.method}": {cause}.') from None

    def _read(self, row: Any) -> Route:
        if not isinstance(row, Mapping):
            raise TypeError(f"it must be a dictionary, not {type(row).__name__}")
        if unknown := sorted(map(str, row.keys() - {*_KEYS, *_IGNORED})):
            raise ValueError(f"there is no key {unknown[0]!r}; the keys are {', '.join(_KEYS)}")
        nodes = list(map(str, row["nodes"]))
        if not nodes or (origin := self._origins.get((str(row["demand"]), nodes[0]))) is None:
            raise ValueError(f"its nodes must begin at an origin of demand {row['demand']!r}")
        roads, waits = row.get("roads"), row.get("waits")
        for key, given in (("roads", roads), ("waits", waits)):
            if given is not None and len(given) != len(nodes) - 1:
                raise ValueError(f"its {key} must be one fewer than its nodes")
        arcs = [self._arc(*ends, None if roads is None else str(roads[at])) for at, ends in enumerate(pairwise(nodes))]
        route = Route(origin, np.array(arcs, dtype=np.int64), self._place(origin, nodes[-1], row.get("place")))
        if self._problem.objective == "static":
            return replace(route, rate=_amount(row["rate"], "its rate"))
        waves = tuple(map(_wave, row["departures"]))
        return replace(
            route, waves=waves, waits=None if waits is None else np.array([_amount(each, "a wait") for each in waits])
        )

    def _arc(self, here: str, there: str, road: str | None) -> int:
        """With no road named, one that runs this way comes before a reversed one."""
        found = self._between.get((here, there), {})
        own = [arc for arc in found.values() if arc < len(self._problem.capacity)] or list(found.values())
        if not found or (road is not None and road not in found):
            raise ValueError(f"no open road{f' {road!r}' * (road is not None)} leads from {here!r} to {there!r}")
        if road is None and len(own) > 1:
            raise ValueError(f"several roads lead from {here!r} to {there!r}, so it must list its roads")
        return own[0] if road is None else found[road]

    def _place(self, origin: int, end: str, name: str | None) -> int:
        problem, junction = self._problem, self._problem.network.junction_index[end]
        stores = (
            at for at, each in enumerate(problem.places) if each.kind == "storage" and problem.objective != "quickest"
        )
        for number in (*problem.demands[problem.origins.demand[origin]].destinations, *stores):
            if junction in problem.places[number].junctions and name in (None, problem.places[number].name):
                return number
        raise ValueError(f"it ends at {end!r}, where its demand has no place{f' called {name!r}' * (name is not None)}")


def _wave(given: Any) -> Wave:
    start, end, rate = (given[key] for key in Wave._fields) if isinstance(given, Mapping) else given
    wave = Wave(_amount(start, "a start"), _amount(end, "an end"), _amount(rate, "a rate"))
    if wave.end <= wave.start or not wave.rate:
        raise ValueError(f"a wave must end after its start and have a rate above 0, unlike {tuple(wave)}")
    return wave


def _amount(value: Any, what: str) -> float:
    if not 0 <= float(value) < 1e18:
        raise ValueError(f"{what} must be from 0 to 1e18, not {value}")
    return float(value)
