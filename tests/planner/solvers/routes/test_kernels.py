"""Each kernel against a plain reference."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from laneflow.planner.solvers.routes.bounds.cuts import added_flows
from laneflow.planner.solvers.routes.bounds.parametric import scale_needed
from laneflow.planner.solvers.routes.instance.presolve import build_graph
from laneflow.planner.solvers.routes.instance.trees import grow_tree, paths_in
from laneflow.planner.solvers.routes.master import descent
from laneflow.planner.solvers.routes.master.grid import Grid, peaks_of
from laneflow.planner.solvers.routes.master.start import begin
from laneflow.planner.solvers.routes.master.windows import best_windows
from laneflow.planner.solvers.routes.params import Params
from laneflow.planner.solvers.routes.translate import instance_of

SEEDS = range(4)


def as_networkx(graph, times):
    reference = nx.DiGraph()
    for tail, head, time, capacity in zip(graph.tail, graph.head, times, graph.capacity, strict=True):
        limit = {"capacity": round(capacity * 3600)} if np.isfinite(capacity) else {}
        reference.add_edge(tail, head, weight=time, **limit)
    reference.add_edges_from(((node, "sink") for node in graph.place_node), weight=0)
    return reference


@pytest.mark.parametrize("seed", SEEDS)
def test_trees_hold_shortest_paths(town, seed):
    graph = build_graph(town(seed))
    tree = grow_tree(graph.into, graph.time, graph.place_node)
    first, arcs = paths_in(tree, graph.head, graph.origin_node)
    expected = nx.shortest_path_length(as_networkx(graph, graph.time), target="sink", weight="weight")
    assert np.add.reduceat(graph.time[arcs], first[:-1]) == pytest.approx([expected[at] for at in graph.origin_node])


@pytest.mark.parametrize("seed", SEEDS)
def test_added_flows_sum_to_ford_and_fulkersons(town, seed):
    graph, horizon = build_graph(town(seed, side=8)), 500
    graph.time[:] = graph.time.round()
    added = added_flows(graph, graph.capacity, graph.origin_node, graph.place_node, float(horizon))
    for count in (1, 5, 25):
        reference = as_networkx(graph, graph.time.astype(int).tolist())
        reference.add_edges_from(
            (("sink", node) for node in graph.origin_node[:count]), weight=-horizon, capacity=10**6
        )
        assert added[:count].sum() == pytest.approx(-nx.min_cost_flow_cost(reference) / 3600)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_scale_needed_is_where_a_maximum_flow_first_fits(town, seed):
    problem = town(seed)
    graph = build_graph(problem)
    master = begin(instance_of(problem, graph), Params())
    scale = scale_needed(master, graph.capacity, 1e-3)
    rates = 3600 * master.columns.vehicles / master.lengths(master.columns)

    def carried(scale):
        reference = as_networkx(graph, graph.time)
        for node, rate in zip(graph.origin_node, rates, strict=True):
            reference.add_edge("source", node, capacity=int(rate / scale))
        return nx.maximum_flow_value(reference, "source", "sink") / (rates / scale).astype(int).sum()

    assert carried(1.001 * scale) == 1
    assert carried(0.98 * scale) < 1


@pytest.mark.parametrize("seed", SEEDS)
def test_reserved_peaks_cover_the_true_ones_and_meet_them_on_fine_buckets(town, seed):
    problem, draw = town(seed), np.random.default_rng(seed)
    graph = build_graph(problem)
    columns = begin(instance_of(problem, graph), Params()).columns
    columns.start[:] = draw.uniform(0, 500, len(columns))
    columns.end[:] = columns.start + draw.uniform(50, 400, len(columns))
    events = [[] for _ in graph.tail]
    for j in range(len(columns)):
        clock, rate = 0.0, columns.vehicles[j] / (columns.end[j] - columns.start[j])
        for arc in columns.arcs[columns.first[j] : columns.first[j + 1]]:
            events[arc] += [(columns.start[j] + clock, rate), (columns.end[j] + clock, -rate)]
            clock += graph.time[arc]
    true = np.array([max(np.cumsum([0, *(step for _, step in sorted(each))])) for each in events])
    assert (peaks_of(columns, graph, Grid.over(2000, 20), np.inf) >= true - 1e-9).all()
    assert peaks_of(columns, graph, Grid.over(2000, 40_000), np.inf) == pytest.approx(true)


@pytest.mark.parametrize("seed", range(10))
def test_a_move_finds_the_least_cost(seed):
    draw = np.random.default_rng(seed)
    pressure, slope, cost = draw.normal(size=60).astype(np.float32), draw.normal(size=3), draw.normal() * 5
    before, edges = pressure.astype(float), np.array([0, 10, 35, 60], dtype=np.uint64)
    slopes = np.repeat(slope, [10, 25, 25])

    def total(size):
        return cost * size + (np.maximum(before + size * slopes, 0) ** 2).sum() / 2

    size = descent.move(pressure, descent.Runs(edges[:-1], edges[1:], slope, slope), 3, cost, -1.0, 2.0, 1e-4, 0.0)
    best = minimize_scalar(total, bounds=(-1, 2), method="bounded", options={"xatol": 1e-8})
    assert total(size) <= best.fun + 1e-4
    assert pressure == pytest.approx(before + size * slopes, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_window_beats_every_other(seed):
    prices = np.random.default_rng(seed).uniform(0, 1, (2, 16)).astype(np.float32)
    paid = prices[0, :12] + prices[1, 3:15]
    start, end, gain = np.zeros((3, 1))
    both = np.array([0, 1])
    best_windows(np.array([0, 2]), both, np.array([3.0, 1.0]), both, prices, 1.0, np.array([12.0]), np.array([1.1]),
        0.0, start, end, gain, np.zeros(17, np.float32))  # fmt: skip
    expected = max((1.1 - paid[a:b]).sum() for a in range(12) for b in range(a, 13))
    assert gain[0] == pytest.approx(expected, abs=1e-5)
    assert (1.1 - paid[int(start[0]) : int(end[0])]).sum() == pytest.approx(expected, abs=1e-5)
