"""The best bound so far, improved on a second thread from the search's prices."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial

import numpy as np

from ....model.arrays import Floats, add_up
from ...context import Context
from ..instance.columns import Columns
from ..master.rounds import run
from ..master.state import Master
from ..params import Ramp
from .expanded import time_by_expansion
from .prover import Prover


class Proof:
    """Its work is collected at fixed points, so threads do not change the outcome."""

    def __init__(self, prover: Prover, executor: Executor, context: Context, known: float | None = None) -> None:
        """`known` is a time that was proved elsewhere."""
        self._prover, self._executor, self._context, self._instance = prover, executor, context, prover.instance
        self._pending: Future[None] | None = None
        self._correction = np.zeros(len(self._instance.vehicles))
        """Added to the origins' prices to rank them, and learnt from the cuts tried so far."""
        self._tried_at: float | None = None
        self._static: Master | None = None
        is_quickest = self._instance.is_quickest
        self._bound = max(prover.by_distance(), known or 0.0) if is_quickest else float(self._instance.vehicles.sum())

    @property
    def may_stay(self) -> float:
        return self._instance.may_stay

    def start(self, master: Master) -> None:
        """Look for a better bound from the master's prices. After a try in vain, the next call is passed over."""
        bound = self.bound()
        was_in_vain = self._tried_at is not None and abs(bound - self._tried_at) < 1e-4 * bound
        self._tried_at = None if was_in_vain else bound
        if not was_in_vain:
            self._submit(partial(self._improve, master))

    def pursue(self, lower_bound: Callable[[], float]) -> None:
        """Work out a bound on the time by another argument."""

        def work() -> None:
            self._bound = max(self._bound, lower_bound())

        self._submit(work)

    def _submit(self, work: Callable[[], None]) -> None:
        self.bound()
        self._pending = self._executor.submit(work)
        if self._context.threads == 1:
            self.bound()

    def try_expansion(self, master: Master, time: float) -> None:
        """Try time-varying potentials against a plan of that time, where they are quick to find and may help."""
        instance, params, columns = self._instance, master.params, master.columns
        is_suited = (
            params.expansion_bound and instance.is_quickest and not instance.may_stay and len(instance.groups) > 1
        )
        if not is_suited or len(instance.groups) * len(instance.graph.tail) > params.expansion_work:
            return
        # Arcs that take less than a step blur the potentials.
        if columns.vehicles @ columns.transit / (columns.vehicles @ columns.sizes) > time / params.expansion_steps:
            horizon = max(time / 1.02, (time + self.bound()) / 2)
            self.take(time_by_expansion(self._prover, horizon, params, self._context))

    def allow_one_route(self) -> None:
        if self._instance.is_quickest:
            self.take(self._prover.by_single_routes())

    def take(self, bound: float) -> None:
        """One that was proved elsewhere."""
        self._bound = (max if self._instance.is_quickest else min)(self.bound(), bound)

    def bound(self) -> float:
        if self._pending:
            self._pending.result()
        return self._bound

    def gap(self, achieved: float) -> float:
        if self._instance.is_quickest:
            return achieved / self.bound() - 1
        return (self.bound() + 1e-9) / (achieved + 1e-9) - 1

    def _improve(self, master: Master) -> None:
        prover, instance, columns = self._prover, self._instance, master.columns
        room_prices, ranking = master.dual.room_prices.astype(float), master.dual.origin_prices + self._correction
        slowest = int(np.bincount(columns.place, columns.vehicles * columns.sums(master.arc_prices())).argmax())
        if instance.is_quickest:
            ranking = self._bracket_by_cuts(master, ranking, room_prices, slowest)
        else:
            found, ranking = prover.delivered_by_cuts(ranking, room_prices, slowest)
            self._bound = min(self._bound, found, prover.delivered_by_prices(master.arc_prices(), room_prices))
        self._correction = ranking - master.dual.origin_prices
        if master.params.price_bounds and (len(instance.groups) > 1 or instance.is_crowded or prover.is_rationed):
            self._static, prices, room_prices = averaged_prices(self._static or self._as_static(master), self._context)
            if instance.is_quickest:
                self._bound = prover.time_by_prices(
                    prices, room_prices, self._bound, 2.04 * max(self._bound, master.horizon)
                )
            else:
                self._bound = min(self._bound, prover.delivered_by_prices(prices, room_prices))

    def _bracket_by_cuts(self, master: Master, ranking: Floats, room_prices: Floats, slowest: int) -> Floats:
        """Move a range of horizons until the cuts' bound falls inside it. The chord is tighter over a short range."""
        low, high = max(self._bound, 0.85 * master.horizon), 1.02 * max(master.horizon, self._bound)
        for step in range(8):
            found, better_ranking = self._prover.time_by_cuts(ranking, room_prices, slowest, low, high)
            self._bound = found if found > low else self._bound
            if found >= high * (1 - 1e-9):
                low, high = high, max(1.2 ** (2**step) * high, 1.02 * master.estimate())
            elif self._bound < low:
                low, high = self._bound, low
            else:
                break
            if step and not self._context.running():
                break
        return better_ranking

    def _as_static(self, master: Master) -> Master:
        instance, columns = replace(self._instance, graph=master.graph), master.columns
        if (stored := (columns.charge > 0) & (columns.place != instance.home)).any():
            back = add_up(columns.origin[stored], columns.vehicles[stored], len(instance.vehicles))
            columns = Columns.joined(columns.take(~stored), replace(instance.staying(), vehicles=back)).merged()
        static = replace(master, instance=instance).with_primal(columns=columns)
        static = static.with_settings(is_static=True, travel_weight=1e-4, sparsity_weight=0.0)
        return self._within_budget(static) if self._prover.is_rationed and static.split.free.any() else static

    def _within_budget(self, static: Master) -> Master:
        """Lagrangian relaxation of `max_km`: a charge on the share of each road's length that is reversed."""
        budget = max(self._prover.max_km, 1e-3)
        km_a_unit, for_km = self._prover.lengths / np.maximum(static.graph.spare, 1e-12), 0.05 / budget

        def recharged(master: Master) -> Master:
            nonlocal for_km
            if master.settings.lane_charge.any():
                excess = float(np.clip(km_a_unit @ master.split.given / budget, 0.5, 2.0))
                for_km = min(for_km * excess**0.15, 1 / budget)
            return master.with_settings(lane_charge=for_km * km_a_unit * master.dual.worth / master.horizon)

        return run(recharged(static).with_settings(dual_step=0.1), self._context, Ramp(150, 0.3, 3), after=recharged)


def averaged_prices(static: Master, context: Context) -> tuple[Master, Floats, Floats]:
    """More rounds of a static flow, and the prices of its arcs and places averaged over the last of them.

    The prices of a flow over time would let slow routes go free, and prove less.
    """
    recent: list[tuple[Floats, Floats]] = []

    def note(master: Master) -> Master:
        recent.append((master.arc_prices(), master.dual.room_prices.astype(float)))
        return master

    static = run(run(static, context, static.params.static_flow), context, static.params.averaging, after=note)
    prices, room_prices = (np.mean(each, axis=0) for each in zip(*recent, strict=True))
    return static, prices, room_prices
