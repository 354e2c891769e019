"""Ways cut into pieces that run from one junction to the next, and joined again where nothing changes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....planner.model.arrays import Flags, Floats, Ints
from ....planner.model.earth import great_circle
from .ways import Ways

# Two nodes can be drawn on the very same spot.
_SHORTEST = 0.1


@dataclass(frozen=True, eq=False)
class Pieces:
    way: Ints
    """Its position in `Ways`."""
    number: Ints
    """From 1, among the pieces of the ways with that id."""
    first: Ints
    """Its first and last points, as positions in the three columns below."""
    last: Ints
    node: Ints
    lon: Floats
    lat: Floats
    beside_gap: Ints
    """The nodes next to a node that the map lacks."""
    beside_barrier: Ints
    barriers: int
    broken_ways: int

    @cached_property
    def along(self) -> Floats:
        """Metres from the very first point. Only differences within a piece mean anything."""
        size = len(self.node)
        inside = np.cumsum(np.bincount(self.first, minlength=size) - np.bincount(self.last, minlength=size)) > 0
        steps = np.where(inside, great_circle(self.lon, self.lat, np.roll(self.lon, -1), np.roll(self.lat, -1)), 0)
        return np.cumsum(steps) - steps

    @cached_property
    def length(self) -> Floats:
        return np.maximum(self.along[self.last] - self.along[self.first], _SHORTEST)


def cut_ways(ways: Ways, barriers: Ints) -> Pieces:
    """Cut at every shared node and halfway round every loop. Break a way at missing nodes and at the barriers."""
    way = ways.way_of_point
    fresh = (np.diff(way, prepend=-1) != 0) | (np.diff(ways.node, prepend=0) != 0)
    way, node, lon, lat = way[fresh], ways.node[fresh], ways.lon[fresh], ways.lat[fresh]
    # Step i leads from point i to point i + 1.
    drawn = np.append(way[:-1] == way[1:], False)[: len(way)]
    missing = np.isnan(lon)
    blocked = np.isin(node, barriers) & (_steps_at(node, drawn) <= 2)
    leaves = drawn & ~(missing | blocked) & ~np.roll(missing | blocked, -1)
    arrives = np.roll(leaves, 1)
    junction = (leaves != arrives) | (_steps_at(node, leaves) > 2)

    first, last = np.flatnonzero(junction & leaves), np.flatnonzero(junction & arrives)
    loops = node[first] == node[last]
    junction[(first[loops] + last[loops]) // 2] = True
    first, last = np.flatnonzero(junction & leaves), np.flatnonzero(junction & arrives)

    way_id = ways.id[way[first]]
    return Pieces(
        way=way[first],
        number=np.arange(len(first)) - np.searchsorted(way_id, way_id) + 1,
        first=first,
        last=last,
        node=node,
        lon=lon,
        lat=lat,
        beside_gap=node[_beside(missing, drawn)],
        beside_barrier=node[_beside(blocked, drawn)],
        barriers=len(np.unique(node[blocked])),
        broken_ways=len(np.unique(way[missing])),
    )


def join_alike(pieces: Pieces, likeness: Ints, kept_nodes: Ints) -> Pieces:
    """Join pieces that meet end to end, with no third, and are alike in every way. So no narrow piece is hidden.

    `likeness` has a row for each way: what it is like to drive along it, and against it, as two codes. A chain keeps
    the way, the number and the direction of its earliest piece.
    """
    end_node = pieces.node[np.column_stack([pieces.first, pieces.last])].ravel()
    chains = _chains(_partners(end_node, likeness[pieces.way].ravel(), kept_nodes), end_node.tolist())
    leader, entry = np.array([(lead, entry) for lead, entries in chains for entry in entries]).T
    piece, against = np.divmod(entry, 2)
    leads = np.diff(leader, prepend=-1) != 0
    # Every piece but a chain's first leaves out the point that it shares with the one before.
    size = (pieces.last - pieces.first)[piece] + leads
    begin = np.cumsum(size) - size
    step = np.arange(size.sum()) - np.repeat(begin - ~leads, size)
    points = np.repeat(np.where(against, pieces.last[piece], pieces.first[piece]), size)
    points += step * np.repeat(1 - 2 * against, size)
    return replace(
        pieces,
        way=pieces.way[leader[leads]],
        number=pieces.number[leader[leads]],
        first=begin[leads],
        last=np.append(begin[leads][1:], len(points)) - 1,
        node=pieces.node[points],
        lon=pieces.lon[points],
        lat=pieces.lat[points],
    )


def _partners(end_node: Ints, entering: Ints, kept_nodes: Ints) -> list[int]:
    """For each end of a piece, the end that it may be joined to, or -1. Piece p has the ends 2p and 2p + 1."""
    order = np.argsort(end_node, kind="stable")
    nodes, begin, count = np.unique(end_node[order], return_index=True, return_counts=True)
    begin = begin[(count == 2) & ~np.isin(nodes, kept_nodes)]
    one, other = order[begin], order[begin + 1]
    alike = entering[one ^ 1] == entering[other]
    partner = np.full(len(end_node), -1)
    partner[one[alike]], partner[other[alike]] = other[alike], one[alike]
    return partner.tolist()


def _chains(partner: list[int], end_node: list[int]) -> list[tuple[int, list[int]]]:
    """Each chain's earliest piece, and the ends by which its pieces are entered, in order. None closes a loop."""
    taken = [False] * (len(partner) // 2)

    def onward(leaving: int, avoided: int) -> list[int]:
        entries = []
        while (entry := partner[leaving]) >= 0 and not taken[entry // 2] and end_node[entry ^ 1] != avoided:
            taken[entry // 2] = True
            entries.append(entry)
            leaving = entry ^ 1
        return entries

    chains = []
    for piece in range(len(taken)):
        if not taken[piece]:
            taken[piece] = True
            ahead = [2 * piece, *onward(2 * piece + 1, end_node[2 * piece])]
            behind = onward(2 * piece, end_node[ahead[-1] ^ 1])
            chains.append((piece, [entry ^ 1 for entry in reversed(behind)] + ahead))
    return chains


def _steps_at(node: Ints, leaves: Flags) -> Ints:
    """For each point, how many steps of any way touch its node."""
    _, same_node = np.unique(node, return_inverse=True)
    return np.bincount(same_node, weights=leaves.astype(int) + np.roll(leaves, 1)).astype(np.int64)[same_node]


def _beside(marked: Flags, drawn: Flags) -> Flags:
    return ~marked & ((drawn & np.roll(marked, -1)) | np.roll(drawn & marked, 1))
