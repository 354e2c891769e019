"""Tell what kind of network a source holds, and hand it to that kind's reader.

Each reader is imported when it is needed, so that reading a table loads none of the map libraries.
"""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...planner.errors import InputError
from ...planner.model.network import Network
from ...planner.progress import Progress, silent
from .. import limits
from ..files import raw
from .road_table import read_road_table

if TYPE_CHECKING:
    from .maps.ways import Box, Ways

FilePath = str | os.PathLike[str]

AREA_SUFFIXES = (".geojson", ".gpkg", ".shp", ".zip", ".kml", ".kmz")
_MAP_KINDS = ("pbf", "osm", "overpass")
_KINDS_BY_SUFFIX = {".pbf": "pbf", ".osm": "osm", ".json": "overpass", ".graphml": "graphml", ".tntp": "tntp"}


@dataclass(frozen=True)
class Options:
    time_unit: str | None = None
    profile: FilePath | None = None
    elevation: FilePath | None = None
    box: Box | None = None
    progress: Progress = silent


def read_network(
    source: Any,
    *,
    time_unit: str | None = None,
    profile: FilePath | None = None,
    elevation: FilePath | None = None,
    progress: Progress = silent,
) -> Network:
    """Read a road network. Its capacities are per hour and its times in seconds, or both are in steps.

    Args:
        source: A file, a GMNS folder, a DataFrame or a NetworkX graph.
        time_unit: Of a table's transit times: "s" (the default), "min", "h", or "step" for a network without units.
        profile: For a map, the name or TOML file of the rules that turn its tags into lanes and speeds.
        elevation: For a map, a GeoTIFF of heights in metres, by which slopes slow the traffic.
        progress: Called with a line of text now and then.
    """
    return read_source(source, Options(time_unit, profile, elevation, progress=progress))


def read_source(source: Any, options: Options) -> Network:
    if options.time_unit not in (None, "s", "min", "h", "step"):
        raise InputError(f"The time unit must be s, min, h or step, not {options.time_unit!r}.")
    with _without_garbage_collection():
        if isinstance(source, str | os.PathLike):
            return _read_file(Path(source), options)
        if hasattr(source, "is_multigraph"):
            return _read_graph(source, "the graph", options)
        if hasattr(source, "notna") and hasattr(source, "columns"):
            _refuse_map_options("the DataFrame", options)
            return read_road_table(source, options.time_unit)
    raise InputError(
        f"A network comes from a path, a DataFrame or a NetworkX graph, not from a {type(source).__name__}."
    )


def read_map(fetch: Callable[[], Ways], options: Options) -> Network:
    """Check the options, and only then do the slow work of fetching the ways."""
    from .maps import build, slopes
    from .profiles import load_profile

    if options.time_unit not in (None, "s"):
        raise InputError(f"A map's times are worked out in seconds, so the time unit cannot be {options.time_unit!r}.")
    profile = None if options.profile is None else load_profile(options.profile)
    heights = None if options.elevation is None else slopes.terrain(Path(options.elevation))
    ways = fetch()
    return build.build_network(ways.within(options.box) if options.box else ways, profile, heights, options.progress)


def file_kind(path: Path) -> str:
    """Judge by the content where that is plain, since downloads often have the wrong ending or none."""
    if path.is_dir():
        return "gmns"
    raw.check_file(path, limits.MAP_BYTES)
    text = raw.opening(path).lower()
    suffix = Path(path.stem).suffix if path.suffix.lower() in raw.PACKED_SUFFIXES else path.suffix
    if "osmheader" in text[:20]:
        return "pbf"
    if suffix.lower() in AREA_SUFFIXES or (text.startswith("{") and re.search(r'"(features|coordinates)"\s*:', text)):
        return "area"
    if text.startswith("<") and (root := re.search(r"<(osm|graphml|html|number of)[\s>]", text)):
        if root[1] == "html":
            raise InputError(f"{path} is a web page, not a network. The download may have failed.")
        return "tntp" if root[1] == "number of" else root[1]
    if text.startswith("{"):
        return "overpass"
    if re.search(r"from.node.id", text):
        return "gmns"
    return _KINDS_BY_SUFFIX.get(suffix.lower(), "table")


def _read_file(path: Path, options: Options) -> Network:
    kind = file_kind(path)
    options.progress(f"Reading {path.name}")
    if kind in _MAP_KINDS:
        return read_map(lambda: _read_ways(path, kind, options.progress), options)
    if kind == "area":
        raise InputError(f"{path} holds areas, not a network. `laneflow import` downloads the roads inside them.")
    if kind == "graphml":
        from .graphs import read_graphml

        return _read_graph(read_graphml(path), str(path), options)
    _refuse_map_options(str(path), options)
    if kind == "gmns":
        from .gmns import read_gmns

        return read_gmns(path, options.time_unit)
    if kind == "tntp":
        from .tntp import read_tntp

        return read_tntp(path, options.time_unit)
    return read_road_table(path, options.time_unit)


def _read_ways(path: Path, kind: str, progress: Progress) -> Ways:
    if kind == "pbf":
        from .maps.osm_pbf import read_osm_pbf

        return read_osm_pbf(path, progress)
    from .maps.osm_xml import read_osm_xml
    from .maps.overpass import read_overpass

    return read_osm_xml(path, progress) if kind == "osm" else read_overpass(path)


def _read_graph(graph: Any, label: str, options: Options) -> Network:
    from .graphs import graph_network, is_map
    from .maps.osmnx_graph import graph_ways

    if is_map(graph):
        return read_map(lambda: graph_ways(graph, label), options)
    _refuse_map_options(label, options)
    return graph_network(graph, label, options.time_unit)


def _refuse_map_options(label: str, options: Options) -> None:
    given = {"A profile": options.profile, "An elevation file": options.elevation, "A box": options.box}
    for name, value in given.items():
        if value is not None:
            raise InputError(f"{name} applies only to maps, and {label} states its own capacities and times.")


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Readers make millions of small objects and no cycles, which the collector would scan again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
