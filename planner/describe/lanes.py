"""What police do to a corridor's lanes, stretch by stretch."""

from itertools import groupby

import numpy as np

from ..model.network import Network
from ..model.record import CorridorRow, PlanRecord
from ..units import amount, counted, distance
from .landmarks import Landmarks


def lanes_in_words(network: Network, road: int, lanes: float) -> str:
    """For a direction that gives up that many."""
    has, is_two_way = float(network.roads.lanes[road]), network.roads.opposite[road] >= 0
    if lanes < has * (1 - 1e-6):
        if has < 1 or lanes % 1 > 1e-6:
            return f"reverse {lanes / has:.0%} of the oncoming side's capacity"
        return f"reverse {amount(lanes)} of the {amount(has)} oncoming lanes"
    if not is_two_way:
        return "reverse this one-way road" + f" (all {counted(has, 'lane')})" * (has > 1)
    return "make it one-way" + f" ({counted(has, 'oncoming lane')})" * (has > 1)


def corridor_lanes(record: PlanRecord, landmarks: Landmarks) -> list[list[str]]:
    """For each corridor, a line for each stretch that is set up alike."""
    lanes = {row["road"]: row["lanes"] for row in record["reversals"]}
    return [_stretches(corridor, lanes, landmarks) for corridor in record["corridors"]]


def _stretches(corridor: CorridorRow, lanes: dict[str, float], landmarks: Landmarks) -> list[str]:
    network, lines = landmarks.network, []
    roads = [network.road_index[road] for road in corridor["roads"]]
    given = {road: lanes[name] for road, name in zip(roads, corridor["roads"], strict=True)}
    for text, alike in groupby(roads, lambda road: lanes_in_words(network, road, given[road])):
        if len(stretch := list(alike)) == len(roads):
            return [text]
        metres, end = network.roads.length[stretch].sum(), network.junctions.id[network.roads.tail[stretch[-1]]]
        lines.append(f"{'To' if np.isnan(metres) else f'{distance(metres)}, to'} {landmarks.name(end)}: {text}")
    return lines
