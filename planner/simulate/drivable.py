"""Which plans can be driven."""

import numpy as np

from ..errors import InputError
from ..model.network import Network


def is_drivable(network: Network, objective: str) -> bool:
    return not _obstacle(network, objective)


def check_drivable(network: Network, objective: str) -> None:
    if reason := _obstacle(network, objective):
        raise InputError(f"this plan cannot be simulated: {reason}")


def _obstacle(network: Network, objective: str) -> str:
    if network.counts == "people":
        return "it is a walking plan, and the simulation drives cars"
    if network.time_unit != "s":
        return "its network counts steps, and SUMO needs seconds"
    if not network.has_coordinates:
        return "its network has no coordinates, and SUMO needs them to lay out junctions"
    roads, placed = network.roads, np.isfinite(network.junctions.lon)
    if len(unplaced := np.setdiff1d(np.append(roads.tail, roads.head), np.flatnonzero(placed))):
        return f"junction {network.junctions.id[unplaced[0]]} has no coordinates, and SUMO needs them all"
    return "a static plan has rates, and no times of departure" if objective == "static" else ""
