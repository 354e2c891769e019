"""The right reading of one way's tags."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneflow.ingest.networks.maps.reading import read_tags
from laneflow.ingest.networks.profiles import BUILT_IN, load_profile

PROFILES = [load_profile(name) for name in BUILT_IN]


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ("lanes=4", (2, 2)),
        ("lanes=2", (1, 1)),
        ("lanes=5", (2, 2)),
        ("lanes=1", (0.5, 0.5)),
        ("lanes=1 & motor_vehicle:backward=no", (1, None)),
        ("lanes=1.5", (0.5, 0.5)),
        ("lanes=4;2", (1, 1)),
        ("lanes=४", (2, 2)),
        ("lanes=4 & width=7", (2, 2)),
        ("lanes=4 & lanes:forward=3 & lanes:backward=1", (3, 1)),
        ("lanes=2 & lanes:forward=3 & lanes:backward=2", (3, 2)),
        ("lanes=3 & lanes:forward=2", (2, 1)),
        ("lanes=3 & lanes:backward=2", (1, 2)),
        ("lanes=1 & lanes:forward=1", (0.5, 0.5)),
        ("lanes=2 & lanes:backward=0", (2, None)),
        ("lanes=3 & lanes:both_ways=1", (1, 1)),
        ("lanes=4 & lanes:both_ways=1 & lanes:forward=2", (2, 1)),
        ("lanes=1 & lanes:both_ways=1", (0.5, 0.5)),
        ("oneway=yes & lanes=3", (3, None)),
        ("oneway=-1 & lanes=3", (None, 3)),
        ("oneway=-1 & lanes=3 & lanes:backward=2", (None, 2)),
        ("oneway=reversible & lanes=2", (1, 1)),
        ("oneway=alternating & lanes=1", (0.5, 0.5)),
        ("oneway=yes & oneway:bus=no & lanes=3 & lanes:backward=1", (2, None)),
        ("oneway=yes & lanes=3 & busway:left=opposite_lane", (2, None)),
        ("oneway=yes & lanes=3 & lanes:psv:backward=1 & lanes:psv=1", (2, None)),
        ("oneway=yes & lanes=3 & lanes:bus=1", (2, None)),
        ("oneway=yes & lanes=3 & bus:lanes=designated|yes|yes", (2, None)),
        ("oneway=yes & lanes=3 & motor_vehicle:lanes=yes|yes|no", (2, None)),
        ("oneway=yes & lanes=2 & vehicle:lanes=yes|no|yes & bicycle:lanes=|designated|", (2, None)),
        ("oneway=yes & lanes=1 & lanes:bus=1", (1, None)),
        ("lanes=4 & busway:both=lane", (1, 1)),
        ("lanes=4 & lanes:psv:forward=1", (1, 2)),
        ("lanes=3 & lanes:backward=1 & lanes:psv:backward=1", (2, None)),
        ("lanes=4 & psv=yes", (2, 2)),
    ],
)
def test_tagged_lanes(street, tags, lanes):
    road = street(tags)
    assert road("lanes") == lanes
    assert road("capacity") == tuple(count and count * 1300 for count in lanes)
    assert set(road("lanes_source")) - {None} == {"tagged"}


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        *((f"width={width}", (1, 1)) for width in ("7", "7 m", "8m", "5,5", "30'", "23 ft", "7 metres", "700 cm")),
        *((f"width={width}", (2, 2)) for width in ("14", "14.0 M", "45'11\"", "14-16", "20;14", "१४")),
        *((f"width={width}", (0.5, 0.5)) for width in ("4", "4,5", "14'", "1.5")),
        ("est_width=14", (2, 2)),
        ("width=20 & width:carriageway=7", (1, 1)),
        ("width=60", (4, 4)),
        ("narrow=yes", (0.5, 0.5)),
        ("lanes=2 & width=3", (0.5, 0.5)),
        ("lanes=many & width=14", (2, 2)),
        ("oneway=yes & width=7", (2, None)),
        ("oneway=yes & width=3", (1, None)),
        ("oneway=yes & width=6 & highway=residential", (2, None)),
        ("oneway=reversible & width=7", (1, 1)),
    ],
)
def test_lanes_from_width(street, tags, lanes):
    road = street(tags)
    assert (road("lanes"), road("lanes_source")[0]) == (lanes, "derived")


@pytest.mark.parametrize("tags", ["", "lanes=0", "lanes=-2", "lanes=99", "width=wide", "width=0", "width=700"])
def test_lanes_are_assumed_without_a_usable_tag(street, tags):
    road = street(tags)
    assert (road("lanes"), road("lanes_source")) == ((1, 1), ("assumed", "assumed"))
    assert not tags or any(tags in note for note in road.notes)


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),
    [
        *((f"oneway={value}", True, False) for value in ("yes", "true", "1", "Yes ", "yes; no")),
        *((f"oneway={value}", False, True) for value in ("-1", "reverse")),
        *((f"oneway={value}", True, True) for value in ("no", "false", "0", "reversible", "alternating", "maybe")),
        ("junction=roundabout", True, False),
        ("junction=circular", True, False),
        ("junction=circular & oneway=no", True, True),
        ("highway=motorway", True, False),
        ("highway=motorway_link", True, False),
        ("highway=motorway & oneway=no", True, True),
        ("highway=motorway & oneway=-1", False, True),
        ("oneway=yes & oneway:bicycle=no", True, False),
        ("oneway=yes & oneway:motor_vehicle=no", True, True),
        ("oneway:motorcar=yes", True, False),
        ("motor_vehicle:backward=no", True, False),
        ("access=no & motorcar:backward=yes", False, True),
    ],
)
def test_directions(street, tags, forward, backward):
    assert [lanes is not None for lanes in street(tags)("lanes")] == [forward, backward]


def test_a_road_used_in_turns_has_one_carriageway_in_all(street):
    assert sum(street("oneway=reversible")("capacity")) == street("oneway=yes")("capacity")[0]


@pytest.mark.parametrize(
    ("tags", "reversible"),
    [("junction=roundabout", False), ("junction=circular", False), ("highway=motorway", True), ("lanes=1", True)],
)
def test_only_roundabouts_cannot_be_reversed(street, tags, reversible):
    assert street(tags)("reversible")[0] == reversible


@pytest.mark.parametrize(
    ("value", "kmh"),
    [
        *(("30 mph", 48.28), ("30mph", 48.28), ("60", 60), ("60 km/h", 60), ("10 knots", 18.52), ("7,5", 7.5)),
        *(("70|100", 70), ("80;60", 60), ("80, 60", 60), ("60; 30 mph", 48.28), ("25;35 mph", 40.23), ("none|80", 80)),
        *(("DE:zone30", 30), ("GB:zone20", 32.19), ("walk", 6), ("40-60", 40)),
    ],
)
def test_speed_limits(street, value, kmh):
    road = street(f"maxspeed={value}")
    assert road("transit_time") == pytest.approx((3600 / kmh,) * 2, rel=1e-3)
    assert road("speed_source") == ("tagged", "tagged")


@pytest.mark.parametrize("value", ["RO:urban", "none", "signals", "0", "-30", "", "5000", "nan", "inf"])
def test_a_limit_without_a_number_leaves_the_default(street, value):
    road = street(f"maxspeed={value}")
    assert road("transit_time") == pytest.approx((72, 72), rel=1e-3)
    assert road("speed_source") == ("assumed", "assumed")
    assert sum("maxspeed" in note for note in road.notes) == 1


@pytest.mark.parametrize(
    ("tags", "seconds"),
    [
        ("maxspeed:forward=60 & maxspeed:backward=30", (60, 120)),
        ("maxspeed=60 & maxspeed:backward=30", (60, 120)),
        ("maxspeed:forward=100", (36, 72)),
        ("maxspeed:lanes=100|60", (60, 60)),
        ("oneway=-1 & maxspeed:forward=60 & maxspeed:backward=30", (None, 120)),
        ("surface=gravel", (144, 144)),
        ("incline=10%", (72 * 1.3, 72 * 1.1)),
        ("incline=-10 %", (72 * 1.1, 72 * 1.3)),
        ("incline=5.71°", (72 * 1.3, 72 * 1.1)),
        ("incline=up", (72 * 1.15, 72 * 1.05)),
        ("incline=down", (72 * 1.05, 72 * 1.15)),
        ("incline=10% & oneway=-1", (None, 72 * 1.1)),
        ("incline=steep", (72, 72)),
    ],
)
def test_each_direction_has_its_own_time(street, tags, seconds):
    assert street(tags)("transit_time") == pytest.approx(seconds, abs=0.1)


@pytest.mark.parametrize(
    ("tags", "reason"),
    [
        *((tag, tag) for tag in ("access=no", "access=private", "motor_vehicle=no", "vehicle=no", "area=yes")),
        *((f"highway={kind}",) * 2 for kind in ("bus_guideway", "path", "steps", "track", "construction", "proposed")),
        ("highway=service & service=parking_aisle", "service=parking_aisle"),
        ("highway=footway & access=yes", "highway=footway"),
        ("highway=residential;footway", "highway=footway"),
        ("access=no & psv=yes", "access=no"),
        ("access=yes & motorcar=no", "motorcar=no"),
        ("motor_vehicle=agricultural;forestry", "motor_vehicle=agricultural;forestry"),
        ("highway=residential & width=1.5", "too narrow for a car"),
        ("highway=residential & maxwidth=1.7 m", "too narrow for a car"),
        ("smoothness=impassable", "impassable"),
        ("oneway=yes & motor_vehicle:forward=no", "no lane open to cars"),
    ],
)
def test_what_is_no_road_is_left_out_and_counted(street, tags, reason):
    road = street(tags)
    assert road("lanes") == (None, None)
    assert f"Left out 1 way: {reason} (1)." in road.notes


@pytest.mark.parametrize(
    "tags",
    [
        *("access=no & motor_vehicle=yes", "motor_vehicle=no & motorcar=yes", "access=private & vehicle=permissive"),
        *("access=destination", "access=delivery;destination", "psv=yes", "hgv=no", "highway=service & service=alley"),
        *("highway=path & motorcar=yes", "highway=track & motor_vehicle=designated", "highway=Primary"),
    ],
)
def test_a_more_specific_tag_lets_cars_in(street, tags):
    assert None not in street(tags)("lanes")


def test_a_rule_for_certain_hours_is_reported_and_not_applied(street):
    road = street("motor_vehicle:conditional=no @ (07:00-10:00)")
    assert road("lanes") == (1, 1)
    assert any("only at certain times" in note for note in road.notes)


def test_names_and_bridges(street):
    road = street("name=कान्तिपथ & ref=H02 & bridge=viaduct")
    assert [road(column)[1] for column in ("name", "ref", "highway", "bridge")] == ["कान्तिपथ", "H02", "primary", True]
    assert street("name:en=Ring Road & bridge=no")("name")[0] == "Ring Road"
    assert not street("bridge=no")("bridge")[0]


@pytest.mark.parametrize(
    ("tags", "people", "source"),
    [
        ("highway=footway & width=2", 800, "tagged"),
        ("highway=footway & width=2.75", 2800, "tagged"),
        ("highway=path & width=1", 400, "tagged"),
        ("highway=steps", 600, "assumed"),
        ("oneway=yes & width=9", 9000, "tagged"),
        ("junction=roundabout & lanes=2", 7000, "derived"),
        ("highway=residential & motor_vehicle=no", 4000, "assumed"),
        ("highway=pedestrian & access=no & foot=yes", 4000, "assumed"),
        ("highway=motorway", None, None),
        ("highway=trunk & motorroad=yes", None, None),
        ("foot=no", None, None),
    ],
)
def test_on_foot_width_gives_capacity_both_ways(street, tags, people, source):
    road = street(tags, profile="walking")
    assert (road("capacity"), road("lanes_source")) == ((people, people), (source, source))


def test_walking_takes_no_notice_of_speed_limits(street):
    assert street("maxspeed=80", profile="walking")("transit_time") == pytest.approx((900, 900), rel=1e-3)


KEYS = ["lanes", "lanes:forward", "lanes:backward", "lanes:both_ways", "lanes:psv", "lanes:bus:forward", "width"]
KEYS += ["oneway", "maxspeed", "maxspeed:forward", "incline", "junction", "bus:lanes", "access:lanes"]
VALUES = st.sampled_from(["0", "1", "2", "3", "0.3", "2.5", "yes", "-1", "reversible", "no|no", "90°"])


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(KEYS), VALUES | st.text("0123456789.,;|-+'\" m%e²", max_size=6)))
def test_any_tags_give_a_road_that_can_be_driven_or_a_reason(tags):
    for profile in PROFILES:
        reading = read_tags(tags | {"highway": "residential"}, profile)
        for side in () if isinstance(reading, str) else reading.sides:
            assert 0 <= side.lanes <= 20
            assert side.lanes % 0.5 == 0
            assert (side.capacity > 0) == (side.lanes > 0)
            assert 0 < side.speed <= 200
