"""Neighbourhoods with one way out: the parts of a network that a single street joins to all the rest.

Such a street is a bridge in the sense of graph theory. Bridges are found by Tarjan's rule (1974): an edge of a
depth-first tree is one if no other edge leaves the subtree below it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from ..describe.streets import street_names, stretch_name
from ..errors import InputError
from ..model.arrays import Flags, Floats, Ints, add_up
from ..model.network import Network
from ..model.scenario import Scenario
from ..places.allocation import Allocator
from ..places.site import Site
from ..units import counted


class Neighbourhood(TypedDict):
    name: str
    """Of the street that it hangs on."""
    road: str
    """That street's direction out of it, or the other if there is no such direction."""
    junction: str
    """Where that road meets the rest of the network."""
    junctions: list[str]
    streets: list[str]
    length: float | None
    people: float | None
    capacity: float
    """Of `road`, outwards: 0 where it is one-way inwards."""


@dataclass(frozen=True, eq=False)
class Access:
    network: Network
    neighbourhoods: list[Neighbourhood]
    """Those with the most people first, or else with the most junctions."""
    people: float | None
    """On the whole network."""
    warnings: list[str]


def one_way_out(network: Network, population: Scenario | None = None, *, least: int = 1) -> Access:
    """Each is as large as it can be, and has at least `least` junctions. `population` has a layer, in one area.

    The rest is wherever two separate ways lead off the map. On a map with under two edges, it is the largest part in
    which two separate ways join every pair of junctions. If that part itself hangs on one street, it is listed, and so
    are the neighbourhoods that hang on it.
    """
    if least < 1:
        raise InputError(f"a neighbourhood has at least 1 junction, so the least cannot be {least}")
    roads, junctions, size = network.roads, network.junctions, len(network.junctions)
    is_open = ~roads.closed & (roads.capacity > 0)
    streets = np.flatnonzero(is_open & ~((roads.opposite > np.arange(len(roads))) & is_open[roads.opposite]))
    tail, head, edges = roads.tail[streets], roads.head[streets], np.flatnonzero(junctions.map_edge)
    core = _largest_block(size, tail, head)
    # Every edge of the map is one and the same place: outside.
    node = np.where(junctions.map_edge, edges[0], np.arange(size)) if len(edges) > 1 else np.arange(size)
    tree = _Tree(size, node[tail], node[head], [int(edges[0]) if len(edges) > 1 else core])
    found = tree.hanging()
    if town := next((set(members) for _, members in found if core in members), None):
        found += [each for each in _Tree(size, tail, head, [core]).hanging() if town.issuperset(each[1])]
    people, warnings = _people(network, population) if population else (None, [])
    rows = _rows(network, streets, [each for each in found if len(each[1]) >= least], people)
    rows.sort(key=lambda row: (-(row["people"] or 0.0), -len(row["junctions"]), row["road"]))
    apart = np.ones(size, dtype=bool)
    apart[tree.order] = False
    return Access(
        network, rows, None if people is None else float(people.sum()), warnings + _doubts(network, apart[node], people)
    )


class _Tree:
    """A depth-first forest over undirected edges, grown from `roots` in turn."""

    def __init__(self, size: int, tail: Ints, head: Ints, roots: list[int]) -> None:
        here, there = np.append(tail, head), np.append(head, tail)
        slots = np.argsort(here, kind="stable")
        first = np.searchsorted(here[slots], np.arange(size + 1)).tolist()
        onward, edge = there[slots].tolist(), np.tile(np.arange(len(tail)), 2)[slots].tolist()
        rank, low, arrival, count = [-1] * size, [0] * size, [-1] * size, [1] * size
        order, slot = list[int](), first[:-1]
        self.bridges: dict[int, int] = {}
        """By the node below each."""
        for root in roots:
            stack = [root] if rank[root] < 0 else []
            while stack:
                node = stack[-1]
                if rank[node] < 0:
                    rank[node] = low[node] = len(order)
                    order.append(node)
                if slot[node] < first[node + 1]:
                    other, by = onward[slot[node]], edge[slot[node]]
                    slot[node] += 1
                    if rank[other] < 0:
                        arrival[other] = by
                        stack.append(other)
                    elif by != arrival[node]:
                        low[node] = min(low[node], rank[other])
                    continue
                stack.pop()
                if stack:
                    low[stack[-1]] = min(low[stack[-1]], low[node])
                    count[stack[-1]] += count[node]
                    if low[node] == rank[node]:
                        self.bridges[node] = arrival[node]
        self.order, self.count = order, count

    def hanging(self) -> list[tuple[int, list[int]]]:
        """The bridges nearest the roots, each with the nodes below it."""
        found, at = [], 0
        while at < len(self.order):
            if (node := self.order[at]) in self.bridges:
                found.append((self.bridges[node], self.order[at : at + self.count[node]]))
            at += self.count[node] if node in self.bridges else 1
        return found


def _largest_block(size: int, tail: Ints, head: Ints) -> int:
    """A junction of the largest part that has no bridge. Among equals, it is of the largest connected part."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    def sizes(kept: Flags) -> Ints:
        links = coo_array((np.ones(kept.sum()), (tail[kept], head[kept])), shape=(size, size))
        part = connected_components(links, directed=False)[1]
        return np.bincount(part)[part]

    is_bridge = np.isin(np.arange(len(tail)), list(_Tree(size, tail, head, list(range(size))).bridges.values()))
    degree = np.bincount(np.append(tail, head), minlength=size)
    return int(np.lexsort((degree, sizes(np.ones(len(tail), dtype=bool)), sizes(~is_bridge)))[-1])


def _rows(
    network: Network, streets: Ints, found: list[tuple[int, list[int]]], people: Floats | None
) -> list[Neighbourhood]:
    roads, ids, names, rows = network.roads, network.junctions.id, street_names(network), []
    by_tail = streets[np.argsort(roads.tail[streets], kind="stable")]
    first = np.searchsorted(roads.tail[by_tail], np.arange(len(ids) + 1)).tolist()
    for bridge, members in found:
        road = int(streets[bridge])
        leads_out = int(roads.tail[road]) in members
        mouth, other = (roads.head if leads_out else roads.tail)[road], roads.opposite[road]
        if not leads_out and other >= 0 and roads.capacity[other] > 0 and not roads.closed[other]:
            road, leads_out = int(other), True
        own = np.unique(np.concatenate([streets[[bridge]], *(by_tail[first[at] : first[at + 1]] for at in members)]))
        length = float(roads.length[own].sum())
        rows.append(
            Neighbourhood(
                name=stretch_name(network, np.array([road]), mouth, mouth),
                road=roads.id[road],
                junction=ids[mouth],
                junctions=sorted(ids[members]),
                streets=sorted(set(names[own]) - {""}),
                length=None if np.isnan(length) else length,
                people=None if people is None else float(people[members].sum()),
                capacity=float(roads.capacity[road]) * leads_out,
            )
        )
    return rows


def _people(network: Network, scenario: Scenario) -> tuple[Floats, list[str]]:
    """At each junction."""
    site = Site(network, scenario)
    area = site.located(scenario.demand[0])
    found = Allocator(site).by_layer(area, np.zeros(len(network.junctions), dtype=bool))
    lost = [f"{counted(found.off_map, 'person', 'people')} of the layer live beyond the map's edge."] * (
        found.off_map >= 1
    )
    return add_up(found.junctions, found.weights, len(network.junctions)), [*scenario.notes, *lost]


def _doubts(network: Network, apart: Flags, people: Floats | None) -> list[str]:
    lines = []
    if apart.any():
        living = "" if people is None else f", with {counted(people[apart].sum(), 'person', 'people')}"
        lines.append(
            f"Not listed, since no open road joins them to the rest: {counted(apart.sum(), 'junction')}{living}."
        )
    if (guessed := network.junctions.edge_guessed & network.junctions.map_edge).any():
        lines.append(
            f"The map's edge is a guess at {counted(guessed.sum(), 'junction')}. Where such a road really ends, a "
            "neighbourhood is missing from this list."
        )
    return lines
