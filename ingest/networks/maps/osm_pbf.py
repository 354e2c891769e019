"""OpenStreetMap's binary format."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import osmium

from ....planner.errors import InputError
from ....planner.progress import Progress
from ... import limits
from ...files import raw
from .ways import NODE_KEYS, Collector, Ways, box_shape


def read_osm_pbf(path: Path, progress: Progress) -> Ways:
    raw.check_file(path, limits.MAP_BYTES)
    collector, file = Collector(str(path)), osmium.io.File(str(path), "pbf")
    try:
        header = osmium.FileProcessor(file, osmium.osm.NOTHING).header
        if header.has_multiple_object_versions:
            raise InputError(f"{path} is a history file, with every past version of each road. Use a current extract.")
        _collect(file, collector, progress)
    except RuntimeError as error:
        raise InputError(f"{path} is truncated or is not an OpenStreetMap PBF file: {error}.") from None
    box = header.box()
    if not box.valid():
        return collector.ways()
    corners = box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat
    return replace(collector.ways(), extent=box_shape(corners))


def _collect(file: Any, collector: Collector, progress: Progress) -> None:
    """Nodes are read in a pass of their own, so that their place in the file does not matter."""
    progress("Reading the map's nodes")
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    for node in _objects(file, osmium.osm.NODE, locations, osmium.filter.KeyFilter(*NODE_KEYS)):
        collector.tag_node(node.id, dict(node.tags))
    has_negative_ids = False
    for count, way in enumerate(_objects(file, osmium.osm.WAY, osmium.filter.KeyFilter("highway", "route"), locations)):
        nodes = []
        for point in way.nodes:
            nodes.append(point.ref)
            if (location := point.location).valid():
                collector.add_node(point.ref, location.lon, location.lat)
            else:
                has_negative_ids |= point.ref < 0
        collector.add_way(way.id, nodes, dict(iter(way.tags)))
        if count % 20_000 == 0:
            progress(f"Reading the map's ways: {count:,}")
    kinds = osmium.filter.TagFilter(("type", "restriction"), ("type", "restriction:motorcar"))
    for relation in _objects(file, osmium.osm.RELATION, kinds):
        members = ((member.type, member.ref, member.role) for member in relation.members)
        collector.add_relation(relation.id, members, dict(relation.tags))
    # Osmium's index holds no negative ids, which editors give to whatever has not been uploaded.
    if has_negative_ids:
        for node in _objects(file, osmium.osm.NODE):
            if node.id < 0 and node.location.valid():
                collector.add_node(node.id, node.lon, node.lat)


def _objects(file: Any, kind: Any, *steps: Any) -> Any:
    processor = osmium.FileProcessor(file, kind)
    for step in steps:
        processor.with_filter(step)
    return processor
