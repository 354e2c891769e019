"""`laneflow demo`: the whole job on a bundled map."""

from pathlib import Path
from typing import Annotated

import typer

from ..planner import interrupts
from ..planner.errors import InputError
from .common import AsJson, PageFile, progress_display, say

NAME = "demo"
"""Of both the network and the plan."""
_TIME_LIMIT = 600.0
"""The search takes a moment, but a first run also compiles the engine, which a slow machine must have time for."""


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: PageFile = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace a network or plan of your own that is called demo.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Plan a schematic Kathmandu, store it and write its report.

    It needs no map download. The network and the plan are both called demo, and each run starts them afresh. The report
    is by default laneflow-demo.html.
    """
    from ..cypher.server import start_in_background

    start_in_background()
    from ..cypher.store import open_store
    from ..ingest import demo as kathmandu
    from ..planner import jobs
    from ..planner.files import check_output
    from ..planner.model.solution import Search
    from ..planner.present.report import write_report
    from .summary import finish

    out = out or Path("laneflow-demo.html")
    check_output(out)
    with progress_display() as progress:
        network = kathmandu.network()
        plan = jobs.solve(network, kathmandu.scenario(), Search(_TIME_LIMIT, progress=progress), baseline=True)
        with open_store(progress) as store:
            foreign_network = (
                NAME in store.names("network") and store.describe_network(NAME)["credit"] != network.credit
            )
            foreign_plan = NAME in store.names("plan") and store.describe_plan(NAME)["network"] != NAME
            if (foreign_network or foreign_plan) and not replace:
                kind = "network" if foreign_network else "plan"
                raise InputError(f"a {kind} of your own is called {NAME!r}; add --replace to let the demo replace it")
            progress("Storing the network and the plan")
            store.save_network(NAME, network, replace=True)
            jobs.write_back(store, NAME, NAME, plan, replace=True)
            with interrupts.noting(lambda: f"Plan {NAME!r} was stored. `laneflow report {NAME}` writes its report."):
                progress("Writing the report")
                write_report(store.load_plan(NAME), out)
    if not as_json:
        say("A schematic Kathmandu: its roads and people are a sketch, not for real planning.\n")
    reversed_lanes = (
        "MATCH ()-[r:ROAD]->() WHERE r.reversed_lanes > 0 RETURN r.name, r.reversed_lanes, r.saved_capacity"
    )
    closing = [
        f"Stored as plan {NAME} on network {NAME}. Open the report: {out.resolve().as_uri()}",
        "\nTry next:",
        f"  laneflow report {NAME} --sheets",
        f"  laneflow plans show {NAME} --orders",
        f"  laneflow simulate {NAME}",
        f'  laneflow query "{reversed_lanes}"',
        "  laneflow query --list",
        '  laneflow import "Kathmandu, Nepal" --name kathmandu --profile nepal',
        "  laneflow init",
    ]
    finish(plan, as_json=as_json, closing=closing, extra={"name": NAME, "network": NAME, "out": str(out)})
