"""The roads once the plan's reversals are in place."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.network import Network
from ..model.problem import Problem
from .findings import SLACK, Findings, agrees, within


@dataclass(frozen=True, eq=False)
class Layout:
    """Each road has two sides: side 2r runs along road r, and side 2r + 1 against it, on the lanes that it gave up."""

    given: Floats
    lanes_given: Floats
    gained: Floats
    capacity: Floats
    """Of each side."""
    entry: Ints
    """The junction where each side begins; it ends where the road's other side, `side ^ 1`, begins."""

    def reached(self, network: Network, starts: Ints, open_sides: Flags, *, backwards: bool = False) -> Flags:
        """The junctions that can be driven to from the starts (or, backwards, that lead to them) by no zone."""
        sides = np.flatnonzero(open_sides) ^ backwards
        onward: list[list[int]] = [[] for _ in range(len(network.junctions))]
        for here, there in zip(self.entry[sides].tolist(), self.entry[sides ^ 1].tolist(), strict=True):
            onward[here].append(there)
        through, waiting = network.junctions.through.tolist(), starts.tolist()
        seen = set(waiting)
        while waiting:
            new = set(onward[waiting.pop()]) - seen
            seen |= new
            waiting.extend(junction for junction in new if through[junction])
        return np.isin(np.arange(len(through)), list(seen))


def positions(index: Mapping[str, int], ids: Any) -> Ints:
    """Where each id stands, or -1."""
    return np.fromiter(map(index.get, ids, repeat(-1)), dtype=np.int64)


def name_side(network: Network, side: int) -> str:
    roads, road = network.roads, side // 2
    ends = network.junctions.id[[roads.tail[road], roads.head[road]]]
    street = f"{roads.name[road]}, " if roads.name[road] else ""
    return f"{'the reversed side of ' * (side % 2)}road {roads.id[road]} ({street}{ends[0]} to {ends[1]})"


def read_layout(problem: Problem, reversals: Sequence[Mapping[str, Any]], found: Findings) -> Layout:
    roads, rules = problem.network.roads, problem.reversal
    given = _given(problem, reversals, found)
    lanes = np.where(given > 0, given / problem.lane_capacity, 0.0)
    _check_rules(problem, given, lanes, found)

    gained, against = np.zeros(len(roads)), rules.efficiency * given
    if rules.lane_time == "direction":
        two_way = roads.opposite >= 0
        gained[roads.opposite[two_way]] = against[two_way]
        against[two_way] = 0.0
    capacity = np.column_stack([problem.capacity - given + gained, against]).ravel()
    return Layout(given, lanes, gained, capacity, np.column_stack([roads.tail, roads.head]).ravel())


def _given(problem: Problem, reversals: Sequence[Mapping[str, Any]], found: Findings) -> Floats:
    network = problem.network
    given = np.zeros(len(network.roads))
    road = positions(network.road_index, [row["road"] for row in reversals])
    if not found.require(road >= 0, lambda at: f"a reversal names the unknown road {reversals[at]['road']}"):
        return given

    def name(at: int) -> str:
        return name_side(network, 2 * int(road[at]))

    for key, junction in (("from", network.roads.tail), ("to", network.roads.head)):
        ends = network.junctions.id[junction[road]].tolist()
        same = [row.get(key, end) == end for row, end in zip(reversals, ends, strict=True)]
        found.require(same, lambda at: f"the reversal of {name(at)} names other junctions")
    found.require(np.bincount(road)[road] == 1, lambda at: f"{name(at)} is reversed twice")
    capacity = np.array([row["capacity"] for row in reversals], dtype=float)
    found.require(capacity > 0, lambda at: f"the reversal of {name(at)} must give up a capacity above 0")
    lanes = capacity / problem.lane_capacity[road]
    stated = np.array([row.get("lanes", true) for row, true in zip(reversals, lanes, strict=True)], dtype=float)
    found.require(
        agrees(stated, lanes) | ~np.isfinite(lanes),
        lambda at: f"the reversal of {name(at)} says {stated[at]:g} lanes, but its capacity is that of {lanes[at]:g}",
    )
    given[road] = np.fmax(capacity, 0.0)
    return given


def _check_rules(problem: Problem, given: Floats, lanes: Floats, found: Findings) -> None:
    roads, rules, kept = problem.network.roads, problem.reversal, given == 0

    def name(road: int) -> str:
        return name_side(problem.network, 2 * road)

    if rules.mode == "none":
        found.require(kept, lambda road: f"{name(road)} is reversed, but the scenario allows no reversal")
        return
    one_way = roads.opposite < 0
    closed = roads.closed | ((problem.capacity <= 0) & (roads.capacity > 0))
    found.require(kept | ~closed, lambda road: f"{name(road)} is closed, and cannot give up lanes")
    found.require(kept | one_way | ~closed[roads.opposite], lambda road: f"{name(road)} gives lanes to a closed road")
    found.require(kept | one_way | kept[roads.opposite], lambda road: f"{name(road)} is reversed in both directions")
    spare = np.minimum(rules.spare, problem.capacity)
    found.require(
        within(given, spare) | closed,
        lambda road: (
            f"{name(road)} gives up {given[road]:g}, but may give only {spare[road]:g}"
            if spare[road] > 0
            else f"{name(road)} may not be reversed"
        ),
    )
    if (forced := rules.forced) is not None:
        found.require(
            within(forced, given), lambda road: f"{name(road)} must give up {forced[road]:g}, by reversal.force"
        )
    if rules.mode == "lanes":
        whole = (np.abs(lanes - np.round(lanes)) < 1e-4) | np.isclose(given, problem.capacity, rtol=SLACK, atol=0)
        found.require(whole | closed, lambda road: f"{name(road)} gives up part of a lane: {lanes[road]:g}")
    kilometres = roads.length[~kept].sum() / 1000
    if np.isfinite(rules.max_km) and not within(kilometres, rules.max_km):
        found.add(f"the reversals are {kilometres:g} km long, but max_km is {rules.max_km:g}")
