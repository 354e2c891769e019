import datetime

import pytest

from laneflow import InputError, Scenario
from laneflow.planner.model.clock import Clock, as_written
from laneflow.planner.model.mobilisation import PRESETS, curve_of


@pytest.mark.parametrize(
    ("starts", "moment", "seconds"),
    [
        (None, "1 h 15 min", 4500),
        ("06:30", "08:49", 8340),
        ("06:30", "8:49 PM", 51_540),
        ("06:30", "06:00", -1800),
        ("23:00", "01:00", 7200),
        ("06:30", datetime.time(7, 0), 1800),
        ("2018-11-08 06:30", "2018/11/09 06:30", 86_400),
        ("2018-11-08 06:30-08:00", "2018-11-08T15:30:00Z", 3600),
    ],
)
def test_the_time_since_the_start(starts, moment, seconds):
    assert Clock(starts).since_start(as_written(moment)) == seconds


@pytest.mark.parametrize(
    ("starts", "moment", "advice"),
    [
        (None, "08:49", "say when time 0 is"),
        ("06:30", "2018-11-08 08:49", "`starts` needs one too"),
        ("2018-11-08 06:30", "2018-11-08T15:30:00Z", "has a time zone"),
        ("06:30", "25:61", "is not a time"),
    ],
)
def test_a_time_that_could_be_misread_is_refused(starts, moment, advice):
    with pytest.raises(ValueError, match=advice):
        Clock(starts).since_start(as_written(moment))


def test_a_latest_time_is_never_shown_later_than_it_is():
    assert (Clock("23:00").shown(119), Clock("23:00").shown(119, rounding=0)) == ("23:02", "23:01")
    assert Clock("23:00").shown(7800) == "01:10 on day 2"


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_is_a_curve_that_a_user_could_write(name):
    assert curve_of(list(PRESETS[name])) == PRESETS[name]


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([[0, 0], ["1 h", 0.9]], "set `compliance`"),
        ([[0, 0], ["15 min", 22], ["1 h", 100]], "from 0 to 1"),
        ([[0, 0.5], [10, 0.2], [20, 1]], "the share falls at 10"),
        ([["1 h", 0.5], ["10 min", 1]], "must be in order"),
    ],
)
def test_a_wrong_curve_is_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(mobilisation=points)
