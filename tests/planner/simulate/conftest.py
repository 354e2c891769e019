"""Small towns with coordinates, planned for real."""

import math
from types import SimpleNamespace

import pytest

import laneflow
from laneflow.planner.model.earth import METRES_PER_DEGREE
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.progress import silent
from laneflow.planner.simulate.settings import Settings
from laneflow.planner.studies.driving import simulate


def make_town(points, roads, **keys):
    """Points are metres east and north. A road is its two ends and its capacity, and then any other columns."""
    ids = list(points)
    lon, lat = zip(*((x / METRES_PER_DEGREE, y / METRES_PER_DEGREE) for x, y in points.values()), strict=True)
    usual = {"lanes": 1.0, "speed": 10.0, "name": "", "highway": "secondary", "control": "", "banned_turns": ""}
    rows = [usual | dict(*more) for _, _, *more in roads]
    columns = {key: [row[key] for row in rows] for key in usual}
    length = [math.dist(*(points[end] for end in ends)) for ends, *_ in roads]
    time = [metres / speed for metres, speed in zip(length, columns.pop("speed"), strict=True)]
    tail, head = ([ids.index(ends[side]) for ends, *_ in roads] for side in (0, 1))
    capacity, names = [road[1] for road in roads], ["".join(ends) for ends, *_ in roads]
    made = Roads.of(tail, head, capacity, time, id=names, length=length, **columns)
    return Network(Junctions.of(ids, lon=lon, lat=lat), made, **keys)


def make_plan(network, demands, **keys):
    """A demand is its junction, its destination and its vehicles, and then any other keys."""
    demand = [{"from": start, "to": end, "vehicles": count, **dict(*more)} for start, end, count, *more in demands]
    return laneflow.solve(network, laneflow.Scenario(demand=demand, **({"reversal": {"mode": "none"}} | keys)))


def drive(plan, **settings):
    return simulate(plan, Settings(**settings), silent)


@pytest.fixture(scope="session")
def town(sumo):
    return SimpleNamespace(network=make_town, plan=make_plan, drive=drive)
