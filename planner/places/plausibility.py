"""Whether a network that states its own capacities and times can mean them in the units in which they were read."""

import numpy as np

from ..model.earth import great_circle
from ..model.network import Network
from ..units import amount, duration
from ..wording import percent

RESTATED = "The file's capacities were"
"""How the note begins that says that the user has stated them."""
_SLOWEST, _FASTEST = 2.0, 200.0
"""Kilometres an hour."""
_LEAST_CAPACITY, _FULLEST_LANE, _MOST_LANES = 50.0, 3000.0, 5
"""Vehicles an hour. No lane has been seen to carry much over 2,400."""
_LONGEST_ROAD = 3 * 3600.0
_MANY = 0.2


def doubts(network: Network) -> list[str]:
    """Connectors to zones are left out, since models give them any capacity and no time."""
    roads, junctions = network.roads, network.junctions
    real = (
        junctions.through[roads.tail] & junctions.through[roads.head] & (roads.transit_time > 0) & (roads.capacity > 0)
    )
    if network.time_unit != "s" or network.extent or not real.any():
        return []
    ends = [degrees[end] for end in (roads.tail, roads.head) for degrees in (junctions.lon, junctions.lat)]
    metres = np.where(np.isnan(roads.length), great_circle(*ends), roads.length)[real]
    capacity, lanes, time, found = roads.capacity[real], roads.lanes[real], roads.transit_time[real], []
    if (metres > 0).any():
        speed = float(np.median(3.6 * metres[metres > 0] / time[metres > 0]))
        if not _SLOWEST <= speed <= _FASTEST:
            found.append(
                f"The network's times are not plausible: its typical road is driven at {amount(speed)} km/h. "
                "State their unit with time_unit, or check the unit of its lengths."
            )
    elif np.median(time) > _LONGEST_ROAD:
        found.append(
            f"The network's times are not plausible: its typical road takes {duration(float(np.median(time)))}. "
            "State their unit with time_unit."
        )
    if np.median(capacity) < _LEAST_CAPACITY:
        size = "every road has" if np.ptp(capacity) == 0 else "its typical road has"
        found.append(
            f"The network's capacities look like placeholders, or are not for an hour: {size} a capacity of "
            f"{amount(float(np.median(capacity)))} an hour. State them with lane_capacity or capacity_hours."
        )
    # A table with no column of lanes has 1 on every road.
    has_lanes = (roads.lanes_source[real] == "tagged").any() or (lanes != 1).any()
    stated = has_lanes & (roads.lanes_source[real] != "derived")
    if (share := np.mean(capacity > _FULLEST_LANE * np.where(stated, np.maximum(lanes, 1), _MOST_LANES))) >= _MANY:
        found.append(
            f"The network's capacities look like daily ones: {percent(float(share))} of its roads carry more in an "
            "hour than their lanes could, so the plan may be far too quick. State their period with capacity_hours."
        )
    return found
