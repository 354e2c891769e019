"""Each timed key on a road or two, where the answer can be worked out on paper."""

import pytest

import laneflow
from laneflow.ingest.scenarios.reading import resolve
from laneflow.planner.places import build_problem
from laneflow.planner.verify import faults

BOTH = pytest.mark.parametrize("method", ["routes", "exact"])
NONE = {"mode": "none"}


def near(value):
    return pytest.approx(value, rel=0.012)


@pytest.fixture
def street(roads):
    """2 vehicles a step each way, in 5 steps."""
    return roads([("a", "b", 2, 5, 1), ("b", "a", 2, 5, 1)])


def leaving(vehicles=40, **keys):
    return [{"from": "a", "to": "b", "vehicles": vehicles, **keys}]


@BOTH
@pytest.mark.parametrize(
    ("demand", "keys", "time"),
    [
        ({"order_at": 7}, {}, 32),
        ({"mobilisation": [[0, 0], [40, 1]]}, {}, 45),
        ({"mobilisation": [[0, 0], [10, 0.1], [12, 1]]}, {}, 33),
        ({"compliance": 0.5, "order_at": 1}, {}, 16),
        ({}, {"closures": [{"road": "1", "at": 15, "factor": 0.5}]}, 35),
        ({}, {"reversal": {"mode": "lanes", "efficiency": 1, "setup_time": 10}}, 20),
        ({"order_at": 1}, {"capacity_factor": 0.5, "speed_factor": 0.5}, 51),
    ],
)
def test_the_time(street, solve, method, demand, keys, time):
    plan = solve(street, demand=leaving(**demand), method=method, **{"reversal": NONE} | keys)
    assert (plan.status, plan.time) == ("complete", near(time))
    assert plan.lower_bound <= time + 1e-6


@BOTH
@pytest.mark.parametrize(
    ("demand", "closures", "saved", "unready"),
    [
        ({}, [{"road": "1", "at": 15}], 20, 0),
        ({"deadline": 12}, [], 14, 0),
        ({"mobilisation": [[0, 0], [40, 1]]}, [{"road": "1", "at": 15}], 10, 30),
        ({"order_at": 11}, [{"road": "1", "at": 15}], 0, 40),
    ],
)
def test_who_is_caught(street, solve, method, demand, closures, saved, unready):
    plan = solve(street, demand=leaving(**demand), closures=closures, method=method, reversal=NONE)
    assert (plan.status, plan.delivered, plan.stranded) == ("partial", near(saved), near(40 - saved))
    assert plan.caught == plan.stranded
    assert plan.upper_bound == near(saved)
    (row,) = plan.record["caught_at"]
    assert (row["junction"], row["unready"]) == ("a", pytest.approx(unready, abs=0.01))


def test_those_with_no_road_are_stranded_but_not_caught(roads, solve):
    network = roads([("a", "b", 2, 5), ("b", "c", 2, 5)])
    plan = solve(network, demand=[*leaving(order_at=1), {"from": "c", "to": "b", "vehicles": 3}], reversal=NONE)
    assert (plan.stranded, plan.caught) == (3, 0)


@BOTH
def test_a_priority_is_cleared_as_if_alone(roads, solve, method):
    network = roads([("a", "m", 9, 1), ("c", "m", 9, 3), ("m", "b", 2, 5)])
    demand = [*leaving(100), {"name": "first", "from": "c", "to": "b", "vehicles": 10, "priority": 1}]
    plan = solve(network, demand=demand, method=method, reversal=NONE)
    assert plan.demands.set_index("name").time["first"] == near(13)
    assert plan.time == near(61)


@BOTH
def test_a_dictated_reversal_stands_whatever_it_costs(street, solve, method):
    plan = solve(street, demand=leaving(), reversal={"mode": "lanes", "force": [{"road": "2"}]}, method=method)
    assert plan.corridors.forced.tolist() == [True]
    demand = [*leaving(), {"from": "b", "to": "a", "vehicles": 1}]
    plan = solve(street, demand=demand, reversal={"mode": "lanes", "force": [{"road": "2"}]}, method=method)
    assert plan.stranded == near(1)


def test_a_mix_is_counted_in_cars(street, solve):
    mix = {"car": {"share": 0.1, "occupancy": 2}, "motorcycle": 0.3, "bus": 0.2, "foot": 0.4}
    plan = solve(street, demand=[{"from": "a", "to": "b", "people": 300, "mix": mix}], reversal=NONE)
    assert plan.delivered == near(30 / 2 + 90 / 1.5 * 0.5 + 60 / 30 * 3)
    assert plan.record["on_foot"] == near(120)
    assert plan.places.people.sum() == near(180)


@pytest.mark.parametrize("method", ["proportional", "flow-dependent", "length-bounded", "condensed"])
def test_the_papers_other_methods_refuse_time(street, solve, method):
    with pytest.raises(laneflow.InputError, match=r"does not cover.*routes"):
        solve(street, demand=leaving(order_at=3), method=method)


@pytest.mark.parametrize(
    ("demand", "keys", "fault"),
    [
        ({"order_at": 1}, {}, "when 0 are ready"),
        ({"mobilisation": [[0, 0.2], [15, 0.7], [16, 1]]}, {}, "when 28 are ready"),
        ({"deadline": 24}, {}, "after its demand's deadline 24"),
        ({}, {"closures": [{"road": "1", "at": 24}]}, "until 25, but it closes at 24"),
        ({}, {"closures": [{"road": "1", "at": 24, "factor": 0.5}]}, "1 too many at time 19"),
    ],
)
def test_the_verifier_refuses_a_plan_that_ignores_time(street, demand, keys, fault):
    wave = {"start": 0, "end": 20, "rate": 2}
    plan = {"routes": [{"demand": "d1", "nodes": ["a", "b"], "roads": ["1"], "departures": [wave]}]}
    assert not faults(build_problem(street, resolve(laneflow.Scenario(demand=leaving()))), plan)
    problem = build_problem(street, resolve(laneflow.Scenario(demand=leaving(**demand), **keys)))
    assert fault in "\n".join(faults(problem, plan))


def test_the_verifier_refuses_a_lane_before_it_is_set_up(street, solve):
    early, late = ({"mode": "lanes", "efficiency": 1, "setup_time": time} for time in (2, 3))
    plan = solve(street, demand=leaving(), reversal=early, method="exact").record
    problem = build_problem(street, resolve(laneflow.Scenario(demand=leaving(), reversal=late)))
    assert "lacks its reversed lanes" in "\n".join(faults(problem, {k: plan[k] for k in ("routes", "reversals")}))
