"""What is handed out: sheets, whole orders, places by their cross streets, and lanes stretch by stretch."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import laneflow
from laneflow.planner.describe.landmarks import Landmarks
from laneflow.planner.describe.lanes import corridor_lanes
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.plan import StoredPlan
from laneflow.planner.present.orders import whole_orders
from laneflow.planner.present.report import write_report
from laneflow.planner.present.report.sheets import write_sheets
from laneflow.planner.wording import Words

MARKUP = '</text><img src=x onerror="console.error(1)">'


@pytest.fixture(scope="module")
def signposted():
    folder = Path(__file__).parents[4] / "examples/wildfire"
    network = laneflow.read_network(folder / "roads.geojson")
    names = np.where(network.roads.name == "Ridge Road", MARKUP, network.roads.name)
    network = replace(network, roads=replace(network.roads, name=names))
    plan = laneflow.solve(network, laneflow.read_scenario(folder / "scenario.toml").varied({"max_splits": 2}))
    return StoredPlan(plan.record, plan.network, plan.scenario, "fire", "ridge")


def pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))


def test_each_sheet_is_one_page_and_can_be_printed_alone(signposted, visit, tmp_path):
    write_sheets(signposted, tmp_path / "sheets.html")
    page = visit(tmp_path / "sheets.html")
    assert pages(page) == page.locator("article").count() == 3 + len(signposted.posts)
    assert MARKUP in page.inner_text("body")
    page.select_option("select", label="Zone: East")
    assert pages(page) == 1
    assert page.locator("article:visible h1").all_inner_texts() == ["East"]
    assert "At 14:30: go as soon as you are ready." in page.inner_text("article:visible")


def test_the_map_shows_a_post_and_a_sector(signposted, visit, tmp_path):
    write_report(signposted, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    page.click("#posts tbody tr")
    assert page.inner_text("#details h3") == signposted.posts.name[0]
    page.click("#sectors tbody tr")
    assert page.inner_text("#details h3") == signposted.sectors.name[0]
    assert page.locator("#orders tbody tr").count() == 3


def test_a_free_plan_has_a_sheet_for_each_zone(town, sketch, visit, tmp_path):
    for plan, title in ((town(), "Ward 2"), (sketch, sketch.demands.name[0])):
        write_sheets(plan, tmp_path / f"{plan.name}.html")
        assert visit(tmp_path / f"{plan.name}.html").locator("h1").all_inner_texts()[-1] == title


def test_no_order_is_for_a_fraction_of_a_vehicle():
    rows = [("a", "1", 9.3), ("a", "1", 0.4), ("a", "2", 0.3), ("a", "2", 0.9), ("a", "3", 0.9), ("b", "4", 0.2)]
    orders = [{"demand": d, "origin": o, "vehicles": v, "start": 0, "end": 1800} for d, o, v in rows]
    shown = [(each["origin"], each["vehicles"], each["rate"]) for each in whole_orders(orders, Words("s", "vehicles"))]
    assert shown == [("1", 11, 22), ("2", 1, 2), ("4", 1, 2)]
    assert whole_orders(orders, Words("step", "vehicles")) == orders


@pytest.fixture
def street():
    """High Street runs east through junctions 1 to 4, past Mill Lane at 2. An unnamed road goes on to 6."""
    junctions = Junctions.of(list("123456"), lon=np.array([0, 1, 2, 3, 1, 4]) * 0.0018, lat=[0, 0, 0, 0, 0.001, 0])
    ends = np.array([(0, 1), (1, 2), (2, 3), (1, 4), (3, 5)])
    names, lanes = np.repeat(["High Street"] * 3 + ["Mill Lane", ""], 2), np.repeat([3, 3, 0.5, 1, 1], 2)
    roads = Roads.of(ends.ravel(), ends[:, ::-1].ravel(), 900 * lanes, 20, name=names, lanes=lanes, length=200.0)
    return Landmarks(Network(junctions, roads))


def test_places_are_named_by_their_cross_streets(street):
    assert [street.name(each) for each in "236"] == [
        "High Street / Mill Lane",
        "High Street, 200 m east of Mill Lane",
        "600 m east of High Street / Mill Lane",
    ]


def test_a_corridor_gives_its_lanes_stretch_by_stretch(street):
    reversals = [{"road": road, "lanes": lanes} for road, lanes in (("2", 2), ("4", 2), ("6", 0.5))]
    assert corridor_lanes({"reversals": reversals, "corridors": [{"roads": ["2", "4", "6"]}]}, street) == [
        [
            "400 m, to High Street, 200 m east of Mill Lane: reverse 2 of the 3 oncoming lanes",
            "200 m, to High Street, 400 m east of Mill Lane: make it one-way",
        ]
    ]
