"""The pages in a real Chromium, on a desktop and on a phone. `visit` fails a test on any console message or request."""

from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

import laneflow
from laneflow.planner.plan import StoredPlan
from laneflow.planner.present.report import write_report
from laneflow.planner.present.report.charts import Axis, Line, Mark, histogram, line_chart
from laneflow.planner.present.report.comparison import compare
from laneflow.planner.present.report.comparison_page import Compared
from laneflow.planner.present.report.page import Section, Table, write_page
from laneflow.planner.studies.access import one_way_out
from laneflow.planner.studies.access_page import write_access
from laneflow.planner.studies.sweep.page import write_sweep
from laneflow.planner.studies.tradeoff import Curve, Point
from laneflow.planner.studies.tradeoff_page import write_tradeoff

MARKUP = '</script><img src=x onerror="console.error(1)">{{ 7 * 7 }}<!--'


@pytest.fixture
def show(tmp_path, visit):
    def open_report(stored):
        write_report(stored, tmp_path / "report.html")
        return visit(tmp_path / "report.html")

    return open_report


def traffic(page):
    """A fingerprint of the traffic as it is drawn."""
    return hash(page.evaluate("document.querySelectorAll('#map canvas')[1].toDataURL()"))


def click_the_bridge(page):
    """Its row brings it to the middle of the map, from where it runs east."""
    page.click("#corridors tbody tr")
    page.click("#details .close")
    box = page.locator("#map").bounding_box()
    page.locator("#map").click(position={"x": box["width"] / 2 + 90, "y": box["height"] / 2})


def test_clicking_a_road_shows_its_figures_and_routes(town, show):
    page = show(town())
    click_the_bridge(page)
    assert page.inner_text("#details h3") == "Bagmati Bridge"
    headings, *rows = (row.split("\t") for row in page.locator("#details tr").all_inner_texts())
    # The bridge is one-way westward, and all its traffic is on reversed lanes.
    assert headings[1:] == ["Eastbound, reversed", "Westbound"]
    assert rows[:2] == [["Vehicles", "1,200", "0"], ["Peak rate", "1,400", "0"]]
    assert ["Lanes reversed", "–", "2"] in rows
    assert ["Gained", "1,400", "0"] in rows

    page.click("#details .item:has-text('Ward 2 to School')")
    assert "Hill Road → Bagmati Bridge" in page.inner_text("#details")
    assert "400 an hour" in page.inner_text("#details")
    page.keyboard.press("Escape")
    assert page.is_visible("#legend")


def test_a_tapped_roads_figures_are_on_the_screen_with_the_map(town, show):
    page = show(town())
    page.click("#corridors tbody tr")
    page.click("#details .close")
    page.evaluate("document.getElementById('map').scrollIntoView({block: 'end'})")
    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2 + 90, box["y"] + box["height"] / 2)
    for part in ("#map", "#details h3", "#details tr:has-text('Peak rate')"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_the_scale_is_that_of_the_chosen_ward(town, show):
    page = show(town())
    assert page.inner_text("#scale-note").endswith("carry 1,200 vehicles in all.")
    page.click("#demands tbody tr:has-text('Ward 2')")
    assert page.inner_text("#chosen-scale").endswith("carry 200 vehicles in all.")
    assert page.text_content("#scale-note").endswith("carry 200 vehicles in all.")
    page.fill("#slider", "200")
    assert page.inner_text("#chosen-scale").endswith("carry 400 an hour.")
    page.keyboard.press("Escape")
    assert page.inner_text("#scale-note").endswith("carry 1,400 an hour.")


def test_a_chosen_wards_tally_keeps_those_left_behind(solved, show):
    page = show(solved("cut", closures=[{"road": "hill"}]))
    page.fill("#slider", "1000")
    assert page.inner_text("#tally") == "0 waiting · 0 on the way · 900 arrived · 300 left behind"
    page.click("#demands tbody tr:has-text('Ward 2')")
    assert page.inner_text("#tally") == "0 waiting · 0 on the way · 0 arrived · 300 left behind"
    page.click("#demands tbody tr:has-text('Ward 1')")
    assert page.inner_text("#tally") == "0 waiting · 0 on the way · 900 arrived"


def test_a_chosen_wards_tally_keeps_those_who_are_caught(solved, show):
    # Hill Road takes 1,000 an hour and a minute to drive, so 100 are off it in time.
    page = show(solved("late", closures=[{"road": "hill", "at": "7 min"}]))
    page.click("#demands tbody tr:has-text('Ward 2')")
    page.fill("#slider", "0")
    assert page.inner_text("#tally") == "300 waiting · 0 on the way · 0 arrived · 0 caught"
    page.fill("#slider", "1000")
    counts = [float(part.split()[0]) for part in page.inner_text("#tally").split(" · ")]
    assert counts == pytest.approx([0, 0, 100, 200], abs=2)


def test_the_slider_moves_the_hazard_and_keeps_the_clock(show):
    folder = Path(__file__).parents[4] / "examples/wildfire"
    plan = laneflow.solve(
        laneflow.read_network(folder / "roads.geojson"), laneflow.read_scenario(folder / "scenario.toml")
    )
    page = show(StoredPlan(plan.record, plan.network, plan.scenario, "fire", "ridge"))
    burnt = """() => {
        const canvas = document.querySelectorAll('#map canvas')[1];
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
        copy.drawImage(canvas, 0, 0);
        const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((red, at) => at % 4 === 0 && red > 150 && data[at + 1] < 90 && data[at + 3]).length;
    }"""
    areas = []
    for position in ("0", "500", "1000"):
        page.fill("#slider", position)
        page.evaluate("new Promise(requestAnimationFrame)")
        areas.append(page.evaluate(burnt))
    assert areas[0] < areas[1] < areas[2]
    assert "15:5" in page.inner_text("#clock")


def test_the_slider_shows_where_everyone_is(town, show):
    page = show(town())
    whole = traffic(page)
    page.fill("#slider", "500")
    # After 1,890 s, 525 + 200 have left, and 475 + 190 of them left over 180 s ago.
    assert page.inner_text("#tally") == "475 waiting · 60 on the way · 665 arrived"
    assert page.inner_text("#clock") == "32 min"
    assert traffic(page) != whole
    page.click("#whole")
    assert traffic(page) == whole

    page.fill("#slider", "500")
    page.click("#demands tbody tr:has-text('Ward 2')")
    assert page.inner_text("#tally") == "0 waiting · 10 on the way · 190 arrived"
    page.keyboard.press("Escape")
    page.click("#play")
    page.wait_for_function("document.getElementById('slider').value > 505")
    page.fill("#slider", "1000")
    assert page.inner_text("#tally") == "0 waiting · 0 on the way · 1,200 arrived"


def test_the_slider_follows_the_arrival_curve_step_by_step(sketch, show):
    page = show(sketch)
    assert page.locator("[name=tiles]").count() == 0
    for point in reversed(sketch.record["arrivals"]):
        page.fill("#slider", f"{point['time']:g}")
        assert page.inner_text("#tally").endswith(f" {point['vehicles']:g} arrived")


def test_every_row_and_layer_works_without_times(town, show):
    page = show(town(objective="static"))
    assert not page.is_checked("[name=tiles]")
    page.check("[value=saved]")
    for box in page.locator("#legend [type=checkbox]:checked").element_handles():
        box.uncheck()
    for row in page.locator("tr[data-target]").all():
        row.dispatch_event("click")
        assert page.inner_text("#details h3")
        assert not {"NaN", "undefined", "null"} & set(page.inner_text("#details").split())


def test_names_stay_text(town, show):
    stored = town(name=MARKUP, bridge=MARKUP, ward=MARKUP)
    stored.record["warnings"].append(MARKUP)
    page = show(replace(stored, network=replace(stored.network, credit=MARKUP), network_name=MARKUP))
    click_the_bridge(page)
    for where in ("h1", "#details h3", "#demands td", ".leaflet-control-attribution"):
        assert page.inner_text(where) == MARKUP
    assert page.locator("img").count() == 0


def test_the_map_is_redrawn_for_paper_and_put_back(town, show):
    page = show(town())
    before = traffic(page)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert 690 < page.locator("#map").bounding_box()["width"] < 700
    assert traffic(page) != before
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert traffic(page) == before


def test_a_long_table_folds_and_can_be_searched_to_its_end(tmp_path, visit):
    rows = [[f"row {number}", MARKUP] for number in range(450)]
    write_page(tmp_path / "page.html", kind="", title="", sections=[Section("Rows", table=Table(["A", "B"], rows))])
    page = visit(tmp_path / "page.html")
    page.fill("input", "ROW 449")
    expect(page.locator("tbody td")).to_have_text(rows[-1])
    page.fill("input", "")
    assert page.inner_text(".count") == "10 of 450 rows"
    for _ in range(3):
        page.click("button")
    assert page.locator("tbody tr").count() == 450


def test_a_search_finds_whole_numbers_and_shows_them_under_its_box(tmp_path, visit):
    names = [*(f"ward {number}" for number in range(1, 31)), "ward 1 (north)", "वडा १", "वडा १२", "ward"]
    table = Table(["Demand", "Vehicles"], [[name, "1,250"] for name in names])
    sections = [Section("Before", "words " * 2000), Section("Rows", table=table), Section("After", "words " * 2000)]
    write_page(tmp_path / "page.html", kind="", title="", sections=sections)
    page = visit(tmp_path / "page.html")
    page.click("button")
    for typed, found in {
        "Ward  1": ["ward 1", "ward 1 (north)"],
        "वडा १": ["वडा १"],
        "(nor": ["ward 1 (north)"],
        "25": ["ward 25"],
        "250": [],
    }.items():
        page.evaluate("document.querySelector('input').scrollIntoView({block: 'end'})")
        page.fill("input", typed)
        expect(page.locator("tbody td:first-child")).to_have_text(found)
        for part in ("input", "tbody" if found else ".count"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


LEGIBILITY = """() => {
    const faults = [];
    const shown = (selector, within = document) => [...within.querySelectorAll(selector)].filter(
        (each) => each.textContent && each.getBoundingClientRect().width);
    const screen = document.documentElement.clientWidth;
    for (const each of shown("td, .figures dd, .chart text")) {
        const { left, right } = each.getBoundingClientRect();
        if (left < 0 || right > screen) faults.push(`off the screen: ${each.textContent}`);
    }
    for (const each of shown(".figures .value")) {
        const lines = each.offsetHeight / parseFloat(getComputedStyle(each).lineHeight);
        if (lines > 1.5) faults.push(`wrapped: ${each.textContent}`);
    }
    for (const chart of document.querySelectorAll(".chart")) {
        const texts = shown("text", chart);
        if (!texts.length) faults.push("a chart is not shown");
        texts.forEach((text, at) => {
            const { a, b } = text.getScreenCTM();
            const pixels = parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b);
            if (pixels < 11) faults.push(`small: ${text.textContent}`);
            const box = text.getBoundingClientRect();
            for (const other of texts.slice(at + 1)) {
                const { left, right, top, bottom } = other.getBoundingClientRect();
                if (left < box.right && right > box.left && top < box.bottom && bottom > box.top)
                    faults.push(`${text.textContent} hides ${other.textContent}`);
            }
        });
    }
    return faults;
}"""


def test_every_page_can_be_read_without_scrolling_sideways(town, solved, swept, tmp_path, visit):
    write_report(town(), tmp_path / "plan.html")
    plans = solved("before"), solved("after", closures=[{"name": "Old Bridge"}, {"name": "Hill Road"}])
    Compared(*plans, compare(*plans)).write(tmp_path / "comparison.html")
    write_sweep(swept[0], "sweep", tmp_path / "sweep.html", swept[1])
    clock, mark = Axis("Time", "s"), Mark("1,430,077 by 2 h 41 min", 9660, 1_430_077)
    charts = [
        histogram([8150, 8400, 9100], clock, "Runs"),
        line_chart([Line("a", [0, 9660], [0, 1_430_077])], clock, Axis("Vehicles"), [mark]),
        line_chart([Line("a", [0, 17.5], [9660, 5000])], Axis("Kilometres that may be reversed"), clock),
    ]
    sections = [Section(f"Chart {number}", chart=chart) for number, chart in enumerate(charts)]
    write_page(tmp_path / "charts.html", kind="", title="", sections=sections)
    write_access(one_way_out(plans[0].network), "access", tmp_path / "access.html")
    sound = {"gap": 0.0, "stranded": 300.0, "corridors": ["Old Bridge"], "stopped_by": "gap", "weak": False}
    points = [
        Point(max_km=km, km=km, time=t, time_90=0.9 * t, lower_bound=t, **sound) for km, t in [(0, 9e3), (2, 6e3)]
    ]
    write_tradeoff(Curve(points, [], False), plans[0].network, "trade-off", tmp_path / "tradeoff.html")
    for name in ("plan", "comparison", "sweep", "charts", "access", "tradeoff"):
        page = visit(tmp_path / f"{name}.html")
        assert page.evaluate(LEGIBILITY) == [], name
    assert "Every plan leaves at least 300 vehicles behind" in page.inner_text(".lead")


def test_each_cell_of_a_wide_table_is_under_its_heading_or_beside_it(tmp_path, visit):
    headings = ["Demand", "Vehicles", "Left behind", "Where to", "Busiest route"]
    rows = [[f"ward {number}", "2,075", "–", "north exit", "High Street → " * 9] for number in range(30)]
    write_page(tmp_path / "page.html", kind="", title="", sections=[Section("Rows", table=Table(headings, rows))])
    page = visit(tmp_path / "page.html")
    labels = page.locator("tbody tr:first-child td:visible").evaluate_all(
        "cells => cells.map((cell) => getComputedStyle(cell, '::before').content)"
    )
    is_phone = page.viewport_size["width"] == 390
    assert page.is_visible("thead") != is_phone
    assert labels == (["none", '"Vehicles"', '"Where to"', '"Busiest route"'] if is_phone else ["none"] * 5)
    assert page.locator("tbody tr").first.bounding_box()["height"] < 170
