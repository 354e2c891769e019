"""`laneflow solve`: plan on a network file, with no database."""

import time
from pathlib import Path
from typing import Annotated

import typer

from .common import DEFAULT_GAP, DEFAULT_TIME_LIMIT, AsJson, Gap, PlanFile, TimeLimit, progress_display

_START_AND_EXIT = 0.5
"""Seconds of the time limit that Python itself takes."""


def register(app: typer.Typer) -> None:
    app.command()(solve)


def solve(
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="Its `network` is a file.")],
    out: PlanFile = None,
    baseline: Annotated[bool, typer.Option("--baseline", help="Also solve with no reversal, to compare.")] = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Gap = DEFAULT_GAP,
    as_json: AsJson = False,
) -> None:
    """Plan on a network file, with no database."""
    started = time.monotonic()
    from ..ingest.scenarios.reading import load_scenario
    from ..planner import jobs
    from ..planner.files import check_output
    from ..planner.model.solution import Search
    from ..planner.solving import search_left
    from .inputs import files_named_in, read_network_of
    from .summary import finish

    with progress_display() as progress:
        scenario = load_scenario(scenario_file)
        if out is not None:
            check_output(out, *files_named_in(scenario_file))
        network = read_network_of(scenario_file, scenario, progress)
        search = search_left(Search(time_limit, gap, progress), started, kept_back=_START_AND_EXIT)
        plan = jobs.solve(network, scenario, search, baseline=baseline)
        if out is not None:
            plan.write_json(out)
    closing = f"Wrote {out}." if out else "The plan was not kept. Add --out plan.json for its routes and departures."
    finish(plan, as_json=as_json, closing=[closing])
