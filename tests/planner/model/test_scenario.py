import pickle

import pytest

from laneflow import InputError, Scenario
from laneflow.planner.model.quantities import distance, duration

TRIP = {"from": 1, "to": 2.0, "vehicles": 3}


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(90, 90), ("90", 90), ("90 min", 5400), ("1 h 23 min", 4980), ("1.5H", 5400), ("1h30min", 5400)],
)
def test_durations(text, seconds):
    assert duration(text, "s") == seconds


@pytest.mark.parametrize("text", ["1:30", "1,5 h", "5 m", "1 h 30", "-5 min", "soon", "", True, float("nan"), -1])
def test_doubtful_durations_are_refused(text):
    with pytest.raises(ValueError, match="cannot be used"):
        duration(text, "s")


def test_steps_and_distances():
    assert (duration("8 steps", "step"), distance("1 km 200 m"), distance("1 mi")) == (8, 1200, 1609.344)
    with pytest.raises(ValueError, match="counts steps"):
        duration("8 min", "step")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizen": 5}, "unknown key 'horizen'; did you mean 'horizon'"),
        ({"reversal": {"keep_lane": 1}}, "reversal: unknown key 'keep_lane'; did you mean 'keep_lanes'"),
        ({"demand": [TRIP, TRIP | {"form": 1}]}, "demand entry 2: unknown key 'form'; did you mean 'from'"),
        ({"notes": "x"}, "unknown key 'notes'"),
        ({"demand": [TRIP | {"pool": "x"}]}, "unknown key 'pool'; (?!.*_pool)"),
        ({"demand": [{"from_": 1}]}, "unknown key 'from_'; did you mean 'from'"),
        ({"population": {"points": []}}, "unknown key 'points'; the keys are file, people, crs$"),
        ({"population": {"people": "residents"}}, "population: name its `file`"),
        ({"keep_open": "trips.csv"}, "keep_open: it cannot be a table"),
        ({"method": "fast"}, "method: it must be 'routes', 'exact'"),
        ({"reversal": "none"}, "reversal: it must be a section"),
        ({"reversal": {"efficiency": 70}}, "reversal.efficiency: it must be less than or equal to 1"),
        ({"people_per_vehicle": 0}, "greater than 0"),
        ({"demand_scale": float("nan")}, "finite"),
        ({"horizon": 0}, "above zero"),
        ({"demand": [TRIP | {"vehicles": -1}]}, "demand entry 1, vehicles: -1 is not a number of zero or more"),
        ({"demand": [TRIP | {"vehicles": True}]}, "true is not a number"),
        ({"demand": [TRIP | {"vehicles": "many"}]}, "is the text 'many'"),
        ({"demand": [TRIP | {"people": 1}]}, "not both"),
        ({"demand": [TRIP | {"lat": 1, "lon": 2}]}, "just one of"),
        ({"demand": [{"lat": 1}]}, "both `lat` and `lon`"),
        ({"demand": [{"lat": -121.3, "lon": 39.4}]}, "look swapped"),
        ({"demand": [{"area": [85.4, 27.7, 85.3, 27.8]}]}, "west comes first"),
        ({"closures": [{"factor": 0}]}, "say what is closed"),
        ({"keep_open": [{"from": 1, "to": 2}]}, "keep_open entry 1, rate: it is missing"),
    ],
)
def test_a_wrong_key_or_value_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


def test_it_survives_json_and_pickle():
    scenario = Scenario(
        demand=[TRIP, {"name": "असन", "area": [85, 27, 86, 28], "people": 9}],
        keep_open=[{"from": [27.5, 85.5], "to": 4, "rate": 9}],
        population={"_points": [(85.5, 27.5, 3)], "_polygons": [([85, 27, 86, 28], 4)]},
        reversal={"min_saving": "1 min", "names": "Ring Road"},
    )
    assert (scenario.demand[0].from_, scenario.demand[0].to) == ("1", "2")
    assert Scenario.from_json(scenario.to_json()) == scenario == pickle.loads(pickle.dumps(scenario))


def test_varied_changes_only_what_it_is_told_to():
    scenario = Scenario(demand=[TRIP, TRIP], snap=9, reversal={"keep_lanes": 1})
    varied = scenario.varied({"reversal.mode": "none", "demand.1.vehicles": 8, "demand.to": "x", "snap": None})
    assert (varied.reversal.mode, varied.reversal.keep_lanes, varied.snap) == ("none", 1, 500)
    assert [(entry.vehicles, entry.to) for entry in varied.demand] == [(3, "x"), (8, "x")]
    assert scenario.reversal.mode is None


@pytest.mark.parametrize("key", ["reversal.mod", "demand.2.vehicles", "snap.far"])
def test_varied_refuses_what_is_not_there(key):
    with pytest.raises(InputError, match=r"unknown key|no such entry|no key"):
        Scenario(demand=[TRIP], snap=9).varied({key: 1})
