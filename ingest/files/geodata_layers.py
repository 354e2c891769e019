"""One layer of a GeoPackage, a Shapefile or a KML file, through GDAL."""

import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...planner.errors import InputError
from .. import limits
from . import raw
from .layer_contents import MOST_BYTES, MOST_FEATURES, Contents, check_count

# GDAL goes by a file's content, and some of its formats point at other files or at URLs.
_SIGNATURES = {".gpkg": (b"SQLite format 3", "a GeoPackage"), ".shp": (b"\0\0\x27\x0a", "a Shapefile")}
_KML_START = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:\w+:)?kml[\s>]", re.DOTALL)
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_layer(path: Path, layer: str | None) -> Contents:
    raw.check_file(path, MOST_BYTES)
    with tempfile.TemporaryDirectory(prefix="laneflow-") as folder:
        if path.suffix.lower() in (".zip", ".kmz"):
            return _read(_unzip(path, layer, Path(folder)), None, str(path), Path(folder))
        return _read(path, layer, str(path), Path(folder))


def _read(path: Path, layer: str | None, label: str, scratch: Path) -> Contents:
    suffix = path.suffix.lower()
    if suffix not in _SIGNATURES:
        path = _as_utf8_kml(path, label, scratch)
    elif not next(raw.chunks(path, MOST_BYTES), b"").startswith(_SIGNATURES[suffix][0]):
        raise InputError(f"{label} is not {_SIGNATURES[suffix][1]}, or it is damaged.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            names = [name for name, geometry in pyogrio.list_layers(path.resolve()) if geometry is not None]
            # The layers of a KML file are only its folders.
            chosen = names if layer is None and suffix not in _SIGNATURES else [_choose(names, layer, label)]
            parts = [_contents(path.resolve(), name, label) for name in chosen]
    except (DataSourceError, DataLayerError, UnicodeDecodeError, shapely.GEOSException) as error:
        cause = "its .shx file is missing" if "SHAPE_RESTORE_SHX" in str(error) else str(error).rstrip(".")
        raise InputError(f"{label} cannot be read: {cause.replace(str(path.resolve()), label)}.") from None
    shapes, properties = (
        [shape for part in parts for shape in part.shapes],
        [row for part in parts for row in part.properties],
    )
    return Contents(shapes, properties, parts[0].crs if parts else None)


def _contents(path: Path, layer: str, label: str) -> Contents:
    options: dict[str, Any] = {"layer": layer, "force_2d": True, "max_features": MOST_FEATURES + 1}
    meta, _, geometries, columns = pyogrio.raw.read(path, encoding=_unstated_encoding(path), **options)
    check_count(label, len(geometries))
    rows = [
        {name: column[row] for name, column in zip(meta["fields"], columns, strict=True)}
        for row in range(len(geometries))
    ]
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


def _choose(names: Sequence[str], wanted: str | None, label: str) -> str:
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    if not names:
        raise InputError(f"{label} holds no layer of places: no Shapefile, GeoPackage layer or KML.")
    cause = "has several layers" if wanted is None else f"has no layer {wanted!r}"
    raise InputError(f'{label} {cause}. Pick one of {", ".join(names)}, as in "{Path(label).name}#{names[0]}".')


def _unzip(path: Path, layer: str | None, folder: Path) -> Path:
    """Unpack the chosen layer's files, under names of our own."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(each.filename.replace("\\", "/")): each for each in archive.infolist()}
            members = {name: each for name, each in members.items() if not name.name.startswith("._")}
            layers = [name for name in members if name.suffix.lower() in (*_SIGNATURES, ".kml")]
            stems = [name.stem for name in layers]
            if len(set(stems)) < len(stems):
                stems = ["-".join(name.parts) for name in layers]
            main = layers[stems.index(_choose(stems, layer, str(path)))]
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
    return folder / f"layer{main.suffix.lower()}"
