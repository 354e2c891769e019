import json
import subprocess
import sys

import pandas as pd
import pytest

from laneflow import InputError, Scenario
from laneflow.ingest.scenarios.reading import area_scenario, load_scenario, network_path, resolve


def square(west, side=0.01):
    ring = [[west, 27], [west + side, 27], [west + side, 27.01], [west, 27.01], [west, 27]]
    return {"type": "Polygon", "coordinates": [ring]}


@pytest.fixture
def load(tmp_path):
    """Write the files beside a scenario, and read it."""

    def load(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return load_scenario(tmp_path / "s.toml")

    features = [
        {"type": "Feature", "geometry": square(85), "properties": {"ward": 7, "Pop 2021": 900, "title": "Asan"}},
        {
            "type": "Feature",
            "geometry": square(86, 0.03),
            "properties": {"ward": 2, "Pop 2021": "1200", "title": "Patan"},
        },
    ]
    (tmp_path / "wards.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return load


def test_a_resolved_scenario_needs_no_file(load, tmp_path):
    text = 'network = "maps/roads.csv"\ndemand = "d.csv"\n[[closures]]\narea = "wards.geojson"\nfactor = 0.5'
    scenario = load(text, d="Name;From;Area;People\nassan;17;;1.200,5\nall;;wards.geojson;60\n")
    assert [(entry.name, entry.people) for entry in scenario.demand] == [
        ("assan", 1200.5),
        ("all 1", 60),
        ("all 2", 60),
    ]
    assert len(scenario.closures[0].area["coordinates"]) == 2
    assert network_path(tmp_path / "s.toml", scenario) == tmp_path / "maps" / "roads.csv"
    assert resolve(Scenario.from_json(scenario.to_json())) == scenario


@pytest.mark.parametrize(("name", "names"), [("", ["ward 7", "ward 2"]), ('name = "title"', ["Asan", "Patan"])])
def test_each_feature_is_an_entry(load, name, names):
    scenario = load(f'[[demand]]\narea = "wards.geojson"\npeople = "pop_2021"\n{name}')
    assert [(entry.name, entry.people) for entry in scenario.demand] == list(zip(names, [900, 1200], strict=True))


def test_places_share_a_number_by_size_and_take_the_entrys_name_as_their_group(load):
    scenario = load('[[destinations]]\nname = "parks"\narea = "wards.geojson"\ncapacity_people = 400\nentry_rate = 9')
    assert [entry.capacity_people for entry in scenario.destinations] == pytest.approx([100, 300])
    assert {(entry.group, entry.entry_rate) for entry in scenario.destinations} == {("parks", 9)}


def test_a_key_may_name_a_column_and_rows_may_be_excluded(load):
    table = "name,Latitude,Longitude,capacity,area\nA,27,85,530,1.5\nB,27,86,0,2\nC,27,87,,3\n"
    scenario = load('[[storage]]\ntable = "s.csv"\ncapacity_people = "capacity"\nexclude = ["b"]', s=table)
    found = [(entry.name, entry.lon, entry.capacity, entry.capacity_people) for entry in scenario.storage]
    assert found == [("A", 85, None, 530), ("C", 87, None, None)]
    assert scenario.notes == ("Columns of s.csv that are not used: area", "No capacity in s.csv for: C")


def test_a_data_frame_keeps_its_ids_whole():
    frame = pd.DataFrame({"from": [1.0, None], "lat": [None, 27.5], "lon": [None, 85], "to": [2, 3], "vehicles": 4})
    assert [(entry.from_, entry.to) for entry in resolve(Scenario(demand=frame)).demand] == [("1", "2"), (None, "3")]


def test_trip_tables(load, tmp_path):
    tntp = "<NUMBER OF ZONES> 2\n<END OF METADATA>\n\nOrigin 1\n 1 : 0.0; 2 : 5.0;\nOrigin 2\n 1 : 7;\n"
    (tmp_path / "x_trips.tntp").write_text(tntp)
    gmns = load('demand = "demand.csv"', demand="o_zone_id,d_zone_id,volume\n1,2,5\n2,1,7\n")
    assert [(entry.name, entry.from_, entry.to, entry.vehicles) for entry in gmns.demand] == [
        ("1 to 2", "1", "2", 5),
        ("2 to 1", "2", "1", 7),
    ]
    assert load('demand = "x_trips.tntp"').demand == gmns.demand


@pytest.mark.parametrize(("people", "expected"), [("60,000", [60000] * 2), (9, [9, 9]), ("Pop 2021", [900, 1200])])
def test_an_area_and_its_people_make_a_scenario(load, tmp_path, people, expected):
    assert [entry.people for entry in area_scenario("n", tmp_path / "wards.geojson", people).demand] == expected


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        ('demand = "gone.csv"', "", "gone.csv: there is no such file"),
        ('demand = "d.csv"', "from,vehicles\n1,2\n3,-4\n", "d.csv, row 3: vehicles is negative"),
        ('demand = "d.csv"', "from,vehicles\n1,2\n3,\n", "d.csv, row 3: it does not say how many"),
        ('demand = "d.csv"', "from,vehicels\n1,2\n", "did you mean 'vehicles'"),
        ('demand = "d.csv"', "place,people\n1,2\n", "needs a column `from`"),
        ('demand = "d.csv"', "lat,lon,people\n200,2,1\n", "d.csv, row 2: latitude 200"),
        ('demand = "d.csv"', "from,people\n", "has no rows"),
        ('[[demand]]\narea = "wards.geojson"\npeople = "pop2021"', "", "did you mean 'Pop 2021'"),
        ('[[storage]]\narea = "wards.geojson"\nname = "title"\nexclude = "Patn"', "", "did you mean 'Patan'"),
        ('scenario = "other.toml"\n[close]\nroads = 5', "", "s.toml .* is a sweep file"),
        ("[reversal]\nhorizon = 5", "", r"(?s)s.toml: reversal: unknown key 'horizon'.*above the first \[section\]"),
        ('[[storage]]\nnode = 1\nexclude = "a"', "", "s.toml: `exclude` leaves out"),
        ('[[demand]]\narea = [85, 27, 86, 28]\npeople = "9"', "", "s.toml: demand entry 1: `people` is the text '9'"),
        ("network = kathmandu", "", "line 1.*Text needs quotation marks"),
        ("network = “kathmandu”", "", "straight quotation marks"),
        ('demand = "C:\\Users\\d.csv"', "", "Write paths with /"),
        ("people_per_vehicle = 2,5", "", "decimal point"),
    ],
)
def test_faults_name_their_place_and_cause(load, text, table, message):
    with pytest.raises(InputError, match=message):
        load(text, d=table)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows(tmp_path, encoding):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "d.csv").write_text("from,people\n1,2\n")
    (tmp_path / "s.toml").write_bytes("network = 'São João'\r\ndemand = 'data\\d.csv'\r\n".encode(encoding))
    scenario = load_scenario(tmp_path / "s.toml")
    assert (scenario.network, scenario.demand[0].people) == ("São João", 2)


def test_junction_ids_load_no_heavy_library(load, tmp_path):
    load('demand = "d.csv"', d="from,to,people\na,b,3\n", roads="from,to,capacity,transit_time\na,b,1,1\n")
    program = (
        "import sys, laneflow; from laneflow.ingest.scenarios.reading import load_scenario;"
        "from laneflow.planner.places import build_problem;"
        "build_problem(laneflow.read_network('roads.csv'), load_scenario('s.toml'));"
        "print(sorted({'pandas', 'scipy', 'shapely', 'networkx'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).strip() == "[]"


def test_no_break_spaces_count_as_spaces_except_in_text(load):
    assert load('# Sita\'s "plan\n\xa0network\xa0=\xa0"a\xa0b"\xa0# it\'s mine').network == "a\xa0b"


def test_accents_match_however_they_were_saved(load):
    scenario = load('demand = "d.csv"\n[[destinations]]\nname = "Sa\u0303o"\nnode = 2', d="from,to,people\n1,São,3\n")
    assert scenario.destinations[0].name == scenario.demand[0].to
