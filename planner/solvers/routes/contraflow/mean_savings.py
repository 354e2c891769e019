"""What a corridor takes off the mean arrival time, while the other reversals are held."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ..bounds.arrivals import ArrivalCurve
from ..bounds.parametric import SingleCommodity
from ..bounds.separation import Separator
from ..master.rounds import run
from ..master.state import Goal, Master, Split
from ..stages.trials import converged, delay
from .lanes import with_split, without


class MeanSavings:
    """From the arrival curve's cuts where everybody has the same destinations, and otherwise by trials."""

    def __init__(self, master: Master, tolerance: float, context: Context) -> None:
        self._tolerance, self._context, self._given, self._base = tolerance, context, master.split.given, master
        self._known: dict[bytes, float] = {}
        self._curve: ArrivalCurve | None = None
        if Separator.suits(master):
            self._curve = _curve(master, master.split.capacity)
        else:
            self._base = self._for_the_mean(master)

    def known(self, given: Floats, corridor: Ints) -> float | None:
        return self._known.get(corridor.tobytes()) if np.array_equal(given, self._given) else None

    def of(self, given: Floats, corridor: Ints, enough: float = 0.0) -> float:
        """A figure under `enough` may be rough."""
        if (known := self.known(given, corridor)) is not None:
            return known
        if not np.array_equal(given, self._given):
            self._given, self._known = given, {}
            if self._curve:
                self._curve.move_to(self._base.graph.capacity_with(given))
            else:
                self._base = self._for_the_mean(with_split(self._base, given))
        if self._curve:
            saving = self._curve.delay(self._base.graph.capacity_with(without(given, corridor)))
        else:
            saving = delay(self._base, with_split(self._base, without(given, corridor)), enough, self._context)[0]
        self._known[corridor.tobytes()] = saving
        return saving

    def _for_the_mean(self, master: Master) -> Master:
        if master.primal.pace is None:
            master = replace(master.paced(longest=np.inf), rounds=max(master.rounds, 1))
            master = master.with_settings(goal=Goal.COST).with_primal(scale=1.0)
            master = run(master, self._context, master.params.pacing)
        return converged(master, self._tolerance, self._context)


def mean_could_gain(master: Master, wider: Split | None = None) -> bool:
    """Whether those lanes, or else all, might bring the mean forward notably. Only one group lets that be ruled out."""
    if not Separator.suits(master):
        return True
    graph = master.graph
    curve = _curve(master, (wider or Split.of(graph, 0 * graph.spare, graph.spare > 0)).reach)
    return curve.delay(master.split.capacity) > master.params.least_mean_gain * curve.mean()


def _curve(master: Master, capacity: Floats) -> ArrivalCurve:
    instance, flow = master.instance, master.columns.arc_totals(master.columns.vehicles, len(capacity))
    return ArrivalCurve(
        SingleCommodity.of(instance, instance.groups[0], instance.vehicles), capacity, flow, master.estimate()
    )
