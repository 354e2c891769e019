"""The figures that describe a network, as `import` and `networks show` print them."""

from typing import Any

import numpy as np

from ...planner.model.arrays import Floats, Texts
from ...planner.model.network import Network
from ...planner.places.plausibility import doubts

_SOURCES = ("measured", "tagged", "derived", "assumed")


def street_lengths(network: Network) -> Floats:
    """Each road's length, halved where it has an opposite, so that a sum counts every street once."""
    return np.nan_to_num(network.roads.length) * _street_parts(network)


def source_shares(network: Network, sources: Texts) -> dict[str, float]:
    """The share of the streets whose lanes, or speeds, came from each source: by length, if they have any."""
    weights = street_lengths(network)
    if not weights.any():
        weights = _street_parts(network)
    totals = {source: weights[sources == source].sum() for source in _SOURCES}
    return {source: float(total / weights.sum()) for source, total in totals.items() if total}


def summarise(network: Network) -> dict[str, Any]:
    roads, junctions = network.roads, network.junctions
    corners = (pick(degrees) for pick in (np.nanmin, np.nanmax) for degrees in (junctions.lon, junctions.lat))
    return {
        "one_way_roads": int((roads.opposite < 0).sum()),
        "closed_roads": int(roads.closed.sum()),
        "map_edges": int(junctions.map_edge.sum()),
        "centroids": int((~junctions.through).sum()),
        "length": float(street_lengths(network).sum()) or None,
        "bbox": list(map(float, corners)) if network.has_coordinates else None,
        "lanes_source_shares": source_shares(network, roads.lanes_source),
        "speed_source_shares": source_shares(network, roads.speed_source),
        "notes": [*network.notes, *doubts(network)],
    }


def _street_parts(network: Network) -> Floats:
    return np.where(network.roads.opposite >= 0, 0.5, 1.0)
