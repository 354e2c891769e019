"""OpenStreetMap XML.

Expat reads it rather than osmium, which hides two things that change the map: JOSM's `action="delete"`, and the
remark with which Overpass ends a partial answer.
"""

from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

from ....planner.errors import InputError
from ....planner.progress import Progress
from ... import limits
from ...files import raw
from .ways import Box, Collector, Ways, box_shape, check_remark


class _Reader:
    def __init__(self, label: str) -> None:
        self.collector = Collector(label)
        self.boxes: list[Box] = []
        self.remark = ""
        self.deleted_ways = 0
        self._open: tuple[str, int] | None = None
        self._tags: dict[str, str] = {}
        self._nodes: list[int] = []
        self._members: list[tuple[str, int, str]] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "nd":
            if self._open and self._open[0] == "way":
                self._nodes.append(int(attributes["ref"]))
                if "lat" in attributes:
                    self.collector.add_node(self._nodes[-1], float(attributes["lon"]), float(attributes["lat"]))
        elif name == "tag":
            self._tags[attributes["k"]] = attributes["v"]
        elif name in ("node", "way", "relation"):
            self.close()
            if attributes.get("action") == "delete" or attributes.get("visible") == "false":
                self.deleted_ways += name == "way"
            else:
                self._open = name, int(attributes["id"])
                if name == "node" and "lat" in attributes:
                    self.collector.add_node(self._open[1], float(attributes["lon"]), float(attributes["lat"]))
        elif name == "member":
            self._members.append((attributes["type"], int(attributes["ref"]), attributes.get("role", "")))
        elif name == "bounds" and not self._open:
            west, south, east, north = (float(attributes[key]) for key in ("minlon", "minlat", "maxlon", "maxlat"))
            self.boxes.append((west, south, east, north))
        elif name == "remark":
            self.parser.CharacterDataHandler = self._add_to_remark

    def _add_to_remark(self, text: str) -> None:
        self.remark += text

    def close(self) -> None:
        """Finish the element before. Doing so here spares a call at the end of every element."""
        if self._tags:
            if self._open and self._open[0] == "way":
                self.collector.add_way(self._open[1], self._nodes, self._tags)
            elif self._open and self._open[0] == "relation":
                self.collector.add_relation(self._open[1], self._members, self._tags)
            elif self._open:
                self.collector.tag_node(self._open[1], self._tags)
            self._tags = {}
        self._open = None
        self._nodes.clear()
        self._members.clear()


def read_osm_xml(path: Path, progress: Progress) -> Ways:
    raw.check_file(path, limits.MAP_BYTES)
    reader, done = _Reader(str(path)), 0
    try:
        for chunk in raw.chunks(path, limits.UNPACKED_BYTES):
            reader.parser.Parse(chunk if done else raw.from_first_tag(chunk))
            done += len(chunk)
            progress(f"Reading {path.name}: {done / 1e6:,.0f} MB")
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is truncated or is not valid XML: {error}.") from None
    except InputError:
        raise
    except (LookupError, ValueError, OverflowError) as error:
        cause = f"the attribute {error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{path}, line {reader.parser.CurrentLineNumber}: {cause}.") from None
    reader.close()
    check_remark(str(path), reader.remark)
    ways = reader.collector.ways()
    if reader.boxes:
        import shapely

        ways = replace(ways, extent=shapely.union_all([box_shape(box) for box in reader.boxes]))
    if reader.deleted_ways:
        ways = replace(ways, notes=(f"Ways that the file marks as deleted were left out: {reader.deleted_ways:,}.",))
    return ways
