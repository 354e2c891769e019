"""How an officer, or a signal that is timed for the plan, shares a junction among the streams that cross there."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..solvers.junctions import crossing_pairs
from .edges import Edges
from .planned import Planned
from .settings import SATURATION_FLOW

AMBER = 3
_CYCLE, _LEAST_GREEN = 90, 5
"""All in seconds."""
_MOST_STEPS = 200
_NEGLIGIBLE = 1.0
"""Seconds of delay, over all cars."""


class Phase(NamedTuple):
    approaches: frozenset[int]
    """The edges that go together."""
    green: int
    """Seconds."""


def phases_of(planned: Planned, edges: Edges) -> dict[int, list[Phase]]:
    """For each directed junction at which streams cross. Approaches whose streams do not cross go together."""
    problem, (before, after, _) = planned.problem, planned.turns
    foes: dict[int, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for one, other in before[crossing_pairs(problem, before, after)].tolist():
        if (junction := int(problem.arcs.head[one])) in planned.directed:
            foes[junction][one].add(other)
            foes[junction][other].add(one)
    step = max(_CYCLE, planned.time / _MOST_STEPS)
    moments, phases = np.arange(0, planned.time + 2 * step, step), {}
    for junction, crossing in foes.items():
        lanes = {arc: edges.all[edges.last[arc]].lanes for arc in crossing}
        reached = {arc: planned.reached(arc, moments) for arc in crossing}
        need = {arc: reached[arc][-1] / lanes[arc] for arc in crossing}
        together: list[list[int]] = []
        for arc in sorted(need, key=lambda arc: (-need[arc], arc)):
            if (fitting := next((each for each in together if crossing[arc].isdisjoint(each)), None)) is None:
                together.append([arc])
            else:
                fitting.append(arc)
        delays = np.array([sum(_delays(reached[arc], step, lanes[arc]) for arc in each) for each in together])
        greens = _greens(delays, np.array([need[each[0]] for each in together]))
        phases[junction] = [
            Phase(frozenset(edges.last[each].tolist()), green) for each, green in zip(together, greens, strict=True)
        ]
    return phases


def _delays(reached: Floats, step: float, lanes: int) -> Floats:
    """The seconds that an approach's cars wait in all, in a point queue, with 1, 2, ... seconds of green."""
    rate = lanes * SATURATION_FLOW / 3600 * np.arange(1, _CYCLE + 1) / _CYCLE
    ahead = reached - np.outer(rate, step * np.arange(len(reached)))
    queue = ahead - np.minimum.accumulate(ahead, axis=1)
    return np.asarray(step * queue[:, 1:-1].sum(axis=1) + queue[:, -1] * (step + queue[:, -1] / rate) / 2)


def _greens(delays: Floats, loads: Floats) -> list[int]:
    """Each second of the cycle goes where it saves the most delay or, once none is left, in proportion to the loads.

    Shares by load alone would hold a small stream that comes all at once, while the junction stood idle.
    """
    greens, phases = np.full(len(loads), _LEAST_GREEN), np.arange(len(loads))
    for _ in range(_CYCLE - (AMBER + _LEAST_GREEN) * len(loads)):
        saved = delays[phases, greens - 1] - delays[phases, greens]
        greens[np.argmax(saved if saved.max() > _NEGLIGIBLE else loads / greens)] += 1
    return list(greens.tolist())
