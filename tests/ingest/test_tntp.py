import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.scenarios.trips import is_trip_table, read_trips
from laneflow.planner.errors import InputError

NET = """<NUMBER OF ZONES> 1
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 3
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;
\t1\t2\t9000\t0.5\t0\t0.15\t4\t0\t0\t1\t;
\t2\t3\t3600\t2\t1.5\t0.15\t4\t0\t25\t1\t;
\t3\t2\t500\t2\t2\t0.15\t4\t0\t0\t1\t;
"""
TRIPS = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 1207.5\n<END OF METADATA>\nOrigin 1\n 1 : 7.0; 2 : 0; 3 : 1000.5;\n"
TRIPS += "Origin\t3\n 2 : 200\n"


@pytest.fixture
def write(tmp_path):
    def write(text, name="Town_net.tntp"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("text", [NET, NET.replace("\t;", ";"), NET.replace(";", ""), NET.replace("\t", "  ")])
def test_links_and_zones(write, text):
    network = read_network(write(text))
    roads = network.roads
    assert (roads.capacity.tolist(), roads.transit_time.tolist()) == ([9000, 3600, 500], [0, 90, 120])
    assert (roads.lanes.tolist(), roads.cost.tolist(), roads.opposite.tolist()) == ([5, 2, 1], [0, 25, 0], [-1, 2, 1])
    assert network.junctions.through.tolist() == roads.reversible.tolist() == [False, True, True]


def test_with_no_first_through_node_there_are_no_zones(write):
    assert read_network(write(NET.replace("<FIRST THRU NODE> 2\n", ""))).junctions.through.all()


def test_the_original_header_gives_units_and_capacity_for_one_lane(write):
    header = "<ORIGINAL HEADER>~ from to capacity (per lane) length (km) fftt (s)\n<END"
    text = NET.replace("<END", header).replace("toll\tlink_type", "critical_speed\tlanes").replace("25\t1", "25\t3")
    roads = read_network(write(text)).roads
    assert (roads.capacity[1], roads.lanes[1], roads.length[1], roads.transit_time[1]) == (10800, 3, 2000, 1.5)
    assert not roads.cost.any()


def test_times_are_hours_where_minutes_would_be_absurd_unless_the_user_says(write):
    path = write(NET.replace("2\t1.5", "16\t0.25").replace("2\t2\t", "16\t0.5\t"))
    assert read_network(path).roads.transit_time.tolist() == [0, 900, 1800]
    assert read_network(path, time_unit="min").roads.transit_time.tolist() == [0, 15, 30]


def test_a_link_of_no_length_may_have_a_blank_or_infinite_time(write):
    for time in ("", "inf"):
        network = read_network(write(NET.replace("0.5\t0\t", f"0\t{time}\t")))
        assert network.roads.transit_time[0] == 0
        assert any("read as 0" in note for note in network.notes)


def test_positions_are_used_only_if_they_are_degrees(write):
    write("node X Y ;\n3 -96.7 43.5 ;\n1 -96.8 43.6 ;\n2 -96.9 43.7 ;\n", "Town_node.tntp")
    assert read_network(write(NET)).junctions.lon.tolist() == [-96.8, -96.9, -96.7]
    for nodes in ("1 690309 1976022\n2 683649 1973025\n", "1 1 1\n2 2 1\n3 2 2\n"):
        write(nodes, "Town_node.tntp")
        assert not read_network(write(NET)).has_coordinates


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NET[: NET.index("\t3\t2")], "has 2 links, but <NUMBER OF LINKS> says 3"),
        (NET[:-16], "row 9: this link has 5 values, not 10"),
        (NET.replace("3600", "-1"), "row 8: capacity is negative"),
        (NET.replace("1.5", "inf"), "row 8: free_flow_time is blank or infinite"),
        (TRIPS, "is a table of trips"),
    ],
    ids=range(5),
)
def test_bad_networks(write, text, message):
    with pytest.raises(InputError, match=message):
        read_network(write(text))


def test_trips(write):
    path = write(TRIPS, "Town_trips.tntp")
    trips = read_trips(path)
    assert is_trip_table(path)
    assert list(zip(trips.origin, trips.destination, trips.vehicles, strict=True)) == [
        ("1", "3", 1000.5),
        ("3", "2", 200),
    ]
    assert trips.notes == ("7 trips in Town_trips.tntp stay within their zone, and were left out.",)


@pytest.mark.parametrize(
    ("text", "message"),
    [(TRIPS[:-2], "Is it truncated"), (TRIPS.replace("1000.5", "x"), "row 5: volume is 'x'"), (NET, "row 7: expected")],
    ids=range(3),
)
def test_bad_trips(write, text, message):
    with pytest.raises(InputError, match=message):
        read_trips(write(text))
