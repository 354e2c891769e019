"""Tables of places that are neither CSV with degrees nor shapes."""

import json

import pandas as pd
import pytest

from laneflow import InputError, Scenario
from laneflow.ingest.scenarios.reading import resolve

SCHOOL = pytest.approx(("School", -123, 46.05357, 40), abs=1e-4)


def first_place(**entry):
    place = resolve(Scenario(destinations=[entry])).destinations[0]
    return place.name, place.lon, place.lat, place.capacity


@pytest.mark.parametrize("header", ["x,y", "Easting,Northing", "POINT_X,POINT_Y"])
def test_projected_columns_need_their_system(tmp_path, header):
    (path := tmp_path / "a.csv").write_text(f"name,{header},capacity,street\nSchool,500000,5100000,40,1 Main St\n")
    assert first_place(table=path, crs="EPSG:32610") == SCHOOL
    with pytest.raises(InputError, match=r"are not degrees\. State their coordinate system"):
        first_place(table=path)


@pytest.mark.parametrize(
    "document",
    [
        [{"name": "School", "latitude": 46.05357, "longitude": -123, "capacity": 40}],
        {"count": 1, "shelters": [{"name": "School", "location": {"lat": 46.05357, "lng": -123}, "capacity": "40"}]},
    ],
)
def test_a_json_array_of_places(tmp_path, document):
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert first_place(table=tmp_path / "a.json") == first_place(table=tmp_path / "a.json", group="g") == SCHOOL


def test_a_faulty_entry_of_a_json_array_is_named(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([{"lat": 1, "lon": 2}, {"lat": "north", "lon": 2}]))
    with pytest.raises(InputError, match="entry 2: lat is 'north'"):
        first_place(table=tmp_path / "a.json")


def test_long_ids_are_exact_or_refused(tmp_path):
    long = 2**63 + 1
    (tmp_path / "a.json").write_text(json.dumps([{"node": long}]))
    for table in (tmp_path / "a.json", pd.DataFrame({"node": [long], "capacity": [1.5]})):
        assert resolve(Scenario(destinations=table)).destinations[0].node == str(long)
    (tmp_path / "a.csv").write_text("node\n9.22337E+18\n")
    for table in (tmp_path / "a.csv", pd.DataFrame({"node": [float(long)]})):
        with pytest.raises(InputError, match="lost the last digits"):
            resolve(Scenario(destinations=table))
