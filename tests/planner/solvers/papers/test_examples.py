"""The papers' figures, through the scenarios under examples/."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.scenarios.reading import load_scenario, network_path
from laneflow.planner.model.solution import Search
from laneflow.planner.places import build_problem
from laneflow.planner.solvers.papers.sharing import round_shares
from laneflow.planner.solvers.papers.single import Links
from laneflow.planner.solving import solve_problem

EXAMPLES = Path(__file__).parents[4] / "examples"
NO_REVERSAL = {"reversal.mode": "none"}


def plan_of(name, changes=None):
    path = EXAMPLES / f"{name}.toml"
    scenario = load_scenario(path)
    network = read_network(network_path(path, scenario), time_unit=scenario.time_unit)
    return solve_problem(build_problem(network, scenario.varied(changes or {})), Search())


def by_demand(plan, key):
    return [demand[key] for demand in plan["demands"]]


def arrived_by(plan, demand, step):
    return sum(
        wave["rate"] * np.clip(step + 1 - route["transit_time"] - wave["start"], 0, wave["end"] - wave["start"])
        for route in plan["routes"]
        if route["demand"] == demand
        for wave in route["departures"]
    )


def test_proportional_sharing_takes_9():
    plan = plan_of("sharing/proportional")
    assert plan["time"] == 9
    assert by_demand(plan, "time") == [9, 8]


def test_proportional_sharing_sends_its_whole_shares_until_the_last_step():
    plan = plan_of("sharing/proportional")
    assert [(row["road"], row["demand"], row["capacity"]) for row in plan["shares"]] == [
        ("3", "one", 2),
        ("3", "two", 2),
    ]
    for demand, last in (("one", 8), ("two", 7)):
        route = next(each for each in plan["routes"] if each["demand"] == demand and "x" in each["nodes"])
        assert route["departures"][0] | {"end": None} == {"start": 0, "end": None, "rate": pytest.approx(2)}
        assert route["departures"][0]["end"] + route["transit_time"] > last


def test_the_answer_of_proportional_sharing_is_that_of_cost_scaling(monkeypatch):
    """Shortest paths only say who shares a road, once for each origin."""
    calls = Counter()
    for name in ("cheapest", "quickest"):
        real = getattr(Links, name)
        monkeypatch.setattr(
            Links, name, lambda *args, name=name, real=real, **keys: calls.update([name]) or real(*args, **keys)
        )
    assert plan_of("sharing/proportional")["time"] == 9
    assert calls == {"cheapest": 2, "quickest": 2}


def test_flow_dependent_shares_divide_the_whole_road_in_each_step():
    shares = plan_of("sharing/flow-dependent")["shares"]
    assert {row["road"] for row in shares} == {"3"}
    totals = [sum(row["capacity"] for row in shares if row["start"] <= step < row["end"]) for step in range(6)]
    assert totals == pytest.approx([0, 0, 4, 4, 4, 0])


@pytest.mark.parametrize("name", ["static", "over-time"])
def test_decomposition_gives_the_totals_of_the_storage_paper(name):
    plan, exact = plan_of(f"storage/{name}", {"method": "decomposition"}), plan_of(f"storage/{name}")
    assert by_demand(plan, "delivered") == pytest.approx([2, 6] if name == "static" else [4, 14])
    assert by_demand(plan, "stored") == pytest.approx(by_demand(exact, "stored"))
    assert plan["gap"] == pytest.approx(0, abs=1e-6)
    assert {row["road"] for row in plan["shares"]} >= {"2"}


def test_the_congested_road_is_driven_at_half_its_capacity():
    plan = plan_of("congestion/bpr")
    assert plan["time"] == pytest.approx(25, rel=1e-3)
    assert plan["roads"][0]["peak_rate"] == pytest.approx(4, rel=0.05)


def test_the_cost_is_that_of_the_routes():
    plan = plan_of("budgets/exact", {"demand.budget": None, "budget": 12})
    assert plan["cost"] == pytest.approx(12) == sum(by_demand(plan, "cost"))


def test_proportional_shares_are_2_and_2_and_need_49_sixths_and_7_point_6():
    plan = plan_of("sharing/proportional", {"time_model": "continuous"})
    assert [route["departures"][0]["rate"] for route in plan["routes"] if "x" in route["nodes"]] == pytest.approx(
        [2, 2]
    )
    assert [time - 1 for time in by_demand(plan, "time")] == pytest.approx([49 / 6, 7.6])


@pytest.mark.parametrize(
    ("changes", "delivered"),
    [({"objective": "static"}, [6, 5]), ({"objective": "maximum", "horizon": 5}, [4 * 3 + 2 * 2, 3 * 2 + 2 * 3])],
)
def test_the_same_shares_serve_the_static_and_the_maximum_flow(changes, delivered):
    plan = plan_of("sharing/proportional", changes | {"demand.vehicles": None})
    assert by_demand(plan, "delivered") == pytest.approx(delivered)


def test_flow_dependent_sharing_takes_8():
    plan = plan_of("sharing/flow-dependent")
    assert plan["time"] == 8
    assert by_demand(plan, "time") == [8, 7]


@pytest.mark.parametrize(("one", "two"), [(35, 25), (36, 26)])
def test_flow_dependent_arrivals_are_table_4_1(one, two):
    plan = plan_of("sharing/flow-dependent", {"demand.0.vehicles": one, "demand.1.vehicles": two})
    assert [arrived_by(plan, "one", step) for step in range(3, 9)] == pytest.approx([4, 10, 16, 22, 29, one])
    assert [arrived_by(plan, "two", step) for step in range(3, 8)] == pytest.approx([4, 11, 16, 21, two])


def test_flow_dependent_maximum_is_the_row_of_table_4_1():
    plan = plan_of("sharing/flow-dependent", {"objective": "maximum", "horizon": 7, "demand.vehicles": None})
    assert by_demand(plan, "delivered") == pytest.approx([29, 26])


def test_the_sharing_optimum_is_8_and_under_9_in_continuous_time():
    plan = plan_of("sharing/exact")
    assert (plan["time"], plan["lower_bound"]) == (8, 8)
    assert 8 < plan_of("sharing/exact", {"time_model": "continuous"})["time"] < 9


@pytest.mark.parametrize(
    ("shares", "vehicles", "rounded"),
    [
        ([3, 2.8, 3.5, 4.5, 7.2], [1, 1, 1, 1, 1], [3, 3, 3, 5, 7]),
        ([2.5, 2.5], [10, 20], [2, 3]),
        ([1.25, 1.25], [1, 1], [1.25, 1.25]),
    ],
)
def test_rounding_of_shares(shares, vehicles, rounded):
    assert round_shares(np.array(shares), np.array(vehicles, dtype=float)).tolist() == rounded


def test_static_storage():
    plan = plan_of("storage/static")
    assert by_demand(plan, "delivered") == pytest.approx([2, 6])
    assert by_demand(plan, "stored") == pytest.approx([4 - 2, 7 - 6])


@pytest.mark.parametrize("changes", [{}, {"time_model": "continuous", "horizon": 6}])
def test_storage_over_time(changes):
    plan = plan_of("storage/over-time", changes)
    assert by_demand(plan, "delivered") == pytest.approx([4, 14])
    assert by_demand(plan, "stored") == pytest.approx([20 - 4, 32 - 14])
    stored = Counter()
    for row in plan["stored"]:
        stored[row["node"], row["demand"]] += row["vehicles"]
    assert stored == pytest.approx({("x", "one"): 4, ("x", "two"): 10, ("y", "one"): 12, ("y", "two"): 8})


@pytest.mark.parametrize(
    ("name", "changes", "time"),
    [
        ("continuous/exact", {}, 5.125),
        ("continuous/length-bounded", {}, 10 / 3 + 3),
        ("continuous/condensed", {}, 8),
        ("storage/decomposition", {}, 5),
        ("earliest/none", {}, 2),
        ("opposing/exact", {}, 11),
        ("opposing/exact", NO_REVERSAL, 16),
        ("asymmetric/direction", {}, 20),
        ("asymmetric/direction", NO_REVERSAL, 50),
        ("asymmetric/own", {}, 14),
        ("budgets/exact", {}, 14),
        ("budgets/exact", {"demand.budget": None, "budget": 12}, 14),
        ("budgets/exact", {"demand.budget": None}, 7.4),
    ],
)
def test_time(name, changes, time):
    assert plan_of(name, changes)["time"] == pytest.approx(time)


@pytest.mark.parametrize("method", ["length-bounded", "condensed"])
@pytest.mark.parametrize(
    ("name", "best"), [("opposing/exact", 11), ("asymmetric/direction", 20), ("budgets/exact", 14)]
)
def test_the_approximations_avoid_the_same_traps(method, name, best):
    plan = plan_of(name, {"method": method, "epsilon": 0.2})
    assert plan["lower_bound"] <= best + 1e-6 <= plan["time"] + 2e-6
    assert plan["time"] <= best * (1.2 if method == "condensed" else 2.2)


def test_only_the_needed_capacity_is_reversed_and_the_rest_is_saved(small):
    roads = [("a", "b", 2, 1), ("b", "a", 6, 1), ("b", "c", 3, 1)]
    problem = small.problem(roads, [({"a": 30}, "c")], mode="capacity", waiting="anywhere")
    for method in ("exact", "length-bounded", "proportional"):
        plan = small.plan(problem, method=method)
        assert [(row["road"], row["capacity"]) for row in plan["reversals"]] == [("2", pytest.approx(1))]
        assert {row["road"]: row["saved_capacity"] for row in plan["roads"]} == pytest.approx({"1": 0, "2": 5, "3": 0})


def test_storage_with_no_waiting_keeps_the_totals():
    plan = plan_of("storage/over-time", {"waiting": "origin"})
    assert by_demand(plan, "delivered") == pytest.approx([4, 14])
    assert [place["vehicles"] for place in plan["places"] if place["kind"] == "storage"] == pytest.approx(
        [5 + 10, 11 + 8]
    )
