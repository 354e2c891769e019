"""A plan's record read back by position, beside the problem that it answers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats, Ints, add_up
from ..model.network import Network
from ..model.problem import Place, Problem
from ..model.record import PlanRecord
from ..model.scenario import Scenario
from ..model.shapes import starts_of
from ..places import build_problem
from ..places.driving_side import driving_side


@dataclass(frozen=True, eq=False)
class Routes:
    demand: Ints
    start: Ints
    end: Ints
    """Both are junctions."""
    place: Ints
    first_leg: Ints
    """One more than there are routes."""
    arcs: Ints
    waits: Floats
    """Before each leg."""

    def legs(self, route: int) -> slice:
        return slice(self.first_leg[route], self.first_leg[route + 1])


@dataclass(frozen=True, eq=False)
class Groups:
    """Vehicles that leave evenly between two times: a plan's waves, and then those whom it leaves to be caught."""

    demand: Ints
    junction: Ints
    route: Ints
    """−1 for those who are caught."""
    start: Floats
    end: Floats
    vehicles: Floats


@dataclass(frozen=True, eq=False)
class Planned:
    problem: Problem
    routes: Routes
    groups: Groups
    given: Floats
    """The capacity that each road gives up."""
    directed: set[int]
    """The junctions that have an officer, and the signals on the routes."""
    time: float
    time_90: float | None
    stranded: float
    """Vehicles with no way out or no room, whom nobody drives."""

    @classmethod
    def of(cls, network: Network, scenario: Scenario, record: PlanRecord) -> Planned:
        """The vehicles are the record's, so that a plan is driven as it was stored."""
        problem = build_problem(network, scenario)
        side = record["drives_on"] or scenario.drives_on or network.drives_on or driving_side(network)
        problem = replace(problem, drives_on=side or "right", places=_places(problem, record))
        given = np.zeros(len(network.roads))
        for row in record["reversals"]:
            given[network.road_index[row["road"]]] = row["capacity"]
        routes = _routes(problem, record)
        posts = [network.junction_index[post["junction"]] for post in record["posts"] if post["officers"]]
        signals = np.intersect1d(network.roads.head[network.roads.control == "signals"], problem.arcs.head[routes.arcs])
        stranded = record["stranded"] - record["caught"]
        groups = _groups(problem, record, routes)
        return cls(
            problem,
            routes,
            groups,
            given,
            {*posts, *signals.tolist()},
            record["time"] or 0.0,
            record["time_90"],
            stranded,
        )

    @cached_property
    def sent(self) -> Floats:
        """The vehicles on each route."""
        return add_up(self.groups.route + 1, self.groups.vehicles, len(self.routes.start) + 1)[1:]

    @cached_property
    def turns(self) -> tuple[Ints, Ints, Floats]:
        """Each pair of arcs that some route drives in a row, and its vehicles."""
        routes, sent, size = self.routes, self.sent, len(self.problem.arcs.tail)
        route = np.repeat(np.arange(len(sent)), np.diff(routes.first_leg))
        legs = np.flatnonzero(route[:-1] == route[1:])
        turns, turn = np.unique(routes.arcs[legs] * size + routes.arcs[legs + 1], return_inverse=True)
        return turns // size, turns % size, add_up(turn, sent[route[legs]], len(turns))

    def reached(self, arc: int, moments: Floats) -> Floats:
        """The vehicles that the plan has brought to the end of an arc by each moment."""
        legs, groups, first_leg = np.flatnonzero(self.routes.arcs == arc), self.groups, self.routes.first_leg
        route, after = np.searchsorted(first_leg, legs, side="right") - 1, np.full(len(first_leg), np.nan)
        after[route] = self._clock[legs + 1] - self._clock[first_leg[route]]
        own = np.flatnonzero(~np.isnan(after[groups.route]))
        start, length = groups.start[own] + after[groups.route[own]], np.maximum(groups.end - groups.start, 1.0)[own]
        times, rate = np.concatenate([[0.0], start, start + length]), groups.vehicles[own] / length
        order = np.argsort(times, kind="stable")
        rates = np.cumsum(np.concatenate([[0.0], rate, -rate])[order])
        return np.interp(moments, times[order], np.append(0.0, np.cumsum(rates[:-1] * np.diff(times[order]))))

    @cached_property
    def _clock(self) -> Floats:
        """The seconds before each leg, were all the routes driven one after another."""
        return np.append(0.0, np.cumsum(self.routes.waits + self.problem.arcs.transit_time[self.routes.arcs]))


def _places(problem: Problem, record: PlanRecord) -> tuple[Place, ...]:
    """An earlier release may have found other exits. Those that the plan has are kept, after today's."""
    index, known = problem.network.junction_index, {place.name for place in problem.places}
    return problem.places + tuple(
        Place(
            row["name"],
            np.array([index[node] for node in row["nodes"]], np.int64),
            "storage" if row["kind"] == "storage" else "destination",
            np.inf if row["capacity"] is None else row["capacity"],
        )
        for row in record["places"]
        if row["name"] not in known
    )


def _demands(problem: Problem, names: list[str]) -> Ints:
    number = {demand.name: at for at, demand in enumerate(problem.demands)}
    if missing := set(names) - number.keys():
        raise InputError(f"this plan cannot be simulated: its scenario no longer gives {min(missing)!r}; plan it again")
    return np.array([number[name] for name in names], np.int64)


def _routes(problem: Problem, record: PlanRecord) -> Routes:
    network, rows = problem.network, record["routes"]
    junction, place = network.junction_index, {(each.name, each.kind): at for at, each in enumerate(problem.places)}
    roads = np.fromiter(
        map(network.road_index.__getitem__, chain.from_iterable(row["roads"] for row in rows)), np.int64
    )
    tails = np.fromiter(map(junction.__getitem__, chain.from_iterable(row["nodes"][:-1] for row in rows)), np.int64)
    return Routes(
        demand=_demands(problem, [row["demand"] for row in rows]),
        start=np.array([junction[row["nodes"][0]] for row in rows], np.int64),
        end=np.array([junction[row["nodes"][-1]] for row in rows], np.int64),
        place=np.array([place[row["place"], row["ends"]] for row in rows], np.int64),
        first_leg=starts_of([len(row["roads"]) for row in rows]),
        arcs=roads + len(network.roads) * (network.roads.tail[roads] != tails),
        waits=np.fromiter(chain.from_iterable(row.get("waits") or [0.0] * len(row["roads"]) for row in rows), float),
    )


def _groups(problem: Problem, record: PlanRecord, routes: Routes) -> Groups:
    waves = [
        (at, w["start"], w["end"], w["rate"]) for at, row in enumerate(record["routes"]) for w in row["departures"]
    ]
    number, start, end, rate = np.array(waves, float).reshape(-1, 4).T
    route, caught = number.astype(np.int64), record["caught_at"]
    homes = np.array([problem.network.junction_index[row["junction"]] for row in caught], np.int64)
    never = np.full(len(caught), 2 * (record["time"] or 0.0) + 1)
    return Groups(
        demand=np.append(routes.demand[route], _demands(problem, [row["demand"] for row in caught])),
        junction=np.append(routes.start[route], homes),
        route=np.append(route, np.full(len(caught), -1)),
        start=np.append(start, never),
        end=np.append(end, never),
        vehicles=np.append(rate * (end - start) / 3600, [row["vehicles"] for row in caught]),
    )
