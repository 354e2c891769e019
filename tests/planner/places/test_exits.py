"""An exit is worth what lies beyond it. The village is a grid of 3 by 3, and every road is driven at 10 m/s."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from laneflow import InputError, Scenario, solve
from laneflow.ingest.scenarios.reading import resolve
from laneflow.planner.places import build_problem, pull_box

MAIN = {"highway": "primary", "capacity": 1000}
NONE = {"mode": "none"}


@pytest.fixture
def village(town):
    town.grid(3)
    town.rows = [(*row[:2], 9000, *row[3:]) for row in town.rows]
    return town


def everyone(town, vehicles=2000):
    return [{"area": town.box(-10, -10, 210, 210), "vehicles": vehicles}]


def two_roads(town):
    """East Road runs off the map, and so does West Road."""
    town.street((200, 100), (400, 100), (3000, 100), name="East Road", **MAIN).map_edge((3000, 100))
    return town.street((0, 100), (-200, 100), (-3000, 100), name="West Road", **MAIN).map_edge((-3000, 100))


@pytest.mark.parametrize("meeting", [500, 2500, 9000])
def test_two_exits_that_drain_into_one_road_pass_what_it_does(village, meeting):
    village.street((200, 0), (300, 0), (meeting, 100), **MAIN).street((200, 200), (300, 200), (meeting, 100), **MAIN)
    village.street((meeting, 100), (meeting + 100, 100), (12_000, 100), name="Neck", **MAIN).map_edge((12_000, 100))
    plan = solve(village.network(), Scenario(demand=everyone(village), reversal=NONE))
    assert plan.places[["name", "nodes"]].to_numpy().tolist() == [["east exit by Neck", [f"{meeting + 100},100"]]]
    assert plan.time == pytest.approx(7200 + (meeting - 100) / 10, rel=0.01)


@pytest.mark.parametrize(("vehicles", "end"), [(10, "400,100"), (2000, "3000,100")])
def test_a_reversal_goes_on_until_the_road_can_hold_the_queue(village, look, vehicles, end):
    village.street((200, 100), (400, 100), (3000, 100), **MAIN).map_edge((3000, 100))
    assert look.ends(village.problem(demand=everyone(village, vehicles))) == {end}
    assert look.ends(village.problem(demand=everyone(village, vehicles), reversal=NONE)) == {"400,100"}


@pytest.mark.parametrize("seed", range(12))
def test_whatever_reaches_the_exits_can_go_on_to_the_edge(village, look, seed):
    random = np.random.default_rng(seed)
    spots = [(300 + 400 * column, 100 * row) for column in range(5) for row in range(3)]
    for start in [(200, 0), (200, 100), (200, 200), *spots[:-3]]:
        column = [spot for spot in spots if spot[0] > start[0]][:3]
        for at in random.choice(3, random.integers(1, 3), replace=False):
            village.street(start, column[at], highway="primary", capacity=int(random.integers(3, 20)) * 100)
    village.edges = set(spots[-3:])
    problem = village.problem(demand=everyone(village), reversal=NONE)
    ids, roads, exits = problem.network.junctions.id, problem.network.roads, look.ends(problem)
    graph = nx.DiGraph(
        [(a, b, {"capacity": c}) for a, b, c in zip(ids[roads.tail], ids[roads.head], roads.capacity, strict=True)]
    )
    to_exits, to_edge = graph.copy(), graph.copy()
    to_exits.add_edges_from((junction, "out") for junction in exits)
    to_edge.add_edges_from((junction, "out") for junction in ids[problem.network.junctions.map_edge])
    assert nx.maximum_flow_value(to_exits, "100,100", "out") == nx.maximum_flow_value(to_edge, "100,100", "out")


def test_in_a_town_mild_narrows_leave_the_exits_and_draw_a_warning(town, look):
    town.grid(17)
    inside = {at for (x, y), at in town.spots.items() if 700 <= x <= 900 and 700 <= y <= 900}
    town.rows = [(a, b, 1500 if {a, b} & inside else 600, *rest) for a, b, _, *rest in town.rows]
    plan = solve(town.network(), Scenario(demand=[{"area": town.box(690, 690, 910, 910), "vehicles": 9000}]))
    assert plan.time == pytest.approx(9000 / (12 * 1500) * 3600, rel=0.02)
    assert any(warning.startswith("Traffic will queue outside the area") for warning in plan.warnings)


def test_a_main_road_that_leaves_the_window_and_ends_is_no_exit(village, look):
    two_roads(village).street((100, 200), (100, 900), (100, 6000), name="Summit Road", **MAIN)
    assert set(look.places(village.problem(demand=everyone(village)))) == {
        "east exit by East Road",
        "west exit by West Road",
    }


def test_a_back_road_is_a_last_resort_and_a_guess(village, look):
    village.street((200, 100), (400, 100), (3000, 100), name="East Road", **MAIN).map_edge((3000, 100))
    village.street((100, 0), (100, -200), (100, -5000), name="Hill Track").street((100, -5000), (100, -6000), **MAIN)
    village.map_edge((100, -6000))
    assert look.ends(village.problem(demand=everyone(village), reversal=NONE)) == {"400,100"}
    for keys in ({"closures": [{"name": "East Road"}]}, {"exits": {"only": "Hill Track"}}):
        plan = solve(village.network(), Scenario(demand=everyone(village), reversal=NONE, **keys))
        assert plan.places["guess"].tolist() == ["it leads on only by back roads"]
        assert "south exit by Hill Track (2,000)" in plan.warnings[0]


def test_an_exit_by_a_guessed_edge_is_flagged_with_its_traffic(village):
    network = two_roads(village).network()
    network = replace(network, junctions=replace(network.junctions, edge_guessed=network.junctions.id == "3000,100"))
    plan = solve(network, Scenario(demand=everyone(village), reversal=NONE))
    assert [bool(row["guess"]) for row in plan.record["places"]] == [True, False]
    (warning,) = plan.warnings
    assert f"east exit by East Road ({plan.record['places'][0]['vehicles']:,.0f})" in warning


@pytest.mark.parametrize("mode", ["none", "lanes"])
@pytest.mark.parametrize(
    "keys",
    [
        {"exits": {"only": "east road"}},
        {"exits": {"only": ["Highway 70"]}},
        {"exits": {"exclude": ["West Road"]}},
        {"exits": {"exclude": "west exit by West Road"}},
        {"destinations": [{"street": "East Road"}]},
        {"destinations": [{"street": "CA 70"}]},
    ],
)
@pytest.mark.parametrize("has_area", [True, False])
def test_ways_out_are_chosen_by_name(village, keys, mode, has_area):
    network = two_roads(village).network()
    network = replace(
        network,
        roads=replace(network.roads, ref=np.where(network.roads.name == "East Road", "CA 70", "").astype(object)),
    )
    demand = everyone(village) if has_area else [{"from": "0,0", "vehicles": 2000}]
    plan = solve(network, Scenario(demand=demand, reversal={"mode": mode}, **keys))
    assert plan.status == "complete"
    assert {order["streets"][-1] for order in plan.record["orders"]} == {"East Road"}


def test_a_street_that_is_no_way_out_is_refused_with_those_that_are(village):
    with pytest.raises(
        InputError, match=r"exits.only: no way out is called 'Eastt Road'; did you mean 'East Road'.*west exit"
    ):
        two_roads(village).problem(demand=everyone(village), exits={"only": "Eastt Road"})


def test_a_destination_street_that_stays_on_the_map_is_its_far_end_and_a_guess(town, look):
    town.grid(2).street((100, 0), (500, 0), (900, 0), name="Quay")
    problem = town.problem(demand=[{"from": "0,0", "vehicles": 1, "to": "Quay"}], destinations=[{"street": "Quay"}])
    assert (look.places(problem), bool(problem.places[0].guess)) == ({"Quay": ["900,0"]}, True)


def test_a_part_that_cannot_show_what_lies_beyond_is_refused_so_that_the_rest_is_pulled(village, look):
    network, scenario = two_roads(village).network(), resolve(Scenario(demand=everyone(village)))
    with pytest.raises(InputError, match="beyond the part"):
        build_problem(look.pulled(network, pull_box(scenario)), scenario, box=pull_box(scenario))
