"""Which turns there are, from which lanes, and who has the right of way."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..model.problem import Problem
from ..paths import shortest_tree
from ..solvers.junctions import bearings_of
from .cars import Cars
from .edges import Edges, Kind
from .officers import Phase, phases_of
from .planned import Planned

Turn = tuple[int, int]
"""Two edges."""

_STRAIGHT = math.radians(40)


@dataclass(frozen=True, eq=False)
class Junctions:
    turns: list[Turn]
    main_turns: set[Turn]
    """Those that may be made from every lane."""
    signals: set[int]
    """The junctions that have one, or an officer who lets crossing streams go in turn."""
    phases: dict[int, list[Phase]]
    """For those of them that are timed for the plan."""
    merges: set[int]
    """Where streams are let in by turns."""


def regulate(planned: Planned, edges: Edges, cars: Cars, *, is_guided: bool) -> Junctions:
    """Under a plan, an officer or a signal serves the plan's streams. Elsewhere the map's priorities stand."""
    problem, roads = planned.problem, planned.problem.network.roads
    signals = set(roads.head[roads.control == "signals"].tolist())
    used: set[Turn] = set()
    phases: dict[int, list[Phase]] = {}
    merges: set[int] = set()
    if is_guided:
        before, after, _ = planned.turns
        used = set(zip(edges.last[before].tolist(), edges.first[after].tolist(), strict=True))
        phases = phases_of(planned, edges)
        merges = planned.directed - phases.keys()
        signals = (signals - merges) | phases.keys()
    turns = _turns(problem, edges, cars, used)
    signals &= {edges.all[one].head for one, other in turns if min(edges.all[one].arc, edges.all[other].arc) >= 0}
    return Junctions(turns, used | _straightest(problem, edges, turns), signals, phases, merges)


def lane_pairs(problem: Problem, edges: Edges, junctions: Junctions) -> Iterator[tuple[int, int, int, int]]:
    """Each turn's edges and lanes. Lane 0 is by the kerb, and a turn across the road is made from the other side."""
    for before, after in junctions.turns:
        one, other = edges.all[before], edges.all[after]
        fewest, most = sorted((one.lanes, other.lanes))
        if one.arc < 0 or other.arc < 0 or one.arc == other.arc or (before, after) in junctions.main_turns:
            pairs = [(lane * one.lanes // most, lane * other.lanes // most) for lane in range(most)]
        elif _bend(problem, one.arc, other.arc) * (-1 if problem.drives_on == "left" else 1) > _STRAIGHT:
            pairs = [(one.lanes - lane - 1, other.lanes - lane - 1) for lane in range(fewest)]
        else:
            pairs = [(lane, lane) for lane in range(fewest)]
        yield from ((before, after, *pair) for pair in pairs)


def _turns(problem: Problem, edges: Edges, cars: Cars, used: set[Turn]) -> list[Turn]:
    """All but U-turns and banned turns, unless the plan makes them, a road ahead closes, or no other leads out."""
    every, network = edges.all, problem.network
    leaving = defaultdict(list)
    for number, edge in enumerate(every):
        leaving[edge.tail].append(number)
    zones, banned = set(np.flatnonzero(~network.junctions.through).tolist()), _banned(problem, edges)
    closing = {edge.tail for edge in every if edge.closes < np.inf}
    allowed = [(edges.gate[place], edges.goal[at]) for at, goal in enumerate(cars.goals) for place in goal]
    avoided: list[Turn] = []
    for before, one in enumerate(every):
        for after in leaving[one.head] if one.kind != Kind.GATE else ():
            is_through = one.arc >= 0 and every[after].arc >= 0
            if is_through and one.head in zones:
                continue
            is_back = is_through and _ends(problem, one.arc) == _ends(problem, every[after].arc)[::-1]
            is_avoided = (is_back or (before, after) in banned) and one.head not in closing
            (avoided if is_avoided and (before, after) not in used else allowed).append((before, after))
    tail, head = np.array(allowed, np.int64).reshape(-1, 2).T
    is_trapped = np.zeros(len(every), dtype=bool)
    for goal in edges.goal if avoided else ():
        is_trapped |= np.isinf(shortest_tree(head, tail, np.ones(len(tail)), len(every), np.array([goal]))[0])
    return sorted(allowed + [turn for turn in avoided if is_trapped[turn[0]]])


def _ends(problem: Problem, arc: int) -> tuple[int, int]:
    return problem.arcs.tail[arc], problem.arcs.head[arc]


def _banned(problem: Problem, edges: Edges) -> set[Turn]:
    """A ban through several roads cannot be stated as one turn, and is left out."""
    network = problem.network
    return {
        (int(edges.last[road]), int(edges.first[network.road_index[turn[0]]]))
        for road in np.flatnonzero(network.roads.banned_turns != "").tolist()
        for turn in json.loads(network.roads.banned_turns[road])
        if len(turn) == 1 and turn[0] in network.road_index
    }


def _bend(problem: Problem, before: int, after: int) -> float:
    """Radians to the left."""
    arrives, leaves = bearings_of(problem)
    return float((leaves[after] - arrives[before]) % math.tau - math.pi)


def _straightest(problem: Problem, edges: Edges, turns: list[Turn]) -> set[Turn]:
    best: dict[int, tuple[float, int]] = {}
    for before, after in turns:
        one, other = edges.all[before], edges.all[after]
        if one.lanes > 1 and one.arc >= 0 and other.arc >= 0:
            best[before] = min(best.get(before, (np.inf, after)), (abs(_bend(problem, one.arc, other.arc)), after))
    return {(before, after) for before, (_, after) in best.items()}
