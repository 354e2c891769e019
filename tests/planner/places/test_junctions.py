"""Demands, places and rules given by ids."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneflow import InputError, Scenario
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.places import build_problem
from laneflow.planner.places.reach import Reach

TRIP = {"from": "a", "to": "c", "vehicles": 10}


def line(time_unit="s", through=True, **columns):
    """a = b = c, and a one-way road from c to d."""
    roads = Roads.of([0, 1, 1, 2, 2], [1, 0, 2, 1, 3], 1200, 10, **columns)
    return Network(Junctions.of(list("abcd"), through=through), roads, time_unit=time_unit)


def build(network=None, **keys):
    return build_problem(network or line(), Scenario(**{"demand": [TRIP], **keys}))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=20), st.sets(st.integers(0, 7), max_size=3))
def test_reach_agrees_with_networkx(arcs, zones):
    start, end = np.array(arcs, dtype=np.int64).reshape(-1, 2).T
    graph = nx.DiGraph([arc for arc in arcs if arc[0] == 0 or arc[0] not in zones])
    graph.add_node(0)
    found = Reach(start, end, ~np.isin(np.arange(8), list(zones))).from_junctions(np.array([0]))
    assert set(np.flatnonzero(found)) == nx.descendants(graph, 0) | {0}


def test_to_means_a_name_a_group_a_junction_or_any_destination():
    destinations = [
        {"name": "school", "group": "roofed", "node": "b"},
        {"name": "hall", "group": "Roofed", "node": "c"},
        {"name": "park", "node": "d"},
    ]
    problem = build(demand=[TRIP | {"to": to} for to in ("school", "roofed", "d", None)], destinations=destinations)
    meant = [[problem.places[place].name for place in demand.destinations] for demand in problem.demands]
    assert meant == [["school"], ["school", "hall"], ["d"], ["school", "hall", "park"]]


def test_gates_are_one_place_but_namesakes_with_limits_are_two(look):
    destinations = [
        {"group": "exit", "node": "c"},
        {"group": "exit", "node": "d"},
        {"name": "School", "node": "b", "capacity_people": 30},
        {"name": "School", "node": "c", "capacity": 7},
    ]
    problem = build(demand=[TRIP | {"to": "School"}], destinations=destinations)
    assert look.places(problem) == {"exit": ["c", "d"], "School": ["b"], "School (2)": ["c"]}
    assert [place.capacity for place in problem.places] == [np.inf, 10, 7]
    assert problem.demands[0].destinations == (1, 2)


@pytest.mark.parametrize(("vehicles", "warned"), [(100, False), (90_000, True)])
def test_a_needed_place_that_fills_too_slowly_is_reported(look, vehicles, warned):
    destinations = [{"node": "b", "capacity": 100}, {"name": "campus", "node": "d", "capacity": 60_000}]
    problem = build(demand=[{"from": "a", "vehicles": vehicles}], destinations=destinations)
    assert ("campus (1,200 vehicles an hour)" in look.warnings(problem)) == warned


def test_entries_of_one_name_are_one_demand(look):
    named = TRIP | {"name": "d4"}
    problem = build(demand=[named, named, named | {"from": "b"}, TRIP], demand_scale=2)
    assert [demand.name for demand in problem.demands] == ["d4", "d4'"]
    assert problem.origins.vehicles.tolist() == [40, 20, 20]


@pytest.mark.parametrize(
    ("network", "keys", "vehicles"),
    [
        (line(), {}, 4),
        (line(), {"people_per_vehicle": 2}, 6),
        (line("step"), {}, 12),
        (replace(line(), counts="people"), {"people_per_vehicle": 2}, 12),
    ],
)
def test_people_become_vehicles(network, keys, vehicles):
    assert build(network, demand=[{"from": "a", "to": "c", "people": 12}], **keys).origins.vehicles == [vehicles]


def test_a_one_way_road_strands_only_where_it_cannot_be_reversed(look):
    demand = [TRIP, {"name": "beyond", "from": "d", "to": "a", "vehicles": 7}]
    assert look.origins(build(demand=demand)) == {"a": 10, "d": 7}
    problem = build(demand=demand, reversal={"mode": "none"})
    assert (look.origins(problem), problem.demands[1].unplaced) == ({"a": 10}, 7)
    assert "beyond (7 vehicles, at junction d)" in look.warnings(problem)


def test_trips_start_and_end_at_a_zone_but_do_not_pass_it():
    demand = [TRIP, TRIP | {"to": "b"}, TRIP | {"from": "b"}]
    problem = build(line(through=[True, False, True, True]), demand=demand)
    assert [each.unplaced for each in problem.demands] == [10, 0, 0]


def test_storage_is_an_end_unless_everybody_must_arrive(look):
    keys = {"storage": [{"node": "b", "capacity": 5, "priority": 2}], "closures": [{"road": 3}]}
    problem = build(objective="maximum", horizon="1 h 30 min", **keys)
    assert (look.origins(problem), problem.horizon) == ({"a": 10}, 5400)
    assert (problem.places[0].kind, problem.places[0].capacity, problem.places[0].priority) == ("storage", 5, 2)
    assert (look.origins(build(**keys)), build(**keys).demands[0].unplaced) == ({}, 10)


@pytest.mark.parametrize(
    ("time_unit", "keys", "expected"),
    [
        ("s", {}, ("lanes", 0.7, 5, "origin")),
        ("s", {"reversal": {"mode": "capacity", "min_saving": "2 min"}}, ("capacity", 1, 120, "origin")),
        ("step", {"method": "condensed"}, ("capacity", 1, 0, "anywhere")),
    ],
)
def test_defaults(time_unit, keys, expected):
    problem = build(line(time_unit), **keys)
    assert (
        problem.reversal.mode,
        problem.reversal.efficiency,
        problem.reversal.min_saving,
        problem.waiting,
    ) == expected


@pytest.mark.parametrize(
    ("reversal", "spare"),
    [
        ({}, [1200] * 5),
        ({"mode": "none"}, [0] * 5),
        ({"keep_lanes": 1}, [800, 0, 0, 480, 600]),
        ({"keep_lanes": 1, "mode": "capacity"}, [800, 0, 0, 720, 600]),
    ],
)
def test_kept_lanes_are_not_spare_also_on_a_one_way_carriageway(reversal, spare):
    assert build(line(lanes=[3, 1, 0.5, 2.5, 2]), reversal=reversal).reversal.spare == pytest.approx(spare)


@pytest.mark.parametrize(
    ("reversal", "chosen"),
    [
        ({}, [1, 1, 0, 1, 0]),
        ({"classes": "primary"}, [1, 0, 0, 0, 0]),
        ({"classes": ["all"]}, [1, 1, 1, 1, 0]),
        ({"names": "mill  LANE"}, [0, 0, 1, 0, 0]),
        ({"names": ["NH-4"], "classes": ["primary"]}, [1, 1, 0, 0, 0]),
    ],
)
def test_which_roads_may_be_reversed(reversal, chosen):
    network = line(
        highway=["primary_link", "tertiary", "residential", "", "primary"],
        name=["", "", "Mill Lane", "", ""],
        ref=["", "F1;NH4", "", "", ""],
        reversible=[True, True, True, True, False],
    )
    assert (build(network, reversal=reversal).reversal.spare > 0).tolist() == chosen


def test_the_strictest_closure_holds_and_a_closed_direction_gains_nothing():
    network = line(name=["High St", "High St", "", "", ""], lanes=2, closed=[False] * 4 + [True])
    problem = build(network, closures=[{"name": "high st", "factor": 0.5}, {"road": 1, "factor": 0.8}, {"road": [4]}])
    assert problem.capacity.tolist() == [600, 600, 1200, 0, 0]
    assert problem.lane_capacity.tolist() == [300, 300, 600, 0, 0]
    assert problem.reversal.spare.tolist() == [600, 600, 0, 0, 0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": []}, "has no demand"),
        ({"demand": "people.csv"}, "have not been read"),
        ({"demand": [TRIP | {"from": "x"}]}, "demand 'd1': the network has no junction 'x'"),
        ({"demand": [TRIP | {"to": "outsde"}]}, "did you mean 'outside'"),
        ({"demand": [TRIP | {"to": None}]}, "nowhere to go"),
        ({"demand": [TRIP | {"vehicles": None}]}, "give `vehicles` or `people`"),
        ({"demand": [TRIP | {"vehicles": 0}]}, "nothing is left"),
        ({"demand": [TRIP | {"name": "n"}, TRIP | {"name": "n", "to": "b"}]}, "differ in `to`"),
        ({"demand": [TRIP | {"name": "n", "budget": cost} for cost in (1, 2)]}, "differ in `budget`"),
        ({"demand": [{"from": "a", "to": "a"}], "objective": "static"}, "is unlimited"),
        ({"demand": [{"lat": 1, "lon": 1, "to": "a", "people": 1}]}, "no coordinates"),
        ({"objective": "maximum"}, "needs a horizon"),
        ({"objective": "maximum", "horizon": "5 steps"}, "horizon: '5 steps'"),
        ({"time_unit": "step"}, "was read with 's'"),
        ({"closures": [{"road": 9}]}, "closure 1: the network has no road '9'"),
        ({"closures": [{"name": "High Stret"}]}, "did you mean 'High Street'"),
        ({"closures": [{"name": "High Street", "road": 5}]}, "meets all of its conditions"),
        ({"reversal": {"classes": ["primry"]}}, "did you mean 'primary'"),
        ({"reversal": {"max_km": 1}}, "needs the length"),
        ({"keep_open": [{"from": "d", "to": "a", "rate": 1}], "reversal": {"mode": "none"}}, "no open road leads"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=message):
        build(line(name=["High Street"] * 2 + [""] * 3), **keys)


@pytest.mark.parametrize(("key", "method"), [("epsilon", "condensed"), ("delta", "condensed"), ("time_step", "exact")])
def test_a_setting_that_the_method_does_not_use_draws_a_warning(key, method):
    assert build(**{key: 5}, method=method).warnings == ()
    assert build(**{key: 5}).warnings[0].startswith(f'{key} is not used by method "routes"')
