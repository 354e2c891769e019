"""Which side of the road traffic keeps to, where neither the scenario nor the profile says."""

import numpy as np

from ..model import shapes
from ..model.network import Network

_FORK = np.radians(75)
_MAJORITY = 2


def driving_side(network: Network) -> str:
    """Where a two-way road divides into two carriageways, as at a roundabout, the one that leaves shows the side.

    It is empty if the map has no clear majority of such forks.
    """
    roads, size = network.roads, len(network.junctions)
    at_tail, at_head = shapes.end_bearings(network)
    one_way, leaves, arrives = np.flatnonzero(roads.opposite < 0), np.zeros(size), np.zeros(size)
    leaves[roads.tail[one_way]], arrives[roads.head[one_way]] = at_tail[one_way], at_head[one_way]
    is_fork = np.bincount(roads.tail, minlength=size) == 2
    for end in (roads.tail, roads.head):
        is_fork &= np.bincount(end[one_way], minlength=size) == 1
    angle = ((leaves - arrives + np.pi) % (2 * np.pi) - np.pi)[is_fork]
    left, right = (np.count_nonzero((sign * angle > 0) & (sign * angle < _FORK)) for sign in (1, -1))
    return "left" if left > _MAJORITY * right + 1 else "right" if right > _MAJORITY * left + 1 else ""
