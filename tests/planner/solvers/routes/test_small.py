"""Budgets, packings and bottlenecks on networks small enough to work out on paper, or with `exact`."""

from dataclasses import replace

import numpy as np
import pytest

import laneflow
from laneflow.planner.model.solution import Search
from laneflow.planner.solving import solve_problem


def test_a_budget_opens_two_roads_that_are_useless_apart(small):
    """Against x→s and t→x lies a wide way out. The reverse of the direct road adds little, for the whole budget."""
    roads = [("s", "t", 1, 1), ("t", "s", 1, 1), ("x", "s", 20, 1), ("t", "x", 20, 1)]
    columns = {"length": [1000, 1000, 500, 500]}
    problem = small.problem(roads, [({"s": 421}, "t")], mode="lanes", rules={"max_km": 1.0}, columns=columns)
    assert small.plan(problem, method="routes")["time"] == pytest.approx(22, rel=0.005)


@pytest.mark.parametrize("seed", range(5))
def test_whole_lanes_within_a_budget_are_near_those_of_exact(small, seed):
    problem = small.random(seed, mode="lanes")
    problem = replace(problem, reversal=replace(problem.reversal, max_km=1.0))
    plan, best = small.plan(problem, method="routes"), small.plan(problem)
    assert plan["lower_bound"] <= best["time"] * (1 + 1e-6)
    assert plan["time"] <= 1.03 * best["time"]


def packing(small, vehicles, rooms):
    roads = [(start, "m", 50, 1) for start in vehicles] + [("m", end, 50, 1 + n) for n, end in enumerate(rooms)]
    places = {end: {"capacity": room} for end, room in rooms.items()}
    return small.plan(small.problem(roads, [(vehicles, list(rooms))], places=places, method="routes", one_route=True))


def test_single_routes_find_the_only_packing_that_fits(small):
    plan = packing(small, {"a": 61, "b": 47, "c": 33, "d": 29, "e": 20}, {"x": 81, "y": 62, "z": 47})
    assert {row["nodes"][0]: row["place"] for row in plan["routes"]} == dict(zip("abcde", "xzyyx", strict=True))
    assert plan["status"] == "complete"


def test_an_origin_too_large_for_any_place_fills_the_largest(small):
    plan = packing(small, {"a": 100}, {"x": 30, "y": 70})
    assert (plan["status"], plan["delivered"], plan["stranded"]) == ("partial", pytest.approx(70), pytest.approx(30))


def test_a_road_that_is_full_only_because_others_are_saves_nothing(small):
    roads = [("s", "a", 1, 1), ("s", "b", 2, 1), ("a", "c", 9, 1), ("b", "c", 9, 1), ("c", "t", 3.001, 1)]
    problem = small.problem([*roads, ("a", "t", 5, 2)], [({"s": 300}, "t")], method="routes")
    rows = small.plan(problem)["bottlenecks"]
    savings = {row["road"]: row["lane_saving"] for row in rows if row["lane_saving"] > 0.5}
    assert savings == pytest.approx({"1": 100 - 300 / 4, "2": 100 - 300 / 4.001}, rel=0.02)


@pytest.mark.parametrize(("seed", "groups", "mode"), [(1, 1, "none"), (2, 1, "capacity"), (3, 2, "none")])
def test_a_lane_saves_what_is_stated_when_the_plan_is_made_again(city, seed, groups, mode):
    problem = city(seed, 60, groups=groups, mode=mode, crowd=200)
    plan = solve_problem(problem, Search(gap=0.003))
    assert plan["bottlenecks"][0]["stretch_saving"] > 0.01 * plan["time"]
    for row in plan["bottlenecks"][:3]:
        lanes = np.isin(problem.network.roads.id, row["roads"]) * problem.lane_capacity
        rules = replace(problem.reversal, spare=problem.reversal.spare + lanes * (mode != "none"))
        wider = replace(problem, capacity=problem.capacity + lanes, reversal=rules)
        saved = plan["time"] - solve_problem(wider, Search(gap=0.003, widens=False))["time"]
        assert row["stretch_saving"] == pytest.approx(saved, abs=0.015 * plan["time"])


@pytest.mark.parametrize(
    ("case", "key", "right"),
    [
        ("budget/routes", "time", 35.0),
        ("budget-opposing/routes", "time", 16.02),
        ("packing/free", "delivered", 2400),
        ("packing-slow/free", "time", 3332),
        ("too-few-places/free", "delivered", 600),
    ],
)
def test_known_faults_stay_mended(shared, case, key, right):
    path = shared / "faults" / "solver" / f"{case}.toml"
    scenario = laneflow.read_scenario(path)
    network = laneflow.read_network(path.with_name("roads.csv"), time_unit=scenario.time_unit)
    assert laneflow.solve(network, scenario).record[key] == pytest.approx(right, rel=0.005)
