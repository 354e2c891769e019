"""MATSim's network.xml, in versions 1 and 2 of its format."""

import json
from pathlib import Path
from xml.parsers import expat

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats
from ...planner.model.network import Junctions, Network, Roads
from ...planner.units import counted
from .. import limits
from ..files import raw
from ..files.coordinates import look_like_degrees, to_degrees
from ..files.tables import Table
from .road_table import unique_ids

Row = dict[str, str]

_ATTRIBUTES = {"osm:way:highway": "type", "osm:way:name": "name", "osm:way:ref": "ref", "disallowedNextLinks": "bans"}
_LINK_COLUMNS = (
    "id",
    "from",
    "to",
    "length",
    "freespeed",
    "capacity",
    "permlanes",
    "modes",
    "type",
    "name",
    "ref",
    "bans",
)
_NO_PLACE = ("", "atlantis")
"""MATSim's name for coordinates that are nowhere on Earth."""


class _Reader:
    def __init__(self, label: str) -> None:
        self.label, self.settings = label, Row()
        self.rows: dict[str, list[Row]] = {"node": [], "link": []}
        self.lines: dict[str, list[str]] = {"node": [], "link": []}
        self._owner, self._attribute = self.settings, ""
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text

    def _start(self, name: str, attributes: Row) -> None:
        if name in self.rows:
            self._owner = attributes
            self.rows[name].append(attributes)
            self.lines[name].append(f"line {self.parser.CurrentLineNumber}")
            limits.check_roads(self.label, len(self.rows[name]))
        elif name == "links":
            self.settings |= attributes
        elif name == "attribute":
            self._attribute = _ATTRIBUTES.get(attributes.get("name", ""), attributes.get("name", ""))
            self._owner[self._attribute] = ""

    def _end(self, name: str) -> None:
        self._attribute = ""
        if name in self.rows:
            self._owner = self.settings

    def _text(self, text: str) -> None:
        if self._attribute:
            self._owner[self._attribute] += text

    def table(self, kind: str, columns: tuple[str, ...]) -> Table:
        cells = {column: [row.get(column, "") for row in self.rows[kind]] for column in columns}
        return Table(self.label, cells, {}, self.lines[kind], ",", ())


def read_matsim(path: Path, crs: str | None) -> Network:
    """`crs` is the system of the nodes' positions, where the file states none."""
    reader = _Reader(str(path))
    try:
        for number, chunk in enumerate(raw.chunks(path, limits.TEXT_BYTES)):
            reader.parser.Parse(chunk if number else raw.from_first_tag(chunk))
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is truncated or is not valid XML: {error}.") from None
    nodes, links, notes = reader.table("node", ("id", "x", "y")), reader.table("link", _LINK_COLUMNS), list[str]()
    modes = [{mode.strip() for mode in text.lower().split(",")} for text in links.texts("modes")]
    if not (driven := np.array([not each.isdisjoint(("", "car")) for each in modes], dtype=bool)).any():
        raise InputError(f"{path} has no link that cars may use.")
    if not driven.all():
        notes.append(f"Left out {counted((~driven).sum(), 'link')} not open to cars.")
    ids = unique_ids(nodes, "id")
    position = dict(zip(ids, range(len(ids)), strict=True))
    ends = np.array([[position.get(each, -1) for each in links.ids(end, required=True)] for end in ("from", "to")])
    if (unknown := (ends < 0).any(axis=0)).any():
        raise links.error(int(unknown.argmax()), "this link ends at a node that the file does not have.")
    used, (tail, head) = np.unique(ends[:, driven]), np.searchsorted(np.unique(ends[:, driven]), ends[:, driven])
    length, lanes = links.numbers("length", None, minimum=0), links.numbers("permlanes", 1.0, minimum=0)
    speed = links.numbers("freespeed", None, minimum=0, infinite=True)
    if (stopped := driven & (speed == 0)).any():
        raise links.error(int(stopped.argmax()), "freespeed is 0.")
    roads = Roads.of(
        tail,
        head,
        links.numbers("capacity", None, minimum=0)[driven] / _hours(path, reader.settings.get("capperiod"), notes),
        length[driven] / speed[driven],
        id=unique_ids(links, "id")[driven],
        lanes=np.where(lanes > 0, lanes, 1.0)[driven],
        lanes_source="tagged",
        speed_source="tagged",
        length=length[driven],
        name=links.texts("name")[driven],
        ref=links.texts("ref")[driven],
        highway=np.array([_road_class(text) for text in links.texts("type")], dtype=object)[driven],
        banned_turns=np.array([_bans(links, at, text) for at, text in enumerate(links.texts("bans"))], dtype=object)[
            driven
        ],
    )
    lon, lat = _positions(nodes, crs or reader.settings.get("coordinateReferenceSystem", "").strip(), notes)
    return Network(Junctions.of(ids[used], lon=lon[used], lat=lat[used]), roads, notes=tuple(notes))


def _hours(path: Path, period: str | None, notes: list[str]) -> float:
    """What the capacities are counted over."""
    if period is None:
        notes.append("The file states no capperiod, so its capacities were taken to be for an hour.")
        return 1.0
    try:
        parts = [float(part) for part in period.split(":")]
    except ValueError:
        parts = [0.0]
    # One number alone is seconds.
    hours = parts[0] / 3600 if len(parts) == 1 else sum(part / 60**at for at, part in enumerate(parts))
    if not 0 < hours < np.inf:
        raise InputError(f"{path}: capperiod is {period!r}, but must be a time such as 01:00:00.")
    if hours != 1:
        notes.append(f"Capacities are for {period}, and were turned into vehicles an hour.")
    return hours


def _road_class(text: str) -> str:
    """Networks made from OpenStreetMap keep its classes, and others number theirs."""
    return name if (name := text.lower().removeprefix("highway.")).replace("_", "").isalpha() else ""


def _bans(links: Table, position: int, text: str) -> str:
    try:
        turns = [list(map(str, turn)) for turn in json.loads(text or "{}").get("car", ()) if turn]
    except (ValueError, TypeError, AttributeError):
        raise links.error(position, "its disallowedNextLinks cannot be read.") from None
    return json.dumps(turns) if turns else ""


def _positions(nodes: Table, system: str, notes: list[str]) -> tuple[Floats, Floats]:
    x, y = nodes.numbers("x"), nodes.numbers("y")
    if system.lower() not in _NO_PLACE:
        return to_degrees(x, y, system, nodes.label)
    if not system and look_like_degrees(x, y):
        return x, y
    notes.append("The file names no coordinate system, so there is no map. State one with crs.")
    return np.full(len(x), np.nan), np.full(len(x), np.nan)
