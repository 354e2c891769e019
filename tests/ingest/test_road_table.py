import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.planner.errors import InputError

HEADER = "from,to,capacity,transit_time"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "roads.csv").write_text(text)
        return read_network(tmp_path / "roads.csv", **options)

    return read


def test_defaults(read):
    network = read(f"Title\n{HEADER}\nb,a,900,10\n\na,b,1800,12.5\nb,c,0,0\n")
    roads = network.roads
    assert (network.junctions.id.tolist(), network.time_unit, network.notes) == (["b", "a", "c"], "s", ())
    assert (roads.tail.tolist(), roads.head.tolist(), roads.opposite.tolist()) == ([0, 1, 0], [1, 0, 2], [1, 0, -1])
    assert (roads.id.tolist(), roads.capacity.tolist()) == (["1", "2", "3"], [900, 1800, 0])
    assert (roads.lanes.tolist(), roads.reversible.all(), roads.cost.any()) == ([1, 1, 1], True, False)
    assert np.isnan(roads.length).all()


@pytest.mark.parametrize(("unit", "time", "stored"), [("step", 2, "step"), ("min", 120, "s"), ("h", 7200, "s")])
def test_time_units(read, unit, time, stored):
    network = read(f"{HEADER}\na,b,5,2\n", time_unit=unit)
    assert (network.roads.transit_time[0], network.roads.capacity[0], network.time_unit) == (time, 5, stored)


def test_opposites_among_parallel_roads(read):
    network = read(f"id,{HEADER},opposite\np,a,b,1,1,s\nq,a,b,1,1,\nr,b,a,1,1,\ns,b,a,1,1,\n")
    assert network.roads.opposite.tolist() == [3, 2, 1, 0]


def test_a_demands_own_costs_keep_its_name_and_fall_back_on_the_common_cost(read):
    network = read(f"{HEADER},cost,Cost: Ward-1\na,b,1,1,2,5\nb,c,1,1,3,\n")
    assert {name: cost.tolist() for name, cost in network.demand_costs.items()} == {"Ward-1": [5, 3]}
    assert network.notes == ()


def test_likely_slips_are_pointed_out(read):
    assert read(f"{HEADER},lane,colour\na,b,1,1,2,red\nB,c,1,1,2,red\n").notes == (
        "Some junctions differ only in letter case or typing, such as 'b' and 'B'.",
        "Columns that were not read: lane (is it lanes?), colour.",
    )


@pytest.mark.parametrize("slip", ["Teku.", "Ｔｅｋｕ"])
def test_a_junction_typed_in_two_ways_is_pointed_out(read, slip):
    assert f"'Teku' and '{slip}'" in read(f"{HEADER}\na,Teku,1,1\n{slip},c,1,1\n").notes[0]


def test_a_data_frame():
    frame = pd.DataFrame({"from": [1, 2], "to": [2.0, 1.0], "capacity": 5, "transit_time": 1, "reversible": False})
    network = read_network(frame)
    assert (network.junctions.id.tolist(), network.roads.reversible.tolist()) == (["1", "2"], [False, False])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\na,b,-5,1\n", "row 2: capacity is negative"),
        (f"{HEADER}\na,,5,1\n", "row 2: to is blank"),
        (f"{HEADER}\n", "no roads"),
        ("from,to,capacity\na,b,1\n", "no column 'transit_time'"),
        (f"{HEADER},lanes\na,b,5,1,0\n", "row 2: lanes is 0"),
        (f"id,{HEADER}\nx,a,b,1,1\nx,b,a,1,1\n", "row 3: id 'x' is already used in row 2"),
        (f"{HEADER},opposite\na,b,1,1,9\n", "row 2: opposite is '9', but no road has that id"),
        (f"{HEADER},opposite\na,b,1,1,2\nb,c,1,1,\n", "row 2: its opposite, '2', does not run the other way"),
        (f"{HEADER},opposite\na,b,1,1,3\na,b,1,1,3\nb,a,1,1,\n", "row 3: .* already paired"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(InputError, match=rf"roads\.csv.*{message}"):
        read(text)


def test_options_and_sources_that_do_not_apply(read, tmp_path):
    with pytest.raises(InputError, match="A profile applies only to maps"):
        read(f"{HEADER}\na,b,1,1\n", profile="nepal")
    with pytest.raises(InputError, match="must be s, min, h or step"):
        read(f"{HEADER}\na,b,1,1\n", time_unit="days")
    with pytest.raises(InputError, match="not from a list"):
        read_network([1, 2])
    with pytest.raises(InputError, match="no such file"):
        read_network(tmp_path / "absent.csv")


def test_reading_a_table_loads_no_heavy_library(read, tmp_path):
    read(f"{HEADER}\na,b,1,1\n")
    code = "import sys; from laneflow.ingest.networks import sources; sources.read_network('roads.csv')"
    code += "; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"pandas", "scipy", "shapely", "networkx", "osmium", "openpyxl"} & set(loaded.stdout.split())
