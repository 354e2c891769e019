"""NetworkX graphs and GraphML files whose edges state their own capacities and times."""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Floats
from ...planner.model.network import Network
from ...planner.units import counted
from .. import limits
from ..files import raw
from ..files.coordinates import look_like_degrees, to_degrees
from ..files.grids import cell_text, fold
from ..files.tables import Table
from .road_table import OPTIONAL, REQUIRED, table_network

_ALIASES = {"travel_time": "transit_time", "road": "id"}


def read_graphml(path: Path) -> nx.MultiGraph:
    try:
        with warnings.catch_warnings(action="ignore"):
            data = raw.read_bytes(path, limits.TEXT_BYTES)
            return nx.read_graphml(io.BytesIO(raw.from_first_tag(data)), force_multigraph=True)
    except InputError:
        raise
    except (ParseError, nx.NetworkXError, LookupError, ValueError, TypeError) as error:
        raise InputError(f"{path} is truncated or is not valid GraphML: {error}.") from None


def is_map(graph: nx.Graph) -> bool:
    """Whether it is OSMnx's kind of graph, with tags to read instead of capacities."""
    names = {name for _, _, attributes in graph.edges(data=True) for name in attributes}
    return "highway" in names and not ("capacity" in names and names & {"transit_time", "travel_time"})


def graph_network(graph: nx.Graph, label: str, time_unit: str | None) -> Network:
    """The edges' attributes are read as the columns of a table of roads. An undirected edge is a road each way."""
    edges = list(graph.edges(data=True))
    if not edges:
        raise InputError(f"{label} has no edges.")
    known = {name for _, _, attributes in edges for name in attributes}
    headings = {fold(str(name)): name for name in sorted(known, key=str) if fold(str(name)) not in ("from", "to")}
    if not graph.is_directed():
        edges = [(*ends, attributes) for start, end, attributes in edges for ends in ((start, end), (end, start))]
        headings = {name: heading for name, heading in headings.items() if name not in ("id", "road", "opposite")}
    cells = {name: [cell_text(edge[2].get(heading)) for edge in edges] for name, heading in headings.items()}
    cells |= {"from": [cell_text(edge[0]) for edge in edges], "to": [cell_text(edge[1]) for edge in edges]}
    places = [f"edge {start} to {end}" for start, end in zip(cells["from"], cells["to"], strict=True)]
    table = Table(label, cells, {name: str(headings.get(name, name)) for name in cells}, places, ",", ())
    table = table.renamed(_ALIASES)
    if missing := [name for name in REQUIRED if name not in table]:
        raise InputError(
            f"The edges of {label} have no {' or '.join(missing)}. They need capacity and transit_time, and may have "
            f"{', '.join(OPTIONAL)}; or else OpenStreetMap's highway tag, as OSMnx gives it."
        )
    network = table_network(table, time_unit)
    # The table has tidied the ids, so a junction's node is found through the roads that end at it.
    node_at = dict(zip(network.roads.tail.tolist(), (edge[0] for edge in edges), strict=True))
    node_at |= zip(network.roads.head.tolist(), (edge[1] for edge in edges), strict=True)
    nodes = [graph.nodes[node_at[junction]] for junction in range(len(network.junctions))]
    lone = nx.number_of_isolates(graph)
    if len(nodes) + lone != len(graph):
        raise InputError(f"{label} has two nodes that read the same as text, such as 1 and '1'.")
    notes = network.notes + (f"Left out {counted(lone, 'node')} with no edges.",) * bool(lone)
    cells = {
        name: [cell_text(node.get(name)) for node in nodes] for name in ("x", "y", "lon", "lat", "map_edge", "through")
    }
    table = Table(label, cells, {}, [f"node {node}" for node in network.junctions.id], ",", ())
    lon, lat = _positions(table, graph.graph.get("crs"))
    map_edge, through = table.flags("map_edge", False), table.flags("through", True)
    junctions = replace(network.junctions, lon=lon, lat=lat, map_edge=map_edge, through=through)
    return replace(network, junctions=junctions, notes=notes)


def _positions(nodes: Table, system: object) -> tuple[Floats, Floats]:
    lon, lat, x, y = map(nodes.numbers, ("lon", "lat", "x", "y"))
    if np.isfinite(lon).any():
        return to_degrees(lon, lat, 4326, nodes.label)
    # Without a coordinate system, x and y are often only a layout for drawing, and those lie around the origin.
    if system or (look_like_degrees(x, y) and np.nanmax(np.hypot(x, y)) > 2):
        return to_degrees(x, y, system or 4326, nodes.label)
    return lon, lat
