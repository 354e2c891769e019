"""Places as planners hold them: GeoJSON, GeoPackage, Shapefile (also zipped) and KML, in any stated coordinates."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...planner.errors import InputError
from . import raw
from .coordinates import system_named
from .grids import cell_text, fold
from .layer_contents import MOST_BYTES, Contents, check_count
from .tables import Table

_JSON_SUFFIXES = (".geojson", ".json", ".topojson")
_GDAL_SUFFIXES = (".gpkg", ".shp", ".zip", ".kml", ".kmz")


class PropertyTable(Table):
    def place(self, position: int) -> str:
        return f"{self.label}, feature {position + 1}"


@dataclass(frozen=True, eq=False)
class Features:
    shapes: list[Any]
    """Shapely geometries in WGS 84 degrees, or None for a feature that has none."""
    table: Table
    """Their properties."""

    def geometry(self, position: int) -> dict[str, Any]:
        """One feature's shape as GeoJSON."""
        import shapely

        if self.shapes[position] is None:
            raise self.table.error(position, "it has no geometry.")
        return json.loads(shapely.to_geojson(self.shapes[position]))


def is_geodata(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return _suffix(_split_layer(Path(source))[0]) in _JSON_SUFFIXES + _GDAL_SUFFIXES
    return isinstance(source, Mapping) or hasattr(type(source), "crs")


def read_features(source: Any, crs: str | None = None) -> Features:
    """Read a file, a GeoDataFrame or a GeoJSON object. `FILE#LAYER` picks one of a file's layers.

    `crs` takes the place of the coordinate system that the source states.
    """
    if isinstance(source, Mapping):
        label, contents = "the GeoJSON", _from_geojson(source, "the GeoJSON")
    elif isinstance(source, str | os.PathLike):
        label, contents = str(source), _from_file(Path(source))
    else:
        label, contents = "the GeoDataFrame", _from_frame(source)
    if not any(shape is not None and not shape.is_empty for shape in contents.shapes):
        raise InputError(f"{label} holds no features with a geometry.")
    table = replace(_as_table(label, contents.properties), notes=contents.notes)
    system = contents.crs if crs is None else system_named(crs)
    return Features(_in_degrees([_plain(shape) for shape in contents.shapes], system, table), table)


def read_records(source: Any) -> Table | None:
    """The table that a JSON file holds if it is a list of plain objects, alone or under its only key."""
    if not (isinstance(source, Path) and _suffix(source) == ".json" and source.is_file()):
        return None
    document = _json(source)
    if isinstance(document, dict) and "type" not in document:
        lists = [value for value in document.values() if isinstance(value, list)]
        document = lists[0] if len(lists) == 1 else None
    if not isinstance(document, list) or _are_features(document):
        return None
    check_count(str(source), len(document))
    rows = []
    for number, record in enumerate(document, 1):
        if not isinstance(record, dict):
            raise InputError(f'{source}, entry {number} must be an object, such as {{"lat": 27.7, "lon": 85.3}}.')
        # A position is often an object of its own.
        rows.append({key: cell for each in record.values() if isinstance(each, dict) for key, cell in each.items()})
        rows[-1] |= {key: value for key, value in record.items() if not isinstance(value, dict)}
    table = _as_table(str(source), rows)
    return Table(table.label, table.cells, table.headings, [f"entry {at}" for at in table.row_numbers], ",", ())


def _are_features(items: list[Any]) -> bool:
    return all(isinstance(item, dict) and item.get("type") == "Feature" for item in items)


def _split_layer(path: Path) -> tuple[Path, str | None]:
    name, mark, layer = path.name.rpartition("#")
    is_layer = mark and name.lower().endswith(_GDAL_SUFFIXES + _JSON_SUFFIXES) and not path.exists()
    return (path.with_name(name), layer) if is_layer else (path, None)


def _suffix(path: Path) -> str:
    return (path.with_suffix("") if path.suffix.lower() in raw.PACKED_SUFFIXES else path).suffix.lower()


def _from_file(path: Path) -> Contents:
    path, layer = _split_layer(path)
    if _suffix(path) in _GDAL_SUFFIXES:
        from .geodata_layers import read_layer

        return read_layer(path, layer)
    document = _json(path)
    if isinstance(document, dict) and document.get("type") == "Topology":
        from .geodata_layers import read_topology

        return read_topology(document, layer, str(path))
    if layer is not None:
        raise InputError(f"{path} has no layers, so it has none called {layer!r}.")
    if isinstance(document, list) and _are_features(document):
        document = {"type": "FeatureCollection", "features": document}
    return _from_geojson(document, str(path))


def _json(path: Path) -> Any:
    text = raw.read_text(path, MOST_BYTES)
    try:
        return json.loads(text)
    except RecursionError:
        raise InputError(f"{path} is not GeoJSON: it is nested too deeply.") from None
    except json.JSONDecodeError as error:
        if _suffix(path) not in _JSON_SUFFIXES:
            raise InputError(f"{path} is not GeoJSON, a GeoPackage, a Shapefile or KML.") from None
        raise InputError(f"{path}, line {error.lineno}: it is truncated, or is not JSON ({error.msg}).") from None


def _from_geojson(document: Any, label: str) -> Contents:
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    kind = document.get("type") if isinstance(document, Mapping) else None
    if not isinstance(kind, str) or kind == "Topology":
        raise InputError(f"{label} is not GeoJSON: it must be a FeatureCollection, a Feature or a geometry.")
    single = document if kind == "Feature" else {"geometry": document}
    features = document.get("features") if kind == "FeatureCollection" else [single]
    if not isinstance(features, list | tuple):
        raise InputError(f"{label} is not GeoJSON: it has no list of `features`.")
    check_count(label, len(features))
    shapes, properties = [], []
    for number, feature in enumerate(features, start=1):
        try:
            shapes.append(None if feature["geometry"] is None else shape(feature["geometry"]))
            properties.append(dict(feature.get("properties") or {}))
        except (ShapelyError, LookupError, TypeError, ValueError, AttributeError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{label}, feature {number} is not valid GeoJSON: {cause}.") from None
    return Contents(shapes, properties, _stated_crs(document.get("crs")))


def _stated_crs(crs: Any) -> Any:
    stated = crs.get("properties") if isinstance(crs, Mapping) else None
    name = stated.get("name", stated.get("code", crs)) if isinstance(stated, Mapping) else crs
    return None if str(name).endswith(("CRS84", ":4326")) else name


def _from_frame(frame: Any) -> Contents:
    if not hasattr(frame, "columns"):
        return Contents(list(frame), [{}] * len(frame), frame.crs)
    plain = frame.drop(columns=frame.geometry.name)
    if any(name is not None and name not in plain.columns for name in plain.index.names):
        plain = plain.reset_index()
    rows = plain.astype(object).where(plain.notna(), None).to_numpy().tolist()
    return Contents(list(frame.geometry), [dict(zip(plain.columns, row, strict=True)) for row in rows], frame.crs)


def _plain(shape: Any) -> Any:
    """Flat, and of one kind: of a collection, such as a polygon with its label's pin, the highest dimension stays."""
    import shapely

    if shape is None or shape.is_empty:
        return None
    if shape.geom_type == "GeometryCollection":
        parts = [part for part in map(_plain, shape.geoms) if part is not None]
        dimension = max(shapely.get_dimensions(parts))
        kept = shapely.get_parts([part for part in parts if shapely.get_dimensions(part) == dimension])
        shape = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimension](kept)
    if shape.geom_type.startswith("Multi"):
        parts = [part for part in shape.geoms if not part.is_empty]
        shape = parts[0] if len(parts) == 1 else type(shape)(parts)
    return shapely.force_2d(shapely.LineString(shape) if shape.geom_type == "LinearRing" else shape)


def _in_degrees(shapes: list[Any], crs: Any, table: Table) -> list[Any]:
    import numpy as np
    import shapely

    if crs is not None:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(f"{table.label} is in a coordinate system that is not known: {str(crs)[:80]}.") from None
        shapes = shapely.transform(shapes, lambda points: np.column_stack(transformer.transform(*points.T))).tolist()
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    astray = ~((np.abs(points[:, 0]) <= 360) & (np.abs(points[:, 1]) <= 90))
    if astray.any():
        x, y = points[astray.argmax()]
        if abs(x) <= 90 and abs(y) <= 180:
            cause = "they look swapped, and longitude must come first"
        elif crs is None:
            cause = "the file states no other coordinate system. State it with `crs`, or restore a Shapefile's .prj"
        else:
            cause = "the coordinate system that the file states does not fit them"
        raise table.error(int(owner[astray.argmax()]), f"{x:g}, {y:g} is no longitude and latitude: {cause}.")
    return shapes


def _as_table(label: str, properties: Sequence[Mapping[str, Any]]) -> Table:
    headings: dict[str, str] = {}
    cells: dict[str, list[str]] = {}
    for position, row in enumerate(properties):
        for heading, value in row.items():
            name = fold(str(heading))
            if name not in cells:
                headings[name], cells[name] = str(heading), [""] * len(properties)
            cells[name][position] = cells[name][position] or cell_text(value)
    return PropertyTable(label, cells, headings, range(1, len(properties) + 1), "", ())
