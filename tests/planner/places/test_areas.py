"""Areas: where their people start, by which exits they leave, and what must be pulled for them."""

from dataclasses import fields, replace

import numpy as np
import pytest

import laneflow
from laneflow import InputError, Scenario
from laneflow.ingest.scenarios.reading import resolve
from laneflow.planner.model.network import Network
from laneflow.planner.places import build_problem, pull_box


def polygon(box):
    west, south, east, north = box
    return {
        "type": "Polygon",
        "coordinates": [[[west, south], [east, south], [east, north], [west, north], [west, south]]],
    }


def collection(*boxes):
    return {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": polygon(box)} for box in boxes]}


def test_people_are_spread_over_the_junctions_and_leave_on_every_side(town, look):
    problem = town.grid(6).problem(demand=[{"area": town.box(150, 150, 350, 350), "people": 120}])
    assert look.origins(problem) == pytest.approx(dict.fromkeys(["200,200", "200,300", "300,200", "300,300"], 10))
    assert look.places(problem) == {
        "east exit": ["400,200", "400,300"],
        "north exit": ["200,400", "300,400"],
        "south exit": ["200,100", "300,100"],
        "west exit": ["100,200", "100,300"],
    }


def test_safe_distance_moves_the_exits_out(town, look):
    problem = town.grid(9).problem(demand=[{"area": town.box(390, 390, 410, 410), "people": 3}], safe_distance="0.1 km")
    assert {"600,400", "500,500"} <= look.ends(problem)
    assert "500,400" not in look.ends(problem)


def test_a_cul_de_sac_a_loop_back_in_and_a_long_lane_are_no_exits(town, look):
    town.grid(3).street((200, 100), (400, 100), (900, 100), highway="primary", name="High Road").map_edge((900, 100))
    town.street((0, 0), (-100, 0), (-200, 0)).street((0, 200), (0, 300), (100, 300), (100, 200))
    town.street((100, 0), (100, -300), (100, -900), (100, -2000))
    problem = town.problem(demand=[{"area": town.box(-10, -10, 210, 210), "people": 27}])
    assert look.places(problem) == {"east exit by High Road": ["400,100"]}


def test_an_inbound_carriageway_is_an_exit_if_it_can_be_reversed(town, look):
    town.grid(3).street((200, 0), (400, 0), (400, 100), one_way=True, highway="primary")
    town.street((400, 100), (400, 200), (200, 200), one_way=True, highway="primary")
    town.street((400, 100), (600, 100), highway="primary").map_edge((600, 100))
    demand = [{"area": town.box(-10, -10, 210, 210), "people": 27}]
    assert look.ends(town.problem(demand=demand, reversal={"mode": "none"})) == {"400,0"}
    # Its outer end leads only back in, so the way out goes on to where the carriageways meet.
    assert look.ends(town.problem(demand=demand)) == {"400,0", "400,100"}


def test_the_maps_edge_is_an_exit_and_people_beyond_it_are_not_planned(town, look):
    town.grid(11).map_edge((1000, 500))
    beyond = {"name": "beyond", "area": town.box(3500, 0, 4000, 1000), "vehicles": 70}
    problem = town.problem(demand=[{"name": "half", "area": town.box(-10, -10, 2210, 1010), "vehicles": 1000}, beyond])
    assert look.ends(problem) == {"1000,500"}
    assert "1000,500" not in look.origins(problem)
    assert [demand.off_map for demand in problem.demands] == pytest.approx([500, 70], rel=0.01)
    assert problem.origins.vehicles.sum() + problem.demands[0].off_map == pytest.approx(1000)
    assert "half (50%) and beyond (all, 2.5 km from a road)" in look.warnings(problem)


def test_a_map_with_no_way_out_is_refused(town):
    with pytest.raises(InputError, match="no way out"):
        town.grid(3).problem(demand=[{"area": town.box(-50, -50, 250, 250), "people": 9}])


def test_a_demand_outside_the_areas_is_reported(town, look):
    demand = [{"area": town.box(150, 150, 350, 350), "people": 9}, {"name": "clinic", "from": "0,0", "people": 3}]
    assert "outside the areas already, and are sent to the areas' exits: clinic" in look.warnings(
        town.grid(6).problem(demand=demand)
    )


def test_a_total_is_shared_by_streets(town):
    areas = collection(town.box(90, 90, 310, 110), town.box(90, 150, 190, 290))
    problem = town.grid(6).problem(demand=[{"name": "zone", "area": areas, "vehicles": 100}])
    assert [demand.name for demand in problem.demands] == ["zone 1", "zone 2"]
    assert np.bincount(problem.origins.demand, problem.origins.vehicles) == pytest.approx([75, 25])


def test_a_building_with_no_junction_loads_at_the_nearest(town, look):
    problem = town.grid(3).problem(demand=[{"area": town.box(-300, 0, -280, 20), "vehicles": 8, "to": "200,200"}])
    assert look.origins(problem) == {"0,0": 8}


def test_a_polygon_that_crosses_itself_keeps_both_lobes(town, look):
    ring = [town.degrees(*spot) for spot in [(50, 100), (350, 300), (350, 100), (50, 300), (50, 100)]]
    problem = town.grid(5).problem(demand=[{"area": {"type": "Polygon", "coordinates": [ring]}, "people": 9}])
    assert {"100,200", "300,200"} <= look.origins(problem).keys()


def test_a_cut_off_quarter_is_stranded_but_a_stray_lane_gets_nobody(town, look):
    town.grid(10).street((900, 0), (2000, 0), name="Bridge").street((2000, 0), (2000, 450), (2000, 900))
    town.street((1450, 500), (1460, 500))
    demand = [{"area": town.box(-9, -9, 2009, 909), "vehicles": 102, "to": "0,0"}]
    problem = town.problem(demand=demand, closures=[{"name": "Bridge"}])
    assert (problem.demands[0].unplaced, problem.origins.vehicles.sum()) == pytest.approx((3, 99))
    assert "Nobody was put on a few streets" in look.warnings(problem)


def test_a_population_layer_says_where_people_live_and_how_many(town, look):
    points = [(*town.degrees(110, 90), 30), (*town.degrees(290, 310), 6), (*town.degrees(500, 500), 99)]
    layer = {"_points": points, "_polygons": [(polygon(town.box(250, 50, 450, 250)), 48)]}
    area = {"area": town.box(50, 50, 350, 350)}
    counted = town.grid(6).problem(demand=[area], population=layer)
    assert look.origins(counted) == pytest.approx({"100,100": 10, "300,300": 2, "300,100": 4, "300,200": 4})
    weighed = town.problem(demand=[area | {"vehicles": 200}], population=layer)
    assert look.origins(weighed) == pytest.approx({"100,100": 100, "300,300": 20, "300,100": 40, "300,200": 40})


def test_a_population_layer_puts_nobody_off_a_map_that_covers_it(town):
    corners = np.random.default_rng(0).uniform(50, 450, (30, 3, 2))
    rings = [[town.degrees(*point) for point in (*each, each[0])] for each in corners]
    layer = {"_polygons": [({"type": "Polygon", "coordinates": [ring]}, 30) for ring in rings]}
    problem = town.grid(6).problem(demand=[{"area": town.box(55, 55, 350, 350)}], population=layer)
    assert (problem.demands[0].off_map, problem.warnings) == (0, ())


def test_fewer_loading_points_lose_nobody_and_keep_a_pocket_behind_its_alley(town, look):
    town.grid(24).street((1200, 1200), (1210, 1210), capacity=40)
    town.street(*((1210 + step, 1210) for step in range(0, 80, 4)))
    keys = {"demand": [{"area": town.box(150, 150, 2150, 2150), "vehicles": 4200}], "reversal": {"mode": "none"}}
    origins = look.origins(town.problem(**keys, loading_points=100))
    assert 80 <= len(origins) <= 120
    assert sum(origins.values()) == pytest.approx(4200)
    assert sum(vehicles for at, vehicles in origins.items() if at.endswith(",1210")) == pytest.approx(200)


def shuffled(network):
    def reorder(columns, order):
        return type(columns)(**{each.name: getattr(columns, each.name)[order] for each in fields(columns)})

    random = np.random.default_rng(1)
    junction_order, road_order = random.permutation(len(network.junctions)), random.permutation(len(network.roads))
    roads, at = reorder(network.roads, road_order), np.argsort(junction_order)
    roads = replace(roads, tail=at[roads.tail], head=at[roads.head], opposite=np.argsort(road_order)[roads.opposite])
    return Network(reorder(network.junctions, junction_order), roads)


def test_neither_the_order_of_the_roads_nor_the_pull_changes_the_problem(town, look):
    network = town.grid(30).network()
    scenario = resolve(Scenario(demand=[{"area": town.box(1050, 1050, 2050, 1850), "people": 900}], loading_points=30))
    box = pull_box(scenario)
    whole, part = build_problem(network, scenario), build_problem(look.pulled(network, box), scenario, box=box)
    assert len(part.network.roads) < len(network.roads) / 2
    assert part.bound_area is None
    for other in (part, build_problem(shuffled(network), scenario)):
        assert look.places(other) == look.places(whole)
        assert list(look.origins(other)) == list(look.origins(whole))
        assert other.origins.vehicles == pytest.approx(whole.origins.vehicles)


def test_the_bound_is_local_where_routes_could_leave_the_box(town, look):
    demand = [{"area": town.box(1350, 1350, 1550, 1550), "people": 9}]
    scenario = resolve(Scenario(demand=demand, destinations=[town.point(1800, 1400)]))
    box = pull_box(scenario)
    assert box[2] > town.degrees(2700, 0)[0]
    assert build_problem(look.pulled(town.grid(30).network(), box), scenario, box=box).bound_area == box


@pytest.mark.parametrize(
    "keys",
    [
        {"closures": [{"name": "High Road"}]},
        {"destinations": [{"node": "7"}]},
        {"demand": [{"area": [30, 0, 30.1, 0.1], "to": "7", "people": 1}]},
        {"demand": [{"area": [179.9, 0, 180, 0.1], "people": 1}]},
        {"demand": [{"lat": 0, "lon": 30, "people": 1}]},
    ],
)
def test_what_could_lie_anywhere_pulls_everything(keys):
    assert pull_box(resolve(Scenario(**{"demand": [{"area": [30, 0, 30.1, 0.1], "people": 1}], **keys}))) is None


def test_an_area_across_the_antimeridian(town, look):
    network = town.grid(6).network()
    lon = (network.junctions.lon - town.degrees(250, 0)[0]) % 360 - 180
    halves = collection([179.999, 0.0015, 180, 0.003], [-180, 0.0015, -179.999, 0.003])
    scenario = resolve(Scenario(demand=[{"area": halves, "vehicles": 4}]))
    problem = build_problem(replace(network, junctions=replace(network.junctions, lon=lon)), scenario)
    assert look.origins(problem) == pytest.approx(dict.fromkeys(["200,200", "200,300", "300,200", "300,300"], 1))
    assert len(look.ends(problem)) == 8


def test_kathmandus_wards_leave_on_every_side_whatever_the_number_of_loading_points(shared):
    folder = shared / "data" / "kathmandu"
    network = laneflow.read_network(folder / "core.osm.gz")
    wards = {"area": folder / "wards.geojson", "people": "population_2021"}
    scenario = Scenario(demand=[wards], reversal={"mode": "none"})
    plan, finer = (laneflow.solve(network, scenario.varied({"loading_points": count})).record for count in (1000, 2000))
    assert 2 * 3600 < plan["time"] < 6 * 3600
    assert finer["time"] == pytest.approx(plan["time"], rel=0.03)
    assert plan["delivered"] + plan["off_map"] == pytest.approx(862_400 / 3)
    assert {"ward 6", "ward 8"} == {demand["name"] for demand in plan["demands"] if not demand["delivered"]}
    assert {"north", "east", "south", "west"} <= {
        place["name"].split()[0] for place in plan["places"] if place["vehicles"]
    }


def test_no_exit_from_a_fire_area_in_yuba_county_is_a_cul_de_sac(shared):
    import networkx as nx

    network = laneflow.read_network(shared / "data" / "osm" / "yuba_county.osm.pbf")
    west, south, east, north = area = [-121.45, 39.25, -121.20, 39.50]
    problem = build_problem(network, resolve(Scenario(demand=[{"area": area, "people": 9000}])))
    junctions, roads = network.junctions, network.roads
    outside = ~((junctions.lon > west) & (junctions.lon < east) & (junctions.lat > south) & (junctions.lat < north))
    graph = nx.DiGraph(
        (head, tail) for tail, head in zip(roads.tail, roads.head, strict=True) if outside[[tail, head]].all()
    )
    edge = np.flatnonzero(junctions.map_edge)
    graph.add_nodes_from(edge)
    leading_on = {junction for layer in nx.bfs_layers(graph, edge.tolist()) for junction in layer}
    exits = {junction for place in problem.places for junction in place.junctions}
    assert len(exits) > 5
    assert exits <= leading_on
