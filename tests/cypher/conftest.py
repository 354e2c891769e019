"""Small networks and plans whose figures are known without a solver."""

import numpy as np
import pytest

from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.record import PlanRecord, RoadRow, with_later_keys


@pytest.fixture
def town():
    """a = b = c, two-way over a bridge; and a slower one-way detour a > d > c. Junction e is on a spur from c."""
    junctions = Junctions.of(
        list("abcde"), lon=[85.30, 85.31, 85.32, 85.31, 85.40], lat=[27.70, 27.70, 27.70, 27.71, 27.70]
    )
    roads = Roads.of(
        tail=[0, 1, 1, 2, 0, 3, 2],
        head=[1, 0, 2, 1, 3, 2, 4],
        capacity=[1000, 1000, 1000, 1000, 600, 600, 900],
        transit_time=[60, 60, 30, 30, 100, 100, 400],
        id=["ab", "ba", "bc", "cb", "ad", "dc", "ce"],
        name=["Main Street", "Main Street", "बागमती पुल", "बागमती पुल", "Back Lane", "", ""],
        ref=["", "", "", "", "", "F21", ""],
        length=[1000, 1000, 500, 500, 1500, 1500, 8000],
        bridge=[False, False, True, True, False, False, False],
    )
    return Network(junctions, roads, credit="Made up")


@pytest.fixture
def make_record():
    return _record


@pytest.fixture
def main_plan():
    """500 vehicles from a to c along the main street, with its other direction reversed."""
    record = _record([("Ward 1", list("abc"), ["ab", "bc"], 500.0)], time=990.0)
    for row in record["roads"]:
        row |= {"peak_rate": 2000.0, "gained_capacity": 1000.0}
    idle = dict.fromkeys(RoadRow.__annotations__, 0.0) | {"closes_at": None}
    record["roads"] += [
        idle | {"road": road, "reversed_lanes": 1, "reversed_capacity": 1000.0} for road in ("ba", "cb")
    ]
    record["reversals"] = [
        {"road": road, "from": road[0], "to": road[1], "lanes": 1, "capacity": 1000.0} for road in ("ba", "cb")
    ]
    corridor = {"name": "Main Street", "entry": "a", "exit": "c", "length": 1500.0, "lanes": 1.0, "saving": 300.0}
    record["corridors"] = [corridor | {"roads": ["ba", "cb"], "mean_saving": 120.0}]
    bottleneck = {"road": "bc", "name": "बागमती पुल", "vehicles": 500.0, "lane_saving": None, "lanes_source": ""}
    record["bottlenecks"] = [bottleneck | {"demands": ["Ward 1"], "roads": ["bc"], "stretch_saving": None}]
    ambulance = {"name": "Ambulance", "rate": 60.0, "nodes": list("adc"), "roads": ["ad", "dc"], "streets": []}
    record["keep_open"] = [ambulance | {"transit_time": 200.0}]
    return with_later_keys(record)


@pytest.fixture
def detour_plan():
    return _record([("Ward 1", list("adc"), ["ad", "dc"], 100.0)], time=800.0)


@pytest.fixture
def make_grid():
    def grid(side, capacity=1000.0):
        at = np.arange(side * side).reshape(side, side)
        start, end = np.r_[at[:, :-1].ravel(), at[:-1].ravel()], np.r_[at[:, 1:].ravel(), at[1:].ravel()]
        junctions = Junctions.of(list(map(str, at.flat)), lon=at.ravel() % side / 100, lat=at.ravel() // side / 100)
        return Network(junctions, Roads.of(np.r_[start, end], np.r_[end, start], capacity, 10.0))

    return grid


def _record(trips, time=100.0):
    """A plan in which each (demand, junctions, roads, vehicles) goes to the one place, at 600 an hour."""
    record = {key: [] if str(kind).startswith("list") else None for key, kind in PlanRecord.__annotations__.items()}
    total = sum(vehicles for *_, vehicles in trips)
    record |= {"format": 1, "status": "complete", "objective": "quickest", "method": "routes", "time_unit": "s"}
    record |= {"time_model": "continuous", "seconds": 0.1, "time": time, "time_90": 0.9 * time, "bound_area": None}
    record |= {"lower_bound": time, "gap": 0.0, "people_per_vehicle": 3, "delivered": total, "stranded": 0}
    record |= {"stopped_by": "optimal", "weak": False}
    loads = {}
    for name, nodes, roads, vehicles in trips:
        record["demands"].append({"name": name, "vehicles": vehicles, "delivered": vehicles, "time": time})
        route = {"demand": name, "nodes": nodes, "roads": roads, "ends": "destination", "place": "Park"}
        waves = [{"start": 0, "end": vehicles * 6, "rate": 600}]
        record["routes"].append(route | {"vehicles": vehicles, "transit_time": 90.0, "departures": waves})
        for road in roads:
            loads[road] = loads.get(road, 0) + vehicles
    idle = dict.fromkeys(RoadRow.__annotations__, 0.0) | {"closes_at": None}
    record["roads"] = [idle | {"road": road, "vehicles": load, "peak_rate": 600.0} for road, load in loads.items()]
    park = {"name": "Park", "kind": "destination", "nodes": sorted({nodes[-1] for _, nodes, *_ in trips})}
    record["places"] = [park | {"vehicles": total, "people": 3 * total, "capacity": 2000.0}]
    return with_later_keys(record)
