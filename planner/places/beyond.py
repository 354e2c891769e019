"""What lies beyond the areas to be cleared: where the roads lead on, and how much traffic they take away."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..model.arrays import Flags, Floats, Ints, add_up
from ..model.problem import Funnel, Problem
from ..paths import shortest_tree
from .box import grown, within
from .reach import Reach
from .roads import MINOR_CLASSES, of_class
from .site import Site

_WAYS_ON = 6
"""Roads that cross a window's edge in this many places are a network, which can take in the traffic."""
_MOST = 0.5
"""A town that can take away this share of what its exits can pass holds the rest in its streets."""
_FAR_TOO_NARROW = 3.0
"""Even there, a road counts once its exits can pass this many times what it carries."""
_FOLLOWED = (1000.0, 2000.0, 4000.0, 8000.0, 16_000.0)
"""Metres past the window to which fewer roads are followed, until they become a network or end."""
_BACK_ROAD = 1500.0
"""Metres of minor road. A way on that needs more is a back road, such as a track over the hills."""
_NO_WAY_ON = ("flood-prone", "ford", "rough", "seasonal")
_LARGE_SHARE, _LARGE_JUNCTIONS = 0.25, 20
_WHOLE_UNITS = 1e5
"""SciPy's maximum flow takes whole numbers, so the widest road is given this capacity."""


@dataclass(frozen=True, eq=False)
class Outlook:
    goals: Flags
    """Where traffic is taken to disperse."""
    leads_on: Flags
    """The junctions outside that reach a goal with no lane reversed, and without coming back in."""
    is_sure: Flags
    """Those that reach one which is no guess."""
    back_road: Flags
    unseen: Flags
    """Past the window, on roads that were not followed."""
    town: Ints
    """A number for each part of the window whose roads are a network, and -1 elsewhere."""


class Surroundings:
    """The roads outside the areas. Only a window is looked at, and past it only the few roads that need following.

    So on a city's map the answer is the same for the whole network as for any part that holds the window.
    """

    def __init__(self, site: Site, problem: Problem, inside: Flags, edges: Flags) -> None:
        network, window = site.network, site.index.window
        self._site, self._problem, self._inside, self._edges = site, problem, inside, edges
        self._tail, self._head = network.roads.tail, network.roads.head
        self._outside = ~inside & network.junctions.through
        self._near = np.ones(len(inside), dtype=bool) if window is None else within(network.junctions, window)
        self._open = (problem.capacity > 0) & self._outside[self._tail] & self._outside[self._head]
        self._main = ~of_class(network.roads.highway, MINOR_CLASSES)

    def outlook(self, starts: Flags, *, follows_minor_roads: bool) -> Outlook:
        """For traffic that leaves the areas from those junctions."""
        arcs, junctions, tail, head = self._problem.arcs, self._site.network.junctions, self._tail, self._head
        entered = np.zeros(len(starts), dtype=bool)
        entered[arcs.head[arcs.usable & starts[arcs.tail]]] = True
        if (entered & self._outside & ~self._near).any():  # One long road leads from the areas past the window.
            self._site.needs_whole_network()
        region = near = self._near | (entered & self._outside)
        followed, town = self._main | follows_minor_roads, np.full(len(starts), -1)
        for metres in (*_FOLLOWED, None):
            seen, leaving = self._open & region[tail], self._open & region[tail] & ~region[head]
            part = self._site.index.components(tail[seen], head[seen], "weak")
            is_network = np.bincount(part[np.unique(head[leaving])], minlength=len(part))[part] >= _WAYS_ON
            town = np.where(is_network, part, -1) if region is near else town
            in_question = np.isin(part, part[entered & self._outside]) & ~is_network
            few = np.unique(head[leaving & followed & in_question[head]])
            if metres is None or not len(few) or self._site.index.window is None:
                break
            self._site.needs_whole_network()
            wider = within(junctions, grown(self._site.index.window, metres))
            few = head[leaving & np.isin(part[head], part[few])]
            search = Reach(tail[self._open], head[self._open], wider & ~region)
            region = region | (wider & search.from_junctions(few[wider[few]]))
        goals = self._edges & self._outside & region
        goals[head[leaving & (is_network[head] | followed)]] = True
        goals[junctions.map_edge & ~self._edges] = False
        guessed = self._guessed_goals(region, seen, part, goals, entered)
        backwards = Reach(head[seen], tail[seen], self._outside)
        sure = backwards.from_junctions(np.flatnonzero(goals & ~junctions.edge_guessed))
        minor_metres = self._minor_metres(seen, goals | guessed)
        leads_on = np.isfinite(minor_metres)
        return Outlook(
            goals | guessed, leads_on, sure, leads_on & (minor_metres > _BACK_ROAD), ~region & ~leads_on, town
        )

    def _minor_metres(self, seen: Flags, goals: Flags) -> Floats:
        """The least length of minor road on any way from each junction to a goal."""
        roads = self._site.network.roads
        metres = np.where(self._main, 0.0, np.nan_to_num(roads.length)) + 1e-6
        for road in np.flatnonzero(seen & (roads.cautions != "")).tolist():
            metres[road] += 2 * _BACK_ROAD * any(each in roads.cautions[road] for each in _NO_WAY_ON)
        return shortest_tree(self._head[seen], self._tail[seen], metres[seen], len(goals), np.flatnonzero(goals))[0]

    def _guessed_goals(self, region: Flags, seen: Flags, part: Ints, goals: Flags, entered: Flags) -> Flags:
        """Where no edge is marked at all, only its size tells the main network from a pocket."""
        network, tail, head, size = self._site.network, self._tail, self._head, len(goals)
        junctions, outside, guessed = network.junctions, self._outside & region, np.zeros(len(goals), dtype=bool)
        whole = self._site.index.components(tail, head, "weak")
        unmarked = ~np.isin(whole, whole[junctions.map_edge]) & ~np.isin(part, part[goals]) & outside
        count = np.bincount(part[outside], minlength=size)[part]
        largest = count[outside].max(initial=1)
        is_small = (count < _LARGE_JUNCTIONS) & np.isin(whole, whole[junctions.ferry_slip])
        if network.extent:
            # The import has looked at the end of every main road of a map, and found that these go nowhere.
            is_small |= (count < _LARGE_JUNCTIONS) & np.isin(part, part[head[self._main]])
        else:
            ends = np.unique(np.sort(np.column_stack([tail, head])[self._main], axis=1), axis=0)
            guessed = unmarked & ~is_small & ~self._near & (np.bincount(ends.ravel(), minlength=size) == 1)
        candidates = unmarked & ~is_small & np.isin(part, part[entered]) & ~np.isin(part, part[guessed])
        large = (count >= _LARGE_SHARE * max(largest, self._inside.sum())) & (count >= min(largest, _LARGE_JUNCTIONS))
        if not ((candidates & large).any() or goals.any() or guessed.any()):
            large = count == largest
        if not (candidates & large).any():
            return guessed
        self._site.needs_whole_network()
        # Not all of such a part is safe: an inbound carriageway only leads back in.
        loop = self._site.index.components(tail[seen], head[seen], "strong")
        at_end = np.bincount(tail[self._problem.capacity > 0], minlength=size) == 0
        return guessed | (candidates & large & ((np.bincount(loop)[loop] > 1) | at_end | (count == 1)))

    def narrows(self, out: Flags, goals: Flags, supply: Floats, roomy: Flags | None = None) -> Flags:
        """The junctions of `out` that are upstream of a road too narrow for what can arrive at each, by `supply`.

        They are the source's side of the minimum cut between the supply and the goals that is nearest the supply. Where
        there are none, any traffic within the supply can go on to the goals with no lane reversed. Among the `roomy`
        junctions, only a road that is far too narrow counts.
        """
        return self._cut(out, goals, supply if roomy is None else np.where(roomy, supply / _FAR_TOO_NARROW, supply))[0]

    def in_roomy_towns(self, out: Flags, outlook: Outlook, supply: Floats) -> Flags:
        """The junctions of the towns that take most of the supply away."""
        taken, town = self._cut(out, outlook.goals, supply)[1], outlook.town + 1
        return (town > 0) & (add_up(town, taken) >= _MOST * add_up(town, supply))[town]

    def _cut(self, out: Flags, goals: Flags, supply: Floats) -> tuple[Flags, Floats]:
        """The source's side, and how much of each junction's supply a maximum flow takes."""
        kept, narrow, taken = np.flatnonzero(out & self._outside), np.zeros(len(out), dtype=bool), supply.copy()
        roads = np.flatnonzero(self._open & out[self._tail] & out[self._head] & ~goals[self._tail])
        if not len(fed := kept[(supply[kept] > 0) & ~goals[kept]]):
            return narrow, taken
        source, sink, capacity = len(kept), len(kept) + 1, self._problem.capacity[roads]
        node = np.where(goals, sink, np.cumsum(out & self._outside) - 1).astype(np.int32)
        unit = max(supply[fed].max(), capacity.max(initial=0.0)) / _WHOLE_UNITS
        amounts = np.append(np.ceil(capacity / unit), np.floor(supply[fed] / unit)).astype(np.int32)
        starts = np.append(node[self._tail[roads]], np.full(len(fed), source, dtype=np.int32))
        graph = csr_array((amounts, (starts, node[np.append(self._head[roads], fed)])), shape=(sink + 1, sink + 1))
        flow = maximum_flow(graph, source, sink).flow
        residual = graph - flow
        residual.eliminate_zeros()
        narrow[kept[breadth_first_order(residual, source, return_predecessors=False)[1:]]] = True
        taken[fed] = unit * flow[[source]].toarray()[0, node[fed]]
        return narrow, taken

    def funnels(self, out: Flags, goals: Flags, supply: Floats) -> list[Funnel]:
        """The exits that are left upstream of narrows, with what the roads from each group of them can carry away."""
        narrow = self.narrows(out, goals, supply)
        onward = self._open & narrow[self._tail] & out[self._head]
        within_one = onward & narrow[self._head]
        part = self._site.index.components(self._tail[within_one], self._head[within_one], "weak")
        rate = add_up(part[self._tail[onward & ~within_one]], self._problem.capacity[onward & ~within_one], len(out))
        exits = np.flatnonzero(narrow & (supply > 0))
        return [Funnel(exits[part[exits] == each], float(rate[each])) for each in np.unique(part[exits]) if rate[each]]

    def beyond_queue(self, out: Flags, exits: Ints, metres: float) -> Flags:
        """The junctions from which a road leads to a point that far past the exits, or nearly."""
        roads = np.flatnonzero(self._open & out[self._tail] & out[self._head])
        tail, length = self._tail[roads], np.nan_to_num(self._site.network.roads.length[roads]) + 1e-6
        distance, arrival = shortest_tree(tail, self._head[roads], length, len(out), exits)
        far, onward = np.isfinite(distance) & (distance >= metres), arrival[arrival >= 0]
        far[tail[onward[distance[tail[onward]] + length[onward] / 2 >= metres]]] = True
        return far
