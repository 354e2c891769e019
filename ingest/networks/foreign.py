"""Files that people take for a network and that are not read: what each is, and what to do instead."""

import re
from pathlib import Path

from ...planner.errors import InputError
from ..files import raw

_TO_LINES = "Export its roads as a GeoPackage or a Shapefile, with QGIS or ogr2ogr"
_SHAPEFILE_PART = ("one part of a Shapefile", "Give the .shp file that goes with it")
_BY_ENDING = {
    ".gdb": ("an Esri file geodatabase", _TO_LINES),
    ".mdb": ("an Access database", _TO_LINES),
    **dict.fromkeys((".dwg", ".dxf", ".dgn"), ("a CAD drawing", _TO_LINES)),
    **dict.fromkeys((".tab", ".mif"), ("a MapInfo table", _TO_LINES)),
    ".fgb": ("a FlatGeobuf file", _TO_LINES),
    **dict.fromkeys((".dbf", ".shx", ".prj", ".cpg"), _SHAPEFILE_PART),
    **dict.fromkeys((".qgz", ".qgs", ".mxd", ".aprx", ".lyr", ".lyrx"), ("a GIS project, with no data", _TO_LINES)),
    **dict.fromkeys((".o5m", ".osc"), ("OpenStreetMap in another form", "Convert it with `osmium cat` to .osm.pbf")),
    ".mbtiles": ("a set of map tiles", "Import an OpenStreetMap extract of the same place"),
    ".ver": ("a Visum model", "Export its links as a Shapefile, or the model as GMNS"),
}
_PICTURE = "Import an OpenStreetMap extract of the place, or its road centrelines"
_BY_START = {
    b"%PDF": ("a PDF document", _PICTURE),
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff"), ("a picture", _PICTURE)),
    **dict.fromkeys(
        (b"II*\0", b"MM\0*", b"II+\0"), ("a raster", "Heights go with --elevation, and people in `population`")
    ),
    b"PAR1": ("a Parquet file", f"{_TO_LINES}, or save a table of roads as CSV"),
    **dict.fromkeys((b"7z\xbc\xaf", b"Rar!"), ("an archive", "Unpack it, and give the network's file")),
    b"$VISION": ("a Visum network", "Export its links as a Shapefile, or the model as GMNS"),
}
_FROM_MATSIM = "Give the scenario's network.xml"
_BY_XML_ROOT = {
    "html": ("a web page", "The download may have failed"),
    "net": ("a SUMO network", "Write it as MATSim's with `netconvert -s FILE --matsim-output network.xml`"),
    **dict.fromkeys(("population", "plans"), ("MATSim's population", _FROM_MATSIM)),
    "config": ("MATSim's configuration", _FROM_MATSIM),
    "gpx": ("a GPS track", _PICTURE),
    "featurecollection": ("GML", _TO_LINES),
    "opendrive": ("an OpenDRIVE network", "Write it as MATSim's with `netconvert --opendrive FILE --matsim-output`"),
}


def xml_root(text: str) -> str | None:
    """The name of the first element, without its namespace."""
    bare = re.sub(r"<!--.*?(?:-->|\Z)", "", text, flags=re.DOTALL)
    root = re.search(r"<(?:\w+:)?([a-z][\w.-]*)[\s>/]", bare) if text.startswith("<") else None
    return root[1] if root else None


def refuse_foreign(path: Path) -> None:
    """Raise if the file is of a kind that is known, or is XML of any kind but those that are read."""
    found = _BY_ENDING.get(path.suffix.lower())
    if path.is_file():
        start, text = next(raw.chunks(path, 2**20, 8192), b""), raw.opening(path).lower()
        # Some programs give tab-separated text MapInfo's ending.
        found = None if path.suffix.lower() == ".tab" and not text.startswith("!table") else found
        found = found or next((kind for magic, kind in _BY_START.items() if start.startswith(magic)), None)
        if not found and (root := xml_root(text)):
            found = _BY_XML_ROOT.get(
                root, (f"XML whose root is <{root}>", "OpenStreetMap, GraphML and MATSim are read")
            )
    if found:
        raise InputError(f"{path} is {found[0]}, not a network that can be read. {found[1]}.")
