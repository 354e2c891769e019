"""What corridors save, and the cuts that say so, against `exact` and NetworkX."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from laneflow.planner.model.solution import Search
from laneflow.planner.solvers import routes
from laneflow.planner.solvers.context import Context
from laneflow.planner.solvers.routes.bounds.cuts import slowest_cut
from laneflow.planner.solvers.routes.bounds.pool import Pool
from laneflow.planner.solvers.routes.contraflow.pruning import Appraisal
from laneflow.planner.solvers.routes.instance.presolve import build_graph
from laneflow.planner.solving import solve_problem

RULES = {"efficiency": 0.7, "min_saving": 10.0}


def in_long_steps(problem):
    roads = replace(problem.network.roads, transit_time=120 * np.rint(problem.network.roads.transit_time / 100))
    return replace(problem, network=replace(problem.network, roads=roads))


def least_time(problem, given):
    held = replace(problem.reversal, mode="none", spare=0 * given)
    capacity = problem.arc_capacity(given)[: len(given)]
    return solve_problem(replace(problem, capacity=capacity, reversal=held, method="exact"), Search())["time"]


@pytest.mark.parametrize("seed", [1, 2])
def test_each_corridor_saves_what_is_stated(town, seed):
    problem = in_long_steps(town(seed, side=7, mode="lanes", rules=RULES))
    solution = routes.solve(problem, Context(Search()))
    assert len(solution.corridors) > 2
    whole = least_time(problem, solution.given)
    for corridor in solution.corridors:
        given = solution.given.copy()
        given[corridor.roads] = 0
        saved = least_time(problem, given) - whole
        assert saved >= RULES["min_saving"]
        assert corridor.saving == pytest.approx(saved, rel=0.1, abs=2)


def sendable(graph, capacity, sources, horizon):
    """Ford and Fulkerson's circulation, in vehicles an hour and whole seconds."""
    network = nx.DiGraph()
    for tail, head, time, rate in zip(graph.tail, graph.head, graph.time, capacity, strict=True):
        network.add_edge(tail, head, weight=int(time), capacity=round(3600 * min(rate, 1e3)))
    network.add_edges_from((("hub", node) for node in sources), weight=-horizon)
    network.add_edges_from(((node, "hub") for node in graph.place_node), weight=0)
    return -nx.network_simplex(network)[0] / 3600


@pytest.mark.parametrize("seed", range(6))
def test_a_pooled_cut_is_exact_on_its_own_split_and_a_bound_on_others(town, seed):
    draw, graph = np.random.default_rng(seed), build_graph(in_long_steps(town(seed, side=7, mode="lanes")))
    sources, vehicles = draw.choice(graph.origin_node, 6, replace=False), draw.uniform(300, 900, 6)
    cut = slowest_cut(graph, graph.capacity, sources, vehicles, graph.place_node, 3000.0)
    cut = slowest_cut(graph, graph.capacity, sources, vehicles, graph.place_node, cut.time)
    members = sources[: np.isclose(np.cumsum(vehicles), cut.vehicles).argmax() + 1]
    pool = Pool(graph)
    pool.add(cut)
    (own,) = pool.times(graph.capacity)
    assert sendable(graph, graph.capacity, members, int(own) + 1) >= cut.vehicles
    for capacity in [graph.capacity, *graph.capacity * draw.choice([0.5, 1, 1, 2], (4, len(graph.tail)))]:
        (time,) = pool.times(capacity)
        assert sendable(graph, capacity, members, int(time)) <= cut.vehicles


def test_single_routes_leave_no_gap_in_a_corridor(town):
    """They need fewer lanes than were chosen, and the verifier refuses a corridor that is broken."""
    free, single = (solve_problem(town(mode="lanes", rules=RULES, one_route=one), Search()) for one in (False, True))
    assert len(single["reversals"]) < len(free["reversals"])


def test_a_better_bound_is_taken_off_the_savings():
    weighed = Appraisal(((0, 30.0), (1, 12.0), (2, None), (3, np.inf)), least=5.0, bound=1000.0)
    assert [saving for _, saving in weighed.from_bound(1010.0).corridors] == [20.0, None, None, None]
    assert [saving for _, saving in weighed._replace(bound=None).from_bound(1010.0).corridors] == [
        30.0,
        12.0,
        None,
        None,
    ]
