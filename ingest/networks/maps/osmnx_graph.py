"""An OSMnx graph, turned back into the ways that it was made from.

OSMnx holds a two-way street as two edges with the same tags, and merges the tags of several ways into lists. So one
edge of each pair is kept, and a list is read as its most limiting entry.
"""

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ....planner.errors import InputError
from ... import limits
from ...files.coordinates import to_degrees
from .ways import Tags, Ways

_NOT_TAGS = frozenset(("osmid", "geometry", "length", "reversed", "id", "key", "speed_kph", "travel_time", "bearing"))
_NOT_TAGS |= {"grade", "grade_abs", "x", "y", "street_count", "from", "to"}
_OPEN_FIRST = ("yes", "designated", "permissive", "destination", "official", "customers", "discouraged", "unknown")
_ACCESS_KEYS = ("access", "vehicle", "motor_vehicle", "motorcar", "foot")
# Bends, and nodes whose ids are not numbers, are numbered from far above any id in OpenStreetMap.
_FIRST_SPARE_ID = 10**15

_Point = tuple[float, float]


class _Edge(NamedTuple):
    way: int
    start: int
    end: int
    bends: list[_Point]
    tags: Tags


def graph_ways(graph: Any, label: str) -> Ways:
    limits.check_roads(label, graph.number_of_edges())
    spare = count(_FIRST_SPARE_ID)
    number = {node: int(node) if re.fullmatch(r"-?[1-9]\d{0,13}|0", str(node)) else next(spare) for node in graph}
    try:
        place = {number[node]: (float(data["x"]), float(data["y"])) for node, data in graph.nodes(data=True)}
        edges = list(_drawn_edges(graph, number, place))
        streets = {number[node]: float(data.get("street_count", 0)) for node, data in graph.nodes(data=True)}
    except KeyError:
        raise InputError(f"{label} has highway tags, but a node without its position (x and y).") from None
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{label} has a position, a geometry or an osmid that cannot be read: {error}.") from None

    chains, nodes, points, sizes = list(_chains(edges)), [], [], []
    for chain in chains:
        nodes.append(chain[0].start)
        points.append(place[chain[0].start])
        for edge in chain:
            nodes += [*(next(spare) for _ in edge.bends), edge.end]
            points += [*edge.bends, place[edge.end]]
        sizes.append(1 + sum(len(edge.bends) + 1 for edge in chain))
    x, y = np.array(points).T
    lon, lat = to_degrees(x, y, graph.graph.get("crs") or 4326, label)
    degree = Counter(node for edge in edges for node in (edge.start, edge.end))
    ways = Ways(
        label,
        np.array([chain[0].way for chain in chains], dtype=np.int64),
        [chain[0].tags for chain in chains],
        np.array(sizes),
        np.array(nodes, dtype=np.int64),
        lon,
        lat,
        node_tags={number[node]: tags for node, data in graph.nodes(data=True) if (tags := _node_tags(data))},
        node_names={each: str(node) for node, each in number.items() if each >= _FIRST_SPARE_ID},
        cut_nodes=frozenset(node for node, total in streets.items() if total > degree[node]),
    )
    note = "OSMnx keeps few tags, and merges those of several ways. The original map file gives a closer reading."
    return replace(ways, notes=(note,))


def _drawn_edges(graph: Any, number: dict[Hashable, int], place: dict[int, _Point]) -> Iterator[_Edge]:
    """One edge for each street, in the direction of its drawing where that is known."""
    untwinned: dict[Hashable, list[tuple[_Edge, set[str]]]] = defaultdict(list)
    for position, (tail, head, data) in enumerate(graph.edges(data=True), 1):
        if not (tags := _tags(data)).get("highway"):
            raise ValueError(f"the edge from {tail} to {head} has no highway tag")
        way = min((int(Decimal(each)) for each in _entries(data.get("osmid"))), default=position)
        # An undirected graph reports an edge from either end, and OSMnx notes which one it left.
        if not graph.is_directed() and str(data.get("from")) == str(head):
            tail, head = head, tail
        start, end = number[tail], number[head]
        edge = _Edge(way, start, end, _bends(data.get("geometry"), place[start]), tags)
        backwards = {each.lower() for each in _entries(data.get("reversed"))}
        one_way = {each.lower() for each in _entries(data.get("oneway"))} & {"true", "yes", "1"}
        street = way if "osmid" in data else None, len(edge.bends), round(sum(map(sum, edge.bends)), 6)
        if one_way or not graph.is_directed():
            yield _as_drawn(edge, set() if one_way else backwards, "yes" if one_way else "no")
        elif twins := untwinned[end, start, street]:
            yield _as_drawn(*twins.pop(), "no")
        else:
            untwinned[start, end, street].append((edge, backwards))
    for edge, _ in (lone for waiting in untwinned.values() for lone in waiting):
        yield _as_drawn(edge, set(), "yes")


def _as_drawn(edge: _Edge, backwards: set[str], oneway: str) -> _Edge:
    tags = {**edge.tags, "oneway": oneway}
    if len(backwards) > 1:
        # Its ways were drawn in both directions, so `forward` means nothing and both sides get the lower figure.
        tags.pop("incline", None)
        for key in ("lanes", "maxspeed"):
            if sides := [tags.pop(side) for side in (f"{key}:forward", f"{key}:backward") if side in tags]:
                tags |= dict.fromkeys((f"{key}:forward", f"{key}:backward"), ";".join(sides))
    if backwards == {"true"}:
        return _Edge(edge.way, edge.end, edge.start, edge.bends[::-1], tags)
    return edge._replace(tags=tags)


def _chains(edges: list[_Edge]) -> Iterator[list[_Edge]]:
    """The edges of each way, end to end, in order of the ways' ids."""
    groups = defaultdict(list)
    for edge in edges:
        groups[edge.way, tuple(sorted(edge.tags.items()))].append(edge)
    for key in sorted(groups):
        leaving = defaultdict(list)
        for edge in groups[key]:
            leaving[edge.start].append(edge)
        arriving = Counter(edge.end for edge in groups[key])
        for node in sorted(leaving, key=lambda each: (arriving[each] - len(leaving[each]), each)):
            while leaving[node]:
                chain = [leaving[node].pop()]
                while leaving.get(chain[-1].end):
                    chain.append(leaving[chain[-1].end].pop())
                yield chain


def _entries(value: Any) -> list[str]:
    """A value as a list of texts. GraphML holds a list as its Python spelling, and pandas fills gaps with NaN."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            return [value]
    entries = value if isinstance(value, list | tuple | set) else [value]
    return sorted(text for text in map(str, entries) if text not in ("", "nan", "None"))


def _tags(data: dict[str, Any]) -> dict[str, str]:
    tags = {}
    for key, value in data.items():
        if key not in _NOT_TAGS and (entries := _entries(value)):
            if key in _ACCESS_KEYS:
                entries = [each for each in entries if each not in _OPEN_FIRST] or entries
            tags[str(key)] = entries[0] if key in ("name", "surface", "incline") else ";".join(entries)
            if key == "name" and len(entries) > 1:
                tags["loc_name"] = ";".join(entries[1:])
    return tags


def _node_tags(data: dict[str, Any]) -> dict[str, str]:
    tags = _tags(data)
    return tags | {"ele": tags["elevation"]} if "elevation" in tags else tags


def _bends(geometry: Any, start: _Point) -> list[_Point]:
    if isinstance(geometry, str):
        line = [tuple(map(float, point.split()[:2])) for point in geometry.partition("(")[2].strip("() ").split(",")]
    else:
        line = [point[:2] for point in getattr(geometry, "coords", ())]
    points = [(x, y) for x, y in line]
    if len(points) > 2 and points[0] != start and points[-1] == start:
        points.reverse()
    return points[1:-1]
