"""Assembled plans against a simulation in ticks, which shares no idea with the sweeps of `assemble` and `verify`."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from laneflow.planner.describe import assemble
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.problem import Demand, Origins, Place, Problem, ReversalRules
from laneflow.planner.model.solution import Route, Solution, Wave
from laneflow.planner.verify import faults

STOPS = 6


def street(capacity=1000.0, transit=1, **settings):
    """Two-way roads along a row of junctions, with somebody at each who may stop at any."""
    near, far = np.arange(STOPS - 1), np.arange(1, STOPS)
    roads = Roads.of([*near, *far], [*far, *near], capacity, transit)
    return Problem(
        network=Network(Junctions.of([f"j{stop}" for stop in range(STOPS)]), roads, "step"),
        capacity=roads.capacity,
        lane_capacity=roads.capacity,
        demands=(Demand("d", (0,)),),
        origins=Origins(np.zeros(STOPS, int), np.arange(STOPS), np.full(STOPS, np.inf)),
        places=(Place("anywhere", np.arange(STOPS)),),
        reversal=ReversalRules("capacity", roads.capacity, efficiency=0.5),
        **{"objective": "maximum", "horizon": 1000.0, "waiting": "anywhere"} | settings,
    )


def plan_of(problem, *routes, given=None, **more):
    return assemble(problem, Solution(routes, np.zeros(10) if given is None else given, **more), 0.0)


@pytest.mark.parametrize("time_model", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", range(25))
def test_loads_and_arrivals_match_a_simulation(seed, time_model):
    random, tick = np.random.default_rng(seed), 1 if time_model == "discrete" else 0.1
    transit = random.integers(0, 6, 10)
    problem = street(transit=transit * tick, time_model=time_model)
    routes, load, arriving = [], Counter(), np.zeros(200)
    for _ in range(random.integers(1, 30)):
        first, last = sorted(random.integers(0, STOPS, 2))
        arcs, waits = np.arange(first, last), random.integers(0, 3, last - first)
        waves = [(start, start + random.integers(1, 9), random.uniform(1, 5)) for start in random.integers(0, 40, 3)]
        timed = tuple(Wave(start * tick, end * tick, rate) for start, end, rate in waves)
        routes.append(Route(first, arcs, 0, timed, waits=waits * tick))
        for start, end, rate in waves:
            for clock in range(start, end):
                for arc, wait in zip(arcs, waits, strict=True):
                    load[arc, clock + wait] += rate
                    clock += wait + transit[arc]
                arriving[clock] += rate * tick
    peaks = {str(road + 1): max(rate for (arc, _), rate in load.items() if arc == road) for road, _ in load}

    plan = json.loads(json.dumps(plan_of(problem, *routes), allow_nan=False))
    assert {row["road"]: row["peak_rate"] for row in plan["roads"]} == pytest.approx(peaks)
    assert faults(problem, plan) == []
    arrived, lag = np.cumsum(arriving), 0 if time_model == "discrete" else tick
    assert plan["delivered"] == pytest.approx(arrived[-1])
    assert plan["time"] == pytest.approx(np.flatnonzero(arriving)[-1] * tick + lag)
    assert plan["mean_arrival"] == pytest.approx(np.average(np.arange(200), weights=arriving) * tick + lag / 2)
    then = np.searchsorted(arrived, 0.9 * arrived[-1])
    early = (arrived[then] - 0.9 * arrived[-1]) / arriving[then]
    assert plan["time_90"] == pytest.approx(then * tick + lag * (1 - early))

    highest = max(peaks.values(), default=1.0)
    for capacity, overloaded in ((highest, False), (highest * 0.999, bool(peaks))):
        narrow = street(capacity, transit * tick, time_model=time_model)
        assert bool(faults(narrow, {"routes": plan["routes"]})) == overloaded


@pytest.mark.parametrize(
    ("lane_time", "arc", "expected"),
    [
        ("direction", 0, {"1": (30, 3, 0, 2, 3, 0), "6": (0, 0, 4, 0, 0, 0)}),
        ("own", 15, {"6": (0, 0, 4, 0, 0, 30)}),
    ],
)
def test_road_figures_under_both_lane_times(lane_time, arc, expected):
    problem = street(capacity=4.0)
    problem = replace(problem, reversal=replace(problem.reversal, lane_time=lane_time))
    wave = Wave(0, 10, 3) if lane_time == "direction" else Wave(0, 15, 2)
    plan = plan_of(problem, Route(0, np.array([arc]), 0, (wave,)), given=np.eye(10)[5] * 4)
    keys = ("vehicles", "peak_rate", "reversed_capacity", "gained_capacity", "saved_capacity", "contraflow_vehicles")
    assert {row["road"]: tuple(row[key] for key in keys) for row in plan["roads"]} == expected
    assert plan["reversals"] == [{"road": "6", "from": "j1", "to": "j0", "lanes": 1, "capacity": 4}]
    assert plan["routes"][0]["nodes"] == ["j0", "j1"]
    assert faults(problem, plan) == []


def test_who_is_delivered_stored_stranded_and_off_the_map():
    problem = replace(
        street(),
        demands=(Demand("d", (0,), off_map=7, unplaced=5),),
        origins=Origins(np.array([0]), np.array([0]), np.array([100.0])),
        places=(Place("out", np.array([2]), is_exit=True), Place("yard", np.array([1]), "storage", capacity=50)),
        people_per_vehicle=3.0,
    )
    out, yard = Route(0, np.array([0, 1]), 0, (Wave(0, 10, 4),)), Route(0, np.array([0]), 1, (Wave(0, 20, 1),))
    plan = plan_of(problem, out, yard, upper_bound=50.0)
    expected = {"name": "d", "vehicles": 105, "delivered": 40, "stored": 20, "stranded": 45, "off_map": 7, "time": 21}
    assert [{key: row[key] for key in expected} for row in plan["demands"]] == [expected]
    assert (plan["status"], plan["delivered"], plan["stranded"], plan["gap"]) == ("partial", 40, 45, 0.25)
    assert plan["stored"] == [{"demand": "d", "node": "j1", "place": "yard", "vehicles": 20}]
    assert [(row["kind"], row["people"]) for row in plan["places"]] == [("exit", 120), ("storage", 60)]
    assert faults(problem, plan) == []


def test_a_static_plan_has_rates_and_no_times():
    problem = street(objective="static", horizon=None)
    plan = plan_of(problem, Route(0, np.array([0, 1]), 0, rate=3.0), Route(1, np.array([1]), 0, rate=2.0))
    assert [row["peak_rate"] for row in plan["roads"]] == [3, 5]
    assert (plan["delivered"], plan["time"], plan["time_90"], plan["demands"][0]["time"]) == (5, None, None, None)
    assert faults(problem, plan) == []


def test_a_plan_in_which_nobody_moves():
    plan = plan_of(street(), upper_bound=0.0)
    assert (plan["delivered"], plan["time"], plan["time_90"], plan["gap"], plan["arrivals"]) == (0, 0, None, 0, [])
    assert faults(street(), json.loads(json.dumps(plan, allow_nan=False))) == []


def test_the_arrival_curve_stays_short():
    waves = tuple(Wave(start, start + 0.5, 1) for start in range(900))
    plan = plan_of(street(), Route(0, np.array([0]), 0, waves))
    assert len(plan["arrivals"]) <= 200
    assert plan["arrivals"][-1] == {"time": 900.5, "vehicles": pytest.approx(450)}
