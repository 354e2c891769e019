"""What a signposted plan publishes: each junction's way on, the sectors, and each zone's order."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints, add_up
from ..model.problem import Problem
from ..model.record import OrderRow, SectorRow, SignRow
from ..paths import shortest_tree
from ..solvers.flows import Flows
from .streets import UNNAMED, directions, street_names

_MAIN_STREETS = 6


@dataclass(frozen=True, eq=False)
class Streams:
    """Every route's step at every junction that it passes, the last one included, in the order of the routes."""

    route: Ints
    group: Ints
    junction: Ints
    before: Ints
    """The arc by which it comes, or −1 from home."""
    way: Ints
    """The arc by which it goes on, or −1 − p into place p."""
    vehicles: Floats
    delay: Floats
    """From departure."""

    @classmethod
    def of(cls, problem: Problem, flows: Flows) -> Streams:
        count, ends = len(flows.origin), flows.first_leg[1:]
        route = np.insert(flows.leg_route, ends, np.arange(count))
        before = np.insert(flows.leg_arc, flows.first_leg[:-1], -1)
        junction = np.where(before >= 0, problem.arcs.head[before], problem.origins.junction[flows.origin[route]])
        group = groups_of(problem)[problem.origins.demand[flows.origin[route]]]
        way, delay = np.insert(flows.leg_arc, ends, -1 - flows.place), np.insert(flows.leg_delay, ends, flows.trip_time)
        return cls(route, group, junction, before, way, flows.vehicles[route], delay)

    def totals(self, *columns: Ints) -> tuple[Ints, Floats]:
        """Those columns' distinct rows, and the vehicles of each."""
        key = np.zeros(len(self.route), np.int64)
        for column in columns:
            key = np.unique(
                key * (np.ptp(np.append(column, 0)) + 1) + column - column.min(initial=0), return_inverse=True
            )[1]
        first = np.unique(key, return_index=True)[1]
        return np.column_stack([column[first] for column in columns]), add_up(key, self.vehicles, len(first))

    @property
    def splits(self) -> Ints:
        """The junctions where some group goes on by more than one way."""
        pairs, counts = np.unique(
            self.totals(self.group, self.junction, self.way)[0][:, :2], axis=0, return_counts=True
        )
        return np.unique(pairs[counts > 1, 1])


def groups_of(problem: Problem) -> Ints:
    """Demands with the same destinations are one group."""
    numbers: dict[frozenset[int], int] = {}
    return np.array([numbers.setdefault(frozenset(each.destinations), len(numbers)) for each in problem.demands])


def sign_rows(problem: Problem, given: Floats, streams: Streams) -> list[SignRow]:
    """For every junction that is passed or inhabited. Its sector is where the largest share leads from each split."""
    ids, roads, arcs, rows = problem.network.junctions.id, problem.network.roads, problem.arcs, []
    (ways, vehicles), groups, homes = (
        streams.totals(streams.group, streams.junction, streams.way),
        groups_of(problem),
        problem.homes,
    )
    for group in np.unique(ways[:, 0]).tolist():
        own = np.flatnonzero(ways[:, 0] == group)
        junction, way, passing = *ways[own, 1:].T, add_up(ways[own, 1], vehicles[own], len(ids))
        is_home = np.zeros(len(ids), dtype=bool)
        is_home[problem.origins.junction[groups[problem.origins.demand] == group]] = True
        if homes is not None:
            is_home[homes.junction[groups[homes.demand] == group]] = True
        by_size = np.argsort(vehicles[own], kind="stable")
        main = dict(zip(junction[by_size].tolist(), way[by_size].tolist(), strict=True))
        joining = _ways_to(problem, given, np.array(list(main)), np.flatnonzero(is_home))
        place = _places_reached(main | joining, arcs.head.tolist())
        shares = [*zip(junction.tolist(), way.tolist(), (vehicles[own] / passing[junction]).tolist(), strict=True)]
        rows += [
            SignRow(
                junction=ids[at],
                group=group + 1,
                road=roads.id[arc % len(roads)] if arc >= 0 else None,
                towards=ids[arcs.head[arc]] if arc >= 0 else None,
                share=share,
                sector=problem.places[place[at]].name,
                inhabited=bool(is_home[at]),
            )
            for at, arc, share in shares + [(at, arc, 1.0) for at, arc in joining.items()]
        ]
    return sorted(rows, key=lambda row: (row["group"], row["junction"], -row["share"], row["road"] or ""))


def _ways_to(problem: Problem, given: Floats, signed: Ints, homes: Ints) -> dict[int, int]:
    """The quickest arcs from the homes that no route passes, to the nearest junction that one does."""
    arcs, junctions = problem.arcs, problem.network.junctions
    is_open = (problem.arc_capacity(given) > 1e-9) & junctions.through[arcs.head] & ~np.isin(arcs.tail, signed)
    onward = shortest_tree(
        arcs.head, arcs.tail, np.where(is_open, arcs.transit_time + 1e-6, np.inf), len(junctions), signed
    )[1]
    found: dict[int, int] = {}
    for at in homes.tolist():
        while at not in found and onward[at] >= 0:
            found[at], at = int(onward[at]), int(arcs.head[onward[at]])
    return found


def _places_reached(main: dict[int, int], head: list[int]) -> dict[int, int]:
    place = {at: -1 - way for at, way in main.items() if way < 0}
    for at in main:
        passed = []
        while at not in place:
            passed.append(at)
            at = head[main[at]]
        place |= dict.fromkeys(passed, place[at])
    return place


def sector_rows(problem: Problem, flows: Flows) -> list[SectorRow]:
    """One for each place that is used, the busiest first."""
    names, rows = street_names(problem.network), []
    arriving, leg_place = add_up(flows.place, flows.vehicles, len(problem.places)), flows.place[flows.leg_route]
    for place in np.argsort(-arriving, kind="stable")[: np.count_nonzero(arriving)].tolist():
        legs, routes = np.flatnonzero(leg_place == place), np.flatnonzero(flows.place == place)
        load = add_up(flows.leg_arc[legs] % len(names), flows.vehicles[flows.leg_route[legs]])
        streets = dict.fromkeys(filter(None, names[np.argsort(-load, kind="stable")[: np.count_nonzero(load)]]))
        sent = add_up(problem.origins.demand[flows.origin[routes]], flows.vehicles[routes])
        senders = (problem.demands[at] for at in np.argsort(-sent, kind="stable")[: np.count_nonzero(sent)])
        rows.append(
            SectorRow(
                name=problem.places[place].name,
                place=problem.places[place].name,
                vehicles=float(arriving[place]),
                streets=list(streets)[:_MAIN_STREETS],
                demands=list(dict.fromkeys(each.layer or each.name for each in senders)),
            )
        )
    return rows


def order_rows(problem: Problem, flows: Flows) -> list[OrderRow]:
    """One for each demand and place. Its streets are those of its busiest route, from where half of it has joined."""
    members: dict[tuple[int, int], list[int]] = defaultdict(list)
    for route, key in enumerate(zip(problem.origins.demand[flows.origin].tolist(), flows.place.tolist(), strict=True)):
        members[key].append(route)
    first, rows, trunks = flows.first_leg, [], []
    for (demand, place), routes in members.items():
        vehicles, legs = flows.vehicles[routes], [flows.leg_arc[first[each] : first[each + 1]] for each in routes]
        arcs, which = np.unique(np.concatenate(legs), return_inverse=True)
        load = add_up(which, np.repeat(vehicles, [len(each) for each in legs]), len(arcs))
        shares = [load[np.searchsorted(arcs, each)] / vehicles.sum() for each in legs]
        busiest = int(np.argmax([(each**2).sum() for each in shares]))
        trunks.append(legs[busiest][np.cumsum(shares[busiest] >= min(0.5, shares[busiest].max(initial=0.0))) > 0])
        start, end = flows.start[flows.first_wave[routes]].min(), flows.end[flows.first_wave[1:][routes] - 1].max()
        origin = problem.origins.junction[flows.origin[routes[int(vehicles.argmax())]]]
        order = OrderRow(
            demand=problem.demands[demand].name,
            origin=problem.network.junctions.id[origin],
            start=float(start),
            end=float(end),
            rate=float(vehicles.sum() / (end - start) * problem.network.rate_period),
            vehicles=float(vehicles.sum()),
            streets=[],
            place=problem.places[place].name,
        )
        rows.append((demand, -order["vehicles"], place, order))
    for (*_, order), streets in zip(rows, directions(problem.network, trunks), strict=True):
        order["streets"] = [each for each in streets if each != UNNAMED] or streets
    return [row[-1] for row in sorted(rows, key=lambda row: row[:-1])]
