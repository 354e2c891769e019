import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.scenarios.trips import is_trip_table, read_trips
from laneflow.planner.errors import InputError

# A hundredth of a degree along the equator is 1,112 m.
NODES = "node_id,x_coord,y_coord,node_type,zone_id\nc 1,0,0,centroid,7\n2,0.01,0,,7\n3,0.02,0,,8\n"
HEADER = "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,facility_type,allowed_uses"
LINKS = f'{HEADER}\na,c 1,2,,1.2,60,1,5000,connector,\nb,2,3,false,1.2,40,2,900,arterial,"auto,bike"\n'


@pytest.fixture
def folder(tmp_path):
    def write(**tables):
        for name, text in ({"node": NODES, "link": LINKS, "config": "long_length,speed\nkm,kph\n"} | tables).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


@pytest.mark.parametrize("name", ["", "link.csv"])
def test_links_and_centroids(folder, name):
    network = read_network(folder() / name)
    roads = network.roads
    assert (roads.id.tolist(), roads.opposite.tolist(), roads.tail.tolist()) == (
        ["a", "b", "br"],
        [-1, 2, 1],
        [0, 1, 2],
    )
    assert (roads.capacity.tolist(), roads.length.tolist()) == ([5000, 1800, 1800], [1200] * 3)
    assert roads.transit_time == pytest.approx([72, 108, 108])
    assert network.junctions.through.tolist() == roads.reversible.tolist() == [False, True, True]


@pytest.mark.parametrize(("config", "note"), [("long_length,speed\nmile,mph\n", "gives the mile"), (None, "No config")])
def test_the_unit_of_length_is_checked_against_the_positions(folder, config, note):
    network = read_network(folder(link=LINKS.replace("1.2", "3937"), config=config))
    assert network.roads.length[0] == pytest.approx(1200, abs=0.1)
    assert network.roads.transit_time[0] == pytest.approx(1200 / (60 * 0.44704), abs=0.01)
    assert any(note in each and "fit the foot" in each for each in network.notes)


def test_blanks_are_assumed_and_links_closed_to_cars_left_out(folder):
    network = read_network(folder(link=f"{HEADER}\na,2,3,1,,,2,,Freeway,all\nb,3,2,1,1,5,1,900,path,walk\n"))
    roads = network.roads
    assert (roads.id.tolist(), roads.capacity[0], roads.lanes_source[0]) == (["a"], 3600, "assumed")
    assert roads.transit_time[0] == pytest.approx(1112 / (100 / 3.6), abs=0.01)
    assert "Left out 1 link with no lanes, or not open to cars." in network.notes
    assert "Blank length on 1 link: taken as the straight line between its nodes." in network.notes


def test_projected_positions_and_geometry(folder):
    nodes = "node_id,x_coord,y_coord\n2,0,0\n3,1113.19,0\n"
    links = f'{HEADER},geometry\nb,2,3,0,1.2,40,2,900,,,"LINESTRING (1113.19 0, 890.556 0, 222.639 0, 0 0)"\n'
    network = read_network(folder(node=nodes, link=links, config="long_length,speed,crs\nkm,kph,3857\n"))
    assert network.junctions.lon == pytest.approx([0, 0.01], abs=1e-6)
    assert network.roads.shape.tolist() == [
        "0.002000 0.000000,0.008000 0.000000",
        "0.008000 0.000000,0.002000 0.000000",
    ]


def test_untyped_centroids_are_told_by_their_connectors(folder):
    nodes = "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n20,0.01,0,1\n30,0.02,0,1\n"
    links = f"{HEADER}\na,1,20,0,1.2,60,1,5000,dummy,\nb,20,30,0,1.2,40,2,900,arterial,\n"
    assert read_network(folder(node=nodes, link=links)).junctions.through.tolist() == [False, True, True]
    assert read_network(folder(node=nodes, link=links.replace("dummy", "arterial"))).junctions.through.all()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"node": None}, "has no node.csv"),
        ({"link": LINKS.replace("b,2,3", "b,2,4")}, "row 3: to_node_id is '4', which is not in the node table"),
        ({"link": LINKS.replace("\na,", "\nbr,")}, "a link has that id"),
        ({"link": HEADER + "\n"}, "no links"),
        ({"config": "long_length\nfurlong\n"}, "the unit 'furlong' is unknown"),
        ({"config": "crs\n999999\n"}, "'999999', which is unknown"),
    ],
)
def test_bad_networks(folder, tables, message):
    with pytest.raises(InputError, match=message):
        read_network(folder(**tables))


@pytest.mark.parametrize("header", ["o_zone_id,d_zone_id,volume", "orig_taz,dest_taz,total"])
def test_trips_run_between_the_zones_nodes(folder, header):
    path = folder(demand=f"{header}\n7,8,10\n7,8,5\n8,7,0\n") / "demand.csv"
    trips = read_trips(path)
    assert (is_trip_table(path), is_trip_table(path.with_name("node.csv"))) == (True, False)
    assert list(zip(trips.origin, trips.destination, trips.vehicles, strict=True)) == [("c 1", "3", 15)]
    with pytest.raises(InputError, match=r"row 2: no node of node\.csv lies in the zone '9'"):
        read_trips(folder(demand=f"{header}\n7,9,10\n") / "demand.csv")


def test_a_use_group_lets_cars_in_only_if_it_holds_them(folder):
    links = 'link_id,from_node_id,to_node_id,length,allowed_uses\na,2,3,1,general\nb,3,2,1,"transit, walk"\n'
    groups = 'use_group,uses\ngeneral,"private,truck"\nprivate,"sov,hov2"\ntransit,"bus,tram"\n'
    assert read_network(folder(link=links, use_group=groups)).roads.id.tolist() == ["a"]


def test_a_links_shape_may_be_in_the_table_of_geometries(folder):
    links = "link_id,from_node_id,to_node_id,length,geometry_id,dir_flag\na,2,3,1.2,g,1\nb,3,2,1.2,g,-1\n"
    geometry = 'geometry_id,geometry\ng,"LINESTRING (0.01 0, 0.013 0.001, 0.017 0.002, 0.02 0)"\n'
    along, against = read_network(folder(link=links, geometry=geometry)).roads.shape
    assert along.split(",") == against.split(",")[::-1] == ["0.013000 0.001000", "0.017000 0.002000"]


@pytest.mark.parametrize(
    ("rows", "ids"),
    [
        ("dir_flag,directed\na,2,3,1,0,true", ["a"]),
        ("dir_flag\na,2,3,1,0\nb,3,2,1,0", ["a", "b"]),
        ("dir_flag\na,2,3,1,0\nb,c 1,2,1,1", ["a", "ar", "b"]),
    ],
)
def test_a_dir_flag_of_0_doubles_no_link_that_is_directed(folder, rows, ids):
    assert read_network(folder(link=f"link_id,from_node_id,to_node_id,length,{rows}\n")).roads.id.tolist() == ids
