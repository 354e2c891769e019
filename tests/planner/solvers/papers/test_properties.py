"""Every method against `exact`, and `exact` against independent answers, on seeded random networks.

Every plan here has passed the verifier. LANEFLOW_SEEDS=20 runs twenty times as many seeds.
"""

import os
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from laneflow.planner.solvers.coverage import refusal
from laneflow.planner.solvers.papers.cost_scaling import quickest_flow
from laneflow.planner.solvers.papers.graph import Graph
from laneflow.planner.solvers.papers.kernels import residual_arcs, widest_paths, with_twins
from laneflow.planner.solvers.papers.storage import storage_ranks

SLACK = 1e-5
MODES = ("none", "capacity", "lanes")


def seeds(count, first=0):
    return pytest.mark.parametrize("seed", range(first, first + count * int(os.environ.get("LANEFLOW_SEEDS", 1))))


def objective_of(seed):
    return {"objective": "maximum", "horizon": 4 + seed % 7 * 0.75} if seed % 3 == 2 else {"objective": "quickest"}


def assert_consistent(plan, exact):
    """Neither plan passes the other's bound."""
    for one, other in ((plan, exact), (exact, plan)):
        if exact["objective"] == "quickest":
            assert one["delivered"] == pytest.approx(other["delivered"], rel=1e-4)
            assert one["time"] >= (other["lower_bound"] or 0) * (1 - SLACK)
        elif other["upper_bound"] is not None:
            assert one["delivered"] <= other["upper_bound"] * (1 + SLACK) + SLACK


def assert_no_worse(freer, other):
    """Within the gap that the freer plan states."""
    if freer["objective"] == "quickest":
        assert freer["time"] <= other["time"] * (1 + freer["gap"]) * (1 + SLACK)
    else:
        assert freer["upper_bound"] >= other["delivered"] * (1 - SLACK)


def assert_tight(exact):
    if exact["objective"] == "quickest":
        assert exact["time"] <= exact["lower_bound"] + 0.0102
    else:
        assert exact["delivered"] == pytest.approx(exact["upper_bound"], rel=3e-3)


def ford_fulkerson(problem, horizon):
    """The most that one commodity delivers: a cheapest circulation, with an arc back that earns the horizon."""
    roads, graph = problem.network.roads, nx.MultiDiGraph()
    for tail, head, capacity, time in zip(roads.tail, roads.head, roads.capacity, roads.transit_time, strict=True):
        graph.add_edge(tail, head, capacity=int(2 * capacity), weight=int(time * 10**7))
    if problem.reversal.mode != "none":
        for road, other in enumerate(roads.opposite):
            weight = int(roads.transit_time[road if other < 0 else other] * 10**7)
            graph.add_edge(roads.head[road], roads.tail[road], capacity=int(2 * roads.capacity[road]), weight=weight)
    graph.add_edge(problem.places[0].junctions[0], problem.origins.junction[0], weight=-round(horizon * 10**7))
    return -nx.network_simplex(graph)[0] / 2e7


@seeds(15)
def test_no_method_beats_exact_and_the_approximations_keep_their_factors(small, seed):
    objective = {"objective": "static"} if seed % 9 == 4 else objective_of(seed)
    time_model, epsilon = "discrete" if seed % 4 == 1 else "continuous", (1.0, 0.5)[seed % 2]
    problem = small.random(
        seed, shelters=seed % 5 == 3, waiting="anywhere", time_model=time_model, epsilon=epsilon, **objective
    )
    if seed % 6 == 0:
        cheapest = small.plan(problem, method="length-bounded")["routes"]
        cost = sum(
            route["vehicles"] * problem.network.roads.cost[int(road) - 1]
            for route in cheapest
            for road in route["roads"]
        )
        problem = replace(problem, budget=cost)
    exact, extra = small.plan(problem), time_model == "discrete"
    assert_tight(exact)
    factors = {"proportional": None, "flow-dependent": None, "length-bounded": 2, "condensed": 1, "bow-graph": 2}
    for method, factor in factors.items():
        if refusal(replace(problem, method=method)) is None:
            plan = small.plan(problem, method=method)
            assert_consistent(plan, exact)
            assert factor is None or plan["time"] + extra <= (factor + epsilon) * (exact["time"] + extra)
            if method == "length-bounded":
                assert max(route["transit_time"] for route in plan["routes"]) <= plan["lower_bound"] + 1e-9


@seeds(6, first=100)
def test_with_no_waiting_nothing_beats_exact_and_waiting_never_hurts(small, seed):
    problem = small.random(seed, **objective_of(seed))
    exact = small.plan(problem)
    assert_tight(exact)
    assert_no_worse(small.plan(problem, waiting="anywhere"), exact)
    for changes in ({"method": "proportional"}, {"method": "length-bounded"}, {"time_step": 2.0 + seed % 2}):
        if refusal(replace(problem, **changes)) is None:
            assert_consistent(small.plan(problem, **changes), exact)


@seeds(9, first=200)
def test_routes_and_exact_agree_and_reversal_never_hurts(small, seed):
    plans = {}
    for mode in MODES:
        problem = small.random(seed, mode=mode, shelters=seed % 2 == 1, **objective_of(seed))
        plans[mode] = small.plan(problem), small.plan(problem, method="routes")
        assert_tight(plans[mode][0])
        assert_consistent(*plans[mode][::-1])
    for none, capacity, lanes in zip(*plans.values(), strict=True):
        assert_no_worse(lanes, none)
        assert_no_worse(capacity, lanes)


@seeds(6, first=300)
def test_storage_never_costs_a_delivery(small, seed):
    keys = {"objective": "maximum", "horizon": 4.5, "shelters": seed % 2 == 1}
    without, problem = small.plan(small.random(seed, **keys)), small.random(seed, stores=True, **keys)
    exact = small.plan(problem)
    assert exact["delivered"] == pytest.approx(without["delivered"], abs=SLACK)
    routes = small.plan(problem, method="routes")
    assert_consistent(routes, exact)
    assert_no_worse(routes, without)


@seeds(14, first=520)
def test_decomposition_has_the_totals_of_exact_at_every_rank(small, seed):
    keys = {"objective": "static"} if seed % 4 == 0 else {"objective": "maximum", "horizon": 4 + seed % 7 * 0.75}
    keys |= {"time_model": "discrete"} if seed % 4 == 1 else {}
    problem = small.random(
        seed, stores=True, shelters=seed % 5 == 3, waiting=("anywhere", "origin")[seed % 3 == 0], **keys
    )
    places = np.flatnonzero([place.kind == "storage" for place in problem.places])
    ranks = storage_ranks(problem, Graph.of(problem), places)
    rank_of = {
        (demand.name, problem.places[place].name): rank
        for demand, own in zip(problem.demands, ranks, strict=True)
        for place, rank in zip(places, own, strict=True)
    }

    def totals(plan):
        rank = [rank_of.get((route["demand"], route["place"]), 0) for route in plan["routes"]]
        return np.bincount(np.array(rank, dtype=int), [route["vehicles"] for route in plan["routes"]], 3)

    plan, exact = small.plan(problem, method="decomposition"), small.plan(problem)
    assert totals(plan) == pytest.approx(totals(exact), abs=1e-4)
    assert plan["upper_bound"] == pytest.approx(exact["upper_bound"], abs=1e-4)


@seeds(2, first=600)
def test_decomposition_on_rounded_times_keeps_a_true_bound(small, seed):
    problem = small.random(seed, stores=True, objective="maximum", horizon=9, waiting="anywhere")
    assert_consistent(small.plan(problem, method="decomposition", time_step=2.0), small.plan(problem))


@pytest.mark.parametrize("method", ["length-bounded", "condensed"])
@pytest.mark.parametrize("vehicles", [1e-3, 1e8, 1e12])
def test_the_bound_holds_at_any_size_of_demand(small, method, vehicles):
    roads = [("a", "b", 0.5, 60), ("b", "a", 0.5, 60), ("b", "c", 0.5, 60), ("a", "c", 0.5, 60), ("c", "a", 0.5, 60)]
    problem = small.problem(roads, [({"a": vehicles}, "c")], mode="lanes", waiting="anywhere", columns={"lanes": 2})
    best = min(60 + vehicles, (vehicles + 120) / 1.5)
    plan = small.plan(problem, method=method)
    assert best / 2.1 <= plan["lower_bound"] <= best * (1 + 1e-9)
    assert plan["time"] <= best * (2.1 if method == "length-bounded" else 1.25)


@seeds(6, first=400)
def test_one_commodity_is_ford_and_fulkerson(small, seed):
    problem = small.random(seed, commodities=1, plain=True, mode=MODES[seed % 2])
    vehicles, horizon = problem.origins.vehicles[0], 3.25 + seed % 5
    unlimited = replace(problem, origins=replace(problem.origins, vehicles=np.array([np.inf])))
    most = ford_fulkerson(problem, horizon)
    for method in ("exact", "proportional"):
        assert ford_fulkerson(problem, small.plan(problem, method=method)["time"]) == pytest.approx(vehicles, rel=SLACK)
        plan = small.plan(unlimited, method=method, objective="maximum", horizon=horizon)
        assert plan["delivered"] == pytest.approx(most)
    discrete = small.plan(problem, time_model="discrete")["time"]
    assert ford_fulkerson(problem, discrete) < vehicles <= ford_fulkerson(problem, discrete + 1)
    assert small.plan(problem, method="flow-dependent", time_model="discrete", waiting="anywhere")["time"] == discrete

    quickest = small.plan(problem, method="routes")
    assert ford_fulkerson(problem, quickest["lower_bound"]) <= vehicles * (1 + SLACK)
    assert ford_fulkerson(problem, quickest["time"]) >= vehicles * (1 - SLACK)
    maximum = small.plan(unlimited, method="routes", objective="maximum", horizon=horizon)
    assert maximum["delivered"] * (1 - SLACK) <= most <= maximum["upper_bound"] * (1 + SLACK)


@seeds(60)
def test_cost_scaling_finds_the_optimum_of_the_fractional_program(seed):
    """Dividing the flow by its rate makes the quickest flow a linear program (Charnes and Cooper)."""
    draw = np.random.default_rng(seed)
    size = draw.integers(3, 20)
    tail, head = draw.integers(0, size, (2, 3 * size))
    tail, head = np.append(np.arange(size - 1), tail[tail != head]), np.append(np.arange(1, size), head[tail != head])
    time = draw.integers(0, 10 ** draw.integers(0, 5) + 1, len(tail)).astype(float)
    capacity, vehicles = 10 ** draw.uniform(-2, 2, len(tail)), 10 ** draw.uniform(-2, 5)
    nodes = np.arange(size)[:, None]
    balance = np.column_stack([(tail == nodes) * 1 - (head == nodes), np.zeros(size)])
    limits = np.column_stack([np.eye(len(tail)), -capacity])
    supply = np.eye(size)[0] - np.eye(size)[-1]
    best = linprog([*time, vehicles], limits, np.zeros(len(tail)), balance, supply).fun

    flow, horizon = quickest_flow(tail, head, capacity, time, 0, size - 1, vehicles)
    rate = (balance[:, :-1] @ flow)[0]
    assert (flow <= capacity).all()
    assert balance[:, :-1] @ flow == pytest.approx(rate * supply)
    assert horizon == pytest.approx(best) == (vehicles + time @ flow) / rate


@seeds(5)
def test_the_widest_path_is_the_last_to_go_as_narrow_links_are_removed(seed):
    draw = np.random.default_rng(seed)
    (tail, head), capacity = draw.integers(0, 10, (2, 25)), draw.uniform(1, 9, 25)
    expected = np.append(np.inf, np.zeros(9))
    for width in np.sort(capacity):
        graph = nx.DiGraph([(0, 0), *zip(tail[capacity >= width], head[capacity >= width], strict=True)])
        expected[list(nx.descendants(graph, 0))] = width
    assert widest_paths(*residual_arcs(tail, head, 10), with_twins(capacity, 0.0), 0).tolist() == expected.tolist()
