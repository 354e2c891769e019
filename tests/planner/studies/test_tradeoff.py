import json
import subprocess
import sys
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.scenarios.reading import load_scenario
from laneflow.planner.errors import InputError
from laneflow.planner.model.solution import Search
from laneflow.planner.places import build_problem
from laneflow.planner.studies.tradeoff import Point, never_rising, tradeoff

# Two ways out. Reversing the short one adds 1,000 an hour for 1 km, and the long one 2,000 for 4 km.
ROADS = """id,from,to,capacity,transit_time,length,name,opposite
1,s,t,1000,60,1000,<b>Short</b>,2
2,t,s,1000,60,1000,<b>Short</b>,1
3,s,t,2000,60,4000,Long,4
4,t,s,2000,60,4000,Long,3
"""
SCENARIO = """network = "roads.csv"
demand = [{from = "s", to = "t", vehicles = 6000}]
reversal = {efficiency = 1}
"""


@pytest.fixture
def scenario_file(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    (tmp_path / "town.toml").write_text(SCENARIO)
    return tmp_path / "town.toml"


def curve_of(scenario_file, budgets, search=None, **changes):
    scenario = load_scenario(scenario_file).varied(changes)
    problem = build_problem(read_network(scenario_file.with_name("roads.csv")), scenario)
    return tradeoff(problem, scenario, search or Search(gap=0.001), budgets)


def test_each_budget_buys_the_best_reversals_that_fit(scenario_file):
    points = curve_of(scenario_file, [4.5, 0, 1, 0.5, 9], method="exact").points
    assert [(point["max_km"], point["km"]) for point in points] == [(0, 0), (0.5, 0), (1, 1), (4.5, 4), (9, 5)]
    best = [60 + 3600 * 6000 / rate for rate in (3000, 3000, 4000, 5000, 6000)]
    assert [point["time"] for point in points] == pytest.approx(best, rel=2e-3)
    assert all(point["lower_bound"] <= time * (1 + 1e-6) for point, time in zip(points, best, strict=True))


def test_the_command_spans_from_nothing_to_all_that_helps(scenario_file):
    page = scenario_file.with_suffix(".html")
    command = [sys.executable, "-m", "laneflow", "tradeoff", scenario_file, "--points", "3", "--json", "--out", page]
    points = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["points"]
    assert [(point["max_km"], point["km"]) for point in points] == [(0, 0), (1.2, 1), (5, 5)]
    assert "Reversing 5.0 km saves 1 h." in page.read_text()
    assert "&lt;b&gt;Short" in page.read_text()


def test_ctrl_c_keeps_the_points_that_were_finished(scenario_file):
    def progress(message):
        if message.startswith("Within 1 km"):
            raise KeyboardInterrupt

    curve = curve_of(scenario_file, [0, 1, 5], Search(progress=progress))
    assert curve.interrupted
    assert [point["max_km"] for point in curve.points] == [5]


@pytest.mark.parametrize(
    ("budgets", "changes", "message"),
    [
        (3, {"reversal.mode": "none"}, "nothing to trade off"),
        (3, {"objective": "maximum", "horizon": 100}, "quickest"),
        (1, {}, "from 2 to 50 points"),
        ([1, -2], {}, "from 0 up"),
        ([float("nan")], {}, "from 0 up"),
    ],
)
def test_what_has_no_curve_is_refused(scenario_file, budgets, changes, message):
    with pytest.raises(InputError, match=message):
        curve_of(scenario_file, budgets, **changes)


def test_a_network_without_lengths_is_refused(scenario_file):
    scenario_file.with_name("roads.csv").write_text("from,to,capacity,transit_time\ns,t,900,5\nt,s,900,5\n")
    with pytest.raises(InputError, match="`length` column"):
        curve_of(scenario_file, 3)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.integers(0, 9), st.tuples(st.floats(0, 1), st.floats(100, 200), st.floats(50, 100)), min_size=1)
)
def test_the_curve_never_rises_however_the_searches_ended(searches):
    solved = [
        Point(max_km=km, km=km * used, time=time, time_90=0, lower_bound=bound, gap=0, stranded=0, corridors=[])
        | {"stopped_by": "gap", "weak": False}
        for km, (used, time, bound) in searches.items()
    ]
    points = never_rising(solved)
    assert all(point["km"] <= point["max_km"] for point in points)
    assert all(point["time"] <= searches[point["max_km"]][1] for point in points)
    for smaller, larger in pairwise(points):
        assert larger["time"] <= smaller["time"]
        assert larger["lower_bound"] <= smaller["lower_bound"]
    assert points[-1]["lower_bound"] == searches[max(searches)][2]
