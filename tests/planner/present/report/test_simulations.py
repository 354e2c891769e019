"""A plan's page and a comparison, once the plan has been driven."""

import pytest
from playwright.sync_api import expect

from laneflow.planner.present.driven import as_driven
from laneflow.planner.present.report import write_report
from laneflow.planner.present.report.comparison import compare
from laneflow.planner.present.report.comparison_page import Compared
from laneflow.planner.present.report.simulations import outcomes
from laneflow.planner.progress import silent
from laneflow.planner.simulate.settings import Settings
from laneflow.planner.studies.driving import simulate
from laneflow.planner.units import duration
from laneflow.planner.wording import Words


@pytest.fixture
def driven(sumo, solved):
    plan = solved("town")
    return plan, lambda drivers, **more: simulate(plan, Settings(drivers, **more), silent)


def test_the_page_leads_with_the_driven_time_and_plays_the_queues(driven, tmp_path, visit):
    plan, drive = driven
    unguided, ordered = drive("unguided"), drive("ordered")
    write_report(plan, tmp_path / "report.html", driven=[unguided, ordered])
    page = visit(tmp_path / "report.html")
    lead = page.inner_text(".lead")
    assert lead.startswith(f"Driven in SUMO, as ordered: 90% are out in {duration(ordered['time_90'])}")
    assert f"With no plan: 90% are out in {duration(unguided['time_90'])}" in lead
    assert f"planned {duration(plan.time)}" in page.inner_text(".figures")
    legend = page.locator("#arrivals figcaption span").all_inner_texts()
    assert legend == ["As planned", "SUMO: as ordered", "SUMO: with no plan"]

    page.click("#longest-queues tbody tr:has-text('With no plan')")
    assert page.inner_text("#details h3") == unguided["queues"][0]["name"]
    page.keyboard.press("Escape")
    expect(page.locator("[name=view][value=queues]")).to_be_checked()
    assert page.input_value("[name=simulation]") == "1"
    queueing = int(page.inner_text("#tally").split(" in queues")[0].split()[-1].replace(",", ""))
    assert queueing >= unguided["queues"][0]["vehicles"] - 2
    drawing = "document.querySelectorAll('#map canvas')[1].toDataURL()"
    at_the_peak = page.evaluate(drawing)
    page.fill("#slider", "1000")
    assert "1,200 arrived" in page.inner_text("#tally")
    assert page.evaluate(drawing) != at_the_peak


def test_several_seeds_give_each_figure_s_range_in_rows_of_their_own(driven):
    plan, drive = driven
    one = drive("ordered")
    runs = [one["runs"][0] | {"time_90": time, "teleports": count} for time, count in ((None, 2), (600, 7), (None, 0))]
    table = outcomes([one | {"runs": runs}], Words.of(plan.record, "vehicles")).table
    shown = [dict(zip(table.headings, row, strict=True)) for row in table.rows]
    assert [(row["Drivers"], row["90% out"], row["Teleports"]) for row in shown[1:]] == [
        ("lowest of 3 seeds", "10 min", "0"),
        ("highest of 3 seeds", "never", "7"),
    ]


def test_a_comparison_takes_simulations_and_does_not_hide_the_stuck(driven):
    plan, drive = driven
    cut_short = drive("unguided", until=900)
    a, b = as_driven(plan, drive("ordered")), as_driven(plan, cut_short)
    comparison = compare(a, b)
    assert (comparison["a"], comparison["b"]) == ("town:ordered", "town:unguided")
    assert comparison["figures"]["stuck"] == {"a": 0, "b": cut_short["stuck"], "change": cut_short["stuck"]}
    assert comparison["figures"]["time"]["b"] is None
    lead = Compared(a, b, comparison).lead()
    assert lead.startswith(f"“town:unguided” leaves {cut_short['stuck']} vehicles")
    assert "same time" not in lead
    assert compare(plan, a)["figures"]["time"]["change"] > 0
