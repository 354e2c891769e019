"""What corridors save, and the cuts that say so, against `exact` and NetworkX."""

from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from laneflow.planner.model.network import Junctions
from laneflow.planner.model.solution import Search
from laneflow.planner.solvers import routes
from laneflow.planner.solvers.context import Context
from laneflow.planner.solvers.routes.bounds.cuts import slowest_cut
from laneflow.planner.solvers.routes.bounds.pool import Pool
from laneflow.planner.solvers.routes.contraflow import Choice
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
        assert max(saved, corridor.mean_saving) >= RULES["min_saving"]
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


@pytest.mark.parametrize("seed", range(6))
def test_sources_that_are_solved_together_send_what_they_do_one_by_one(town, seed):
    draw, graph = np.random.default_rng(seed), build_graph(in_long_steps(town(seed, side=7)))
    sources, vehicles = draw.choice(graph.origin_node, 9, replace=False), draw.uniform(300, 900, 9)
    horizon = int(draw.choice([300, 3000]))
    cut = slowest_cut(graph, graph.capacity, sources, vehicles, graph.place_node, float(horizon), together=5)
    sent = [sendable(graph, graph.capacity, sources[:count], horizon) for count in range(5, 10)]
    assert np.cumsum(cut.added)[4:] == pytest.approx(sent)
    members = np.isclose(np.cumsum(vehicles), cut.vehicles).argmax()
    falls = np.maximum(cut.to_go[graph.tail] - cut.to_go[graph.head] - graph.time, 0.0)
    assert np.minimum(graph.capacity, 1e3) @ falls == pytest.approx(sent[members - 4])


def test_single_routes_leave_no_gap_in_a_corridor(town):
    """They need fewer lanes than were chosen, and the verifier refuses a corridor that is broken."""
    free, single = (solve_problem(town(mode="lanes", rules=RULES, one_route=one), Search()) for one in (False, True))
    assert len(single["reversals"]) < len(free["reversals"])


def test_a_better_bound_is_taken_off_the_savings():
    choice, rules = Choice(None, ((0, 30.0), (1, 12.0), (2, 12.0), (3, np.inf)), 1000.0), SimpleNamespace()
    rules.is_earned = lambda _, __, saving, mean: max(saving or 0.0, mean or 0.0) >= 5.0
    for bound, savings in ((1000.0, [30.0, 12.0, 12.0, None]), (1010.0, [20.0, None, 2.0, None])):
        assert [each.saving for each in choice.corridors(rules, [0.0, 0.0, 6.0, 0.0], bound)] == savings


PRACTICAL = {"min_saving": 10.0, "min_saving_per_km": 20.0, "min_length": 50.0}


def beside_a_highway(small, metres, capacity, rules=PRACTICAL):
    """3,000 vehicles have a one-way highway that takes 1 a step, and a two-way street beside it."""
    roads = [("s", "t", 1, 1), ("s", "t", capacity, 1), ("t", "s", capacity, 1)]
    columns = {"length": [1000, metres, metres], "reversible": [False, True, True], "opposite": [-1, 2, 1]}
    problem = small.problem(roads, [({"s": 3000}, "t")], mode="lanes", rules=rules, columns=columns, method="routes")
    return [row["saving"] for row in small.plan(problem)["corridors"]]


@pytest.mark.parametrize(("metres", "is_reversed"), [(500, True), (11_500, False), (6, False)])
def test_a_corridor_must_earn_its_length_and_be_no_stub(small, metres, is_reversed):
    saved = 3000 / 1.02 - 3000 / 1.04
    assert beside_a_highway(small, metres, 0.02) == pytest.approx([saved] * is_reversed, rel=0.01)
    assert beside_a_highway(small, metres, 0.02, rules={"min_saving": 10.0}) == pytest.approx([saved], rel=0.01)
    assert beside_a_highway(small, metres, 0.02, rules={"min_saving": 60.0}) == []


def test_a_stub_that_is_all_but_indispensable_stays(small):
    assert beside_a_highway(small, 6, 1) == pytest.approx([1500 - 1000], rel=0.01)


@pytest.mark.parametrize(("exit_east", "is_reversed"), [(10, True), (0, False)])
def test_no_slip_road_is_reversed_into_a_hairpin(small, exit_east, is_reversed):
    """Against the slip road, traffic runs east from s to x. From there, the exit lies ahead or right behind it."""
    roads = [("s", "t", 1, 1), ("x", "s", 1, 1), ("x", "t", 5, 1)]
    columns = {"length": [500] * 3, "reversible": [False, True, False], "highway": ["primary", "trunk_link", "trunk"]}
    problem = small.problem(roads, [({"s": 3000}, "t")], mode="lanes", rules=PRACTICAL, columns=columns)
    junctions = Junctions.of(list("stx"), lon=np.array([0, exit_east, 5]) / 1000, lat=[0, 0.0005, 0])
    plan = small.plan(problem, method="routes", network=replace(problem.network, junctions=junctions))
    assert plan["time"] == pytest.approx(1500 if is_reversed else 3000, rel=0.01)


@pytest.mark.parametrize("groups", [1, 2])
def test_a_corridor_that_only_brings_the_mean_forward_is_reversed_and_says_so(small, groups):
    """Ten vehicles behind an alley take 1,000 steps. The other 990 need 495, or half of that with reversal."""
    roads = [("p", "t" if groups == 1 else "u", 0.01, 0), ("s", "t", 2, 0), ("t", "s", 2, 0)]
    demands = [({"p": 10}, roads[0][1]), ({"s": 990}, "t")]
    columns = {"length": [100, 500, 500], "reversible": [False, True, True], "opposite": [-1, 2, 1]}
    plan = small.plan(small.problem(roads, demands, mode="lanes", rules=PRACTICAL, columns=columns), method="routes")
    (corridor,) = plan["corridors"]
    assert (plan["time"], corridor["saving"]) == (pytest.approx(1000, rel=1e-3), pytest.approx(0, abs=1))
    assert plan["time_90"] == pytest.approx(900 / 4.01, rel=0.03)
    assert corridor["mean_saving"] == pytest.approx(0.99 * 495 / 4, rel=0.1)
