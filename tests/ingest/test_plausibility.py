"""Times and capacities in the wrong unit."""

import pandas as pd
import pytest

from laneflow import InputError, Scenario, read_network, solve
from laneflow.ingest.networks.summary import summarise

TRIP = [{"from": "a", "to": "b", "vehicles": 900}]


def road(**columns):
    return pd.DataFrame([{"from": "a", "to": "b", "capacity": 1800, "transit_time": 60, "length": 900} | columns])


@pytest.mark.parametrize(
    ("columns", "complaint", "stated", "time"),
    [
        ({"capacity": 1}, "placeholders", {"lane_capacity": 900}, 3660),
        ({"capacity": 36_000, "lanes": 2}, "daily", {"capacity_hours": 10}, 960),
        ({"capacity": 18_000}, "daily", {"capacity_hours": 10}, 1860),
        ({"transit_time": 1}, "3,240 km/h", {"time_unit": "min"}, 1860),
    ],
)
def test_a_plan_warns_until_the_user_states_the_unit(columns, complaint, stated, time):
    network = read_network(road(**columns))
    assert any(complaint in note for note in summarise(network)["notes"])
    assert any(complaint in warning for warning in solve(network, Scenario(demand=TRIP)).warnings)
    plan = solve(read_network(road(**columns), **stated), Scenario(demand=TRIP, **stated))
    assert (plan.time, plan.warnings) == (pytest.approx(time, rel=1e-3), [])


def test_a_capacity_that_is_stated_too_late_is_not_ignored():
    with pytest.raises(InputError, match="was read without them"):
        solve(read_network(road()), Scenario(demand=TRIP, capacity_hours=10))


@pytest.mark.parametrize(
    ("length", "time", "seconds"), [(0.5, 0.6, 36), (8, 0.125, 450), (0.5, 40, 40), (400, 10, 36), (400, 30, 30)]
)
def test_tntp_times_are_read_in_the_unit_that_gives_road_speeds(tmp_path, length, time, seconds):
    (tmp_path / "a_net.tntp").write_text(f"<NUMBER OF LINKS> 1\n<END OF METADATA>\n1 2 1800 {length} {time} ;\n")
    assert read_network(tmp_path / "a_net.tntp").roads.transit_time == pytest.approx([seconds])
