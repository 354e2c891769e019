"""When the delivered vehicles arrive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats
from ..model.record import ArrivalRow

CURVE_POINTS = 200


@dataclass(frozen=True, eq=False)
class Arrivals:
    """One or more waves, each arriving evenly from `first` to `last`; in discrete time, step by step."""

    first: Floats
    last: Floats
    vehicles: Floats
    discrete: bool

    def by(self, time: float) -> float:
        if self.discrete:
            share = (np.floor(time - self.first + 1e-9) + 1) / np.round(self.last - self.first + 1)
        else:
            share = (time - self.first) / (self.last - self.first)
        return float((np.clip(share, 0, 1) * self.vehicles).sum())

    def mean(self) -> float:
        return float(np.average((self.first + self.last) / 2, weights=self.vehicles))

    def time_to(self, share: float) -> float:
        """When that share of them has arrived."""
        wanted = share * self.vehicles.sum() * (1 - 1e-12)
        early, late = float(self.first.min()) - 1, float(self.last.max())
        while early < (middle := (early + late) / 2) < late and late - early > 1e-10:
            early, late = (early, middle) if self.by(middle) >= wanted else (middle, late)
        if not self.discrete:
            return late
        latest_step = np.minimum(self.first + np.floor(late - self.first + 2e-9), self.last)
        return float(latest_step[latest_step >= self.first].max())

    def curve(self) -> list[ArrivalRow]:
        """Every bend of the curve where there are few, and otherwise evenly spaced points on it."""
        finish = float(self.last.max())
        times = np.unique(np.concatenate([[0.0], self.first, self.last]))
        if self.discrete and finish < CURVE_POINTS:
            times = np.append(np.arange(np.ceil(finish)), finish)
        elif len(times) > CURVE_POINTS:
            times = np.linspace(0, finish, CURVE_POINTS)
        return [{"time": time, "vehicles": self.by(time)} for time in times.tolist()]
