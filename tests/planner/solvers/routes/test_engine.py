"""The engine from end to end. Every plan here has also passed the verifier."""

import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import laneflow
from laneflow.planner.model.problem import Place
from laneflow.planner.model.solution import Search
from laneflow.planner.solvers.routes.instance.presolve import build_graph
from laneflow.planner.solving import solve_problem

LANES = {"mode": "lanes", "rules": {"efficiency": 0.7, "min_saving": 20.0}}


@pytest.mark.parametrize(
    ("roads", "demands", "rules", "without", "with_reversal"),
    [
        ([("a", "b", 2, 1), ("b", "a", 2, 1)], [({"a": 30}, "b"), ({"b": 10}, "a")], {}, 16, 11),
        ([("a", "b", 1, 10), ("b", "a", 3, 2)], [({"a": 40}, "b")], {}, 50, 20),
        ([("a", "b", 1, 10), ("b", "a", 3, 2)], [({"a": 40}, "b")], {"lane_time": "own"}, 50, 14),
        ([("s", "t", 1, 1), ("s", "x", 1, 50), ("x", "t", 1, 50)], [({"s": 1}, "t")], {}, 2, 2),
    ],
)
def test_times_worked_out_on_paper(small, roads, demands, rules, without, with_reversal):
    for mode, time in (("none", without), ("capacity", with_reversal)):
        plan = small.plan(small.problem(roads, demands, mode=mode, rules=rules), method="routes")
        assert plan["time"] == pytest.approx(time, rel=1e-6)
        assert plan["lower_bound"] == pytest.approx(time, rel=0.01)


def test_a_near_origin_fills_the_bottleneck_until_a_far_one_gets_there(small):
    """At constant rates the time would be 26.2."""
    problem = small.problem([("f", "n", 1, 10), ("n", "t", 1, 0)], [({"f": 10}, "t"), ({"n": 10}, "t")])
    plan = small.plan(problem, method="routes")
    assert plan["lower_bound"] == pytest.approx(20, rel=1e-3)
    assert plan["time"] == pytest.approx(20, rel=0.01)


@pytest.mark.parametrize("objective", ["quickest", "maximum"])
@pytest.mark.parametrize("places", [{}, {"a": {"capacity": 0}}, {"a": {"capacity": 4}}])
def test_an_origin_at_its_destination(small, objective, places):
    problem = small.problem([("a", "b", 1, 1)], [({"a": 5}, "a")], places=places, objective=objective, horizon=3.0)
    assert small.plan(problem, method="routes")["delivered"] == pytest.approx(places.get("a", {}).get("capacity", 5))


def test_no_route_passes_through_a_zone(small):
    problem = small.problem([("s", "z", 9, 1), ("z", "t", 9, 1), ("s", "t", 1, 5)], [({"s": 3}, "t")], zones="z")
    assert small.plan(problem, method="routes")["time"] == pytest.approx(8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mode", ["none", "capacity"])
def test_a_town_is_planned_near_its_bound(town, seed, mode):
    assert solve_problem(town(seed, mode=mode), Search())["gap"] < 0.025


def test_the_same_input_gives_the_same_plan_on_any_number_of_threads(town):
    plans = [solve_problem(town(**LANES), Search(threads=threads)) | {"seconds": 0} for threads in (1, 2)]
    assert plans[0] == plans[1]


def test_a_warning_gives_what_the_small_corridors_would_save_together(town):
    plans = [solve_problem(town(mode="lanes", rules={"min_saving": least}), Search()) for least in (1.0, 3000.0)]
    assert plans[0]["time"] < 0.8 * plans[1]["time"]
    assert [any("reversal.min_saving" in each for each in plan["warnings"]) for plan in plans] == [False, True]


def test_roads_beyond_the_exits_are_left_out_unless_an_exit_can_fill(small):
    roads = [("a", "b", 1, 1), ("b", "c", 1, 1), ("c", "d", 1, 1)]
    sizes = []
    for places in ({}, {"b": {"capacity": 4}}):
        problem = small.problem(roads, [({"a": 10}, "bd")], places=places, method="routes")
        sizes.append((build_graph(problem).source >= 0).sum())
        assert small.plan(problem)["delivered"] == pytest.approx(10)
    assert sizes == [1, 3]


def test_a_budget_is_kept_and_more_of_it_is_quicker(town):
    times = []
    for km in (0.0, 2.0, 8.0):
        problem = town(mode="lanes", rules={"max_km": km})
        plan = solve_problem(problem, Search(gap=0.03))
        reversed_roads = [problem.network.road_index[row["road"]] for row in plan["reversals"]]
        assert problem.network.roads.length[reversed_roads].sum() <= 1000 * km
        times.append(plan["time"])
    assert times[0] > 1.05 * times[1] > 1.05**2 * times[2]


def with_pocket(problem, vehicles):
    """Choke the first origin's streets, so that it sets the time."""
    roads, junction = problem.network.roads, problem.origins.junction[0]
    choked = (roads.tail == junction) | (roads.head == junction)
    problem.origins.vehicles[0] = vehicles
    rules = replace(problem.reversal, spare=np.where(choked, 0.0, problem.reversal.spare))
    return replace(problem, capacity=np.where(choked, 5.0, problem.capacity), reversal=rules)


def test_a_small_pocket_sets_the_time_and_holds_nobody_else_back(town):
    plan = solve_problem(with_pocket(town(**LANES), 60), Search())
    any_split = solve_problem(with_pocket(town(mode="capacity", rules={"efficiency": 0.7}), 60), Search())
    assert plan["lower_bound"] > 3 * 3600
    assert plan["gap"] < 0.01
    assert plan["time"] <= 1.001 * any_split["time"]
    assert plan["time_90"] < 1.15 * any_split["time_90"] < solve_problem(town(), Search())["time_90"]
    assert all(row["mean_saving"] >= 20 for row in plan["corridors"])


def test_one_route_for_each_origin_has_a_stated_price(town):
    plan = solve_problem(town(one_route=True), Search())
    assert set(Counter(route["demand"] for route in plan["routes"]).values()) == {1}
    assert plan["lower_bound"] <= plan["time_with_free_routes"] <= plan["time"] < 1.2 * plan["time_with_free_routes"]


@pytest.mark.parametrize("mode", ["none", "capacity", "lanes"])
def test_single_routes_are_packed_as_well_as_can_be(small, mode):
    """Two equal bridges, and origins that split evenly only as 3 + 3 against 2 + 2 + 2."""
    starts = dict(zip("abcde", (300, 300, 200, 200, 200), strict=True))
    roads = [(start, bridge, 9, 1) for start in starts for bridge in "xy"] + [("x", "z", 1, 1), ("y", "z", 1, 1)]
    plan = small.plan(small.problem(roads, [(starts, "z")], mode=mode, method="routes", one_route=True))
    assert plan["time"] == pytest.approx(602, rel=0.002)


def test_single_routes_fit_shelters_with_little_room_to_spare(town):
    problem = town(one_route=True)
    room = 1.02 * problem.origins.vehicles.sum() / 4
    plan = solve_problem(
        replace(problem, places=tuple(replace(each, capacity=room) for each in problem.places)), Search()
    )
    assert plan["stranded"] == 0
    assert len(plan["routes"]) == len(problem.origins)


def test_too_few_shelter_places_are_all_filled(town):
    problem = town()
    problem = replace(problem, places=tuple(replace(place, capacity=1000.0) for place in problem.places))
    plan = solve_problem(problem, Search())
    assert (plan["status"], plan["delivered"]) == ("partial", pytest.approx(4000))
    assert plan["gap"] < 0.1


def test_storage_takes_no_road_from_those_who_get_out(town):
    problem = town(objective="maximum", horizon=1200.0)
    stores = (Place("park", np.array([40]), "storage", 900.0, priority=1), Place("yard", np.array([41]), "storage"))
    without, plan = (
        solve_problem(each, Search()) for each in (problem, replace(problem, places=problem.places + stores))
    )
    assert plan["delivered"] == pytest.approx(without["delivered"], rel=1e-3)
    assert {row["name"]: row["vehicles"] for row in plan["places"]}["park"] == pytest.approx(900, rel=0.01)
    assert plan["stranded"] < 0.7 * without["stranded"]


@pytest.mark.parametrize("after", [0, 60, 260, 330])
def test_ctrl_c_at_any_stage_returns_a_plan_that_can_be_driven(town, after):
    calls = iter(range(10**6))

    def progress(message):
        if "Compiling" not in message and next(calls) == after:
            raise KeyboardInterrupt

    problem = town(mode="lanes", rules={"min_saving": 5.0, "max_km": 6.0})
    plan = solve_problem(problem, Search(progress=progress))
    assert (plan["stopped_by"], plan["status"]) == ("interrupt", "complete")


def test_no_time_at_all_still_gives_a_plan(town):
    plan = solve_problem(town(**LANES), Search(time_limit=1e-6))
    assert (plan["stopped_by"], plan["status"]) == ("time_limit", "complete")


@pytest.mark.parametrize(("case", "known"), [("kathmandu-core/capacity", 2515), ("sioux-falls/none", 7605)])
def test_an_outside_checker_accepts_real_cases(shared, tmp_path, case, known):
    scenario, out = shared / "cases" / f"{case}.toml", tmp_path / "plan.json"
    program = "from laneflow.cli import main; main()"
    subprocess.run([sys.executable, "-c", program, "solve", scenario, "--out", out], check=True, capture_output=True)
    subprocess.run([sys.executable, shared / "tools" / "check_plan.py", scenario, out], check=True)
    assert json.loads(out.read_text())["time"] < known


def test_a_budget_goes_on_one_long_road_where_that_beats_a_short_one(small):
    roads = [("s", "t", 10, 1), ("t", "s", 10, 1), ("s", "t", 20, 1), ("t", "s", 20, 1)]
    columns = {"length": [1000, 1000, 4000, 4000]}
    problem = small.problem(roads, [({"s": 600}, "t")], mode="lanes", rules={"max_km": 4.5}, columns=columns)
    assert small.plan(problem, method="routes")["time"] == pytest.approx(1 + 600 / 50)


@pytest.mark.parametrize("seed", [126, 146])
def test_whole_lanes_cut_nobody_off_from_the_only_shelter_with_room(small, seed):
    problem = small.random(seed, shelters=True)
    assert small.plan(problem, method="routes")["delivered"] == pytest.approx(small.plan(problem)["delivered"])


@pytest.mark.parametrize(("case", "least"), [("chicago-sketch", 3026), ("kathmandu-core", 2190)])
def test_the_mean_arrival_is_near_that_of_a_time_expanded_min_cost_flow(shared, case, least):
    """The least is from `benchmarks/cases.py --peers earliest:30`."""
    folder = shared / "cases" / case
    plan = laneflow.solve(laneflow.read_network(folder / "roads.csv"), laneflow.read_scenario(folder / "none.toml"))
    assert least < plan.record["mean_arrival"] < 1.1 * least
