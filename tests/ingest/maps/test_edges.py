"""Where the map's edge cuts a main road. The town's two main roads reach its rim at 104, 184, 140 and 148."""

import pytest

from laneflow.ingest.networks.importing import import_network
from laneflow.ingest.networks.sources import Options, read_network

MAIN = {"highway": "primary"}
FOUR_SIDES = {"104", "184", "140", "148"}


def edges(network):
    return set(network.junctions.id[network.junctions.map_edge])


@pytest.mark.parametrize("profile", ["general", "walking"])
@pytest.mark.parametrize("origin", [(0, 0), (179.996, -18)])
def test_main_roads_lead_off_every_side_and_minor_ones_do_not(write_map, town, profile, origin):
    assert edges(read_network(write_map(*town, origin=origin), profile=profile)) == FOUR_SIDES


def test_a_way_that_sticks_out_is_left_by_its_far_end(write_map, town):
    nodes, ways = town
    network = read_network(write_map(nodes | {1: (3000, 400)}, ways | {1: ([184, 1], MAIN)}))
    assert edges(network) == FOUR_SIDES - {"184"} | {"1"}


def test_a_main_road_that_stops_inland_is_no_edge_even_at_a_missing_node(write_map, town):
    nodes, ways = town
    ways |= {1: ([144, 1], MAIN), 2: ([144, 2, 999], MAIN)}
    assert edges(read_network(write_map(nodes | {1: (350, 350), 2: (450, 450)}, ways))) == FOUR_SIDES


@pytest.mark.parametrize("tags", [{"noexit": "yes"}, {"highway": "turning_circle"}, {"amenity": "ferry_terminal"}])
def test_a_marked_dead_end_is_no_edge(write_map, town, tags):
    nodes, ways = town
    network = read_network(write_map(nodes | {1: (900, 400, tags)}, ways | {1: ([184, 1], MAIN)}))
    assert edges(network) == FOUR_SIDES - {"184"}


def test_two_carriageways_that_merge_beyond_the_rim_are_an_edge(write_map, town):
    nodes, ways = town
    ways |= {1: ([184, 1], MAIN | {"oneway": "yes"}), 2: ([1, 2, 184], MAIN | {"oneway": "yes"})}
    assert "1" in edges(read_network(write_map(nodes | {1: (1200, 400), 2: (1000, 410)}, ways)))


@pytest.mark.parametrize(("name", "is_edge"), [("North Road", False), ("Other Road", True)])
def test_two_streets_that_meet_in_a_bare_corner_are_an_edge_but_a_bend_is_not(write_map, town, name, is_edge):
    nodes, ways = town
    ways |= {1: ([128, 1], MAIN | {"name": "North Road"}), 2: ([138, 1], MAIN | {"name": name, "lanes": "4"})}
    assert ("1" in edges(read_network(write_map(nodes | {1: (250, 1000)}, ways)))) == is_edge


def test_where_clipping_shows_the_cuts_a_road_that_ends_at_the_sea_is_no_edge(write_map, town):
    nodes, ways = town
    ways |= {1: ([184, 991], MAIN), 2: ([140, 992], MAIN), 3: ([148, 993], MAIN)}
    assert edges(read_network(write_map(nodes, ways))) == FOUR_SIDES - {"104"}


def test_so_do_a_files_bounds(write_map, town):
    bounds = '<bounds minlon="-0.005" minlat="0" maxlon="0.0072" maxlat="0.0072"/>'
    assert edges(read_network(write_map(*town, extra=bounds))) == FOUR_SIDES - {"104"}


def test_bounds_that_are_only_a_box_around_the_map_hide_no_edge(write_map, town):
    bounds = '<bounds minlon="-0.1" minlat="-0.1" maxlon="0.0072" maxlat="0.1"/>'
    assert edges(read_network(write_map(*town, extra=bounds))) == FOUR_SIDES


def test_a_box_cuts_a_part_out_of_a_file(write_map, town):
    network = import_network(str(write_map(*town)), Options(box=(0.002, 0.002, 0.005, 0.005)))
    assert set(network.roads.name) == {f"{kind} {line}" for kind in ("Avenue", "गल्ली") for line in (3, 4, 5)}
    assert edges(network) == FOUR_SIDES


def test_edges_that_rest_on_a_guess_are_reported(write_map, town):
    def guesses(**keys):
        return [note for note in read_network(write_map(*town, **keys)).notes if "exits.exclude" in note]

    assert "4 ends of main roads" in guesses()[0]
    assert guesses(extra='<bounds minlon="0" minlat="0" maxlon="0.0072" maxlat="0.0072"/>') == []


@pytest.mark.parametrize("origin", [(0, 0), (179.996, -18)])
@pytest.mark.parametrize(("stubs", "west_is_edge"), [(range(9), False), ([4], True)])
def test_ways_that_stick_out_show_the_box_of_a_file_with_no_bounds(write_map, town, origin, stubs, west_is_edge):
    """The sea lies to the west, with a pier. On the other sides, every street or only the main one is cut off."""
    nodes, ways = town
    nodes |= {1: (-100, 0), 2: (-300, 0), 3: (-300, 100)}
    ways |= {1: ([100, 1, 2], {"highway": "residential"}), 2: ([2, 3], {"highway": "service"})}
    for line in stubs:
        nodes |= {200 + line: (100 * line, -60), 210 + line: (100 * line, 860), 220 + line: (860, 100 * line)}
        ways[10 + line] = [200 + line, *ways[10 + line][0], 210 + line], ways[10 + line][1]
        ways[20 + line] = [*ways[20 + line][0], 220 + line], ways[20 + line][1]
    found = edges(read_network(write_map(nodes, ways, origin=origin)))
    assert found == {"204", "214", "224"} | ({"104"} if west_is_edge else set())


def test_a_ferry_slip_is_no_edge_and_nor_is_any_road_end_on_its_island(write_map, town):
    nodes, ways = town
    nodes |= {1: (3000, 400), 2: (4000, 400)}
    ways |= {1: ([184, 1], {"route": "ferry"}), 2: ([1, 2], MAIN)}
    network = read_network(write_map(nodes, ways))
    assert edges(network) == FOUR_SIDES - {"184"}
    assert set(network.junctions.id[network.junctions.ferry_slip]) == {"184", "1"}


@pytest.mark.parametrize("beyond", ["lane", "paths"])
def test_a_mountain_road_is_no_edge_where_the_map_goes_on_beyond_it(write_map, town, beyond):
    nodes, ways = town
    nodes, ways = nodes | {1: (1500, 400)}, ways | {1: ([184, 1], MAIN)}
    if beyond == "lane":
        nodes, ways = nodes | {2: (2500, 500)}, ways | {2: ([1, 2], {"highway": "unclassified"})}
    else:
        nodes |= {1000 + 10 * x + y: (900 + 130 * x, 100 * y + 10) for x in range(10) for y in range(9)}
        ways |= {100 + x: ([1000 + 10 * x + y for y in range(9)], {"highway": "path"}) for x in range(10)}
        ways |= {200 + y: ([1000 + 10 * x + y for x in range(10)], {"highway": "path"}) for y in range(9)}
    assert edges(read_network(write_map(nodes, ways))) == FOUR_SIDES - {"184"}
