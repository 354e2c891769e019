from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneflow.planner.describe import assemble
from laneflow.planner.describe.bottlenecks import bottleneck_rows
from laneflow.planner.describe.instructions import (
    corridor_rows,
    numbered,
    order_rows,
)
from laneflow.planner.describe.streets import directions, stretch_name
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.problem import Demand, Origins, Place, Problem, ReversalRules
from laneflow.planner.model.solution import Corridor, Route, Solution, Wave, Widening
from laneflow.planner.solvers.corridors import join_corridors


def problem_on(ends, *, capacity=3600.0, points=None, origins=(0,), **columns):
    tail, head = np.array(ends).T
    count = max(tail.max(), head.max()) + 1
    located = dict(zip(("lon", "lat"), np.array(points).T / 1000, strict=True)) if points else {}
    roads = Roads.of(tail, head, capacity, 10.0, **columns)
    return Problem(
        Network(Junctions.of([f"j{number}" for number in range(count)], **located), roads),
        roads.capacity,
        roads.capacity / roads.lanes,
        tuple(Demand(f"ward {junction}", (0,)) for junction in origins),
        Origins(np.arange(len(origins)), np.array(origins), np.full(len(origins), 100.0)),
        (Place("park", np.array([count - 1])),),
        ReversalRules("lanes", roads.capacity),
    )


def chains(problem):
    return sorted(corridor.roads.tolist() for corridor in join_corridors(problem, problem.capacity))


# Evacuees drive against these: from 0 in the west to 1, and on to 2 in the north or 3 in the east.
FORK, FORK_POINTS = [(1, 0), (2, 1), (3, 1)], [(0, 0), (1, 0), (1, 1), (2, 0)]


def test_a_corridor_goes_straight_on():
    assert chains(problem_on(FORK, points=FORK_POINTS)) == [[0, 2], [1]]


@pytest.mark.parametrize("label", ["name", "ref"])
def test_a_corridor_follows_its_street_round_a_corner(label):
    assert chains(problem_on(FORK, points=FORK_POINTS, **{label: ["A", "A", "B"]})) == [[0, 1], [2]]


def test_straight_on_is_judged_at_the_junction_and_not_by_the_far_ends():
    bends = ["", "0.0015 0", "0.001 -0.0005"]
    assert chains(problem_on(FORK, points=FORK_POINTS, shape=bends)) == [[0, 1], [2]]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)).filter(lambda ends: ends[0] != ends[1]), min_size=1))
def test_every_reversed_road_is_in_one_unbroken_corridor(ends):
    found = chains(problem_on(ends))
    assert sorted(road for chain in found for road in chain) == list(range(len(ends)))
    for chain in found:
        for old, new in pairwise(chain):
            assert ends[old][0] == ends[new][1]
            assert ends[old] != ends[new][::-1]


def test_corridors_are_named_measured_and_ranked():
    problem = problem_on(
        [(1, 0), (2, 1), (3, 2), (5, 4), (7, 6), (9, 8)],
        name=["Kanti Path", "Link", "", "", "", ""],
        ref=["", "", "H02", "H02", "H02", ""],
        length=[500, 20, 400, 100, 300, 50],
        lanes=2,
    )
    savings = {(0, 1, 2): 60.0, (3,): 300.0, (4,): 30.0, (5,): 20.0}
    corridors = tuple(Corridor(np.array(roads), saving) for roads, saving in savings.items())
    rows = corridor_rows(problem, Solution((), np.array([1800.0, 1800, 3600, 1800, 1800, 1800]), corridors=corridors))
    assert [row["name"] for row in rows] == ["H02", "Kanti Path – H02", "H02 (2)", "j8 to j9"]
    expected = {"entry": "j0", "exit": "j3", "length": 920, "lanes": 2, "roads": ["1", "2", "3"], "saving": 60}
    assert rows[1] == {
        "name": "Kanti Path – H02",
        "mean_saving": None,
        "fewer_caught": None,
        "forced": False,
        **expected,
    }


def test_an_unnamed_stretch_is_placed_by_the_streets_at_its_ends():
    names = ["Ring Road;H16", "", "", "", "", "Kanti Path"]
    network = problem_on([(each, each + 1) for each in range(6)], name=names).network
    assert stretch_name(network, np.array([2, 3]), 2, 4) == "unnamed road, Ring Road / H16 to Kanti Path"
    assert stretch_name(network, np.array([4]), 4, 5) == "unnamed road near Kanti Path"


def test_numbering_never_makes_a_name_that_is_taken():
    assert numbered(["A", "A", "A (2)"]) == ["A", "A (3)", "A (2)"]


def test_directions_leave_out_short_links_and_keep_long_ones():
    names, lengths = ["A", "", "A", "", "", "B"], [90, 40, 90, 100, 100, 90]
    network = problem_on([(each, each + 1) for each in range(6)], name=names, length=lengths).network
    routes = [np.arange(6), np.array([], dtype=int), np.array([6 + 5]), np.array([1])]
    assert directions(network, routes) == [["A", "unnamed road", "B"], [], ["B"], ["unnamed road"]]


@pytest.fixture
def merge():
    """Two wards merge onto a bridge of two roads, which runs full for 100 s."""
    problem = problem_on(
        [(0, 2), (1, 2), (2, 3), (3, 4)],
        origins=(0, 1),
        name=["West", "North", "Bridge", "Bridge"],
        lanes_source=["tagged", "tagged", "assumed", "assumed"],
    )
    routes = (
        Route(1, np.array([1, 2, 3]), 0, (Wave(50, 100, 2700), Wave(0, 50, 1800))),
        Route(0, np.array([0, 2, 3]), 0, (Wave(0, 50, 1800), Wave(50, 100, 900))),
    )
    return problem, Solution(routes, np.zeros(4))


def test_orders_go_by_demand_and_time(merge):
    orders = order_rows(*merge)
    assert [(order["demand"], order["start"], order["vehicles"]) for order in orders] == [
        ("ward 0", 0, 25),
        ("ward 0", 50, 12.5),
        ("ward 1", 0, 25),
        ("ward 1", 50, 37.5),
    ]
    assert (orders[0]["origin"], orders[0]["streets"], orders[0]["place"]) == ("j0", ["West", "Bridge"], "park")


def test_without_prices_the_bottleneck_is_the_stretch_that_runs_full(merge):
    (row,) = bottleneck_rows(*merge)
    assert (row["name"], row["vehicles"], row["lane_saving"]) == ("Bridge", 100, None)
    assert row["demands"] == ["ward 1", "ward 0"]
    assert "Bridge (road 3)" in assemble(*merge, 0.0)["warnings"][0]
    merge[0].network.roads.lanes_source[:] = "measured"
    assert assemble(*merge, 0.0)["warnings"] == []


def test_waves_that_pass_at_different_times_fill_nothing(merge):
    problem, solution = merge
    late = replace(solution.routes[0], waits=np.array([0.0, 500.0, 0.0]))
    assert bottleneck_rows(problem, replace(solution, routes=(late, solution.routes[1]))) == []


def test_a_lane_on_one_of_two_narrow_roads_in_a_row_saves_nothing(merge):
    problem, solution = merge
    (row,) = bottleneck_rows(problem, replace(solution, widenings=(Widening(np.array([3, 2]), 50.0),)))
    assert (row["road"], row["lane_saving"], row["roads"], row["stretch_saving"]) == ("4", 0, ["4", "3"], 50)


def test_the_bottleneck_where_a_lane_saves_most_comes_first():
    problem = problem_on([(0, 2), (1, 2)], origins=(0, 1), capacity=[7200, 1800], lanes=[4, 1], name=["Wide", "Narrow"])
    routes = tuple(Route(at, np.array([at]), 0, (Wave(0, 100, rate),)) for at, rate in enumerate([7200, 1800]))
    widenings = Widening(np.array([0]), 10.0), Widening(np.array([1]), 20.0)
    rows = bottleneck_rows(problem, Solution(routes, np.zeros(2), widenings=widenings))
    assert [(row["name"], row["lane_saving"]) for row in rows] == [("Narrow", 20), ("Wide", 10)]
