"""Which junctions can be driven to from which, in NumPy alone."""

import numpy as np

from ..model.arrays import Flags, Ints


class Reach:
    """Searches along arcs from `start` to `end`. Pass the heads as `start` to search against the traffic."""

    def __init__(self, start: Ints, end: Ints, through: Flags) -> None:
        self._ends = end[np.argsort(start, kind="stable")]
        self._degree = np.bincount(start, minlength=len(through))
        self._first = np.cumsum(self._degree) - self._degree
        self._through = through

    def from_junctions(self, seeds: Ints, stopping_at: Flags | None = None) -> Flags:
        """The seeds, and all that they lead to. The search does not go on from a junction that is not `through`."""
        through = self._through if stopping_at is None else self._through & ~stopping_at
        found = np.zeros(len(through), dtype=bool)
        found[seeds] = True
        slot = np.empty(len(found), dtype=np.int64)
        frontier = np.flatnonzero(found)
        while len(frontier):
            degree = self._degree[frontier]
            shift = self._first[frontier] - (np.cumsum(degree) - degree)
            ends = self._ends[np.repeat(shift, degree) + np.arange(degree.sum())]
            ends = ends[~found[ends]]
            found[ends] = True
            # Of the copies of a junction, only the last keeps its slot: `np.unique` without the sort.
            slot[ends] = order = np.arange(len(ends))
            frontier = ends[(slot[ends] == order) & through[ends]]
        return found
