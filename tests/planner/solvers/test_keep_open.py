import random
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from laneflow.planner import jobs
from laneflow.planner.errors import InputError
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.problem import KeptOpen
from laneflow.planner.model.scenario import Scenario
from laneflow.planner.model.solution import Search
from laneflow.planner.places import build_problem
from laneflow.planner.solvers.ways import Ways


def network_of(roads, zones=(), **columns):
    """Roads are (from, to, capacity, seconds)."""
    ids = sorted({end for road in roads for end in road[:2]})
    tail, head = ([ids.index(road[end]) for road in roads] for end in (0, 1))
    built = Roads.of(tail, head, [road[2] for road in roads], [road[3] for road in roads], **columns)
    return Network(Junctions.of(ids, through=[each not in zones for each in ids]), built)


def plan(network, *trips, mode="none", vehicles=1000, **keys):
    keep_open = [{"name": f"{start}{end}", "from": start, "to": end, "rate": rate} for start, end, rate in trips]
    demand = [{"from": "s", "to": "t", "vehicles": vehicles}]
    scenario = Scenario(demand=demand, keep_open=keep_open, reversal={"mode": mode}, **keys)
    return jobs.solve(network, scenario, Search(gap=0.001, threads=1)).record


def saved(record):
    return {row["road"]: row["saved_capacity"] for row in record["roads"]}


@pytest.mark.parametrize("method", ["routes", "exact"])
def test_a_road_that_cannot_be_avoided_is_shared_and_the_bound_knows_it(method):
    record = plan(network_of([("s", "t", 1000, 60)]), ("s", "t", 200), method=method)
    assert record["time"] == pytest.approx(60 + 3600 * 1000 / 800, rel=2e-3)
    assert record["gap"] < 0.01
    assert saved(record)["1"] >= 200 - 1e-3
    assert (record["keep_open"][0]["nodes"], record["keep_open"][0]["transit_time"]) == (["s", "t"], 60)


def test_the_ambulance_goes_round_the_bottleneck():
    roads = [
        ("s", "m", 1000, 60),
        ("m", "t", 9000, 60),
        ("h", "s", 500, 10),
        ("h", "x", 500, 900),
        ("x", "m", 500, 900),
    ]
    record = plan(network_of(roads), ("h", "t", 300))
    assert record["keep_open"][0]["nodes"] == ["h", "x", "m", "t"]
    assert record["time"] == pytest.approx(120 + 3600, rel=2e-3)


def test_the_quick_way_is_kept_where_it_costs_the_evacuation_nothing():
    roads = [("s", "m", 1000, 10), ("m", "t", 1000, 10), ("m", "y", 1000, 5), ("y", "t", 1000, 6)]
    roads += [("m", "x", 500, 900), ("x", "t", 500, 900)]
    record = plan(network_of(roads), ("m", "t", 300))
    assert record["keep_open"][0]["transit_time"] <= 11
    assert record["time"] == pytest.approx(21 + 3600, rel=2e-3)


@pytest.mark.parametrize(("mode", "outbound"), [("lanes", 3000 + 0.7 * 2000), ("capacity", 3000 + 2900)])
def test_the_way_in_keeps_what_the_trip_needs_and_gives_up_the_rest(mode, outbound):
    network = network_of([("s", "t", 3000, 60), ("t", "s", 3000, 60)], lanes=3)
    record = plan(network, ("t", "s", 100), mode=mode)
    assert record["time"] == pytest.approx(60 + 3600 * 1000 / outbound, rel=2e-3)
    assert saved(record)["2"] >= 100 - 1e-3


def test_trips_that_share_a_road_add_up_and_one_that_is_crowded_out_goes_first():
    roads = [("s", "t", 1000, 60), ("a", "b", 500, 10), ("c", "a", 500, 10), ("c", "b", 500, 99)]
    record = plan(network_of(roads), ("c", "b", 400), ("a", "b", 300), ("s", "t", 100), ("s", "t", 150))
    assert [row["nodes"] for row in record["keep_open"][:2]] == [["c", "b"], ["a", "b"]]
    assert record["time"] == pytest.approx(60 + 3600 * 1000 / 750, rel=2e-3)


def test_no_way_passes_through_a_zone():
    roads = [("s", "t", 1000, 60), ("t", "z", 500, 1), ("z", "s", 500, 1), ("t", "x", 500, 50), ("x", "s", 500, 50)]
    assert plan(network_of(roads, zones="z"), ("t", "s", 100))["keep_open"][0]["nodes"] == ["t", "x", "s"]


@pytest.mark.parametrize(
    ("trips", "message"),
    [
        ([("s", "t", 900)], "'st': no route has a capacity of 900 all the way; the widest has 600"),
        ([("s", "t", 600)], "only way out"),
        ([("s", "t", 400), ("m", "t", 400)], "do not all fit at once"),
    ],
)
def test_a_rate_that_cannot_be_kept_is_refused(trips, message):
    with pytest.raises(InputError, match=message):
        plan(network_of([("s", "m", 1000, 60), ("m", "t", 600, 60)]), *trips)


def random_roads(seed):
    draw, ring = random.Random(seed), "sabtcd"
    pairs = {*pairwise(ring + "s"), *(tuple(draw.sample(ring, 2)) for _ in range(5))}
    return [(*pair, 300 * draw.randint(1, 5), draw.randint(5, 90)) for pair in sorted(pairs)]


def quickest_time(roads, vehicles):
    """Ford and Fulkerson: a min-cost flow gives the most that one origin can send within any time."""
    graph = nx.DiGraph([(tail, head, {"capacity": rate, "weight": time}) for tail, head, rate, time in roads])
    times = []
    for rate in range(100, nx.maximum_flow_value(graph, "s", "t") + 1, 100):
        nx.set_node_attributes(graph, {"s": -rate, "t": rate}, "demand")
        times.append((3600 * vehicles + nx.min_cost_flow_cost(graph)) / rate)
    return min(times)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_for_every_route_and_the_plan_is_near_the_best_of_them(seed):
    roads, start, end = random_roads(seed), *random.Random(seed).sample("sabtcd", 2)
    best = min(
        quickest_time([(*road[:2], road[2] - 200 * (road[:2] in way), road[3]) for road in roads], 1000)
        for way in nx.all_simple_edge_paths(nx.DiGraph([road[:2] for road in roads]), start, end)
    )
    record = plan(network_of(roads), (start, end, 200))
    assert record["lower_bound"] <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= record["time"] <= best * 1.01


@pytest.mark.parametrize("seed", range(30))
def test_unavoidable_roads_are_those_on_every_way(seed):
    roads, start, end = random_roads(seed), *random.Random(seed).sample("sabtcd", 2)
    network = network_of(roads)
    problem = build_problem(
        network, Scenario(demand=[{"from": "s", "to": "t", "vehicles": 1}], reversal={"mode": "none"})
    )
    trip = KeptOpen("trip", network.junction_index[start], network.junction_index[end], 1)
    found = Ways(problem).unavoidable(trip, np.ones(2 * len(roads), dtype=bool))
    ways = nx.all_simple_edge_paths(nx.DiGraph([road[:2] for road in roads]), start, end)
    assert {roads[arc][:2] for arc in found} == set.intersection(*map(set, ways))
