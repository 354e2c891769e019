"""Tell what kind of network a source holds, and hand it to that kind's reader.

Each reader is imported when it is needed, so that reading a table loads none of the map libraries.
"""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...planner.errors import InputError
from ...planner.model.network import Network
from ...planner.model.ranges import check_network, check_scenario
from ...planner.model.scenario import Columns, Scenario
from ...planner.places.plausibility import RESTATED
from ...planner.progress import Progress, silent
from .. import limits
from ..files import raw
from ..files.geodata import Features, is_geodata, read_features
from .foreign import refuse_foreign, xml_root
from .road_table import lanes_from_capacity, read_road_table

if TYPE_CHECKING:
    from .maps.ways import Box, Ways

FilePath = str | os.PathLike[str]

_MAP_KINDS = ("pbf", "osm", "overpass")
_KINDS_BY_SUFFIX = {".pbf": "pbf", ".osm": "osm", ".json": "overpass", ".graphml": "graphml", ".tntp": "tntp"}
_KINDS_BY_XML_ROOT: dict[str | None, str] = {"osm": "osm", "graphml": "graphml", "network": "matsim"}
_CENTRELINES, _CAPACITY = ("columns", "speed_unit"), ("capacity_hours", "lane_capacity")


@dataclass(frozen=True)
class Options:
    time_unit: str | None = None
    profile: FilePath | None = None
    elevation: FilePath | None = None
    box: Box | None = None
    progress: Progress = silent
    crs: str | None = None
    columns: Columns | None = None
    speed_unit: str | None = None
    capacity_hours: float | None = None
    lane_capacity: float | None = None


def read_network(
    source: Any,
    *,
    time_unit: str | None = None,
    profile: FilePath | None = None,
    elevation: FilePath | None = None,
    crs: str | int | None = None,
    columns: Mapping[str, Any] | None = None,
    speed_unit: str | None = None,
    capacity_hours: float | None = None,
    lane_capacity: float | None = None,
    progress: Progress = silent,
) -> Network:
    """Read a road network. Its capacities are per hour and its times in seconds, or both are in steps.

    Args:
        source: A file, a GMNS folder, a DataFrame, a GeoDataFrame of centrelines or a NetworkX graph.
        time_unit: Of a table's transit times: "s" (the default), "min", "h", or "step" for a network without units.
        profile: For a map, the name or TOML file of the rules that turn its tags into lanes and speeds.
        elevation: For a map, a GeoTIFF of heights in metres, by which slopes slow the traffic.
        crs: The coordinate system of centrelines, GMNS or MATSim, such as "EPSG:32610", in place of the file's own.
        columns: For centrelines, the properties that hold `name`, `ref`, `class`, `lanes`, `speed` and `direction`.
        speed_unit: Of centrelines' speeds: "km/h" or "mph".
        capacity_hours: For a network that states capacities, the hours of full flow that they stand for.
        lane_capacity: For such a network, the vehicles an hour on each lane, in place of its own capacities.
        progress: Called with a line of text now and then.
    """
    stated = stated_options(
        crs=crs, columns=columns, speed_unit=speed_unit, capacity_hours=capacity_hours, lane_capacity=lane_capacity
    )
    return read_source(source, Options(time_unit, profile, elevation, progress=progress, **stated))


def stated_options(**given: Any) -> dict[str, Any]:
    """The options that are also a scenario's keys, checked as those are."""
    check_scenario(checked := Scenario(**given))
    return {key: getattr(checked, key) for key in given}


def read_source(source: Any, options: Options) -> Network:
    if options.time_unit not in (None, "s", "min", "h", "step"):
        raise InputError(f"The time unit must be s, min, h or step, not {options.time_unit!r}.")
    with _without_garbage_collection():
        network = _read(source, options)
    if network.extent:
        _refuse(options, "applies only to a network that states capacities; a map's come from its profile", _CAPACITY)
    else:
        network = _with_capacities(network, options)
    check_network(network, str(source) if isinstance(source, str | os.PathLike) else "the network")
    return network


def _read(source: Any, options: Options) -> Network:
    if isinstance(source, str | os.PathLike):
        return _read_file(Path(source), options)
    # A frame that has capacities is a table of roads, whatever shapes it also holds.
    if hasattr(type(source), "crs") and "capacity" not in getattr(source, "columns", ()):
        return read_centrelines(read_features(source, options.crs), options)
    _refuse(options, "applies only to road centrelines, GMNS or MATSim", ("crs", *_CENTRELINES))
    if hasattr(source, "is_multigraph"):
        return _read_graph(source, "the graph", options)
    if hasattr(source, "notna") and hasattr(source, "columns"):
        _refuse_map_options("the DataFrame", options)
        return read_road_table(source, options.time_unit)
    raise InputError(
        f"A network comes from a path, a DataFrame or a NetworkX graph, not from a {type(source).__name__}."
    )


def _with_capacities(network: Network, options: Options) -> Network:
    roads, hours, per_lane = network.roads, options.capacity_hours, options.lane_capacity
    if hours and per_lane:
        raise InputError("Give capacity_hours or lane_capacity, not both.")
    if hours:
        capacity, note = roads.capacity / hours, f"{RESTATED} divided by {hours:g} hours, as stated."
    elif per_lane:
        capacity = np.where(roads.capacity > 0, roads.lanes * per_lane, 0.0)
        note = f"{RESTATED} replaced by {per_lane:,g} for each lane, as stated."
    else:
        return network
    lanes = np.where((roads.lanes_source == "derived") & bool(hours), lanes_from_capacity(capacity), roads.lanes)
    return replace(network, roads=replace(roads, capacity=capacity, lanes=lanes), notes=(*network.notes, note))


def read_centrelines(features: Features, options: Options) -> Network:
    from .maps.centrelines import centreline_ways

    return read_map(
        lambda: centreline_ways(features, options.columns or Columns.model_validate({}), options.speed_unit), options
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
        refuse_foreign(path)
        return "gmns"
    if "#" in path.name and is_geodata(path) and not path.exists():
        return "shapes"
    raw.check_file(path, limits.MAP_BYTES)
    text = raw.opening(path).lower()
    suffix = (Path(path.stem).suffix if path.suffix.lower() in raw.PACKED_SUFFIXES else path.suffix).lower()
    if "osmheader" in text[:20]:
        return "pbf"
    if (suffix != ".json" and is_geodata(path)) or (
        text.startswith("{") and re.search(r'"(features|coordinates|arcs)"\s*:', text)
    ):
        return "shapes"
    if text.startswith("<") and re.search(r"<number of[\s>]", text):
        return "tntp"
    if (root := xml_root(text)) in _KINDS_BY_XML_ROOT:
        return _KINDS_BY_XML_ROOT[root]
    if suffix != ".tntp":
        refuse_foreign(path)
    if text.startswith("{"):
        return "overpass"
    if re.search(r"from.node.id", text):
        return "gmns"
    return _KINDS_BY_SUFFIX.get(suffix, "table")


def _read_file(path: Path, options: Options) -> Network:
    kind = file_kind(path)
    options.progress(f"Reading {path.name}")
    if kind == "shapes":
        return read_centrelines(read_features(path, options.crs), options)
    unused = _CENTRELINES if kind in ("gmns", "matsim") else ("crs", *_CENTRELINES)
    _refuse(options, f"does not apply to {path}, which holds no road centrelines", unused)
    if kind in _MAP_KINDS:
        return read_map(lambda: _read_ways(path, kind, options.progress), options)
    if kind == "graphml":
        from .graphs import read_graphml

        return _read_graph(read_graphml(path), str(path), options)
    _refuse_map_options(str(path), options)
    if kind in ("gmns", "matsim") and options.time_unit not in (None, "s"):
        raise InputError(
            f"The times of {path} follow from its speeds, so the time unit cannot be {options.time_unit!r}."
        )
    if kind == "gmns":
        from .gmns import read_gmns

        return read_gmns(path, options.crs)
    if kind == "matsim":
        from .matsim import read_matsim

        return read_matsim(path, options.crs)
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


def _refuse(options: Options, cause: str, keys: tuple[str, ...]) -> None:
    if given := next((key for key in keys if getattr(options, key) is not None), None):
        raise InputError(f"The option {given} {cause}.")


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
