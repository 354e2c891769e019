"""The objective `earliest`, on networks whose answer is known, and `routes` against `exact`."""

import os
from contextlib import suppress
from dataclasses import replace
from itertools import chain, repeat

import numpy as np
import pytest

from laneflow.planner.errors import InputError, SolverError
from laneflow.planner.solvers.context import Context
from laneflow.planner.verify import faults
from laneflow.planner.wording import Words, earliness

SEEDS = int(os.environ.get("LANEFLOW_SEEDS", 1))
CROSSING = [("s", "a", 1, 1), ("a", "b", 1, 1), ("b", "t", 1, 1), ("s", "b", 1, 4), ("a", "t", 1, 4)]
"""The quickest route blocks both routes that a maximum flow needs, so no temporally repeated flow is earliest."""


def arrived(plan, times):
    return np.interp(times, *np.transpose([(row["time"], row["vehicles"]) for row in plan["arrivals"]]))


def bound_of(plan):
    return np.transpose([(row["time"], row["vehicles"]) for row in plan["arrival_bound"]])


def test_it_is_the_maximum_flow_for_every_horizon_at_once(small):
    """One a step arrive from time 3, and two a step from time 7, until 11 have by time 10.5."""
    problem = small.problem(CROSSING, [({"s": 11}, "t")], earliest=True)
    mean = (4 * 5 + 7 * 8.75) / 11
    plan, found = small.plan(problem), small.plan(problem, method="routes")
    assert (plan["objective"], plan["is_earliest_arrival"], plan["stopped_by"]) == ("earliest", True, "optimal")
    assert (plan["time"], plan["mean_arrival"], plan["mean_arrival_bound"]) == pytest.approx((10.5, mean, mean))
    for each, accuracy in ((plan, 1e-6), (found, 0.1)):
        times, most = bound_of(each)
        true = np.interp(times, [3, 7, 10.5], [0, 4, 11])
        assert (most >= true - 1e-6).all()
        assert most == pytest.approx(true, abs=accuracy)
    assert found["mean_arrival_bound"] <= mean <= found["mean_arrival"] <= 1.01 * mean


def test_with_two_destinations_of_limited_room_there_may_be_none(small):
    """The usual counterexample: whoever arrives first takes the only place that the other can reach soon."""
    roads = [("a", "t", 1, 1), ("a", "u", 1, 2), ("b", "t", 1, 2), ("b", "u", 1, 9)]
    places = {at: {"capacity": 1} for at in "tu"}
    problem = small.problem(roads, [({"a": 1, "b": 1}, "tu")], places=places, earliest=True, time_model="discrete")
    plan = small.plan(problem)
    assert bound_of(plan).tolist() == [[0, 1, 2], pytest.approx([0, 1, 2])]
    assert (plan["mean_arrival"], plan["gap"], plan["arrival_shortfall"]) == pytest.approx((2, 0, 1))
    assert plan["is_earliest_arrival"] is False
    assert earliness(plan, Words.of(plan, "vehicles")).startswith("There is no earliest-arrival flow here.")
    assert any("earliest-arrival flow" in each for each in faults(problem, plan | {"is_earliest_arrival": True}))
    assert any("is false" in each for each in faults(problem, plan | {"mean_arrival_bound": 2.5}))
    assert any("is false" in each for each in faults(problem, plan | {"arrival_bound": [{"time": 2, "vehicles": 1}]}))


@pytest.mark.parametrize("method", ["exact", "routes"])
def test_with_a_horizon_the_rest_are_stored_and_lanes_are_reversed(small, method):
    roads = [("s", "x", 4, 1), ("x", "t", 1, 1), ("t", "x", 1, 1)]
    keys = {"objective": "maximum", "horizon": 6.0, "earliest": True, "method": method}
    plan = small.plan(small.problem(roads, [({"s": np.inf}, "t")], storage={"x": {}}, mode="lanes", **keys))
    assert [row["road"] for row in plan["reversals"]] == ["3"]
    figures = plan["delivered"], plan["mean_arrival"], plan["demands"][0]["stored"]
    assert figures == pytest.approx((8, 4, 12), rel=0.02 if method == "routes" else 1e-6)


@pytest.mark.parametrize("seed", [3, 5, 8, 13, 19, 22, *range(100, 100 + 6 * (SEEDS - 1))])
def test_no_plan_beats_either_methods_bounds_and_routes_is_near_the_optimum(small, seed):
    keys = {"objective": "maximum", "horizon": 4 + seed % 7 * 0.75, "stores": seed % 2 == 0} if seed % 3 == 2 else {}
    problem = small.random(seed, shelters=seed % 5 == 3, waiting=("origin", "anywhere")[seed % 2], **keys)
    other, exact = small.plan(problem), small.plan(problem, earliest=True)
    routes = small.plan(problem, earliest=True, method="routes")
    assert exact["delivered"] == pytest.approx(other["delivered"], rel=1e-5)
    assert exact["mean_arrival"] <= other["mean_arrival"] * (1 + 1e-4)
    assert exact["gap"] < 2e-3
    assert routes["delivered"] == pytest.approx(exact["delivered"], rel=0.02)
    assert routes["mean_arrival_bound"] <= exact["mean_arrival"] * (1 + 1e-5)
    assert routes["mean_arrival"] <= exact["mean_arrival"] * 1.06
    for bounding in (exact, routes):
        times, most = bound_of(bounding)
        assert all((arrived(plan, times) <= most + 2e-3 * exact["delivered"]).all() for plan in (other, exact, routes))


def test_rounded_times_give_a_true_bound(small):
    problem = small.problem(CROSSING, [({"s": 11}, "t")], earliest=True, waiting="anywhere", time_step=2.0)
    plan = small.plan(problem)
    assert plan["mean_arrival_bound"] < (4 * 5 + 7 * 8.75) / 11 < plan["mean_arrival"]
    assert plan["is_earliest_arrival"] is None


def test_other_methods_refuse_it(small):
    problem = small.problem(CROSSING, [({"s": 11}, "t")], earliest=True)
    with pytest.raises(InputError, match=r'"earliest". Methods that cover this scenario: "routes" and "exact"'):
        small.plan(replace(problem, method="length-bounded"))


@pytest.mark.parametrize("time_model", ["continuous", "discrete"])
@pytest.mark.parametrize("seed", [3, 13, 19])
def test_more_time_never_gives_a_plan_worse_than_the_first_one_found(small, monkeypatch, seed, time_model):
    """The time runs out at each of the first looks at the clock in turn."""
    problem, means = small.random(seed, waiting="anywhere", time_model=time_model), []
    for looks in range(16):
        clock = chain(repeat(True, looks), repeat(False))

        def has_time(context, clock=clock):
            context.cut_short |= not (answer := next(clock))
            return answer

        monkeypatch.setattr(Context, "has_time", has_time)
        with suppress(SolverError):
            means.append(small.plan(problem, earliest=True)["mean_arrival"])
    assert min(means) < means[0]
    assert max(means) <= means[0] * (1 + 1e-6)
