"""GMNS, the General Modeling Network Specification: a folder of link.csv, node.csv and perhaps config.csv."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...planner.errors import InputError
from ...planner.model import shapes
from ...planner.model.arrays import Flags, Floats, Ints, Texts
from ...planner.model.earth import great_circle
from ...planner.model.network import Junctions, Network, Roads, pair_opposites
from ...planner.units import counted
from .. import limits
from ..files.coordinates import look_like_degrees, to_degrees
from ..files.numerals import tidy
from ..files.tables import Table, read_table
from .profiles import load_profile
from .road_table import unique_ids

_METRES = {"metre": 1.0, "kilometre": 1000.0, "foot": 0.3048, "mile": 1609.344}
_LENGTH_UNITS = {"m": "metre", "meter": "metre", "km": "kilometre", "kilometer": "kilometre", "ft": "foot"}
_LENGTH_UNITS |= {"feet": "foot", "mi": "mile"} | {unit: unit for unit in _METRES}
_METRES_A_SECOND = dict.fromkeys(("kph", "kmh", "km/h", "kmph"), 1 / 3.6) | {"mph": 0.44704, "m/s": 1.0, "mps": 1.0}
_CLASSES = {"ramp": "motorway_link", "freeway": "motorway", "expressway": "trunk", "highway": "trunk"}
_CLASSES |= {"arterial": "primary", "collector": "tertiary", "local": "residential"}
_CAR_USES = frozenset(("all", "auto", "car", "sov", "drive", "motor_vehicle", "vehicle"))
_TIME_COLUMNS = {"vdf_fftt1": "free_flow_time", "vdf_fftt": "free_flow_time", "fftt": "free_flow_time"}


@dataclass(frozen=True)
class _Units:
    length: str | None = None
    speed: str | None = None
    system: str | None = None


def read_gmns(path: Path, crs: str | None) -> Network:
    """`path` is the folder or its link table. `crs` takes the place of the one in config.csv."""
    folder = path if path.is_dir() else path.parent
    link_path, node_path = find_table(folder, "link") if path.is_dir() else path, find_table(folder, "node")
    if link_path is None or node_path is None:
        raise InputError(f"{folder} is no GMNS network: it has no {'link' if link_path is None else 'node'}.csv.")
    links = read_table(link_path, expected=("link_id", "from_node_id", "to_node_id")).renamed(_TIME_COLUMNS)
    nodes, units = read_nodes(node_path), _stated_units(folder)
    if not len(links):
        raise InputError(f"{links.label} has a header but no links.")
    limits.check_roads(links.label, len(links))
    notes = [*links.notes, *nodes.notes]
    ids = unique_ids(nodes, "node_id")
    position = dict(zip(ids, range(len(ids)), strict=True))
    tail, head = (_ends(links, column, position) for column in ("from_node_id", "to_node_id"))
    lon, lat, system = _positions(nodes, crs or units.system, notes)
    through = ~_centroids(nodes, links, tail, head)
    if not through.all():
        notes.append(f"Traffic may start and end at the {counted((~through).sum(), 'zone')}, but not pass through.")

    driven = _open_to_cars(links, _car_uses(folder), notes)
    figures = _figures(links, units, great_circle(lon[tail], lat[tail], lon[head], lat[head]), driven, notes)
    undirected = _undirected(links, tail, head, notes)
    link, against = np.nonzero(np.column_stack([driven, driven & undirected]))
    starts, ends = np.where(against, head[link], tail[link]), np.where(against, tail[link], head[link])
    opposite = np.where(undirected[link], np.arange(len(link)) + 1 - 2 * against, -1)
    directed = np.flatnonzero(~undirected[link])
    paired = pair_opposites(starts[directed], ends[directed])
    opposite[directed] = np.where(paired >= 0, directed[paired], -1)
    road_ids = [
        name + "r" * back for name, back in zip(unique_ids(links, "link_id")[link], against.tolist(), strict=True)
    ]
    if len(set(road_ids)) < len(road_ids):
        raise InputError(f"{links.label}: an undirected link's way back takes its id plus 'r', but a link has that id.")
    roads = Roads.of(
        starts,
        ends,
        id=road_ids,
        opposite=opposite,
        reversible=through[starts] & through[ends],
        name=links.texts("name")[link],
        cost=links.numbers("toll", 0.0, minimum=0)[link],
        shape=_shapes(links, _geometries(links, folder, notes)[link], lon[starts], lat[starts], system)
        if system
        else "",
        **{name: column[link] for name, column in figures.items()},
    )
    return Network(Junctions.of(ids, lon=lon, lat=lat, through=through), roads, notes=tuple(notes))


def find_table(folder: Path, name: str) -> Path | None:
    endings = (".csv", "s.csv", ".csv.gz", ".xlsx")
    return next(
        (each for each in sorted(folder.iterdir()) if each.name.lower() in {name + end for end in endings}), None
    )


def read_nodes(path: Path) -> Table:
    return read_table(path, expected=("node_id", "x_coord", "y_coord", "zone_id"))


def zone_nodes(nodes: Table) -> dict[str, list[str]]:
    """The nodes that stand for each zone: its centroids, else the node of the same id, else all of its nodes."""
    ids, members, centroids = nodes.ids("node_id"), defaultdict(list), defaultdict(list)
    for node, zone, is_centroid in zip(ids, nodes.ids("zone_id"), _typed_centroids(nodes), strict=True):
        if zone:
            members[zone].append(node)
        if is_centroid:
            centroids[zone or node].append(node)
    # Models number a zone's centroid as the zone, and then its zone_id may be just the polygon that it falls in.
    numbered_alike = 2 * sum(zone in inside for zone, inside in members.items()) >= len(members)
    return {**members, **{node: [node] for node in ids if numbered_alike}, **centroids}


def _typed_centroids(nodes: Table) -> Flags:
    return np.array(["centroid" in kind.lower() for kind in nodes.texts("node_type")], dtype=bool)


def _centroids(nodes: Table, links: Table, tail: Ints, head: Ints) -> Flags:
    """Nodes that are typed so, and zones' own nodes that hang on a kind of link which serves nothing else."""
    ids, zones = nodes.ids("node_id"), set(nodes.ids("zone_id"))
    own = {members[0] for zone, members in zone_nodes(nodes).items() if zone in zones and len(members) == 1}
    stands_for_zone = np.array([node in own for node in ids], dtype=bool)
    _, kind = np.unique(links.texts("facility_type").astype(str), return_inverse=True)
    serving = np.bincount(kind, weights=stands_for_zone[tail] != stands_for_zone[head]) / np.bincount(kind)
    street = (serving < 0.9)[kind]
    on_street = np.bincount(np.concatenate([tail[street], head[street]]), minlength=len(ids)) > 0
    return _typed_centroids(nodes) | (stands_for_zone & ~on_street & street.any())


def _stated_units(folder: Path) -> _Units:
    if (path := find_table(folder, "config")) is None:
        return _Units()
    config = read_table(path, expected=("long_length", "speed", "crs"))
    length, speed, system = (next(iter(config.ids(column)), "") for column in ("long_length", "speed", "crs"))
    length, speed = length.lower().removesuffix("s"), speed.lower()
    for unit, known in ((length, _LENGTH_UNITS), (speed, _METRES_A_SECOND)):
        if unit and unit not in known:
            raise config.error(0, f"the unit {unit!r} is unknown. Use one of {', '.join(known)}.")
    return _Units(_LENGTH_UNITS.get(length), speed or None, re.sub(r"^(\d+)[,. ](\d{3})$", r"\1\2", system) or None)


def _ends(links: Table, column: str, position: dict[str, int]) -> Ints:
    names = links.ids(column, required=True)
    found = np.array([position.get(name, -1) for name in names], dtype=np.int64)
    if (found < 0).any():
        raise links.error(
            int(found.argmin()), f"{column} is {names[found.argmin()]!r}, which is not in the node table."
        )
    return found


def _positions(nodes: Table, stated: str | None, notes: list[str]) -> tuple[Floats, Floats, str | None]:
    x, y = nodes.numbers("x_coord"), nodes.numbers("y_coord")
    if system := stated or ("4326" if look_like_degrees(x, y) else None):
        return *to_degrees(x, y, system, nodes.label), system
    notes.append("The nodes have no longitudes and latitudes, and no config.csv names their crs, so there is no map.")
    return np.full(len(x), np.nan), np.full(len(x), np.nan), None


def _undirected(links: Table, tail: Ints, head: Ints, notes: list[str]) -> Flags:
    """`directed` decides. `dir_flag` is the order of a link's shape, and its 0 may only mean that there is none."""
    if "directed" in links:
        return ~links.flags("directed", True)
    flagged, size = links.numbers("dir_flag") == 0, max(tail.max(), head.max()) + 1
    # A file that lists both directions of a street has directed links, whatever it flags.
    if np.isin(tail * size + head, head * size + tail)[flagged & (tail != head)].any():
        notes.append("No column says which links are directed. All were taken to be, as some have a link back.")
        return np.zeros(len(links), dtype=bool)
    if flagged.any():
        notes.append(
            f"No column says which links are directed, so the {counted(flagged.sum(), 'link')} with a dir_flag of 0 "
            "and no link back were taken to be two-way. Add the column directed if they are not."
        )
    return flagged


def _car_uses(folder: Path) -> set[str]:
    """The uses that are cars, and the groups of use_group.csv that hold one. A group may hold other groups."""
    if (path := find_table(folder, "use_group")) is None:
        return set(_CAR_USES)
    table = read_table(path, expected=("use_group", "uses"))
    names, members = table.texts("use_group", required=True), table.texts("uses", required=True)
    groups = {tidy(name).lower(): _uses(text) for name, text in zip(names, members, strict=True)}
    uses = set(_CAR_USES) - {
        name for name, held in groups.items() if name not in held and name not in ("all", "auto", "car")
    }
    while more := {name for name, held in groups.items() if held & uses} - uses:
        uses |= more
    return uses


def _uses(text: str) -> set[str]:
    """A use may be several words, and some files part their uses with spaces alone."""
    listed = [part.strip(" '\"[]") for part in re.split(r"[,;|]", tidy(text).lower())]
    return {*listed, *(re.findall(r"\w+", listed[0]) if len(listed) == 1 else ())} - {""}


def _geometries(links: Table, folder: Path, notes: list[str]) -> Texts:
    """Each link's own WKT, or else that of its `geometry_id` in geometry.csv."""
    own, wanted = links.texts("geometry"), links.ids("geometry_id")
    if (path := find_table(folder, "geometry")) is None or not wanted.any():
        return own
    table = read_table(path, expected=("geometry_id", "geometry"))
    shared = dict(zip(table.ids("geometry_id", required=True), table.texts("geometry"), strict=True))
    if missing := sum(1 for text, name in zip(own, wanted, strict=True) if name and not text and name not in shared):
        notes.append(f"{path.name} lacks the geometry_id of {counted(missing, 'link')}, drawn straight.")
    return np.array([text or shared.get(name, "") for text, name in zip(own, wanted, strict=True)], dtype=object)


def _open_to_cars(links: Table, car_uses: set[str], notes: list[str]) -> Flags:
    uses = map(_uses, links.texts("allowed_uses"))
    driven = np.array([not each or bool(each & car_uses) for each in uses], dtype=bool) & (links.numbers("lanes") != 0)
    if not driven.any():
        raise InputError(f"{links.label} has no link that cars may use.")
    if not driven.all():
        notes.append(f"Left out {counted((~driven).sum(), 'link')} with no lanes, or not open to cars.")
    return driven


def _figures(links: Table, units: _Units, straight: Floats, driven: Flags, notes: list[str]) -> dict[str, np.ndarray]:
    """Each link's lanes, capacity, length and time. Blanks follow the general profile, by facility type."""
    classes = load_profile("general").classes
    kinds = [classes.get(_road_class(text.lower()), classes["tertiary"]) for text in links.texts("facility_type")]
    lanes, per_lane, length, speed, minutes = (
        links.numbers(column, minimum=0) for column in ("lanes", "capacity", "length", "free_speed", "free_flow_time")
    )
    length_unit = _length_unit(length, straight, units.length, notes)
    if count := (np.isnan(length) & np.isfinite(straight) & driven).sum():
        notes.append(f"Blank length on {counted(count, 'link')}: taken as the straight line between its nodes.")
    length = np.where(np.isnan(length), straight, length * _METRES[length_unit])
    speed_unit = units.speed or ("mph" if length_unit in ("mile", "foot") else "km/h")
    if not units.speed:
        notes.append(f"No config.csv states the unit of speed, so it was taken to be {speed_unit}.")
    time = length / (np.where(speed > 0, speed, np.nan) * _METRES_A_SECOND[speed_unit])
    time = np.where(np.isnan(time), minutes * 60, time)
    untimed, unsized = np.isnan(time), np.isnan(lanes + per_lane)
    time = np.where(untimed, length / np.array([kind.speed / 3.6 for kind in kinds]), time)
    if (unknown := np.isnan(time) & driven).any():
        raise links.error(int(unknown.argmax()), "length is blank, and the nodes have no positions to measure it by.")
    for blank, what in ((unsized, "lanes or capacity"), (untimed, "speed")):
        if count := (blank & driven).sum():
            notes.append(f"Blank {what} on {counted(count, 'link')}: assumed from the facility type.")
    lanes = np.where(np.isnan(lanes), 1, lanes)
    return {
        "lanes": lanes,
        "capacity": lanes * np.where(np.isnan(per_lane), [kind.capacity for kind in kinds], per_lane),
        "length": length,
        "transit_time": time,
        "lanes_source": np.where(unsized, "assumed", "tagged"),
        "speed_source": np.where(untimed, "assumed", "tagged"),
    }


def _road_class(facility_type: str) -> str:
    return next((name for word, name in _CLASSES.items() if word in facility_type), facility_type)


def _length_unit(length: Floats, straight: Floats, stated: str | None, notes: list[str]) -> str:
    """Published networks often state the wrong unit, so it is checked against the distances between their nodes."""
    comparable = (length > 0) & (straight > 0)
    if not comparable.any():
        guess = "metre" if (length > 50).sum() > (length <= 50).sum() else "kilometre"
        if not stated:
            notes.append(f"No config.csv states the unit of length, so it was taken to be the {guess}.")
        return stated or guess
    metres = np.median(straight[comparable] / length[comparable])
    misfit = {unit: abs(np.log(size / metres)) for unit, size in _METRES.items()}
    if stated and misfit[stated] < np.log(2.5):
        return stated
    fitting = min(misfit, key=misfit.__getitem__)
    claim = f"config.csv gives the {stated} as" if stated else "No config.csv states"
    notes.append(f"{claim} the unit of length. The nodes' positions fit the {fitting}, which was used.")
    return fitting


def _shapes(links: Table, texts: Texts, lon: Floats, lat: Floats, system: str) -> list[str]:
    """The bends of each road's WKT line, turned so that they start at the given position."""
    number = r"(-?[\d.]+(?:e[-+]?\d+)?)"
    lines = [re.findall(rf"[(,]\s*{number}\s+{number}", text) for text in texts]
    if not any(lines):
        return [""] * len(texts)
    try:
        x, y = np.array([point for line in lines for point in line], dtype=float).T
    except ValueError as error:
        raise InputError(f"{links.label}: a geometry is not valid WKT ({error}).") from None
    points = np.column_stack(to_degrees(x, y, system, links.label))
    encoded = []
    for line, start in zip(
        np.split(points, np.cumsum(list(map(len, lines)))[:-1]), np.column_stack([lon, lat]), strict=True
    ):
        backwards = len(line) > 2 and np.hypot(*(line[0] - start)) > np.hypot(*(line[-1] - start))
        encoded.append(shapes.encode(line[-2:0:-1] if backwards else line[1:-1]))
    return encoded
