from xml.etree import ElementTree

import pytest

from laneflow.planner.present.report.charts import Axis, Line, histogram, line_chart

CLOCK = Axis("Time", time_unit="s")


def ticks(chart, side):
    labels = ElementTree.fromstring(chart.svg).findall(f".//g[@class='axis {side}']/g/text")
    return [label.text for label in sorted(labels, key=lambda label: (float(label.get("x")), -float(label.get("y"))))]


def test_times_have_ticks_that_are_round_on_the_clock():
    chart = line_chart([Line("a", [0, 8000], [0, 40102])], CLOCK, Axis("Vehicles"))
    assert ticks(chart, "bottom") == ["0", "20 min", "40 min", "1 h", "1 h 20 min", "1 h 40 min", "2 h", "2 h 20 min"]
    assert ticks(chart, "left") == ["0", "10,000", "20,000", "30,000", "40,000", "50,000"]


@pytest.mark.parametrize("values", [[0], [5000], [5000, 5001], [0.001, 0.002], [3, 4e7]])
def test_any_range_has_distinct_ticks_and_every_value_is_counted(values):
    chart = histogram(values, CLOCK, "Runs")
    labels = ticks(chart, "bottom")
    assert len(set(labels)) == len(labels) > 1
    heights = [float(bar.get("height")) for bar in ElementTree.fromstring(chart.svg).findall(".//g[@class='bins']/*")]
    zero, one = sorted(
        float(label.get("y")) for label in ElementTree.fromstring(chart.svg).findall(".//g[@class='axis left']/g/text")
    )[:-3:-1]
    assert sum(heights) / (zero - one) == pytest.approx(len(values), abs=0.01)


def test_nothing_to_draw_gives_no_chart():
    assert line_chart([Line("a", [1.0], [float("nan")])], CLOCK, CLOCK) is None
    assert histogram([float("inf")], CLOCK, "Runs") is None
