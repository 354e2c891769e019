"""The best bound so far, improved on a second thread from the search's prices."""

from __future__ import annotations

from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, add_up
from ...context import Context
from ..instance.columns import Columns
from ..master.rounds import run
from ..master.state import Master
from ..params import Ramp
from .prover import Prover


class Proof:
    """Its work is collected at fixed points, so threads do not change the outcome."""

    def __init__(self, prover: Prover, executor: Executor, context: Context, known: float | None = None) -> None:
        """`known` is a time that was proved elsewhere."""
        self._prover, self._executor, self._context, self._instance = prover, executor, context, prover.instance
        self._pending: Future[None] | None = None
        self._correction = np.zeros(len(self._instance.vehicles))
        """Added to the origins' prices to rank them, and learnt from the cuts tried so far."""
        self._static: Master | None = None
        is_quickest = self._instance.is_quickest
        self._bound = max(prover.by_distance(), known or 0.0) if is_quickest else float(self._instance.vehicles.sum())

    def start(self, master: Master) -> None:
        self.bound()
        self._pending = self._executor.submit(self._improve, master)
        if self._context.threads == 1:
            self.bound()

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
            static = self._static_prices(master)
            if instance.is_quickest:
                self._bound = prover.time_by_prices(*static, self._bound, 2.04 * max(self._bound, master.horizon))
            else:
                self._bound = min(self._bound, prover.delivered_by_prices(*static))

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

    def _static_prices(self, master: Master) -> tuple[Floats, Floats]:
        """Prices of the static flow, averaged over rounds. Those of a flow over time let slow routes go free."""
        static = run(self._static or self._as_static(master), self._context, Ramp(30, 3, 10))
        recent: list[tuple[Floats, Floats]] = []

        def note(master: Master) -> Master:
            recent.append((master.arc_prices(), master.dual.room_prices.astype(float)))
            return master

        self._static = run(static, self._context, Ramp(20, 3, 1), after=note)
        prices, room_prices = (np.mean(each, axis=0) for each in zip(*recent, strict=True))
        return prices, room_prices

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
