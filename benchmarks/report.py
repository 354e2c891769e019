"""Time the report of a whole city beside GeoPandas' `explore`, and print the figures as Markdown.

    python benchmarks/report.py

It imports the map into a database of its own, and plans seeded random origins out to the map's outermost main roads.
Laneflow's seconds to write are those of the whole `laneflow report` command, with the server warm. The peer's are
only those of `explore` and `save`, from a GeoDataFrame of the roads in memory; its page has no routes and no times.
The peer's page would fetch Leaflet, so it is handed the copy that Laneflow inlines, and nothing else.

It needs chromium on PATH, and the `test` and `benchmark` extras.
"""

from __future__ import annotations

import argparse
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from folders import SHARED
from playwright.sync_api import Browser, Page, Route, sync_playwright

import laneflow

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
EXITS = 24


def scenario_for(network: laneflow.Network, origins: int) -> laneflow.Scenario:
    junctions, roads, random = network.junctions, network.roads, np.random.default_rng(0)
    main = np.unique(roads.head[np.isin(roads.highway, ["trunk", "primary", "secondary"])])
    offset = (junctions.lon[main] - junctions.lon.mean()) + 1j * (junctions.lat[main] - junctions.lat.mean())
    sector = np.floor(np.angle(offset) / (2 * np.pi) * EXITS)
    exits = [main[np.where(sector == each, abs(offset), -1).argmax()] for each in np.unique(sector)]
    starts = random.choice(junctions.id, origins, replace=False)
    return laneflow.Scenario(
        demand=[{"from": start, "vehicles": int(random.integers(10, 60))} for start in starts],
        destinations=[{"name": f"Exit {number}", "node": junctions.id[at]} for number, at in enumerate(exits, 1)],
    )


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def command(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "laneflow", *arguments], check=True, capture_output=True)


def local_leaflet(route: Route) -> None:
    name = route.request.url.rpartition("/")[2]
    if name in ("leaflet.js", "leaflet.css"):
        route.fulfill(path=str(resources.files("xstatic.pkg.leaflet") / "data" / name))
    else:
        route.abort()


def open_page(page: Page, path: Path) -> None:
    """Until the map has been drawn and the page answers again."""
    page.goto(path.as_uri())
    page.wait_for_selector("[aria-busy=true]", state="detached")
    page.wait_for_selector(".leaflet-container canvas", state="attached")
    page.evaluate(PAINTED)


def in_browser(browser: Browser, path: Path) -> tuple[float, float | None]:
    """The seconds to open the page, and for one move of its slider."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.route(lambda url: not url.startswith("file:"), local_leaflet)
        page = context.new_page()
        page.set_default_timeout(300_000)
        opening = seconds(lambda: open_page(page, path))
        if not page.locator("#slider").count():
            return opening, None
        return opening, seconds(lambda: (page.fill("#slider", "300"), page.evaluate(PAINTED)))


def measure(plan: laneflow.Plan, folder: Path, chromium: str, repeats: int) -> None:
    roads = plan.to_geodataframe()[["name", "lanes", "vehicles", "reversed_lanes", "saved_capacity", "geometry"]]
    writers: dict[str, Callable[[Path], Any]] = {
        "`laneflow report`": lambda path: command("report", "plan", "--out", path),
        "GeoPandas `explore`": lambda path: roads.explore("vehicles", tiles=None, prefer_canvas=True).save(path),
    }
    print(f"{len(roads):,} roads and {len(plan.record['routes']):,} routes; the median of {repeats} runs.\n")
    print("| Page | Written in (s) | Size (MB) | Usable after (s) | A move of the slider (s) |\n|---|---|---|---|---|")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        # A reader's browser is already running, so its own start is not the page's.
        browser.new_page().set_content("<p>Ready")
        for name, write in writers.items():
            path = folder / "page.html"
            writing = statistics.median(seconds(lambda: write(path)) for _ in range(repeats))  # noqa: B023
            openings, moves = zip(*(in_browser(browser, path) for _ in range(repeats)), strict=True)
            move = "has none" if None in moves else f"{statistics.median(moves):.2f}"
            size = path.stat().st_size / 1e6
            print(f"| {name} | {writing:.1f} | {size:.1f} | {statistics.median(openings):.1f} | {move} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--map", type=Path, default=SHARED / "data" / "kathmandu" / "valley-rebuilt.osm.pbf")
    parser.add_argument("--origins", type=int, default=10_000, help="default: %(default)s")
    parser.add_argument("--time-limit", type=float, default=30, help="for the plan (default: %(default)s)")
    parser.add_argument("--repeats", type=int, default=3, help="default: %(default)s")
    arguments = parser.parse_args()
    if not arguments.map.is_file():
        return print(f"Skipped: there is no {arguments.map}. Set LANEFLOW_SHARED.", file=sys.stderr)
    if (chromium := shutil.which("chromium")) is None:
        return print("Skipped: there is no chromium on PATH.", file=sys.stderr)

    # The database is another process, which only the `finally` below stops.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("NEO4J_URI", None)
        os.environ["LANEFLOW_HOME"] = str(Path(folder, "home"))
        network = laneflow.read_network(arguments.map)
        try:
            with laneflow.connect() as store:
                store.save_network("city", network)
                plan = store.plan(scenario_for(network, arguments.origins), time_limit=arguments.time_limit)
            return measure(plan, Path(folder), chromium, arguments.repeats)
        finally:
            command("db", "stop")


if __name__ == "__main__":
    main()
