"""What a map's nodes and relations say of its roads: fords and gates, signals and signs, and banned turns."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from ....planner.model.arrays import Ints, Texts
from ..profiles import Profile
from . import obstacles, values
from .access import word
from .pieces import Pieces
from .ways import Restriction, Ways

_CONTROLS = {"give_way": "give_way", "stop": "stop", "traffic_signals": "signals"}
"""The weakest first."""
_APPROACH = 40.0
"""Metres. A signal or a sign this near a junction is that junction's, and any other is a crossing's."""

Path = tuple[int, ...]
"""Nodes, from the last before a turn to the first after it."""


def node_cautions(ways: Ways, pieces: Pieces, profile: Profile) -> dict[int, set[str]]:
    """For the pieces that have any."""
    marked = {node: mark for node, tags in ways.node_tags.items() if (mark := obstacles.node_caution(tags, profile))}
    found = defaultdict(set)
    for piece, point in _pieces_at(pieces, list(marked)):
        found[piece].add(marked[int(pieces.node[point])])
    return found


def controls(ways: Ways, pieces: Pieces) -> Texts:
    """What traffic meets at the end of each piece: a column for driving along it, and one for against."""
    signs = {node: tags for node, tags in ways.node_tags.items() if word(tags, "highway") in _CONTROLS}
    found, strength = np.zeros((len(pieces.way), 2), dtype=np.int64), {key: at for at, key in enumerate(_CONTROLS, 1)}
    for piece, point in _pieces_at(pieces, list(signs)):
        tags = signs[int(pieces.node[point])]
        ends = pieces.along[[pieces.last[piece], pieces.first[piece]]]
        ahead = np.abs(ends - pieces.along[point])
        # Signs stand before a junction and not after it, so the nearer end is the one that it guards.
        if ahead[side := int(ahead.argmin())] <= _APPROACH:
            found[piece, side] = max(found[piece, side], strength[word(tags, "highway")])
    return np.array(["", *_CONTROLS.values()], dtype=object)[found]


def _pieces_at(pieces: Pieces, nodes: list[int]) -> Iterator[tuple[int, int]]:
    """Each point that is one of the nodes, with its piece. Joined pieces share no point."""
    points = np.flatnonzero(np.isin(pieces.node, nodes))
    return zip(np.searchsorted(pieces.last, points).tolist(), points.tolist(), strict=True)


class TurnBans:
    """A map's turn restrictions, as paths of nodes, until the roads have their ids."""

    def __init__(self, ways: Ways, profile: Profile) -> None:
        self._ways, self._first = ways, np.cumsum(ways.size) - ways.size
        self.banned: list[Path] = []
        self.only: list[Path] = []
        self.unread = 0
        """Restrictions whose members are all roads, but do not meet."""
        for restriction in ways.restrictions if profile.counts == "vehicles" else ():
            rule = _rule(restriction, profile)
            members = [*restriction.from_ways, *restriction.via_ways, *restriction.to_ways]
            if rule.startswith(("no_", "only_")) and all(self._nodes(way) for way in members):
                paths = list(self._paths(restriction))
                (self.only if rule.startswith("only_") else self.banned).extend(paths)
                self.unread += not paths

    @property
    def junctions(self) -> list[int]:
        """The nodes that must stay junctions, or the ban could not be stated."""
        return [path[1] for path in self.banned if path[0] != path[2]]

    def of_roads(self, pieces: Pieces, road_of: Ints, ids: list[str]) -> Texts:
        """Each road's `banned_turns`. `road_of` is each piece's road along it and against it, or -1."""
        leaving: dict[int, dict[int, int]] = defaultdict(dict)
        for piece, point in _pieces_at(pieces, [node for path in self.banned + self.only for node in path]):
            for side, (step, end) in enumerate(((1, pieces.last[piece]), (-1, pieces.first[piece]))):
                if point != end and road_of[piece, side] >= 0:
                    leaving[int(pieces.node[point])][int(pieces.node[point + step])] = int(road_of[piece, side])
        instead = [(*path[:-1], other) for path in self.only for other in leaving[path[-2]] if other != path[-1]]
        bans = defaultdict(set)
        for path in self.banned + instead:
            roads = [road for road, _ in groupby(leaving[here].get(there, -1) for here, there in pairwise(path))]
            if len(roads) > 1 and -1 not in roads:
                bans[roads[0]].add(tuple(ids[road] for road in roads[1:]))
        column = np.full(len(ids), "", dtype=object)
        column[list(bans)] = [json.dumps(sorted(each)) for each in bans.values()]
        return column

    def _nodes(self, way: int) -> list[int]:
        at = int(np.searchsorted(self._ways.id, way))
        if at == len(self._ways.id) or self._ways.id[at] != way:
            return []
        return [node for node, _ in groupby(self._ways.node[self._first[at] :][: self._ways.size[at]].tolist())]

    def _paths(self, restriction: Restriction) -> Iterator[Path]:
        vias = [restriction.via_nodes[:1]] if restriction.via_nodes else self._chains(restriction.via_ways)
        for via in vias:
            before = [node for way in restriction.from_ways for node in self._beside(way, via[0])]
            after = [node for way in restriction.to_ways for node in self._beside(way, via[-1])]
            yield from ((first, *via, last) for first in before for last in after)

    def _beside(self, way: int, node: int) -> list[int]:
        """A member must end at the turn. One that runs through it does not say from which side."""
        nodes = self._nodes(way)
        return [line[1] for line in (nodes, nodes[::-1]) if len(line) > 1 and line[0] == node]

    def _chains(self, via_ways: list[int]) -> list[list[int]]:
        """The ways end to end, in both directions, or nothing if they do not join."""
        if not (rest := [self._nodes(way) for way in via_ways]):
            return []
        chain = rest.pop()
        for _ in range(2 * len(rest) + 1):
            joining = (line for each in rest for line in (each, each[::-1]) if line[0] == chain[-1])
            if line := next(joining, None):
                rest.remove(line if line in rest else line[::-1])
                chain = chain + line[1:]
            else:
                chain = chain[::-1]
        return [] if rest else [chain, chain[::-1]]


def _rule(restriction: Restriction, profile: Profile) -> str:
    """What it says for cars, such as `no_left_turn`. A ban for some hours counts, since police must still allow it."""
    tags, modes = restriction.tags, [mode for mode in profile.access_tags if mode != "access"]
    is_for_cars = word(tags, "type").partition(":")[2] in ("", *modes)
    if not is_for_cars or not set(values.parts(tags.get("except", ""))).isdisjoint(modes):
        return ""
    keys = [*(f"restriction:{mode}" for mode in modes), "restriction", "restriction:conditional"]
    return next((word(tags, key) for key in keys if key in tags), "")
