"""The best bound so far, improved on a second thread from the search's prices."""

from __future__ import annotations

from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats
from .bounds import Prover
from .clock import Clock
from .columns import Columns, add_up
from .descent import Pressures
from .relaxation import Relaxation
from .rounds import run
from .schedule import Schedule
from .task import Task


class Proof:
    """Its work is collected at fixed points, so threads do not change the outcome."""

    def __init__(self, prover: Prover, executor: Executor, clock: Clock, *, beside: bool) -> None:
        self._beside = beside
        self._prover, self._executor, self._clock = prover, executor, clock
        self._pending: Future[None] | None = None
        self._correction = np.zeros(len(prover.task.vehicles))
        self._static: Relaxation | None = None
        self._quickest = prover.task.horizon is None
        self._bound = prover.by_distance() if self._quickest else float(prover.task.vehicles.sum())

    def start(self, relaxation: Relaxation) -> None:
        self.bound()
        self._pending = self._executor.submit(self._improve, relaxation.copy())
        if not self._beside:
            self.bound()

    def raise_to(self, bound: float) -> None:
        """Take a time that was proved elsewhere."""
        self._bound = max(self.bound(), bound)

    def bound(self) -> float:
        if self._pending:
            self._pending.result()
        return self._bound

    def gap(self, schedule: Schedule) -> float:
        if self._quickest:
            return schedule.time / self.bound() - 1
        return (self.bound() + 1e-9) / (schedule.delivered + 1e-9) - 1

    def _improve(self, relaxation: Relaxation) -> None:
        prover, task = self._prover, self._prover.task
        room_prices = relaxation.room_prices.astype(float)
        prices = relaxation.origin_prices
        ranking = prices + self._correction
        columns = relaxation.columns
        paid = np.bincount(columns.place, columns.vehicles * columns.sums(relaxation.arc_prices()))
        slowest = int(paid.argmax())
        high = max(1.02 * relaxation.horizon, 1.02 * self._bound)
        if self._quickest:
            low = max(self._bound, 0.85 * relaxation.horizon)  # The chord is tighter over a short range.
            for step in range(8):
                found, better_ranking = prover.time_by_cuts(ranking, room_prices, slowest, low, high)
                if found > low:
                    self._bound = found
                if step and not self._clock.running():
                    break
                if found >= high * (1 - 1e-9):
                    low, high = high, max(1.2 ** (2**step) * high, 1.02 * relaxation.estimate())
                elif self._bound < low:
                    low, high = self._bound, low
                else:
                    break
        else:
            found, better_ranking = prover.delivered_by_cuts(ranking, room_prices, slowest)
            self._bound = min(self._bound, found, prover.delivered_by_prices(relaxation.arc_prices(), room_prices))
        self._correction = better_ranking - prices
        if len(task.targets) > 1 or task.is_crowded or prover.is_rationed:
            static = self._static_prices(relaxation)
            if self._quickest:
                self._bound = prover.time_by_prices(*static, self._bound, 2 * max(high, relaxation.horizon))
            else:
                self._bound = min(self._bound, prover.delivered_by_prices(*static))

    def _static_prices(self, relaxation: Relaxation) -> tuple[Floats, Floats]:
        """Prices of the static flow: those of a flow over time let slow routes go free, and prove less."""
        if self._static is None:
            self._static = static = relaxation.copy()
            static.task = replace(self._prover.task, graph=static.task.graph)
            static.is_static, static.haste, static.thrift = True, 1e-4, 0.0
            static.columns = _without_storage(static.columns, static.task)
            if self._prover.is_rationed and static.free.any():
                self._ration(static)
        static = self._static
        run(static, self._clock, 30, (3, 10))
        recent: list[tuple[Floats, Pressures]] = []
        run(static, self._clock, 20, (3, 1), each=lambda: recent.append((static.arc_prices(), static.room_prices)))
        prices, room_prices = (np.mean(each, axis=0, dtype=float) for each in zip(*recent, strict=True))
        return prices, room_prices

    def _ration(self, static: Relaxation) -> None:
        """Charge for length, in proportion to the share of a road that is reversed, until the budget is met."""
        budget = max(self._prover.max_km, 1e-3)
        for_unit, for_km = self._prover.lengths / np.maximum(static.task.graph.spare, 1e-12), 0.05 / budget

        def recharge() -> None:
            nonlocal for_km
            if static.lane_charge.any():
                for_km = min(for_km * float(np.clip(for_unit @ static.given / budget, 0.5, 2.0)) ** 0.15, 1 / budget)
            static.lane_charge = for_km * for_unit * static.worth / static.horizon

        recharge()
        static.dual_step = 0.1
        run(static, self._clock, 150, (0.3, 3), each=recharge)


def _without_storage(columns: Columns, task: Task) -> Columns:
    stored = (columns.charge > 0) & (columns.place != task.home)
    if not stored.any():
        return columns
    back = add_up(columns.origin[stored], columns.vehicles[stored], len(task.vehicles))
    return Columns.joined(columns.take(~stored), replace(task.staying(), vehicles=back)).merged()
