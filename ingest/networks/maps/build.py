"""From a map's ways to a network, by a profile."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....planner.errors import InputError
from ....planner.model import shapes
from ....planner.model.arrays import Flags, Floats, Ints, Texts
from ....planner.model.network import Junctions, Network, Roads
from ....planner.progress import Progress
from ... import limits
from ...files.grids import clean
from ..profiles import Profile, lies_in_nepal, load_profile
from . import access, notes, slopes, values
from .edges import Links, find_map_edges
from .pieces import Pieces, cut_ways, join_alike
from .reading import Reading, read_all
from .ways import Ways

CREDIT = "© OpenStreetMap contributors, ODbL"


@dataclass(frozen=True)
class _Readings:
    """The readings of many ways or pieces, held as the few distinct ones."""

    distinct: list[Reading]
    position: Ints

    def column(self, value: Callable[[Reading], Any], dtype: type | None = None) -> Any:
        return np.array([value(each) for each in self.distinct], dtype=dtype)[self.position]

    def sides(self, name: str, dtype: type = float) -> Any:
        """One column for each direction."""
        return self.column(lambda each: [getattr(side, name) for side in each.sides], dtype)


def build_network(ways: Ways, profile: Profile | None, heights: slopes.Heights | None, progress: Progress) -> Network:
    """With no profile, the map's place on Earth chooses one."""
    if np.isnan(ways.lon).all():
        raise InputError(f"{ways.label} has ways but none of their nodes, so the roads have no positions.")
    chosen = profile is None
    if profile is None:
        profile = load_profile("nepal" if lies_in_nepal(np.nanmedian(ways.lon), np.nanmedian(ways.lat)) else "general")
    progress("Reading the roads' tags")
    ways, readings, tallies = _read_roads(ways, profile)

    progress("Finding the junctions")
    barriers = [node for node, tags in ways.node_tags.items() if access.blocks(tags, profile)]
    pieces = cut_ways(ways, np.array(barriers, dtype=np.int64))
    if not len(pieces.way):
        reasons = " ".join([*notes.left_out(tallies), *notes.breaks(pieces)])
        raise InputError(f"{ways.label} holds no roads under the profile {profile.name}. {reasons}".strip())
    kept_nodes = [*ways.cut_nodes, *(node for node, tags in ways.node_tags.items() if "ele" in tags)]
    pieces = join_alike(pieces, _likeness(ways, readings), np.array(kept_nodes, dtype=np.int64))
    readings = replace(readings, position=readings.position[pieces.way])
    limits.check_roads(ways.label, int((readings.sides("lanes") > 0).sum()))
    junctions, ends, guessed_edges = _junctions(ways, pieces, readings)

    progress("Building the roads")
    slowing, slope_notes = _slowing(ways, pieces, readings, profile, heights)
    network = Network(junctions, _roads(ways, pieces, readings, ends, slowing), counts=profile.counts, credit=CREDIT)
    lines = [notes.profile_used(profile, chosen), *notes.sources(network), *slope_notes, *notes.left_out(tallies)]
    lines += [*ways.notes, *notes.breaks(pieces), *notes.passed_over(tallies), *notes.islands(network)]
    lines += notes.guessed_edges(guessed_edges)
    return replace(network, notes=tuple(lines))


def _read_roads(ways: Ways, profile: Profile) -> tuple[Ways, _Readings, notes.Tallies]:
    """The ways that are roads, and their readings."""
    outcomes, positions = read_all(ways.tags, profile)
    position = np.array(positions)
    is_road = np.array([isinstance(each, Reading) for each in outcomes])
    distinct = [each for each in outcomes if isinstance(each, Reading)]
    readings = _Readings(distinct, (np.cumsum(is_road) - 1)[position[is_road[position]]])
    return ways.select(is_road[position]), readings, list(zip(outcomes, np.bincount(position).tolist(), strict=True))


def _likeness(ways: Ways, readings: _Readings) -> Ints:
    """For each way and direction, a code that is equal only where the roads would be."""
    driving = _codes(each.as_driven(against=against) for each in readings.distinct for against in (False, True))
    naming = _codes(zip(_names(ways), _first_tag(ways, "ref"), strict=True))
    return driving.reshape(-1, 2)[readings.position] * len(naming) + naming[:, None]


def _codes(items: Iterable[Hashable]) -> Ints:
    codes: dict[Hashable, int] = {}
    return np.array([codes.setdefault(item, len(codes)) for item in items])


def _junctions(ways: Ways, pieces: Pieces, readings: _Readings) -> tuple[Junctions, tuple[Ints, Ints], int]:
    """The junctions in order of their ids, those at the two ends of each piece, and how many edges are guesses."""
    end_points = np.concatenate([pieces.first, pieces.last])
    nodes, mention, position = np.unique(pieces.node[end_points], return_index=True, return_inverse=True)
    points, ends = end_points[mention], (position[: len(pieces.way)], position[len(pieces.way) :])
    streets = zip(readings.column(lambda each: each.highway, object), _names(ways)[pieces.way], strict=True)
    one_way = (readings.sides("lanes") == 0).any(axis=1)
    links = Links(*ends, readings.column(lambda each: each.main), one_way, _codes(streets))
    edges = find_map_edges(ways, pieces, points, links)
    junctions = Junctions.of(
        [ways.node_names.get(node) or str(node) for node in nodes.tolist()],
        lon=pieces.lon[points],
        lat=pieces.lat[points],
        map_edge=edges.cut,
    )
    return junctions, ends, edges.guessed


def _slowing(
    ways: Ways, pieces: Pieces, readings: _Readings, profile: Profile, heights: slopes.Heights | None
) -> tuple[Floats, list[str]]:
    """Each piece's factors on its two times, from the best evidence of its slope that there is."""
    tagged = slopes.slowing(readings.column(lambda each: each.slope, float), profile.slopes)
    stated: Flags = readings.column(lambda each: each.slope_is_stated)
    known = {node: values.height(tags["ele"]) for node, tags in ways.node_tags.items() if "ele" in tags}
    start, end = (
        np.array([known.get(node) for node in pieces.node[points].tolist()], dtype=float)
        for points in (pieces.first, pieces.last)
    )
    evidence = {"a stated incline": np.where(stated, tagged, np.nan)}
    if heights:
        on_ground = readings.column(lambda each: each.on_ground)
        evidence["the elevation file"] = slopes.slowing_over_terrain(pieces, on_ground, heights, profile.slopes)
    evidence["the heights of junctions"] = slopes.slowing(
        slopes.slope_between(start, end, pieces.length), profile.slopes
    )
    evidence["incline=up or down"] = tagged
    slowing, lengths = np.full((2, len(pieces.way)), np.nan), {}
    for source, factors in evidence.items():
        fresh = np.isnan(slowing[0]) & np.isfinite(factors[0])
        slowing[:, fresh] = factors[:, fresh]
        lengths[source] = float(pieces.length[fresh].sum())
    level = float(pieces.length[np.isnan(slowing[0])].sum())
    return np.nan_to_num(slowing, nan=1.0).T, notes.slopes(lengths, level)


def _roads(ways: Ways, pieces: Pieces, readings: _Readings, ends: tuple[Ints, Ints], slowing: Floats) -> Roads:
    is_open = readings.sides("lanes") > 0
    piece, side = np.nonzero(is_open)
    position = np.where(is_open, np.cumsum(is_open).reshape(-1, 2) - 1, -1)
    length = pieces.length[piece].round(2)
    way = pieces.way[piece]
    id_parts = zip(ways.id[way].tolist(), pieces.number[piece].tolist(), side.tolist(), strict=True)
    return Roads.of(
        np.column_stack(ends)[piece, side],
        np.column_stack(ends)[piece, 1 - side],
        readings.sides("capacity")[piece, side],
        (length / (readings.sides("speed")[piece, side] / 3.6) * slowing[piece, side]).round(3),
        id=[f"w{each}-{count}{'r' * against}" for each, count, against in id_parts],
        opposite=position[piece, 1 - side],
        lanes=readings.sides("lanes")[piece, side],
        reversible=readings.column(lambda each: each.reversible)[piece],
        length=length,
        name=_names(ways)[way],
        ref=_first_tag(ways, "ref")[way],
        highway=readings.column(lambda each: each.highway, object)[piece],
        bridge=readings.column(lambda each: each.bridge)[piece],
        lanes_source=readings.sides("lanes_source", object)[piece, side],
        speed_source=readings.sides("speed_source", object)[piece, side],
        shape=_shapes(pieces, piece, side),
    )


def _names(ways: Ways) -> Texts:
    return _first_tag(ways, "name", "name:en", "alt_name")


def _first_tag(ways: Ways, *keys: str) -> Texts:
    found = [""] * len(ways.tags)
    for key in keys:
        found = [text or clean(tags.get(key, "")) for text, tags in zip(found, ways.tags, strict=True)]
    return np.array(found, dtype=object)


def _shapes(pieces: Pieces, piece: Ints, side: Ints) -> list[str]:
    points = shapes.encode(zip(pieces.lon.tolist(), pieces.lat.tolist(), strict=True)).split(",")
    spans = zip(pieces.first[piece].tolist(), pieces.last[piece].tolist(), side.tolist(), strict=True)
    return [
        ",".join(points[last - 1 : first : -1] if against else points[first + 1 : last])
        for first, last, against in spans
    ]
