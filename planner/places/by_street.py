"""Ways out that a scenario chooses by name: `exits.only`, `exits.exclude` and `destinations.street`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags
from ..model.keys import folded, suggestion
from ..model.problem import Problem
from ..paths import shortest_tree
from ..units import listed
from .exits import UNSHOWN, WaysOut
from .site import Site


class _Approaches:
    """Each arc that leaves the areas for an exit, and each exit that is reached without one.

    One goes by the name of its exit, and of every street on its quickest way there.
    """

    def __init__(self, ways: WaysOut) -> None:
        self.ways, self._site = ways, ways.site
        self._exit_names = {at: place.name for place in ways.places for at in place.junctions.tolist()}

    @cached_property
    def all(self) -> list[tuple[int, int, list[int]]]:
        """The arc or -1, the exit, and the roads."""
        arcs, roads, inside = self.ways.roads.arcs, self._site.network.roads, self.ways.inside
        exits = np.array(sorted(self._exit_names), dtype=np.int64)
        time = np.where(arcs.usable & ~inside[arcs.tail] & ~inside[arcs.head], arcs.transit_time + 1e-6, np.inf)
        distance, onward = shortest_tree(arcs.head, arcs.tail, time, len(inside), exits[~inside[exits]])
        found = []
        for arc in np.flatnonzero(arcs.usable & inside[arcs.tail] & np.isfinite(distance[arcs.head])).tolist():
            way = [arc]
            while onward[arcs.head[way[-1]]] >= 0:
                way.append(int(onward[arcs.head[way[-1]]]))
            found.append((arc, int(arcs.head[way[-1]]), [each % len(roads) for each in way]))
        for junction in exits[inside[exits] | (not self.ways.has_areas)].tolist():
            found.append((-1, junction, np.flatnonzero((roads.tail == junction) | (roads.head == junction)).tolist()))
        return found

    def called(self, name: str) -> list[tuple[int, int, list[int]]]:
        street = self._site.streets.called(name)
        return [
            (arc, junction, roads)
            for arc, junction, roads in self.all
            if street[roads].any() or folded(self._exit_names[junction]) == folded(name)
        ]

    def unknown(self, name: str, whose: str) -> InputError:
        network = self._site.network
        streets = {network.shown_names[roads[0]] or network.roads.ref[roads[0]] for _, _, roads in self.all} - {""}
        advice = suggestion(name, streets) or "."
        known = listed([place.name for place in self.ways.places], 30) or "none"
        return InputError(f"{whose}: no way out is called {name!r}{advice} The ways out are: {known}")


def with_exits_chosen(site: Site, roads: Problem) -> WaysOut:
    """The ways out once those that the scenario rules out are closed to evacuees. Its `roads` have them closed."""
    asked, edges = site.scenario.exits, site.network.junctions.map_edge.copy()
    if not (asked.only or asked.exclude):
        return WaysOut(site, roads, edges)
    site.needs_whole_network()
    approaches, arcs = _Approaches(WaysOut(site, roads, edges.copy(), with_back_roads=True)), roads.arcs
    blocked, leads_on = np.zeros(len(arcs.tail), dtype=bool), approaches.ways.leads_on
    wanted, unwanted = set[tuple[int, int]](), set[tuple[int, int]]()
    for key, names, chosen in (("only", asked.only, wanted), ("exclude", asked.exclude, unwanted)):
        for name in names:
            found = approaches.called(name)
            beyond = np.tile(site.streets.called(name), 2) & leads_on[arcs.head] & (key == "exclude")
            if not (found or beyond.any()):
                raise approaches.unknown(name, f"exits.{key}")
            chosen.update(each[:2] for each in found)
            blocked |= beyond
    for arc, junction, _ in approaches.all:
        if (arc, junction) in unwanted or (asked.only and (arc, junction) not in wanted):
            blocked[arc] |= arc >= 0
            edges[junction] &= arc >= 0
    spare, donors = roads.reversal.spare.copy(), arcs.donor[blocked]
    capacity = np.where(blocked[: len(spare)], 0.0, roads.capacity)
    spare[donors[donors >= 0]] = spare[blocked[: len(spare)]] = 0.0
    roads = replace(roads, capacity=capacity, reversal=replace(roads.reversal, spare=spare))
    return WaysOut(site, roads, edges, with_back_roads=bool(asked.only))


def street_ends(ways: WaysOut, name: str, whose: str) -> tuple[list[int], str]:
    """Where a street leaves the map, or else the areas, or else its far end; and why that is a guess, if it is."""
    site, roads = ways.site, ways.site.network.roads
    street, on_street = site.streets.named([name], whose), np.zeros(len(ways.edges), dtype=bool)
    on_street[roads.tail[street]] = on_street[roads.head[street]] = True
    for edges in (ways.edges & ~ways.inside, ways.edges):
        if found := np.flatnonzero(edges & on_street).tolist():
            return found, ways.guess(found)
    if ways.has_areas:
        any_road = WaysOut(site, ways.roads, ways.edges, with_back_roads=True)
        if found := sorted({junction for _, junction, _ in _Approaches(any_road).called(name)}):
            return found, any_road.guess(found)
    if not (candidates := on_street & ~ways.inside).any():
        raise InputError(f"{whose}: {name!r} lies wholly inside the areas to be cleared, so it is no way out")
    return [_farthest(ways, candidates)], UNSHOWN


def _farthest(ways: WaysOut, candidates: Flags) -> int:
    """By road from where the demands are, whichever way the roads run."""
    site, roads, starts = ways.site, ways.site.network.roads, np.flatnonzero(ways.inside).tolist()
    for entry in site.scenario.demand:
        if entry.from_ is not None:
            starts.append(site.junction(entry.from_, "a demand"))
        elif entry.area is None:
            starts.append(site.index.nearest_junction(site.located(entry)))
    ends = np.append(roads.tail, roads.head), np.append(roads.head, roads.tail)
    time = shortest_tree(
        *ends, np.tile(roads.transit_time, 2) + 1e-6, len(candidates), np.array(starts, dtype=np.int64)
    )[0]
    ids = site.network.junctions.id
    return max(np.flatnonzero(candidates).tolist(), key=lambda at: (np.nan_to_num(time[at], posinf=-1.0), ids[at]))
