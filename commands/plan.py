"""`laneflow plan`: pull a stored network, solve, verify and write the plan back."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..planner import interrupts
from ..planner.errors import InputError
from .common import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    AsJson,
    Gap,
    PlanFile,
    Replace,
    StoredNetwork,
    TimeLimit,
    complain,
    progress_display,
)


def register(app: typer.Typer) -> None:
    app.command()(plan)


def plan(
    scenario_file: Annotated[
        Path | None, typer.Argument(metavar="SCENARIO.toml", help="Its `network` is a stored one.")
    ] = None,
    network: StoredNetwork = None,
    area: Annotated[Path | None, typer.Option(metavar="FILE", help="With no scenario: clear this area.")] = None,
    people: Annotated[
        str | None, typer.Option(metavar="P", help="The people in the area: their total, or the property that has it.")
    ] = None,
    max_splits: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Make a signposted plan, with at most N staffed splits.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="NAME", help="The plan's name. By default the file's, numbered if taken.")
    ] = None,
    replace: Replace = False,
    out: PlanFile = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    gap: Gap = DEFAULT_GAP,
    as_json: AsJson = False,
) -> None:
    """Plan on a stored network, and store the plan."""
    source = _source(scenario_file, area, people)
    from ..cypher.server import start_in_background

    start_in_background()
    from ..cypher.store import open_store
    from ..ingest.scenarios.reading import area_scenario, load_scenario
    from ..planner import jobs
    from ..planner.files import check_output
    from ..planner.model.solution import Search
    from ..planner.plan import Plan
    from ..planner.simulate.drivable import is_drivable
    from .inputs import files_named_in, names_a_file
    from .summary import finish

    stored: jobs.Stored | None = None
    with interrupts.noting(lambda: stored and f"Plan {stored.name!r} was stored."):
        with progress_display() as progress:
            scenario = load_scenario(source) if people is None else area_scenario(network, source, people)
            scenario = scenario if max_splits is None else scenario.varied({"max_splits": max_splits})
            if out is not None:
                check_output(out, *(files_named_in(source) if people is None else [source]))
            with open_store(progress) as store:
                network_name = jobs.network_to_plan_on(store, network or scenario.network)
                if network is None and names_a_file(source, scenario) and network_name not in store.names("network"):
                    raise InputError(
                        f"{source}: the network {network_name!r} is not stored. To plan on a file, use "
                        "`laneflow solve`; or store it with `laneflow import`, and give its name with --network"
                    )
                name = jobs.plan_name(store, name, source.stem, replace=replace)
                made = jobs.solve_stored(store, network_name, scenario, Search(time_limit, gap, progress))
                # The file comes first, so that a database failure does not lose the plan.
                if out is not None:
                    made.write_json(out)
                progress("Storing the plan")
                stored = jobs.write_back(store, name, network_name, made, replace=replace)
        quoted = shlex.quote(stored.name)
        closing = [
            f"Stored as {'stale ' if stored.warning else ''}plan {stored.name} on network {network_name}"
            + (f", and wrote {out}." if out else "."),
            f"  laneflow report {quoted}",
            *[f"  laneflow report {quoted} --sheets"] * (scenario.max_splits is not None),
            f"  laneflow plans show {quoted} --orders",
            *[f"  laneflow simulate {quoted}"] * is_drivable(made.network, scenario.objective),
        ]
        extra = {"name": stored.name, "network": network_name}
        if stored.warning:
            complain(f"Warning: {stored.warning}")
            record = made.record
            record["warnings"] = [stored.warning, *record["warnings"]]
            made = Plan(record, made.network, made.scenario)
        finish(made, as_json=as_json, closing=closing, extra=extra)


def _source(scenario_file: Path | None, area: Path | None, people: str | None) -> Path:
    if scenario_file is not None and area is None and people is None:
        return scenario_file
    if scenario_file is None and area is not None and people is not None:
        return area
    raise InputError("give either a scenario file, or --area FILE with --people P. `laneflow init` writes a scenario")
