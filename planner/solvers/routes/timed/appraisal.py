"""What a corridor saves, by maximum flows over time that are kept up to date as lanes come and go.

It serves one group of destinations. The flows are on a few layers, so the figures are estimates.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.solution import Corridor
from ...context import Context
from .bounds import commodity_of
from .layers import Layered
from .state import Master
from .unwaiting import Unwaiting

_SHARES = (0.35, 0.75)
"""Besides the horizon, a flow is kept for the times by which these shares arrive."""
_NEARLY_ALL, _WELL_BEFORE = 0.999, 0.95
"""One more is kept for the end of the evacuation, where that is well before the horizon."""
_SOMEBODY = 0.5


class Appraiser:
    def __init__(self, master: Master, given: Floats, context: Context) -> None:
        self._timed, self._context, self._params = master.timed, context, master.params
        self._relaxation, self._given, traffic = (
            Unwaiting(master.roads, *commodity_of(master.timed)),
            given,
            master.traffic,
        )
        self._relaxation.rates = self._relaxation.rates_of(self._timed.roads(given))
        middles = traffic.arrivals - (traffic.waves.end - traffic.waves.start) / 2
        order, self._delivered = np.argsort(middles), max(float(traffic.waves.vehicles.sum()), 1e-9)
        arrived = np.cumsum(traffic.waves.vehicles[order]) / self._delivered
        self._times = [float(np.interp(share, arrived, middles[order])) for share in _SHARES if len(order)]
        by_end = np.argsort(traffic.arrivals)
        is_out = np.cumsum(traffic.waves.vehicles[by_end]) >= _NEARLY_ALL * self._delivered
        end = float(traffic.arrivals[by_end][is_out].min(initial=master.horizon))
        self._end = len(self._times)
        self._times += [end, master.horizon] if end < _WELL_BEFORE * master.horizon else [master.horizon]
        self._flows = [self._relaxation.coarse(time, master.params.appraisal_layers) for time in self._times]
        self._links = [np.argsort(self._relaxation.arcs[each.arc], kind="stable") for each in self._flows]
        self._arcs = [
            self._relaxation.arcs[each.arc[links]] for each, links in zip(self._flows, self._links, strict=True)
        ]
        self._is_pushed = [False] * len(self._flows)

    def reverse(self, given: Floats) -> None:
        for at, flow in enumerate(self._flows):
            self._is_pushed[at] &= not self._change(at, flow, given)
        self._given = given

    def widened(self, most: Floats) -> Floats:
        """The split with more lanes across each minimum cut at the horizon, for as long as they let more through."""
        flow, donors, relaxation = self._flows[-1], self._timed.graph.donors, self._relaxation
        best, least_left = self._given, np.inf
        for _ in range(self._params.widenings):
            stuck, given = flow.push(), self._given
            if flow.left * relaxation.unit < least_left - _SOMEBODY:
                best, least_left = given, flow.left * relaxation.unit
            crosses = np.zeros(len(self._timed.graph.tail), dtype=bool)
            crosses[
                relaxation.arcs[flow.arc[stuck[flow.head[flow.back[flow.slot]]] & ~stuck[flow.head[flow.slot]]]]
            ] = True
            more = (
                crosses[donors.gainer]
                & ~crosses[donors.loser]
                & (most > given)
                & ((donors.mirror < 0) | (given[donors.mirror] == 0))
            )
            if not more.any() or not self._context.running():
                break
            self.reverse(np.where(more, most, given))
        self.reverse(best)
        return best

    def weighed(self, donors: Ints, least: Floats) -> Corridor:
        """Against the same split with those donors giving only `least`."""
        without = self._given.copy()
        without[donors] = least[donors]
        caught, trial = self._lost(len(self._flows) - 1, without)
        rate = self._rate_behind(trial, donors, self._times[-1]) if caught > 1e-3 else np.inf
        if rate == 0 and caught >= _SOMEBODY and self._timed.static.is_quickest:
            return Corridor(donors, fewer_caught=caught)
        times, lost = self._times[: self._end + 1], caught
        if len(times) < len(self._times):
            lost, trial = self._lost(self._end, without)
            rate = self._rate_behind(trial, donors, times[-1]) if lost > 1e-3 else np.inf
        saving = lost / (rate or self._delivered / times[-1])
        losses = [0.0, *(self._lost(at, without)[0] for at in range(self._end)), lost]
        mean = float(np.trapezoid(losses, [0.0, *times]) + lost * saving / 2) / self._delivered
        return Corridor(donors, saving, mean, 0.0)

    def _lost(self, at: int, given: Floats) -> tuple[float, Layered]:
        flow = self._flows[at]
        if not self._is_pushed[at]:
            flow.push()
            self._is_pushed[at] = True
        trial = replace(flow, residual=flow.residual.copy(), balance=flow.balance.copy())
        if self._change(at, trial, given):
            trial.push()
        return max(trial.left - flow.left, 0.0) * self._relaxation.unit, trial

    def _change(self, at: int, flow: Layered, given: Floats) -> bool:
        """Whether the flow may no longer be a maximum."""
        donors, changed = self._timed.graph.donors, given != self._given
        arcs = np.unique([donors.loser[changed], donors.gainer[changed]])
        low, high = np.searchsorted(self._arcs[at], [arcs, arcs + 1])
        links = np.concatenate([self._links[at][:0], *(self._links[at][a:b] for a, b in zip(low, high, strict=True))])
        return flow.change(links, self._relaxation.rates_of(self._timed.roads(given)) / self._relaxation.unit)

    def _rate_behind(self, flow: Layered, donors: Ints, horizon: float) -> float:
        """How many more would get out for each unit of time past the horizon, from behind the corridor's own cut."""
        relaxation = self._relaxation
        stuck, tails = (
            np.append(flow.push(), False),
            flow.copy[self._timed.graph.tail[self._timed.graph.donors.gainer[donors]]],
        )
        start = np.zeros(len(flow.balance))
        start[tails[stuck[tails]]] = 1.0
        stuck = np.append(flow.push(start), False) if start.any() else stuck
        is_behind = stuck[flow.copy.max(axis=1)]
        enters = horizon - relaxation.to_go[relaxation.head] - relaxation.time
        is_open = (relaxation.edges[:, :-1] <= enters[:, None]) & (enters[:, None] + 1e-6 < relaxation.edges[:, 1:])
        rates = (
            relaxation.shares
            * relaxation.rates_of(self._timed.roads(self._given * ~np.isin(np.arange(len(self._given)), donors)))[
                :, None, :
            ]
        ).sum(axis=2)
        return float((rates * is_open)[is_behind[relaxation.tail] & ~is_behind[relaxation.head]].sum())
