"""What `laneflow import` is given, which may be a file, a place, an area or a box."""

import re
from dataclasses import replace
from pathlib import Path

from ...planner.errors import InputError
from ...planner.files import has_file_ending
from ...planner.model.network import Network
from ..files.geodata import Features, read_features
from ..files.numerals import tidy
from .maps.ways import Box
from .sources import Options, file_kind, read_map, read_source


def import_network(source: str | None, options: Options) -> Network:
    """Read a network file, or download the roads of anything else. With a map file, a box cuts a part out of it."""
    if source is not None and not source.strip():
        raise InputError("The source is blank. Give a file or the name of a place.")
    path = Path(source).expanduser() if source and names_a_file(source) else None
    areas = _areas_in(path, options) if path else None
    if path and areas is None:
        return read_source(path, options)
    box, progress = options.box, options.progress
    if (source is None) == (box is None):
        raise InputError("Give one of a network file, the name of a place, an area file or --bbox.")

    from . import download

    if box:
        return read_map(lambda: download.download_box(box, progress), replace(options, box=None))
    if areas:
        return read_map(lambda: download.download_areas(areas, progress), options)
    return read_map(lambda: download.download_place(str(source), progress), options)


def _areas_in(path: Path, options: Options) -> Features | None:
    """The file's shapes, if it has polygons. Lines alone are road centrelines."""
    if file_kind(path) != "shapes":
        return None
    import shapely

    features = read_features(path, options.crs)
    dimensions = shapely.get_dimensions(features.shapes)
    return features if (dimensions == 2).sum() >= (dimensions == 1).sum() else None


def names_a_file(source: str) -> bool:
    """True also of a mistyped path, which must not be sent to a public search service as the name of a place."""
    if has_file_ending(source) or re.search(r"^[./~]|[/\\]$|\\", source):
        return True
    path = Path(source)
    return (
        len(source.encode(errors="replace")) > 200 or path.exists() or (path.parent != Path() and path.parent.is_dir())
    )


def parse_box(text: str) -> Box:
    try:
        west, south, east, north = map(float, re.split(r"[,;\s]+", tidy(text).strip("()[] ")))
    except ValueError:
        raise InputError(f"--bbox needs four numbers, as in 85.28,27.66,85.37,27.75, but is {text!r}.") from None
    order = "The order is west,south,east,north, in degrees."
    if not (-90 <= south < north <= 90 and -180 <= west <= 180 and -180 <= east <= 180):
        raise InputError(f"--bbox {text} is no box on Earth. {order}")
    if west >= east and west - east < 180:
        raise InputError(f"--bbox {text} does not have its west edge west of its east edge. {order}")
    return west, south, east, north
