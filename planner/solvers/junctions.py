"""Where streams cross. Two turns cross if their ends alternate around the junction."""

from __future__ import annotations

from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from ..model import shapes
from ..model.arrays import Floats, Ints
from ..model.problem import Problem

_HALF_A_ROAD = 1e-4
"""Radians between a road's middle and each of its directions."""
_BEARINGS: WeakKeyDictionary[Problem, tuple[Floats, Floats]] = WeakKeyDictionary()


def bearings_of(problem: Problem) -> tuple[Floats, Floats]:
    """For each of `Problem.arcs`, where it lies as seen from its head, and from its tail, anticlockwise from east."""
    if problem not in _BEARINGS:
        at_tail, at_head = shapes.end_bearings(problem.network)
        # Seen from a junction where traffic keeps right, those who leave it are on the right, which is clockwise.
        aside = _HALF_A_ROAD * (-1 if problem.drives_on == "left" else 1)
        _BEARINGS[problem] = (
            (np.append(at_head, at_tail) + aside) % (2 * np.pi),
            (np.append(at_tail, at_head) - aside) % (2 * np.pi),
        )
    return _BEARINGS[problem]


def crossing_legs(problem: Problem, arcs: Ints) -> Ints:
    """The positions from which the turn to the next arc crosses another. A −1 parts one route from the next."""
    if not problem.network.has_coordinates:
        return arcs[:0]
    at, size = np.flatnonzero((arcs[:-1] >= 0) & (arcs[1:] >= 0)), len(problem.arcs.tail)
    turns, turn = np.unique(arcs[at] * size + arcs[at + 1], return_inverse=True)
    is_crossed = np.zeros(len(turns), dtype=bool)
    is_crossed[crossing_pairs(problem, turns // size, turns % size)] = True
    return at[is_crossed[turn]]


def crossing_pairs(problem: Problem, before: Ints, after: Ints) -> Ints:
    """Of those distinct turns, as a row of two positions for each pair."""
    (arrives, leaves), junction = bearings_of(problem), problem.arcs.head[before]
    ways_on = np.bincount(problem.arcs.tail[np.unique(after)], minlength=len(problem.network.junctions))
    turns = np.flatnonzero((ways_on[junction] > 1) & np.isfinite(arrives[before] + leaves[after]))
    turns = turns[np.argsort(junction[turns], kind="stable")]
    groups = np.split(turns, np.flatnonzero(np.diff(junction[turns])) + 1)
    pairs = np.array([pair for each in groups for pair in combinations(each.tolist(), 2)], np.int64).reshape(-1, 2)
    (one, other), ends = pairs.T, np.stack([arrives[before], leaves[after]])
    is_between = (ends[:, one].min(axis=0) < ends[:, other]) & (ends[:, other] < ends[:, one].max(axis=0))
    return pairs[(is_between[0] != is_between[1]) & (before[one] != before[other]) & (after[one] != after[other])]
