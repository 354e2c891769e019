"""`laneflow solve`: plan on a network file, with no database."""

import time
from pathlib import Path
from typing import Annotated

import typer

from .common import DEFAULT_GAP, DEFAULT_TIME_LIMIT, AsJson, Gap, PlanFile, ReportFile, TimeLimit, progress_display

_START_AND_EXIT = 0.5
"""Seconds of the time limit that Python itself takes."""


def register(app: typer.Typer) -> None:
    app.command()(solve)


def solve(
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="Its `network` is a file.")],
    out: PlanFile = None,
    report: ReportFile = None,
    baseline: Annotated[bool, typer.Option("--baseline", help="Also solve with no reversal, to compare.")] = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Gap = DEFAULT_GAP,
    as_json: AsJson = False,
) -> None:
    """Plan on a network file, with no database."""
    started = time.monotonic()
    from ..ingest.scenarios.reading import load_scenario
    from ..planner import jobs
    from ..planner.model.solution import Search
    from ..planner.solving import search_left
    from .inputs import read_network_of
    from .outputs import PlanFiles
    from .summary import finish

    with progress_display() as progress:
        scenario = load_scenario(scenario_file)
        files = PlanFiles(scenario_file, out, report)
        network = read_network_of(scenario_file, scenario, progress)
        search = search_left(Search(time_limit, gap, progress), started, kept_back=_START_AND_EXIT)
        plan = jobs.solve(network, scenario, search, baseline=baseline)
        files.write(plan, None, progress)
    advice = (
        "The plan was not kept. Add --out plan.json for its routes and departures, or --report plan.html to see it."
    )
    finish(plan, as_json=as_json, closing=files.written or [advice])
