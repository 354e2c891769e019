"""Who is trapped, who is off the map, and where the others start."""

from dataclasses import replace

import pytest
import shapely

from laneflow import Scenario, solve
from laneflow.ingest.scenarios.reading import resolve
from laneflow.planner.places import build_problem
from laneflow.planner.verify import faults

CLOSED = [{"name": "Lane"}]


@pytest.fixture
def pocket(town):
    """Two junctions hang on the Lane, a few steps from the grid."""
    return town.grid(3).street((0, 0), (-100, 0), name="Lane").street((-100, 0), (-100, 100))


def demands_in(town):
    return {
        "area": {"area": town.box(-110, -10, 110, 110), "vehicles": 6},
        "point": town.point(-90, 80) | {"vehicles": 2},
        "home on the closed street": town.point(-45, 5) | {"vehicles": 2},
    }


@pytest.mark.parametrize("kind", ["area", "point", "home on the closed street"])
def test_people_behind_a_closure_are_stranded_unless_the_scenario_lets_them_walk(pocket, kind):
    keys = {"demand": [demands_in(pocket)[kind] | {"to": "200,200"}], "closures": CLOSED}
    plan = solve(pocket.network(), Scenario(**keys))
    assert (plan.status, plan.stranded) == ("partial", pytest.approx(2))
    assert plan.warnings[0] == "Stranded, because a closure cuts them off: d1 (2 vehicles)"
    walked = solve(pocket.network(), Scenario(**keys, walk_past_closures="150 m"))
    assert walked.status == "complete"
    assert "taken to start from an open street within 150 m: d1 (2 vehicles)" in walked.warnings[0]


@pytest.mark.parametrize("column", ["closed", "capacity"])
def test_a_road_that_is_shut_in_the_network_traps_them_too(pocket, column):
    network = pocket.network()
    lane = network.roads.name == "Lane"
    roads = replace(network.roads, **{column: lane if column == "closed" else network.roads.capacity * ~lane})
    scenario = Scenario(demand=[demands_in(pocket)["area"] | {"to": "200,200"}])
    assert solve(replace(network, roads=roads), scenario).stranded == pytest.approx(2)


def test_closing_the_only_exit_strands_everybody_and_a_cul_de_sac_saves_nobody(town):
    town.grid(3).street((200, 100), (900, 100), highway="primary", name="Lane").map_edge((900, 100))
    town.street((0, 0), (-200, 0), (-2000, 0))
    plan = solve(
        town.network(), Scenario(demand=[{"area": town.box(-9, -9, 209, 209), "vehicles": 90}], closures=CLOSED)
    )
    assert (plan.status, plan.delivered, plan.stranded) == ("partial", 0, pytest.approx(90))


def test_an_island_is_stranded_for_its_ferry(town):
    network = town.grid(3).street((200, 100), (900, 100), highway="primary").network()
    network = replace(network, junctions=replace(network.junctions, ferry_slip=network.junctions.id == "900,100"))
    plan = solve(network, Scenario(demand=[{"area": town.box(-9, -9, 209, 209), "vehicles": 90}]))
    assert plan.warnings == [
        "Stranded, because their only way out is a ferry, which is not planned for: d1 (90 vehicles)"
    ]


def test_an_area_keeps_its_people_however_much_of_it_is_forest(town, look):
    town.grid(4).street((300, 0), (2000, 0), highway="primary").map_edge((2000, 0))
    problem = town.problem(demand=[{"area": town.box(-6000, -10, 310, 5000), "vehicles": 160}])
    assert (problem.demands[0].off_map, problem.origins.vehicles.sum()) == (0, pytest.approx(160))
    assert "mostly far from any street" in look.warnings(problem)


def test_a_stated_extent_decides_who_is_off_the_map(town):
    network = replace(town.grid(4).network(), extent=shapely.box(*town.box(-1000, -1000, 1000, 1000)).wkt)
    scenario = resolve(Scenario(demand=[{"area": town.box(-10, -10, 3990, 310), "vehicles": 400, "to": "0,0"}]))
    assert build_problem(network, scenario).demands[0].off_map == pytest.approx(299)


def test_an_area_has_the_same_people_in_any_scenario(town):
    town.grid(11).map_edge((1000, 500))
    zone = {"area": town.box(790, -10, 1400, 310), "vehicles": 100, "to": "0,0"}
    other = {"area": town.box(-10, 690, 310, 1010), "vehicles": 5, "to": "900,100"}
    alone, together = (town.problem(demand=demand).demands[0].off_map for demand in ([zone], [zone, other]))
    assert alone == pytest.approx(together)
    assert alone == pytest.approx(100 * 300 / 610, rel=0.01)


@pytest.mark.parametrize(
    "change", [{"highway": "motorway"}, {"highway": "motorway_link"}, {"bridge": True}, {"frontage": False}]
)
def test_nobody_starts_or_shelters_on_a_motorway_in_a_tunnel_or_on_a_bridge(town, look, change):
    town.street((-900, 0), (0, 0), (900, 0), name="Over").street((0, 200), (900, 200), (900, 0))
    network = town.network()
    roads = replace(network.roads, **{key: getattr(network.roads, key).copy() for key in change})
    for key, value in change.items():
        getattr(roads, key)[roads.name == "Over"] = value
    network, spot, area = replace(network, roads=roads), town.point(0, 30), {"area": town.box(-20, -20, 20, 40)}
    for where in (spot, area):
        leaving = resolve(Scenario(demand=[where | {"vehicles": 1, "to": "900,0"}]))
        assert look.origins(build_problem(network, leaving)) == {"0,200": 1}
        going = resolve(Scenario(demand=[{"from": "900,0", "vehicles": 1}], destinations=[where]))
        assert look.ends(build_problem(network, going)) == {"0,200"}


def test_a_home_starts_on_its_own_street_though_another_junction_is_nearer(town, look):
    town.street((0, 0), (800, 0), (800, 100), (300, 100))
    assert look.origins(town.problem(demand=[town.point(300, 10) | {"vehicles": 1, "to": "800,100"}])) == {"0,0": 1}


@pytest.mark.parametrize("method", ["routes", "exact", "condensed"])
@pytest.mark.parametrize("from_layer", [False, True])
def test_on_foot_the_walk_to_the_first_junction_takes_time(town, method, from_layer):
    network = town.street((0, 0), (1000, 0), (1500, 0), capacity=3600).network()
    network = replace(network, counts="people", roads=replace(network.roads, transit_time=network.roads.length))
    home, keys = town.point(1000, 300), {"method": method, "reversal": {"mode": "none"}}
    if from_layer:
        keys |= {
            "population": {"_points": [(home["lon"], home["lat"], 50)]},
            "demand": [{"area": town.box(900, -9, 1100, 400), "to": "1500,0"}],
        }
    else:
        keys |= {"demand": [home | {"people": 50, "to": "1500,0"}]}
    plan = solve(network, Scenario(**keys))
    assert plan.time == pytest.approx(300 + 500 + 50, rel=0.001 if method == "routes" else 0.15)
    assert plan.lower_bound <= 850.01 <= plan.time + 0.02
    early = plan.record
    for wave in early["routes"][0]["departures"]:
        wave |= {"start": wave["start"] - 100, "end": wave["end"] - 100}
    assert (
        "before a walk of 300 ends"
        in faults(build_problem(network, resolve(Scenario(**keys))), {"routes": early["routes"]})[0]
    )


def test_on_foot_a_point_takes_the_end_of_its_street_that_is_on_the_way(town):
    network = town.street((0, 0), (1000, 0), capacity=36_000).network()
    network = replace(network, counts="people", roads=replace(network.roads, transit_time=network.roads.length))
    plan = solve(network, Scenario(demand=[town.point(200, 0) | {"people": 1, "to": "1000,0"}]))
    assert plan.time == pytest.approx(800, abs=1)


@pytest.mark.parametrize(
    ("apart", "places"), [(200, {"School": 100}), (3000, {"School": 100, "School (2)": float("inf")})]
)
def test_namesakes_that_lie_far_apart_are_two_places(town, apart, places):
    town.street((0, 0), (200, 0), (3000, 0))
    schools = [town.point(0, 0) | {"name": "School", "capacity": 100}, town.point(apart, 0) | {"name": "School"}]
    problem = town.problem(demand=[{"from": "0,0", "vehicles": 500, "to": "School"}], destinations=schools)
    assert {place.name: place.capacity for place in problem.places} == places
    assert len(problem.demands[0].destinations) == len(places)
