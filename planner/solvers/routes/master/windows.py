"""Pricing of departure windows: when is a given route worth more to its origin than it costs?"""

import numpy as np

from ....model.arrays import Floats, Ints
from ...jit import vector_kernel
from .descent import Pressures


@vector_kernel
def best_windows(
    first: Ints, arcs: Ints, time: Floats, row_of: Ints, prices: Pressures, width: float, latest: Floats,
    worth: Floats, delay: float, start: Floats, end: Floats, gain: Floats, profile: Pressures,
) -> None:  # fmt: skip
    """For each route, the window of whole buckets in which a unit of rate gains the most, and that gain.

    A vehicle is worth `worth`, less `delay` for each time unit that it leaves later. Gain for a unit of rate, not for
    a vehicle, favours long windows, and so few waves.
    """
    buckets = prices.shape[1]
    for j in range(len(latest)):
        slots = min(int(np.ceil(latest[j] / width)), buckets)
        for b in range(slots + 1):
            profile[b] = 0
        clock, between = 0.0, False
        for k in range(first[j], first[j + 1]):
            if row_of[arcs[k]] >= 0:
                row, offset = row_of[arcs[k]], np.uint64(clock / width + 1e-9)
                between |= clock / width - float(offset) > 1e-9
                for b in range(np.uint64(max(0, min(slots + 1, buckets - np.int64(offset))))):
                    profile[b] += prices[row, b + offset]
            clock += time[arcs[k]]
        gain[j], running, begin = 0.0, 0.0, 0
        for b in range(slots):
            if running < 0:
                running, begin = 0.0, b
            length = min(width, latest[j] - b * width)
            running += length * (worth[j] - delay * (b + 0.5) * width) - width * profile[b]
            # A wave that meets an arc between two boundaries reaches into one more bucket.
            closed = running - between * length * profile[b + 1]
            if closed > gain[j]:
                gain[j], start[j], end[j] = closed, begin * width, (b + 1) * width
