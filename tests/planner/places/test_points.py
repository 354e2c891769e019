"""Points and places on a map: snapping and entrances."""

import pytest

from laneflow import InputError

HOME = {"from": "0,0", "vehicles": 5}


def test_a_far_point_is_listed_with_its_distance_and_never_snapped(town, look):
    near = town.point(90, 120)
    demand = [
        near | {"vehicles": 1},
        town.point(-800, 150) | {"name": "farm", "vehicles": 2},
        {"name": "typo", "lat": near["lon"], "lon": near["lat"], "vehicles": 3},
    ]
    problem = town.grid(4).problem(demand=demand, destinations=[{"node": "300,300"}])
    assert look.origins(problem) == {"100,100": 1}
    assert [each.unplaced for each in problem.demands] == [0, 2, 3]
    assert "farm (2 vehicles, 800 m from a road)" in look.warnings(problem)
    assert look.warnings(problem).endswith("km from a road; latitude and longitude look swapped)")
    with pytest.raises(InputError, match=r"(?s)nothing is left to plan.*look swapped"):
        town.problem(demand=demand[1:], destinations=[{"node": "300,300"}])


def test_a_point_beside_a_long_road_takes_its_nearer_end(town, look):
    town.street((0, 0), (5000, 0), (9000, 0))
    problem = town.problem(demand=[town.point(2000, 300) | {"to": "9000,0", "vehicles": 1}])
    assert look.origins(problem) == {"0,0": 1}


def test_a_point_takes_the_nearest_junction_that_leads_somewhere(town, look):
    town.grid(3).street((-300, 0), (-900, 0))
    demand = [town.point(-290, 0) | {"vehicles": 1}, town.point(-900, 10) | {"name": "island", "vehicles": 2}]
    problem = town.problem(demand=demand, destinations=[{"node": "200,200"}])
    assert look.origins(problem) == {"0,0": 1}
    assert "no open road leads to a destination: island (2 vehicles)" in look.warnings(problem)


def test_a_place_is_entered_from_within_50_m_or_else_from_the_nearest_junction(town, look):
    destinations = [
        {"name": "green", "area": town.box(140, 190, 245, 210), "capacity_people": 90, "entry_rate": 60},
        {"name": "field", "area": town.box(600, 290, 700, 310)},
        {"name": "moor", "area": town.box(1000, 0, 1100, 100)},
    ]
    problem = town.grid(4).problem(demand=[HOME], destinations=destinations)
    assert look.places(problem) == {"green": ["100,200", "200,200"], "field": ["300,300"]}
    assert (problem.places[0].capacity, problem.places[0].entry_rate) == (30, 60)
    assert "skipped: moor (700 m from a road)" in look.warnings(problem)


def test_a_place_is_not_entered_from_a_loose_piece_of_road_alone(town, look):
    town.grid(4).street((500, 0), (520, 0))
    problem = town.problem(demand=[HOME], destinations=[town.point(500, 0) | {"name": "yard"}])
    assert look.places(problem) == {"yard": ["300,0"]}


def test_a_demand_whose_destination_is_off_the_map_is_stranded(town):
    destinations = [town.point(5000, 0) | {"name": "far"}, {"name": "near", "node": "100,100"}]
    problem = town.grid(2).problem(demand=[HOME | {"to": "far"}, HOME], destinations=destinations)
    assert [each.unplaced for each in problem.demands] == [5, 0]
    with pytest.raises(InputError, match="no destination is on the map"):
        town.problem(demand=[HOME], destinations=destinations[:1])


def test_doubtful_places_draw_warnings(town, look):
    town.grid(3).street((200, 200), (900, 200), highway="trunk")
    park, strip = town.box(0, 90, 200, 110), town.box(400, 190, 800, 210)
    destinations = [{"name": "park", "area": park}, {"name": "copy", "area": park}, {"name": "strip", "area": strip}]
    warnings = town.problem(demand=[HOME], destinations=destinations).warnings
    assert [warning.rpartition(": ")[2] for warning in warnings] == ["park = copy", "strip"]


def test_an_area_closes_or_chooses_every_road_that_passes_through_it(town):
    town.street((0, 0), (1000, 0), (2000, 0), (3000, 0), highway="primary")
    keys = {"closures": [{"area": town.box(400, -9, 500, 9), "factor": 0.25}], "demand": [HOME | {"to": "3000,0"}]}
    problem = town.problem(**keys, reversal={"area": town.box(1400, -9, 1500, 9)})
    assert problem.capacity.tolist() == [150, 150, 600, 600, 600, 600]
    assert problem.reversal.spare.tolist() == [0, 0, 600, 600, 0, 0]
    with pytest.raises(InputError, match="closure 1: no road lies in its area"):
        town.problem(**keys | {"closures": [{"area": town.box(400, 50, 500, 90)}]})


def test_a_kept_open_trip_takes_ids_and_points(town):
    trip = {"from": "0,0", "to": town.degrees(190, 110)[::-1], "rate": 50}
    problem = town.grid(3).problem(demand=[HOME | {"to": "200,200"}], keep_open=[trip])
    (kept,) = problem.keep_open
    assert (problem.network.junctions.id[[kept.start, kept.end]].tolist(), kept.rate) == (["0,0", "200,100"], 50)
