"""`laneflow verify`: check any plan against its scenario."""

from pathlib import Path
from typing import Annotated

import typer

from .common import AsJson, StoredNetwork, print_json, progress_display, say


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="On a file or a stored network.")],
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN.json", help="From Laneflow or from any other tool.")],
    network: StoredNetwork = None,
    as_json: AsJson = False,
) -> None:
    """Check any plan against its scenario.

    It must keep every capacity at every moment, and every rule, and the figures that it states must be true. The exit
    status is 1 if it has a fault.
    """
    from ..ingest.scenarios.reading import load_scenario
    from ..planner.units import counted
    from ..planner.verify import faults
    from ..planner.verify.reading import read_plan
    from .inputs import problem_of

    with progress_display() as progress:
        scenario, record = load_scenario(scenario_file), read_plan(plan_file)
        used = (road for route in record["routes"] for road in route["roads"])
        problem = problem_of(scenario_file, scenario, network, progress, used)
        progress("Verifying the plan")
        found = faults(problem, record)
    if as_json:
        print_json({"valid": not found, "faults": found})
    elif found:
        say(f"{plan_file} is faulty:")
        for fault in found:
            say(f"  - {fault}")
    else:
        size = f"{counted(len(record['routes']), 'route')} and {counted(len(record.get('reversals', ())), 'reversal')}"
        say(f"{plan_file} is valid: its {size} keep every rule, and its figures are true.")
    if found:
        raise typer.Exit(1)
