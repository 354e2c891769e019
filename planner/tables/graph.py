"""A plan as a graph in the form that OSMnx uses, with the plan's figures on its edges."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.network import Network
from ..model.record import PlanRecord
from ..model.shapes import road_lines
from .columns import SEPARATOR, summary, table_of
from .layers import shapes_of

if TYPE_CHECKING:
    from networkx import MultiDiGraph

_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_networkx(network: Network, record: PlanRecord) -> MultiDiGraph:
    """A node for each junction, by id, and an edge for each road. The graph's attributes are the plan's totals."""
    import networkx

    graph = networkx.MultiDiGraph(**_known(summary(network, record)))
    if network.has_coordinates:
        graph.graph |= {"crs": "epsg:4326", "simplified": True}
    junctions = network.junctions
    for junction, x, y in zip(junctions.id.tolist(), junctions.lon.tolist(), junctions.lat.tolist(), strict=True):
        graph.add_node(junction, **({} if np.isnan(x) else {"x": x, "y": y}))

    columns = table_of(network, record, "roads")
    ends = zip(columns.pop("from"), columns.pop("to"), strict=True)
    columns["oneway"] = (network.roads.opposite < 0).tolist()
    columns["travel_time"] = columns["transit_time"]
    if network.has_coordinates:
        columns["geometry"] = shapes_of(road_lines(network)).tolist()
    for (tail, head), cells in zip(ends, zip(*columns.values(), strict=True), strict=True):
        graph.add_edge(tail, head, **_known(dict(zip(columns, cells, strict=True))))
    return graph


def write_graphml(network: Network, record: PlanRecord, path: Path) -> None:
    """OSMnx loads only values that are text, on nodes whose ids are whole numbers.

    So junctions with other ids are numbered from 1, and each node keeps its own id as `junction`.
    """
    import networkx

    graph = to_networkx(network, record)
    networkx.set_node_attributes(graph, {junction: junction for junction in graph}, "junction")
    if not all(map(_WHOLE_NUMBER.fullmatch, graph)):
        graph = networkx.convert_node_labels_to_integers(graph, first_label=1)
    for attributes in (graph.graph, *graph.nodes.values(), *graph.edges.values()):
        attributes.update({key: _text(value) for key, value in attributes.items()})
    networkx.write_graphml(graph, path)


def _known(attributes: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if value is not None and value != ""}


def _text(value: Any) -> str:
    return _NOT_IN_XML.sub("\ufffd", SEPARATOR.join(map(str, value)) if isinstance(value, list) else str(value))
