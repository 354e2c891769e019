import json

import pytest

from laneflow.planner.errors import InputError
from laneflow.planner.present.report import write_report
from laneflow.planner.present.report.comparison import compare
from laneflow.planner.present.report.comparison_page import Compared


def outcomes(comparison):
    return [(row["name"], row["outcome"]) for row in comparison["demands"]]


def test_a_slower_ward_loses_and_the_reverse_gains(town):
    quick, slow = town(), town(name="slow", rate=500)
    comparison = compare(quick, slow)
    assert comparison["figures"]["time"] == {"a": 3780, "b": 7380, "change": 3600}
    assert outcomes(comparison) == [("Ward 1", "loses"), ("Ward 2", "same")]
    assert outcomes(compare(slow, quick))[0] == ("Ward 1", "gains")
    assert json.loads(json.dumps(comparison, allow_nan=False)) == comparison


def test_a_solvers_rounding_is_no_change(town):
    first, other = town(), town(name="other", rate=999.99)
    other.record["delivered"] -= 0.01
    assert (
        "“other” finishes at the same time. Of 2 demands, 0 gain and 0 lose"
        in Compared(first, other, compare(first, other)).lead()
    )


def test_finishing_sooner_by_leaving_people_behind_is_a_loss(town):
    comparison = compare(town(), town(name="flood", objective="maximum", horizon=1980))
    assert comparison["demands"][0]["time"]["change"] == -1800
    assert outcomes(comparison)[0] == ("Ward 1", "loses")
    assert comparison["settings"] == {"objective": {"a": None, "b": "maximum"}, "horizon": {"a": None, "b": 1980}}
    assert "different questions" in comparison["warnings"][0]


def test_demands_and_corridors_of_one_plan_alone_are_told(town):
    first, other = town(), town(name="other", ward="Ward 9")
    other.record.update(reversals=[], corridors=[])
    comparison = compare(first, other)
    assert outcomes(comparison) == [("Ward 1", "only_a"), ("Ward 9", "only_b"), ("Ward 2", "same")]
    assert [(row["plan"], row["shared"]) for row in comparison["corridors"]] == [("a", 0)]


def test_driving_and_walking_are_compared_in_people(town):
    delivered = compare(town(), town(name="on foot", counts="people"))["figures"]["delivered"]
    assert (delivered["a"], delivered["b"]) == pytest.approx((3600, 1200))


def test_steps_and_seconds_are_refused(town, sketch):
    with pytest.raises(InputError, match="one is timed in seconds, and one in steps"):
        compare(town(), sketch)


def test_the_page(town, tmp_path, read):
    plans = town(), town(name="<slow>", rate=500, closures=[{"road": "mn"}])
    Compared(*plans, compare(*plans)).write(tmp_path / "page.html")
    page = read(tmp_path / "page.html")
    assert "Compared with “first”, “<slow>” finishes 1 h (95%) later. Of 2 demands, 0 gain and 1 loses." in page.text
    assert page.tables["figures"][1] == ["Last arrival", "1 h 3 min", "2 h 3 min", "+1 h"]
    assert page.tables["settings-that-differ"][1] == ["closures", "none", "mn"]
    assert [row["In"] for row in page.rows("corridors")] == ["both"]


def page_of(a, b, tmp_path, read):
    Compared(a, b, compare(a, b)).write(tmp_path / "page.html")
    return read(tmp_path / "page.html")


@pytest.mark.parametrize(
    "how",
    [{"edit": {"bridge": {"closed": True}, "back": {"closed": True}}}, {"closures": [{"name": "Old Bridge"}]}],
    ids=["in the network", "in the scenario"],
)
def test_a_closed_road_is_named_and_mapped(solved, tmp_path, read, how):
    before = solved("before")
    page = page_of(before, solved("after", **how), tmp_path, read)
    assert "“after” has 1 road closed: Old Bridge." in page.text
    (row,) = page.rows("roads-that-differ")
    assert (row["From"], row["To"]) == ("High Street / Old Bridge", "Old Bridge / Ring Road")
    assert (row["Under B"], row["Vehicles, B"], row["Ids"]) == ("closed", "0", "bridge back")
    assert float(row["Vehicles, A"].replace(",", "")) == round(before.roads.set_index("road").vehicles["bridge"])
    assert any(attributes.get("class") == "locator" for _, attributes in page.tags)


@pytest.mark.parametrize(
    ("how", "forwards", "backwards"),
    [
        ({"edit": {"high": {"capacity": 900}}}, "capacity 900 an hour, from 4,000", "capacity 4,000 an hour, from 900"),
        ({"edit": {"high": {"transit_time": 90}}}, "takes 1 min 30 s, from 1 min", "takes 1 min, from 1 min 30 s"),
        ({"edit": {"back": {"closed": True}}}, "closed (this direction)", "open (this direction)"),
        ({"without": ["ring1"]}, "not on its map", "only on its map"),
        ({"closures": [{"road": "hill", "at": "1 h"}]}, "closes at 1 h", "stays open (under A, closes at 1 h)"),
    ],
)
def test_each_kind_of_change_to_a_road_is_told_both_ways(solved, tmp_path, read, how, forwards, backwards):
    plans = solved("before"), solved("after", **how)
    for order, told in ((plans, forwards), (plans[::-1], backwards)):
        assert [row["Under B"] for row in page_of(*order, tmp_path, read).rows("roads-that-differ")] == [told]
    assert json.loads(json.dumps(compare(*plans), allow_nan=False)) == compare(*plans)


def test_the_weather_changes_no_road_and_unlike_networks_are_not_matched(solved, town):
    assert compare(solved("dry"), solved("wet", capacity_factor=0.8))["roads"] == []
    unlike = compare(solved("here"), town())
    assert (unlike["roads"], "too unlike" in unlike["warnings"][-1]) == ([], True)


def test_those_left_behind_come_before_the_time_that_it_saves(solved, tmp_path, read):
    whole, cut = solved("whole"), solved("cut", closures=[{"road": "hill"}])
    for plans in ((whole, cut), (cut, whole)):
        lead = Compared(*plans, compare(*plans)).lead()
        assert lead.startswith("“cut” leaves 300 vehicles (900 people) behind, and “whole” leaves nobody.")
    page = page_of(whole, cut, tmp_path, read)
    assert "sooner" in page.text
    assert "Left behind: cut 300 vehicles (900 people)" in page.text
    assert Compared(cut, cut, compare(cut, cut)).lead().startswith("Both plans leave 300 vehicles (900 people) behind.")


def test_an_earliest_arrival_plan_is_shown_and_compared_by_its_time(solved, tmp_path):
    quickest, earliest = solved("first"), solved("second", objective="earliest", demand_scale=2)
    write_report(earliest, tmp_path / "report.html")
    assert "can be out in" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "later" in Compared(quickest, earliest, compare(quickest, earliest)).lead()
