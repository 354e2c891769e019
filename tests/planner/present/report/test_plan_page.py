from dataclasses import replace

import pytest

from laneflow.planner.errors import InputError
from laneflow.planner.present.report import write_report


@pytest.fixture
def report(tmp_path, read):
    def write(stored):
        write_report(stored, tmp_path / "report.html")
        return read(tmp_path / "report.html")

    return write


def test_the_answer_comes_first(town, report):
    stored = town()
    stored.record.update(time_without_reversal=7560.0, time_90_without_reversal=6000.0)
    text = report(stored).text
    answer = text[: text.index("Traffic")]
    assert "1,200 vehicles (3,600 people) can be out in 1 h 3 min. Reversing lanes saves 1 h 3 min, or 50%" in answer
    assert "100% out 1 h 3 min 2 h 6 min without reversal" in answer
    assert "90% out 56 min 1 h 40 min without reversal" in answer
    assert "Proved gap 5% no plan can beat 1 h" in answer


def test_tables_say_what_to_do(town, report):
    page = report(town())
    assert page.rows("corridors") == [
        {
            "No.": "1",
            "Corridor": "Bagmati Bridge",
            "Evacuees enter at": "M",
            "and leave at": "E",
            "Heading": "east",
            "Length": "2.0 km",
            "Lanes": "reverse this one-way road (all 2 lanes)",
        }
    ]
    assert [list(row.values()) for row in page.rows("orders")] == [
        ["Ward 1", "W", "0 to 1 h", "1,000", "1,000", "कान्ति पथ → Bagmati Bridge", "School"],
        ["Ward 2", "N", "0 to 30 min", "400", "200", "Hill Road → Bagmati Bridge", "School"],
    ]
    assert [(row["People"], row["Out by"]) for row in page.rows("demands")] == [
        ("3,000", "1 h 3 min"),
        ("600", "33 min"),
    ]
    assert page.rows("shelters")[0]["Filled"] == "50%"
    assert page.rows("bottlenecks")[0]["Held behind it"] == "Ward 1"


def test_assumptions_give_the_share_of_guesses_and_the_credit(town, report):
    text = report(town(closures=[{"road": "mn", "factor": 0.5}])).text
    # 1,000 of 1,000 + 200 + 2 × 1,200 vehicle-kilometres.
    assert "28% of the distance travelled is on roads whose capacity is a guess" in text
    assert "A reversed lane carries 70%" in text
    assert "Cut to 50%: road mn." in text
    assert "The model has no queues" in text
    assert "© OpenStreetMap contributors" in text


def test_those_left_behind_are_in_the_answer(town, report):
    page = report(town(objective="maximum", horizon=1980))
    assert "700 vehicles (2,100 people) can reach their destinations within 33 min." in page.text
    assert "Left behind: 500 vehicles (1,500 people)" in page.text
    assert page.rows("demands")[0]["Left behind"] == "500"
    assert "700 (58%)" in page.text
    assert "100%" not in page.text


def test_a_static_plan_has_rates_and_no_times(town, report):
    page = report(town(objective="static"))
    assert "400 vehicles an hour can reach their destinations." in page.text
    assert "arrivals" not in page.tables
    assert not any(attributes.get("id") == "slider" for _, attributes in page.tags)
    assert "Leave" not in page.rows("orders")[0]


def test_a_walking_plan_counts_only_people(town, report):
    text = report(town(counts="people")).text
    assert "1,200 people can be out in 1 h 3 min." in text
    assert "vehicle" not in text.lower()


def test_steps_are_not_called_seconds(sketch, report):
    page = report(sketch)
    assert "6 vehicles can be out in 5 steps." in page.text
    assert page.rows("orders")[0]["By"] == "s → a → t"
    assert page.rows("orders")[0]["Leave"] == "steps 0 to 2"


def test_orders_tell_of_waiting_on_the_way(sketch, report):
    sketch.record["routes"][0]["waits"] = [0, 2]
    assert report(sketch).rows("orders")[0]["Waiting on the way"] == "2 steps at a"


def test_a_stale_plan_says_so(town, report):
    assert "The network has changed" in report(replace(town(), stale=True)).text
    assert "The network has changed" not in report(town()).text


def test_the_same_plan_gives_the_same_file(sketch, tmp_path):
    for name in "ab":
        write_report(sketch, tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.parametrize(
    "address", ["tiles/{z}/{x}/{y}", "http://localhost/{z}/{x}", "http://localhost/{z}/{x}/{y}/{key}"]
)
def test_an_address_that_is_not_of_tiles_is_refused(town, tmp_path, address):
    with pytest.raises(InputError, match="not the address of a set of tiles"):
        write_report(town(), tmp_path / "report.html", tiles=address)


def test_a_missing_folder_is_named(town, tmp_path):
    with pytest.raises(InputError, match="no folder"):
        write_report(town(), tmp_path / "absent" / "report.html")
