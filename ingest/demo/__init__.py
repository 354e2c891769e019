"""A schematic Kathmandu, drawn from general knowledge, so that the demo needs no download.

The street names are real, but positions and heights are rough, and lanes and people are made up. In `streets.csv`,
`lanes` counts one direction, and `~` joins two junctions by a bridge.
"""

import re
from pathlib import Path

import numpy as np

from ...planner.model.earth import METRES_PER_DEGREE
from ...planner.model.network import Junctions, Network, Roads
from ...planner.model.scenario import Scenario
from ..files.tables import read_table
from ..scenarios.reading import load_scenario

_FOLDER = Path(__file__).parent
_KM_AN_HOUR = {"trunk": 40, "primary": 30, "secondary": 25, "tertiary": 20, "residential": 12}
_LANE_CAPACITY = {"trunk": 1400, "primary": 1200, "secondary": 900, "tertiary": 700, "residential": 500}
_WINDING = 1.1
"""A street is this much longer than the straight line."""
_UPHILL_DELAY = 6.0
"""A climb of 1% adds 6% to the time."""


def network() -> Network:
    table = read_table(_FOLDER / "junctions.csv", expected=["id"])
    lon, lat, elevation = (table.numbers(column) for column in ("lon", "lat", "elevation"))
    junctions = Junctions.of(table.texts("id"), lon=lon, lat=lat, map_edge=table.flags("map_edge", False))
    position = {name: at for at, name in enumerate(junctions.id)}

    streets = read_table(_FOLDER / "streets.csv", expected=["name"])
    pieces = []
    for row, course in enumerate(streets.texts("junctions")):
        parts = re.split(r" ([>~]) ", course)
        for start, joint, end in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            one, other = position[start], position[end]
            pieces += [(row, one, other, joint == "~"), (row, other, one, joint == "~")]
    street, tail, head, bridge = map(np.array, zip(*pieces, strict=True))

    across = (lon[head] - lon[tail]) * np.cos(np.radians(lat[tail] + lat[head]) / 2)
    length = _WINDING * METRES_PER_DEGREE * np.hypot(across, lat[head] - lat[tail])
    climb = np.maximum(elevation[head] - elevation[tail], 0) / length
    highway, lanes = streets.texts("class")[street], streets.numbers("lanes")[street]
    speed = np.array([_KM_AN_HOUR[each] for each in highway]) / 3.6
    roads = Roads.of(
        tail,
        head,
        capacity=lanes * [_LANE_CAPACITY[each] for each in highway],
        transit_time=(length / speed * (1 + _UPHILL_DELAY * climb)).round(),
        lanes=lanes,
        length=length.round(),
        name=streets.texts("name")[street],
        highway=highway,
        bridge=bridge,
    )
    return Network(
        junctions,
        roads,
        credit="A schematic of Kathmandu, not a map",
        notes=(
            "This network is schematic: its lanes, speeds and slopes are made up. Do not plan a real evacuation on it.",
        ),
        drives_on="left",
    )


def scenario() -> Scenario:
    return load_scenario(_FOLDER / "scenario.toml")
