"""From a map's ways to a network, by a profile."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ....planner.errors import InputError
from ....planner.model import shapes
from ....planner.model.arrays import Flags, Floats, Ints, Texts
from ....planner.model.earth import METRES_PER_DEGREE
from ....planner.model.network import Junctions, Network, Roads
from ....planner.places.cover import outline
from ....planner.progress import Progress
from ... import limits
from ..profiles import Profile, lies_in_nepal, load_profile
from . import marks, naming, notes, obstacles, slopes, values
from .edges import Links, MapEdges, find_map_edges
from .pieces import Pieces, cut_ways, join_alike
from .reading import Reading, read_all
from .ways import Ways

_PAST_THE_CUT = 150.0
"""Metres. Streets that cross a cut are kept whole, so the first homes beyond it are on the map."""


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
    highways = ways
    ways, readings, tallies = _read_roads(highways, profile)

    progress("Finding the junctions")
    barriers = [node for node, tags in ways.node_tags.items() if obstacles.blocks(tags, profile)]
    pieces = cut_ways(ways, np.array(barriers, dtype=np.int64))
    if not len(pieces.way):
        reasons = " ".join([*notes.left_out(tallies), *notes.breaks(pieces)])
        raise InputError(f"{ways.label} holds no roads under the profile {profile.name}. {reasons}".strip())
    bans, own_names = marks.TurnBans(ways, profile), naming.own_names(ways.tags)
    kept_nodes = [*ways.cut_nodes, *bans.junctions, *(node for node, tags in ways.node_tags.items() if "ele" in tags)]
    pieces = join_alike(pieces, _likeness(ways, own_names, readings), np.array(kept_nodes, dtype=np.int64))
    readings = replace(readings, position=readings.position[pieces.way])
    limits.check_roads(ways.label, int((readings.sides("lanes") > 0).sum()))
    junctions, ends, edges = _junctions(ways, highways, own_names, pieces, readings)

    progress("Building the roads")
    slowing, slope_notes = _slowing(ways, pieces, readings, profile, heights)
    roads = _roads(ways, pieces, readings, ends, slowing, bans, profile)
    network = Network(junctions, roads, counts=profile.counts, credit=ways.credit, drives_on=profile.drives_on or "")
    lines = [notes.profile_used(profile, chosen), *notes.sources(network), *slope_notes, *notes.left_out(tallies)]
    lines += [*ways.notes, *notes.breaks(pieces), *notes.passed_over(tallies), *notes.islands(network)]
    lines += [*notes.marks(network, bans.unread), *notes.guessed_edges(int(edges.guessed.sum()))]
    extent = edges.extent
    # Some files state bounds that hold none of their roads.
    if extent is None or not shapely.intersects_xy(extent, junctions.lon, junctions.lat).any():
        extent = outline(network)
    else:
        extent = extent.buffer(_PAST_THE_CUT / METRES_PER_DEGREE, join_style="mitre")
    return replace(network, notes=tuple(lines), extent=shapely.to_wkt(extent, rounding_precision=6))


def _read_roads(ways: Ways, profile: Profile) -> tuple[Ways, _Readings, notes.Tallies]:
    """The ways that are roads, and their readings."""
    outcomes, positions = read_all(ways.tags, profile)
    position = np.array(positions)
    is_road = np.array([isinstance(each, Reading) for each in outcomes])
    distinct = [each for each in outcomes if isinstance(each, Reading)]
    readings = _Readings(distinct, (np.cumsum(is_road) - 1)[position[is_road[position]]])
    return ways.select(is_road[position]), readings, list(zip(outcomes, np.bincount(position).tolist(), strict=True))


def _likeness(ways: Ways, names: Texts, readings: _Readings) -> Ints:
    """For each way and direction, a code that is equal only where the roads would be."""
    driving = _codes(each.as_driven(against=against) for each in readings.distinct for against in (False, True))
    street = _codes(zip(names, naming.first_tag(ways.tags, "ref"), strict=True))
    return driving.reshape(-1, 2)[readings.position] * len(street) + street[:, None]


def _codes(items: Iterable[Hashable]) -> Ints:
    codes: dict[Hashable, int] = {}
    return np.array([codes.setdefault(item, len(codes)) for item in items])


def _junctions(
    ways: Ways, highways: Ways, names: Texts, pieces: Pieces, readings: _Readings
) -> tuple[Junctions, tuple[Ints, Ints], MapEdges]:
    """The junctions in order of their ids, those at the two ends of each piece, and where the map was cut."""
    end_points = np.concatenate([pieces.first, pieces.last])
    nodes, mention, position = np.unique(pieces.node[end_points], return_index=True, return_inverse=True)
    points, ends = end_points[mention], (position[: len(pieces.way)], position[len(pieces.way) :])
    streets = zip(readings.column(lambda each: each.highway, object), names[pieces.way], strict=True)
    one_way = (readings.sides("lanes") == 0).any(axis=1)
    links = Links(*ends, readings.column(lambda each: each.main), one_way, _codes(streets))
    edges = find_map_edges(ways, highways, pieces, points, links)
    junctions = Junctions.of(
        [ways.node_names.get(node) or str(node) for node in nodes.tolist()],
        lon=pieces.lon[points],
        lat=pieces.lat[points],
        map_edge=edges.cut,
        edge_guessed=edges.guessed,
        ferry_slip=edges.ferry_slip,
    )
    return junctions, ends, edges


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


def _roads(
    ways: Ways,
    pieces: Pieces,
    readings: _Readings,
    ends: tuple[Ints, Ints],
    slowing: Floats,
    bans: marks.TurnBans,
    profile: Profile,
) -> Roads:
    is_open = readings.sides("lanes") > 0
    piece, side = np.nonzero(is_open)
    position = np.where(is_open, np.cumsum(is_open).reshape(-1, 2) - 1, -1)
    length = pieces.length[piece].round(2)
    way = pieces.way[piece]
    id_parts = zip(ways.id[way].tolist(), pieces.number[piece].tolist(), side.tolist(), strict=True)
    ids = [f"w{each}-{count}{'r' * against}" for each, count, against in id_parts]
    name, other_names = naming.street_names(ways.tags)
    cautions = readings.column(lambda each: ";".join(sorted(each.cautions)), object)
    for marked, more in marks.node_cautions(ways, pieces, profile).items():
        cautions[marked] = ";".join(sorted(more.union(cautions[marked].split(";")) - {""}))
    return Roads.of(
        np.column_stack(ends)[piece, side],
        np.column_stack(ends)[piece, 1 - side],
        readings.sides("capacity")[piece, side],
        (length / (readings.sides("speed")[piece, side] / 3.6) * slowing[piece, side]).round(3),
        id=ids,
        opposite=position[piece, 1 - side],
        lanes=readings.sides("lanes")[piece, side],
        reversible=readings.column(lambda each: each.reversible)[piece],
        length=length,
        name=name[way],
        names=other_names[way],
        ref=naming.first_tag(ways.tags, "ref")[way],
        highway=readings.column(lambda each: each.highway, object)[piece],
        bridge=readings.column(lambda each: each.bridge)[piece],
        lanes_source=readings.sides("lanes_source", object)[piece, side],
        speed_source=readings.sides("speed_source", object)[piece, side],
        shape=_shapes(pieces, piece, side),
        cautions=cautions[piece],
        frontage=readings.column(lambda each: each.frontage)[piece],
        control=marks.controls(ways, pieces)[piece, side] if profile.counts == "vehicles" else "",
        banned_turns=bans.of_roads(pieces, position, ids),
    )


def _shapes(pieces: Pieces, piece: Ints, side: Ints) -> list[str]:
    points = shapes.encode(zip(pieces.lon.tolist(), pieces.lat.tolist(), strict=True)).split(",")
    spans = zip(pieces.first[piece].tolist(), pieces.last[piece].tolist(), side.tolist(), strict=True)
    return [
        ",".join(points[last - 1 : first : -1] if against else points[first + 1 : last])
        for first, last, against in spans
    ]
