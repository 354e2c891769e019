"""One layer of a GeoPackage, a Shapefile, a KML file or a TopoJSON file, through GDAL."""

import json
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...planner.errors import InputError
from ...planner.units import counted
from .. import limits
from . import raw
from .layer_contents import MOST_BYTES, MOST_FEATURES, Contents, check_count

# GDAL goes by a file's content, and some of its formats point at other files or at URLs.
_SIGNATURES = {".gpkg": (b"SQLite format 3", "a GeoPackage"), ".shp": (b"\0\0\x27\x0a", "a Shapefile")}
_KML_START = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:\w+:)?kml[\s>]", re.DOTALL)
_ALL = "*"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_layer(path: Path, layer: str | None) -> Contents:
    raw.check_file(path, MOST_BYTES)
    with tempfile.TemporaryDirectory(prefix="laneflow-") as folder:
        if path.suffix.lower() in (".zip", ".kmz"):
            return _read(*_unzip(path, layer, Path(folder)), str(path), Path(folder))
        return _read(path, layer, str(path), Path(folder))


def read_topology(document: dict[str, Any], layer: str | None, label: str) -> Contents:
    """Each of its objects is a layer. GDAL gets only the one that is wanted, as it would merge some with others."""
    if not isinstance(objects := document.get("objects"), dict):
        raise InputError(f"{label} is not TopoJSON: it has no `objects`.")
    chosen = objects[_choose(list(objects), layer, label)]
    with (
        tempfile.TemporaryDirectory(prefix="laneflow-") as folder,
        _explained(label, Path(folder, "a.topojson")) as path,
    ):
        path.write_text(json.dumps({"type": "Topology"} | document | {"objects": {"layer": chosen}}), encoding="utf-8")
        return _contents(path, None, label)


@contextmanager
def _explained(label: str, path: Path) -> Iterator[Path]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield path.resolve()
    except (DataSourceError, DataLayerError, UnicodeDecodeError, shapely.GEOSException) as error:
        cause = "its .shx file is missing" if "SHAPE_RESTORE_SHX" in str(error) else str(error).rstrip(".")
        raise InputError(f"{label} cannot be read: {cause.replace(str(path.resolve()), label)}.") from None


def _read(path: Path, layer: str | None, label: str, scratch: Path) -> Contents:
    suffix = path.suffix.lower()
    if suffix not in _SIGNATURES:
        path = _as_utf8_kml(path, label, scratch)
    elif not next(raw.chunks(path, MOST_BYTES), b"").startswith(_SIGNATURES[suffix][0]):
        raise InputError(f"{label} is not {_SIGNATURES[suffix][1]}, or it is damaged.")
    with _explained(label, path) as path:
        names = [name for name, geometry in pyogrio.list_layers(path) if geometry is not None]
        if suffix in _SIGNATURES:
            return _contents(path, _choose(names, layer, label), label)
        return _placemarks({name: _contents(path, name, label) for name in names}, layer, label)


def _placemarks(folders: dict[str, Contents], wanted: str | None, label: str) -> Contents:
    """The folders of a KML file are its layers. A placemark with no shape is a note, and is left out."""
    filled = [name for name, each in folders.items() if not shapely.is_missing(each.shapes).all()]
    chosen = list(folders) if wanted == _ALL else [_choose(filled, wanted, label, "folder")]
    marks = [mark for name in chosen for mark in zip(folders[name].shapes, folders[name].properties, strict=True)]
    kept = [(shape, row) for shape, row in marks if shape is not None and not shape.is_empty]
    skipped = len(marks) - len(kept) + sum(len(folders[name].shapes) for name in folders.keys() - {*filled, *chosen})
    notes = (f"Left out {counted(skipped, 'placemark')} of {Path(label).name} with no shape",) if skipped else ()
    return Contents([shape for shape, _ in kept], [row for _, row in kept], None, notes)


def _contents(path: Path, layer: str | None, label: str) -> Contents:
    options: dict[str, Any] = {"layer": layer, "encoding": _unstated_encoding(path), "return_fids": True}
    meta, features, geometries, read = pyogrio.raw.read(path, force_2d=True, max_features=MOST_FEATURES + 1, **options)
    check_count(label, len(geometries))
    columns = dict(zip(meta["fields"], read, strict=True))
    for name, kind in zip(meta["fields"], meta["dtypes"], strict=True):
        # One blank turns a column of whole numbers into decimal ones, which cannot hold a long id.
        if kind == "int64" and columns[name].dtype.kind == "f":
            filled = ~np.isnan(columns[name])
            columns[name] = np.full(len(filled), None)
            if filled.any():
                columns[name][filled] = pyogrio.raw.read(path, columns=[name], fids=features[filled], **options)[3][
                    0
                ].tolist()
    rows = [{name: column[row] for name, column in columns.items()} for row in range(len(geometries))]
    return Contents(shapely.from_wkb(geometries, on_invalid="fix"), rows, meta["crs"])


def _unstated_encoding(path: Path) -> str | None:
    """GDAL takes a Shapefile without a .cpg file for Latin-1, though most are UTF-8 today."""
    beside = {each.suffix.lower(): each for each in path.parent.iterdir() if each.stem == path.stem}
    if path.suffix.lower() != ".shp" or ".cpg" in beside or ".dbf" not in beside:
        return None
    table = raw.read_bytes(beside[".dbf"], MOST_BYTES)
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return None
    return "UTF-8"


def _as_utf8_kml(path: Path, label: str, scratch: Path) -> Path:
    text = raw.read_text(path, MOST_BYTES)
    if not _KML_START.match(text):
        raise InputError(f"{label} is not KML, or it is damaged.")
    if "<NetworkLink>" in text:
        raise InputError(f"{label} links to other files, which are not fetched. Save the places themselves as KML.")
    copy = scratch / "utf8.kml"
    copy.write_text(re.sub(r"\A\s*(<\?xml.*?\?>)?", "", text, count=1), encoding="utf-8")
    return copy


def _choose(names: Sequence[str], wanted: str | None, label: str, kind: str = "layer") -> str:
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    if not names:
        raise InputError(
            f"{label} holds no Shapefile, GeoPackage layer or KML placemark. Export a geodatabase as a GeoPackage."
        )
    cause = f"has several {kind}s" if wanted is None else f"has no {kind} {wanted!r}"
    every = f', or take them all with "#{_ALL}"' if kind == "folder" else ""
    raise InputError(f'{label} {cause}. Pick one of {", ".join(names)}, as in "{Path(label).name}#{names[0]}"{every}.')


def _unzip(path: Path, layer: str | None, folder: Path) -> tuple[Path, str | None]:
    """Unpack the chosen file, under a name of our own. Where there is only one, `layer` may be a layer within it."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(each.filename.replace("\\", "/")): each for each in archive.infolist()}
            members = {name: each for name, each in members.items() if not name.name.startswith("._")}
            layers = [name for name in members if name.suffix.lower() in (*_SIGNATURES, ".kml")]
            stems = [name.stem for name in layers]
            if len(set(stems)) < len(stems):
                stems = ["-".join(name.parts) for name in layers]
            is_inner = len(layers) == 1 and layers[0].suffix.lower() != ".shp" and layer not in stems
            main = layers[stems.index(_choose(stems, None if is_inner else layer, str(path)))]
            suffixes = _SHAPEFILE_PARTS if main.suffix.lower() == ".shp" else (main.suffix.lower(),)
            parts = {
                name.suffix.lower(): each
                for name, each in members.items()
                if name.suffix.lower() in suffixes and name.with_suffix("") == main.with_suffix("")
            }
            if sum(each.file_size for each in parts.values()) > MOST_BYTES:
                raise limits.too_large(str(path), MOST_BYTES, unpacked=True)
            for suffix, member in parts.items():
                (folder / f"layer{suffix}").write_bytes(archive.read(member))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unzipped: it is truncated, damaged or locked ({error}).") from None
    return folder / f"layer{main.suffix.lower()}", layer if is_inner else None
