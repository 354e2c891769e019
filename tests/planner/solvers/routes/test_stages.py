"""Each stage can be switched off or run alone, and leaves its input as it was."""

import pickle

import numpy as np
import pytest

from laneflow.planner.describe import assemble
from laneflow.planner.model.solution import Search
from laneflow.planner.solvers import routes
from laneflow.planner.solvers.context import Context
from laneflow.planner.solvers.routes.bounds.arrivals import ArrivalCurve
from laneflow.planner.solvers.routes.bounds.expanded import time_by_expansion
from laneflow.planner.solvers.routes.bounds.parametric import SingleCommodity
from laneflow.planner.solvers.routes.bounds.prover import Prover
from laneflow.planner.solvers.routes.contraflow.branching import bound_by_branching
from laneflow.planner.solvers.routes.instance.presolve import build_graph
from laneflow.planner.solvers.routes.master.rounds import iterate
from laneflow.planner.solvers.routes.master.start import begin
from laneflow.planner.solvers.routes.params import Params
from laneflow.planner.solvers.routes.stages.repeated import with_routes_found
from laneflow.planner.solvers.routes.stages.waves import in_waves
from laneflow.planner.solvers.routes.translate import instance_of, lanes_of
from laneflow.planner.solving import verified

SWITCHES = [name for name, value in Params()._asdict().items() if value is True]


def planned(problem, **params):
    return verified(problem, assemble(problem, routes.solve(problem, Context(Search()), Params(**params)), 0.0))


def routed(problem):
    return with_routes_found(begin(instance_of(problem, build_graph(problem)), Params()), Context(Search()))


@pytest.mark.parametrize("switch", SWITCHES)
def test_with_a_stage_off_the_plan_can_be_driven_and_its_bound_holds(small, switch):
    """The flows oppose on a road of three lanes each way. The best split is four and two: 1 + 80 / 4 steps."""
    roads = [("a", "b", 3, 1), ("b", "a", 3, 1)]
    columns = {"lanes": [3, 3], "length": [500, 500]}
    demands = [({"a": 80}, "b"), ({"b": 30}, "a")]
    problem = small.problem(roads, demands, mode="lanes", rules={"min_saving": 1.0}, columns=columns, method="routes")
    plan = planned(problem, **{switch: False})
    assert plan["lower_bound"] <= 21 * (1 + 1e-6)
    assert plan["time"] == pytest.approx(21, rel=0.01)


def test_waves_and_early_departures_each_earn_their_place(city):
    problem = city(1, 150, crowd=20)
    whole, repeated, late = (planned(problem, **off) for off in ({}, {"waves": False}, {"earliest_arrival": False}))
    assert whole["time"] < 0.98 * repeated["time"]
    assert whole["time"] <= late["time"] * (1 + 1e-9)
    assert whole["mean_arrival"] < 0.98 * late["mean_arrival"]


@pytest.mark.parametrize("buckets", [0, 50])
def test_a_round_changes_nothing_that_it_was_given(city, buckets):
    master = routed(city(2, 80, groups=2, mode="capacity"))
    master = in_waves(master, buckets) if buckets else master

    def state():
        primal = master.primal
        return pickle.dumps((primal.columns.vehicles, primal.split.given, primal.peaks, master.dual, master.settings))

    before = state()
    once, again = iterate(master), iterate(master)
    assert state() == before
    assert np.array_equal(once.columns.vehicles, again.columns.vehicles)
    assert once.rounds == master.rounds + 1


def test_branching_sees_that_a_lane_cannot_be_split(small):
    """In any fractions, 70 and 50 vehicles share four lanes for 30 steps. In whole lanes, the 70 get two."""
    roads, demands = [("a", "b", 2, 0), ("b", "a", 2, 0)], [({"a": 70}, "b"), ({"b": 50}, "a")]
    master = routed(problem := small.problem(roads, demands, mode="lanes", columns={"lanes": [2, 2]}))
    bound = bound_by_branching(lanes_of(problem, master.graph), master, 29.0, Context(Search()))
    assert 34.5 < bound <= 35


def test_time_varying_potentials_never_pass_the_optimum_of_exact_and_mostly_come_near(small):
    shares = []
    for seed in range(6):
        problem = small.random(seed, mode=("none", "capacity")[seed % 2], plain=True)
        instance, best = routed(problem).instance, small.plan(problem)["time"]
        prover = Prover(instance, lanes_of(problem, instance.graph).km, np.inf)
        shares.append([time_by_expansion(prover, aim * best, Params(), Context(Search())) / best for aim in (0.9, 1.1)])
    assert np.max(shares) <= 1 + 1e-6
    assert np.median(shares, axis=0)[0] > 0.85


def test_the_arrival_curve_of_two_separate_queues(small):
    """Each empties at a constant rate, so its mean is its trip and half of its length."""
    problem = small.problem([("a", "t", 1, 10), ("b", "t", 4, 20)], [({"a": 400, "b": 400}, "t")])
    instance = instance_of(problem, graph := build_graph(problem))
    commodity = SingleCommodity.of(instance, instance.groups[0], instance.vehicles)
    curve = ArrivalCurve(commodity, graph.capacity, np.zeros(len(graph.tail)), 410.0)
    assert curve.mean() == pytest.approx((10 + 200 + 20 + 50) / 2, rel=0.01)
    assert curve.delay(np.where(graph.capacity == 4, 2.0, graph.capacity)) == pytest.approx(50 / 2, rel=0.02)
