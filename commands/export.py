"""`laneflow export`: hand a stored plan on to other tools."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..planner.errors import InputError
from .common import AsJson, print_json, progress_display, say
from .simulate import DriversOption, Ignoring, ModelOption, Seed


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A stored plan's name.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write; for SUMO or all the CSV tables, a folder.")
    ],
    file_format: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="X", help="json, geojson, gpkg, csv, graphml or sumo. By default, FILE's ending."
        ),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only this table. A GeoJSON or CSV file holds one: by default, roads."),
    ] = None,
    drivers: DriversOption = "ordered",
    ignoring: Ignoring = 0.0,
    model: ModelOption = "queue",
    seed: Seed = 1,
    as_json: AsJson = False,
) -> None:
    """Write a plan as JSON, GeoJSON, GeoPackage, CSV or GraphML, or as a folder for sumo-gui.

    The last four options are those of `laneflow simulate`, and go with --format sumo.
    """
    from ..cypher.store import open_store
    from ..planner.present.export.formats import choose_format, write_export
    from ..planner.simulate.files import CONFIGURATION
    from ..planner.simulate.settings import Settings

    chosen = choose_format(out, file_format, table)
    settings = Settings.of(drivers=drivers, ignoring=ignoring, model=model, seed=seed)
    if chosen != "sumo" and settings != Settings():
        raise InputError(f"--drivers, --ignoring, --model and --seed go with --format sumo, not with {chosen}")
    with progress_display() as progress:
        with open_store(progress) as store:
            stored = store.load_plan(plan)
        progress(f"Writing {out}")
        if chosen == "sumo":
            from ..planner.studies import driving

            driving.export(stored, settings, out, progress)
            tables = []
        else:
            tables = write_export(stored.network, stored.record, out, chosen, table, stored.scenario)
    if as_json:
        print_json({"plan": plan, "format": chosen, "out": str(out), "tables": tables, "stale": stored.stale})
    elif chosen == "sumo":
        say(f"Wrote {out}\n  sumo-gui -c {shlex.quote(str(out / CONFIGURATION))}")
    else:
        say(f"Wrote {out}" + (f": {', '.join(tables)}" if tables else ""))
