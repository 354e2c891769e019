"""Where a sweep's lost roads and steady corridors lie. It is plain JSON, so a stored sweep needs no network."""

from __future__ import annotations

from typing import TypedDict

import numpy as np

from ...describe.landmarks import Landmarks
from ...model.network import Network
from ...present.report.locator import MOST_NUMBERED, Drawing, draw_roads
from .summary import Summary


class Whereabouts(TypedDict):
    losses: list[list[str]]
    """The cross streets at the two ends of each of the summary's losses."""
    corridors: list[list[str]]
    """Those at each corridor's entry and exit."""
    drawing: Drawing | None


def whereabouts(network: Network, summary: Summary) -> Whereabouts:
    landmarks, roads, index = Landmarks(network), network.roads, network.road_index
    firsts = [index[loss["roads"][0]] for loss in summary["losses"]]
    layers = {
        name: np.array([index[road] for row in rows for road in row["roads"]], dtype=np.int64)
        for name, rows in (("corridors", summary["corridors"]), ("losses", summary["losses"]))
    }
    ends = network.junctions.id[np.column_stack([roads.tail[firsts], roads.head[firsts]])].tolist()
    return Whereabouts(
        losses=[[landmarks.name(end) for end in pair] for pair in ends],
        corridors=[[landmarks.name(row["entry"]), landmarks.name(row["exit"])] for row in summary["corridors"]],
        drawing=draw_roads(network, layers, dict(enumerate(firsts[:MOST_NUMBERED], start=1))),
    )
