"""What each arc can carry, and when, once some roads have given up lanes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.problem import Problem

_NOTHING = 1e-6


@dataclass(frozen=True, eq=False)
class Capacities:
    full: Floats
    kept: Floats
    """The part that needs no reversal."""
    lanes: Floats
    is_open: Flags
    closes: Floats
    steps: Floats
    shares: Floats
    """A car that enters from each of the `steps` on finds that share of `full`. It is NaN once the arc has closed."""

    @classmethod
    def of(cls, problem: Problem, given: Floats) -> Capacities:
        arcs, changes, full = problem.arcs, problem.shares, problem.arc_capacity(given)
        kept = arcs.capacity - np.append(given, 0 * given)
        kept, gained = (np.where(each > _NOTHING, each, 0.0) for each in (kept, full - kept))
        lanes = np.divide(given, problem.lane_capacity, out=np.zeros(len(given)), where=given > 0)
        lanes = np.append(problem.network.roads.lanes - lanes, 0 * given) + np.append(lanes, 0.0)[arcs.donor]
        last_entry = changes.open_between(kept, gained)[1]
        bounds = np.pad(changes.edges, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        shares = (changes.own * kept[:, None] + changes.gain * gained[:, None]) / np.maximum(full, _NOTHING)[:, None]
        shares[(bounds[:, :-1] >= last_entry[:, None]) | (bounds[:, 1:] <= 0)] = np.nan
        closes = np.maximum(last_entry + arcs.transit_time, 0.0)
        return cls(full, kept, lanes, arcs.usable & (kept + gained > 0), closes, bounds[:, :-1], shares)
