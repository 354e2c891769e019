"""The report in a real Chromium. `visit` also fails each test on any console message or request."""

from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect

import laneflow
from laneflow.planner.plan import StoredPlan
from laneflow.planner.present.report import write_report
from laneflow.planner.present.report.page import Section, Table, write_page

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
    rows = dict(row.split("\t") for row in page.locator("#details tr").all_inner_texts())
    assert (rows["Against its direction"], rows["Lanes reversed"], rows["Saved capacity"]) == ("1,200", "2", "0")

    page.click("#details .item:has-text('Ward 2 to School')")
    assert "Hill Road → Bagmati Bridge" in page.inner_text("#details")
    assert "400 an hour" in page.inner_text("#details")
    page.keyboard.press("Escape")
    assert page.is_visible("#legend")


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
    assert page.locator("#map").bounding_box()["width"] < 700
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
