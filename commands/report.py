"""`laneflow report`: a stored plan as one page."""

from pathlib import Path
from typing import Annotated

import typer

from .common import AsJson, PageFile, file_name, print_json, progress_display, say


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A stored plan's name.")],
    out: PageFile = None,
    tiles: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The optional street tiles, with {z}, {x} and {y}. By default, OSM's."),
    ] = None,
    sheets: Annotated[bool, typer.Option("--sheets", help="Instead, a page to print for each zone and post.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a plan's map, charts and orders as one page.

    It works offline, and is by default PLAN.html, or PLAN-sheets.html.
    """
    from ..cypher.store import open_store
    from ..planner.files import check_output
    from ..planner.present.report import write_report
    from ..planner.present.report.sheets import write_sheets

    out = out or Path(file_name(plan, "-sheets.html" if sheets else ".html"))
    check_output(out)
    with progress_display() as progress:
        with open_store(progress) as store:
            stored = store.load_plan(plan)
            driven = list(store.simulations(stored).values())
        progress(f"Writing {out}")
        if sheets:
            write_sheets(stored, out)
        else:
            write_report(stored, out, tiles=tiles, driven=driven)
    if as_json:
        print_json({"plan": plan, "out": str(out), "stale": stored.stale})
    else:
        say(f"Wrote {out}")
