"""What varies with time: how many vehicles are ready to leave, and how much each road carries."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints

Curve = tuple[tuple[float, float], ...]
"""The share that is ready, by the time since the order. Straight lines join its points, and it is 0 before them."""
AT_ONCE: Curve = ((0.0, 1.0),)


@dataclass(frozen=True, eq=False)
class Readiness:
    """For each origin."""

    vehicles: Floats
    begins: Floats
    """When its curve starts: the order, and then any walk."""
    curve: Ints
    curves: tuple[Curve, ...]

    def by(self, times: Floats | float) -> Floats:
        """The vehicles that are ready at those times, which have one row for each origin."""
        elapsed = (np.asarray(times).T - self.begins).T
        share = np.zeros(elapsed.shape)
        for number, curve in enumerate(self.curves):
            after, shares = np.transpose(curve)
            share[self.curve == number] = np.interp(elapsed[self.curve == number], after, shares, left=0.0)
        with np.errstate(invalid="ignore"):
            return np.where(share > 0, (share.T * self.vehicles).T, 0.0)

    @cached_property
    def first(self) -> Floats:
        """Nobody is ready before this."""
        waits = [max([curve[0][0], *(time for time, share in curve if share == 0)]) for curve in self.curves]
        return self.begins + np.array(waits)[self.curve]

    @cached_property
    def last(self) -> Floats:
        """When all are ready."""
        waits = [min(time for time, share in curve if share == 1) for curve in self.curves]
        return self.begins + np.array(waits)[self.curve]

    def take(self, origins: Ints) -> Readiness:
        return Readiness(self.vehicles[origins], self.begins[origins], self.curve[origins], self.curves)


@dataclass(frozen=True, eq=False)
class RoadChanges:
    """From `at` on, `road` keeps at most `factor` of its capacity. That holds for all who would still be on it then."""

    road: Ints
    at: Floats
    factor: Floats

    def closing_times(self, roads: int) -> Floats:
        closes = np.full(roads, np.inf)
        np.minimum.at(closes, self.road[self.factor == 0], self.at[self.factor == 0])
        return closes

    def pruned(self, roads: int) -> RoadChanges:
        """With each road's first closing, and only the narrowings before it."""
        closes = self.closing_times(roads)
        closed, narrowed = np.flatnonzero(closes < np.inf), (self.factor > 0) & (self.at < closes[self.road])
        return RoadChanges(
            np.append(self.road[narrowed], closed),
            np.append(self.at[narrowed], closes[closed]),
            np.append(self.factor[narrowed], np.zeros(len(closed))),
        )

    def padded(self, roads: int) -> tuple[Floats, Floats]:
        """The times and the factors, with a row for each road and one more for "no road"."""
        order = np.argsort(self.road, kind="stable")
        road = self.road[order]
        column = np.arange(len(road)) - np.searchsorted(road, road)
        shape = (roads + 1, column.max(initial=-1) + 1)
        at, factor = np.full(shape, np.inf), np.ones(shape)
        at[road, column], factor[road, column] = self.at[order], self.factor[order]
        return at, factor


@dataclass(frozen=True, eq=False)
class Shares:
    """For each arc, step functions of the time at which it is entered. Step k lies between `edges` k − 1 and k.

    The arc carries `own` times the capacity that it keeps, and `gain` times what it gets from a reversal.
    """

    edges: Floats
    own: Floats
    gain: Floats

    @classmethod
    def of(cls, changes: RoadChanges | None, transit_time: Floats, donor: Ints, setup_time: float) -> Shares:
        """For arcs numbered as in `Problem.arcs`. Reversed lanes close with either direction of their road."""
        roads, nothing = len(donor) // 2, np.zeros(0)
        at, factor = (changes or RoadChanges(nothing.astype(np.int64), nothing, nothing)).padded(roads)
        road, set_up = np.tile(np.arange(roads), 2), np.full((len(donor), 1), setup_time or -np.inf)
        own_at, donor_at = at[road] - transit_time[:, None], at[donor] - transit_time[:, None]
        edges = np.sort(np.hstack([own_at, donor_at, set_up]), axis=1)
        starts = np.hstack([np.full((len(donor), 1), -np.inf), edges])

        def left(times: Floats, factors: Floats) -> Floats:
            return np.where(times[:, None, :] <= starts[:, :, None], factors[:, None, :], 1.0).min(axis=2, initial=1.0)

        own = left(own_at, factor[road])
        return cls(edges, own, np.minimum(own, left(donor_at, factor[donor])) * (starts >= set_up))

    def take(self, arcs: Ints) -> Shares:
        """An arc of -1 never changes."""
        is_real = (arcs >= 0)[:, None]
        return Shares(
            *(
                np.where(is_real, each[arcs], other)
                for each, other in ((self.edges, np.inf), (self.own, 1), (self.gain, 1))
            )
        )

    def least(self, start: Floats, end: Floats) -> tuple[Floats, Floats]:
        """Each arc's two shares at their lowest between those times."""
        edges = np.pad(self.edges, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        within = np.minimum(edges[:, 1:], end[:, None]) > np.maximum(edges[:, :-1], start[:, None]) + 1e-9
        return self.own.min(axis=1, where=within, initial=1.0), self.gain.min(axis=1, where=within, initial=1.0)

    def open_between(self, kept: Floats, gained: Floats) -> tuple[Floats, Floats]:
        """The first and last times at which each arc can be entered. The last is −∞ for one that never can."""
        is_open = self.own * (kept > 0)[:, None] + self.gain * (gained > 0)[:, None] > 0
        edges = np.pad(self.edges, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        is_open &= edges[:, 1:] > edges[:, :-1]
        return np.where(is_open, edges[:, :-1], np.inf).min(axis=1), np.where(is_open, edges[:, 1:], -np.inf).max(
            axis=1
        )
