"""The relaxation in which vehicles wait only at home, so that a narrow road past a hazard holds them back in it."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ....model.solution import SHORTEST_WAVE
from ..params import Params
from .cuts import NEVER, Relaxation
from .instance import Roads
from .layers import Layered


class Unwaiting(Relaxation):
    """Each origin is a node of its own, and only those keep vehicles from one layer to the next.

    Vehicles can still pass the time by driving in circles, so it remains a relaxation of every plan.
    """

    def __init__(self, roads: Roads, origins: Ints, places: Ints, deadline: float) -> None:
        self._homes = 0
        super().__init__(roads, origins, places, deadline)
        nodes, start, end = len(self.to_go), self.ready.first, np.maximum(self.last_departure, self.ready.first)
        homes, self._homes, steps = nodes + np.arange(len(origins)), len(origins), self.shares.shape[1]
        self.to_go, self.earliest = np.append(self.to_go, self.to_go[self.source]), np.append(self.earliest, start)
        self.latest, self.is_live = np.append(self.latest, end), np.append(self.is_live, start < end)
        self.tail, self.head = np.append(self.tail, homes), np.append(self.head, self.source)
        self.time, self.arcs = np.append(self.time, 0 * start), np.append(self.arcs, np.full(len(homes), -1))
        self.edges = np.vstack([self.edges, np.column_stack([start, *[end] * steps])])
        self.shares = np.vstack([self.shares, np.ones((len(homes), steps, 2))])
        self.source, self.may_wait, self.rates = homes, np.arange(len(self.to_go)) >= nodes, self.rates_of(roads)

    def rates_of(self, roads: Roads) -> Floats:
        rates = super().rates_of(roads)
        rates[len(rates) - self._homes :] = self.ready.vehicles.sum() / SHORTEST_WAVE, 0.0
        return rates

    def for_ever(self, params: Params) -> tuple[Layered, float]:
        """With layers up to the last chance that has an end, and one more for all later times; and their length."""
        ends = (self.last_departure + self.to_go[self.source])[
            (self.last_departure < NEVER / 2) & self.is_live[self.source]
        ]
        layers = int(np.clip(params.unwaiting_copies // len(self.to_go), params.cut_layers, 2 * params.timed_buckets))
        times = np.linspace(0.0, 1.1 * ends.max(initial=SHORTEST_WAVE), layers + 1)
        return self.layered(np.append(times, 2 * NEVER) - self.to_go[:, None], 2 * NEVER), float(times[1])

    def lost(self, network: Layered, stuck: Flags) -> float:
        """The vehicles that the cut around those copies cannot let through, or that are ready too late for it."""
        return float(self.ready.vehicles.sum() - self.savable + self.unit * network.balance[stuck].sum())
