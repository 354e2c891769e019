"""What one more lane would save at each bottleneck, measured by solving again with it.

A price gives the saving only at the margin. A whole lane often saves far less, because the next cut takes over.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, Ints, add_up
from ....model.solution import Widening
from ...context import Context
from ...flows import worst_stretches
from ..bounds.separation import SAME, Separator
from ..master.state import Master, Split
from .trials import converged, delay

Saving = Callable[[Floats], float]
"""The time saved by that much more capacity on each arc."""


def widenings(master: Master, lane: Floats, context: Context) -> list[Widening]:
    """`master` has one bucket, and `lane` is what one more lane adds to each arc. The arcs are the engine's."""
    if not context.running():
        return []
    values, saving = _by_cuts(master) if Separator.suits(master) else _by_trials(master, context)
    columns, found = master.columns.take(master.columns.vehicles > 0), list[Widening]()
    weight = values * columns.arc_totals(columns.vehicles, len(lane)) * (lane > 0)
    routes = np.repeat(np.arange(len(columns)), columns.sizes)

    def widened(arcs: Ints) -> float:
        return max(0.0, saving(add_up(arcs, lane[arcs], len(lane))))

    for arcs in worst_stretches(routes, columns.arcs, weight, master.split.reach, summed=True):
        if len(found) >= master.params.bottlenecks or not context.running():
            break
        found.append(Widening(arcs, widened(arcs)))
    return found


def _by_cuts(master: Master) -> tuple[Floats, Saving]:
    """With one group of destinations, no road is needed both ways, so each arc has all that it could gain."""
    separator, capacity, seen = Separator(master), master.split.reach, set[bytes]()
    separator.separate_by_prices(capacity, master.dual.origin_prices, 1)
    separator.separate_by_flows(capacity)

    def saving(more: Floats) -> float:
        for _ in range(3):
            time = separator.time(capacity + more)
            if time >= separator.time(capacity) * (1 - SAME):
                break
            separator.separate_by_flows(capacity + more, seen)
            if separator.time(capacity + more) <= time:
                break
        return separator.time(capacity) - separator.time(capacity + more)

    return separator.pool.values(capacity), saving


def _by_trials(master: Master, context: Context) -> tuple[Floats, Saving]:
    base = converged(master, 1e-3 * master.horizon, context)

    def saving(more: Floats) -> float:
        graph = base.graph.with_capacity(base.graph.capacity + more)
        wider = replace(base, instance=replace(base.instance, graph=graph))
        return -delay(
            base, wider.with_primal(split=Split.of(graph, base.split.given, base.split.free)), -np.inf, context
        )[0]

    return base.arc_prices(), saving
