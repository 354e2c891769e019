"""Roads that a car cannot use, those that it may not be able to, and what stands at junctions."""

import json

import osmium
import pytest

from laneflow import Scenario, read_network, solve

ROAD = {"highway": "secondary", "maxspeed": "36"}
TRIP = {"demand": [{"from": "1", "to": "4", "vehicles": 1}], "reversal": {"mode": "none"}}


def tags_of(text):
    return dict(pair.split("=", 1) for pair in text.split(" & ") if pair)


def relation(rule, *members, **tags):
    listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
    tags = {"type": "restriction", "restriction": rule} | tags
    return f'<relation id="1">{listed}{"".join(f"<tag k={k!r} v={v!r}/>" for k, v in tags.items())}</relation>'


@pytest.fixture
def two_ways(write_map):
    """From 1 to 4 by the Short Cut, which has node 5 on it, or by the Long Way."""

    def write(node="", way="", extra=""):
        nodes = {1: (0, 0), 2: (300, 0), 5: (500, 0, tags_of(node)), 3: (700, 0), 4: (1000, 0), 6: (500, 3000)}
        ways = {
            10: ([1, 2], ROAD | {"name": "West Road"}),
            11: ([2, 5, 3], ROAD | {"name": "Short Cut"} | tags_of(way)),
            12: ([3, 4], ROAD | {"name": "East Road"}),
            13: ([1, 6, 4], ROAD | {"name": "Long Way"}),
        }
        return write_map(nodes, ways, extra=extra)

    return write


def takes_the_short_cut(plan):
    return "w11-1" in plan.record["routes"][0]["roads"]


@pytest.mark.parametrize(
    ("node", "way"),
    [
        *((f"barrier={kind}", "") for kind in ("chain", "yes", "swing_gate", "spikes", "kerb")),
        ("barrier=gate & locked=yes", ""),
        ("barrier=lift_gate & locked=yes & access=yes", ""),
        ("barrier=height_restrictor & maxheight=1.8", ""),
        ("maxweight=1", ""),
        *(("", limit) for limit in ("maxheight=1.2", "maxheight=5'6\"", "maxheight:physical=150 cm", "maxwidth=1.5")),
        *(("", limit) for limit in ("maxweight=1.5", "maxweight=800 kg", "maxweight=3,000 lbs", "maxlength=3")),
        *(("", state) for state in ("ice_road=yes", "winter_road=yes", "disused=yes", "abandoned=yes")),
        *(("", state) for state in ("smoothness=very_horrible", "4wd_only=yes", "motor_vehicle=taxi")),
    ],
)
def test_what_stops_a_car_sends_it_the_long_way(two_ways, node, way):
    assert not takes_the_short_cut(solve(read_network(two_ways(node, way)), Scenario(**TRIP)))


@pytest.mark.parametrize(
    ("node", "way", "caution"),
    [
        *((f"barrier={kind}", "", None) for kind in ("toll_booth", "cattle_grid", "kerb & kerb=flush")),
        ("barrier=gate & locked=no", "", None),
        ("barrier=bollard & motorcar=yes", "", None),
        *(
            ("", tag, None)
            for tag in ("maxheight=2.2", "maxheight=default", "maxweight=3 st", "ford=no", "seasonal=no")
        ),
        ("", "access:conditional=yes @ (Mo-Fr)", None),
        ("ford=yes", "", "ford"),
        ("", "ford=yes", "ford"),
        ("barrier=gate", "", "gate"),
        ("", "seasonal=summer", "seasonal"),
        ("", "motor_vehicle:conditional=no @ (Nov-Apr)", "seasonal"),
        ("", "access:conditional=no @ (22:00-06:00)", "restricted"),
        ("", "flood_prone=yes", "flood-prone"),
        ("", "surface=sand", "rough"),
        ("", "bridge=movable", "movable bridge"),
    ],
)
def test_a_doubtful_road_stays_and_is_named_and_can_be_closed(two_ways, node, way, caution):
    network = read_network(two_ways(node, way))
    plan = solve(network, Scenario(**TRIP))
    assert takes_the_short_cut(plan)
    found = [(row["caution"], row["name"], row["vehicles"]) for row in plan.record["cautions"]]
    assert found == ([(caution, "Short Cut", pytest.approx(1))] if caution else [])
    assert any("Short Cut (1 vehicle)" in warning for warning in plan.warnings) == bool(caution)
    closed = solve(network, Scenario(**TRIP, closures=[{"caution": caution or "all"}]))
    assert takes_the_short_cut(closed) == (caution is None)


@pytest.mark.parametrize(
    ("node", "passes"), [("barrier=chain", True), ("barrier=gate & locked=yes", False), ("maxheight=1", True)]
)
def test_on_foot_only_what_stops_a_walker_counts(two_ways, node, passes):
    assert takes_the_short_cut(solve(read_network(two_ways(node), profile="walking"), Scenario(**TRIP))) == passes


def test_a_barrier_that_a_profile_takes_off_its_list_can_be_passed(two_ways, tmp_path):
    (tmp_path / "mine.toml").write_text('base = "general"\nbarriers = ["wall"]')
    network = read_network(two_ways("barrier=bollard"), profile=tmp_path / "mine.toml")
    assert takes_the_short_cut(solve(network, Scenario(**TRIP)))


BY_NODE = (("way", 10, "from"), ("node", 2, "via"), ("way", 11, "to"))
BY_WAY = (("way", 10, "from"), ("way", 11, "via"), ("way", 12, "to"))


@pytest.mark.parametrize(
    ("restriction", "turn"),
    [
        (relation("no_straight_on", *BY_NODE), ("2", "West Road into Short Cut", ["w10-1", "w11-1"])),
        (relation("no_straight_on", *BY_WAY), ("2", "West Road into East Road", ["w10-1", "w11-1", "w12-1"])),
        (
            relation("only_u_turn", *BY_NODE[:2], ("way", 10, "to")),
            ("2", "West Road into Short Cut", ["w10-1", "w11-1"]),
        ),
        (relation("only_straight_on", *BY_NODE), None),
        (relation("no_straight_on", ("way", 11, "from"), ("node", 2, "via"), ("way", 10, "to")), None),
        (relation("no_straight_on", *BY_NODE, **{"except": "bicycle;motorcar"}), None),
        (relation("no_straight_on", *BY_NODE, type="restriction:hgv"), None),
    ],
)
def test_a_plan_lists_the_banned_turns_that_it_needs(two_ways, restriction, turn):
    plan = solve(read_network(two_ways(extra=restriction)), Scenario(**TRIP))
    found = [(row["junction"], row["name"], row["roads"]) for row in plan.record["banned_turns"]]
    assert found == ([turn] if turn else [])
    assert any("police must allow" in warning for warning in plan.warnings) == bool(turn)


def test_every_format_gives_the_ban_even_between_ways_that_are_alike(two_ways, tmp_path):
    xml = two_ways(way="name=West Road", extra=relation("no_straight_on", *BY_NODE))
    elements = []
    with osmium.SimpleWriter(str(tmp_path / "map.pbf")) as writer:
        for kinds in (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION):
            for each in osmium.FileProcessor(str(xml), kinds):
                writer.add(each)
                element = {"type": {"n": "node", "w": "way", "r": "relation"}[each.type_str()], "id": each.id}
                if each.is_node():
                    element |= {"lon": each.lon, "lat": each.lat}
                elif each.is_way():
                    element |= {"nodes": [node.ref for node in each.nodes]}
                else:
                    element |= {"members": [{"type": kind, "ref": ref, "role": role} for kind, ref, role in BY_NODE]}
                elements.append(element | {"tags": dict(each.tags)})
    (tmp_path / "map.json").write_text(json.dumps({"elements": elements}))
    for path in (xml, tmp_path / "map.pbf", tmp_path / "map.json"):
        network = read_network(path)
        assert network.roads.banned_turns[network.road_index["w10-1"]] == '[["w11-1"]]'


def test_signals_and_signs_belong_to_the_traffic_that_they_face(write_map):
    nodes = {1: (0, 0), 2: (480, 0, {"highway": "stop"}), 3: (500, 0), 4: (750, 0, {"highway": "traffic_signals"})}
    nodes |= {5: (1000, 0, {"highway": "traffic_signals"}), 6: (500, 500)}
    network = read_network(write_map(nodes, {7: ([1, 2, 3, 4, 5], ROAD), 8: ([3, 6], ROAD)}))
    controls = {road: sign for road, sign in zip(network.roads.id, network.roads.control, strict=True) if sign}
    assert controls == {"w7-1": "stop", "w7-2": "signals"}
