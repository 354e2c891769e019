import gzip

import pytest

from laneflow import InputError, read_network

NETWORK = """<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
  <attributes><attribute name="coordinateReferenceSystem" class="java.lang.String">{system}</attribute></attributes>
  <nodes>
    <node id="a" x="500000" y="5100000"/><node id="b" x="501000" y="5100000"/><node id="stop" x="0" y="5100000"/>
  </nodes>
  <links capperiod="{period}">
    <link id="1" from="a" to="b" length="1000" freespeed="12.5" capacity="24000" permlanes="2" modes="car,bus">
      <attributes>
        <attribute name="osm:way:name" class="java.lang.String">Fish &amp; Chip Road</attribute>
        <attribute name="type" class="java.lang.String">primary</attribute>
        <attribute name="disallowedNextLinks" class="DisallowedNextLinks">{{"car":[["2"]]}}</attribute>
      </attributes>
    </link>
    <link id="2" from="b" to="a" length="1000" freespeed="10" capacity="12000" permlanes="1"/>
    <link id="pt" from="b" to="stop" length="9" freespeed="Infinity" capacity="9999" permlanes="1" modes="pt"/>
  </links>
</network>"""


@pytest.fixture
def write(tmp_path):
    def write(old="", new="", system="EPSG:32610", period="12:00:00"):
        text = NETWORK.format(system=system, period=period).replace(old, new)
        (tmp_path / "network.xml.gz").write_bytes(gzip.compress(text.encode()))
        return tmp_path / "network.xml.gz"

    return write


def test_links_for_cars_with_capacities_for_an_hour(write):
    network = read_network(write())
    roads = network.roads
    assert list(zip(roads.id, roads.capacity, roads.transit_time, roads.lanes, roads.opposite, strict=True)) == [
        ("1", 2000, 80, 2, 1),
        ("2", 1000, 100, 1, 0),
    ]
    assert (roads.name[0], roads.highway[0], roads.banned_turns[0]) == ("Fish & Chip Road", "primary", '[["2"]]')
    assert (network.junctions.id.tolist(), network.junctions.lon[0]) == (["a", "b"], pytest.approx(-123))
    assert "Left out 1 link not open to cars." in network.notes


def test_a_coordinate_system_by_matsims_name_or_the_users_or_none(write):
    assert read_network(write(system="WGS84_UTM10N")).junctions.lon[0] == pytest.approx(-123)
    assert read_network(write(system="Atlantis"), crs=32610).junctions.lon[0] == pytest.approx(-123)
    assert not read_network(write(system="Atlantis")).has_coordinates


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to="a"', 'to="z"', "line 16: this link ends at a node"),
        ('freespeed="10"', 'freespeed="0"', "line 16: freespeed is 0"),
        (' capacity="12000"', "", "line 16: capacity is blank"),
        ("12:00:00", "a day", "capperiod is 'a day'"),
        ("</network>", "", "truncated"),
    ],
)
def test_faults_name_their_line(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_network(write(old, new))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("city.net.xml", b'<?xml version="1.0"?>\n<!-- <network> -->\n<net version="1.9">', "SUMO network.*netconvert"),
        ("plans.xml", b"<population></population>", "MATSim's population.*network.xml"),
        ("roads.xml", b"<roads/>", "XML whose root is <roads>"),
        ("roads.dbf", b"\x03\0", r"part of a Shapefile.*\.shp"),
        ("roads.dwg", b"AC1032\0", "CAD drawing.*GeoPackage"),
        ("map", b"%PDF-1.7\0", "PDF"),
    ],
)
def test_a_file_that_is_not_read_is_refused_with_what_it_is_and_what_to_do(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_network(tmp_path / name)
