"""Plans small enough to work out by hand, and a browser to open their pages in."""

import json
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import laneflow
from laneflow.ingest.scenarios.sweep import design_sweep
from laneflow.planner.describe import assemble
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.scenario import Scenario
from laneflow.planner.model.solution import Route, Search, Solution, Wave
from laneflow.planner.places import build_problem
from laneflow.planner.plan import StoredPlan
from laneflow.planner.studies.sweep.result import Result
from laneflow.planner.studies.sweep.running import run_sweep
from laneflow.planner.studies.sweep.whereabouts import whereabouts
from laneflow.planner.verify import faults

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 900}},
    "phone": {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True},
}


@pytest.fixture
def town():
    """Two wards meet at M, and go on to the school at E against a one-way bridge.

    Ward 1 sends 1,000 vehicles from W, and ward 2 sends 200 from N at 400 an hour. Each trip takes 3 minutes.
    """

    def make(*, name="first", bridge="Bagmati Bridge", ward="Ward 1", rate=1000.0, counts="vehicles", **keys):
        junctions = Junctions.of(list("WMEN"), lon=[85.30, 85.31, 85.33, 85.31], lat=[27.70, 27.70, 27.70, 27.71])
        roads = Roads.of(
            [0, 1, 2, 3, 1],
            [1, 0, 1, 1, 3],
            [1000, 1000, 2000, 1000, 1000],
            [60, 60, 120, 60, 60],
            id=["wm", "mw", "em", "nm", "mn"],
            lanes=[1, 1, 2, 1, 1],
            length=[1000, 1000, 2000, 1000, 1000],
            name=["कान्ति पथ", "कान्ति पथ", bridge, "Hill Road", "Hill Road"],
            lanes_source=["assumed", "assumed", "tagged", "tagged", "tagged"],
        )
        network = Network(junctions, roads, counts=counts, credit="© OpenStreetMap contributors")
        demand = [{"name": ward, "from": "W", "vehicles": 1000}, {"name": "Ward 2", "from": "N", "vehicles": 200}]
        keys.setdefault("people_per_vehicle", 3 if counts == "vehicles" else None)
        scenario = Scenario(demand=demand, destinations=[{"name": "School", "node": "E", "capacity": 2400}], **keys)
        end = min(3600 * 1000 / rate, keys.get("horizon", np.inf) - 180)
        waves = {0: Wave(0, end, rate), 3: Wave(0, 1800, 400)}
        return _stored(name, network, scenario, {0: [0, 7], 3: [3, 7]}, waves, given=[0, 0, 2000, 0, 0], bound=3600)

    return make


@pytest.fixture
def solved():
    """Ward 1 leaves by High Street and then the Old Bridge or, far more slowly, the Ring Road.

    Ward 2 has only Hill Road. `edit` gives new values of columns, by road id, and `without` deletes roads.
    """

    def make(name, *, edit=(), without=(), **keys):
        ids = ["1", "2", "3", "4", "5"]
        junctions = Junctions.of(ids, lon=[85.30, 85.31, 85.32, 85.31, 85.30], lat=[27.7, 27.7, 27.7, 27.69, 27.71])
        table = [
            dict(zip(("id", "tail", "head", "capacity", "transit_time", "name"), row, strict=True), closed=False)
            for row in [
                ("high", 0, 1, 4000, 60, "High Street"),
                ("bridge", 1, 2, 2000, 60, "Old Bridge"),
                ("back", 2, 1, 2000, 60, "Old Bridge"),
                ("ring1", 1, 3, 500, 600, "Ring Road"),
                ("ring2", 3, 2, 500, 600, "Ring Road"),
                ("hill", 4, 0, 1000, 60, "Hill Road"),
            ]
            if row[0] not in without
        ]
        table = [row | dict(edit).get(row["id"], {}) for row in table]
        network = Network(junctions, Roads.of(**{key: [row[key] for row in table] for key in table[0]}, length=1000.0))
        demand = [{"name": "Ward 1", "from": "1", "vehicles": 900}, {"name": "Ward 2", "from": "5", "vehicles": 300}]
        keys = {"people_per_vehicle": 3, "reversal": {"mode": "none"}} | keys
        plan = laneflow.solve(network, Scenario(demand=demand, destinations=[{"node": "3"}], **keys))
        return StoredPlan(plan.record, plan.network, plan.scenario.to_json(), name, "town")

    return make


@pytest.fixture
def swept(solved):
    """The same town without each of its three busiest roads in turn: the result, and where its roads lie."""
    plan = solved("intact")
    design = design_sweep(plan.scenario, close={"roads": 3})
    result = Result.of(run_sweep(plan.network, design, Search(), workers=1))
    return result, json.loads(json.dumps(whereabouts(plan.network, result.summary)))


@pytest.fixture
def sketch():
    """A network in steps with no coordinates: 6 go from s to t by way of a, 2 a step, in 1 + 2 steps."""
    roads = Roads.of([0, 1, 0, 3, 0], [1, 2, 3, 2, 1], [2, 2, 1, 1, 1], [1, 2, 5, 5, 9])
    network = Network(Junctions.of(list("satb")), roads, time_unit="step")
    scenario = Scenario(demand=[{"from": "s", "to": "t", "vehicles": 6}], time_model="discrete", method="exact")
    return _stored("example", network, scenario, {0: [0, 1]}, {0: Wave(0, 3, 2)}, given=[0] * 5, bound=5)


def _stored(name, network, scenario, arcs, waves, given, bound):
    """`arcs` and `waves` are by the origin's junction."""
    problem = build_problem(network, scenario)
    routes = [
        Route(origin, np.array(arcs[junction]), 0, (waves[junction],))
        for origin, junction in enumerate(problem.origins.junction.tolist())
    ]
    if problem.objective == "static":
        routes = [replace(route, waves=(), rate=min(route.waves[0].rate, 200)) for route in routes]
    bounds = {"lower_bound": bound} if problem.objective == "quickest" else {}
    record = assemble(problem, Solution(tuple(routes), np.array(given, dtype=float), **bounds), 0.1)
    assert faults(problem, record) == []
    return StoredPlan(record, network, scenario.to_json(), name, "town")


class Reading(HTMLParser):
    """A page's text, its tags, and the cells of each section's table."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.pieces, self.tables, self.section = [], [], {}, None
        self.inside = None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.inside = tag
        if tag == "section":
            self.section = self.tables.setdefault(dict(attributes)["id"], [])
        elif tag == "tr":
            self.section.append([])
        elif tag in ("td", "th"):
            self.section[-1].append("")

    def handle_endtag(self, tag):
        self.inside = None

    def handle_data(self, data):
        if self.inside in ("td", "th"):
            self.section[-1][-1] += data
        if self.inside not in ("script", "style"):
            self.pieces.append(data)

    def rows(self, section):
        headings, *rows = self.tables[section]
        return [dict(zip(headings, row, strict=True)) for row in rows]


@pytest.fixture
def read():
    return Reading


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        yield launched
        launched.close()


@pytest.fixture(scope="module", params=SCREENS)
def tab(browser, request):
    page = browser.new_page(**SCREENS[request.param], offline=True)
    yield page
    page.close()


@pytest.fixture
def visit(tab):
    """Open a file, offline. The test fails if the page logs anything, throws, or asks for anything else."""
    trouble, opened = [], []
    listeners = {
        "console": lambda message: trouble.append(message.text),
        "pageerror": lambda error: trouble.append(str(error)),
        "request": lambda request: request.url in opened or trouble.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_page(path):
        opened.append(path.as_uri())
        tab.goto(opened[-1])
        tab.wait_for_selector("[aria-busy=true]", state="detached")
        return tab

    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []
