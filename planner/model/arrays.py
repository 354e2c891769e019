"""Names for the array types of the model."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
"""Python strings; the empty string means that there is none."""


def add_up(group: Ints, values: Floats, groups: int = 0) -> Floats:
    """The sum of the values in each group. Unlike `np.bincount`, it gives floats even where there are none."""
    return np.bincount(group, values, groups).astype(float, copy=False)
