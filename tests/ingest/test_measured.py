from math import nan

import pytest

from laneflow.ingest.networks.measured import read_measurements
from laneflow.planner.errors import InputError
from laneflow.planner.model.network import Junctions, Network, Roads

ROADS = Roads.of([0, 1, 1, 1], [1, 0, 2, 2], 1800, 60, lanes=2, length=[1000, 1000, nan, 500])


@pytest.fixture
def measure(tmp_path):
    def measure(text):
        (tmp_path / "counts.csv").write_text(text)
        return read_measurements(tmp_path / "counts.csv", Network(Junctions.of(["a", "b", "c"]), ROADS))[0]

    return measure


def test_each_figure_changes_only_what_it_measures(measure):
    columns = measure("road,from,to,capacity,lanes,speed,transit_time\n4,,,700,,,\n,b,a,,3,20,\n1,,,,,20,45\n3,,,,,,\n")
    assert columns["id"] == ["4", "2", "1"]
    assert columns["capacity"] == pytest.approx([700, 2700, nan], nan_ok=True)
    assert columns["transit_time"] == pytest.approx([nan, 180, 45], nan_ok=True)
    assert columns["lanes_source"] == ["measured", "measured", None]
    assert columns["speed_source"] == [None, "measured", "measured"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("road,capacity\n9,1\n", "row 2: the network has no road '9'"),
        ("from,to,capacity\nc,b,1\n", "row 2: the network has no road from 'c' to 'b'"),
        ("from,to,capacity\nb,c,1\n", "several roads lead from 'b' to 'c': 3, 4"),
        ("road,from,to,capacity\n1,b,a,1\n", "does not lead from 'b' to 'a'"),
        ("id,capacity\n1,1\n1,2\n", "row 3: this road is already measured in row 2"),
        ("road,capacity\n,1\n", "row 2: it names no road"),
        ("road,speed\n3,40\n", "no length for this road"),
        ("road,speed\n1,0\n", "speed is 0"),
        ("road,capacity\n1,-1\n", "capacity is negative"),
        ("road,flow\n1,1\n", "needs at least one of the columns"),
        ("street,capacity\nx,1\n", "needs a column 'road'"),
    ],
)
def test_bad_measurements(measure, text, message):
    with pytest.raises(InputError, match=message):
        measure(text)
