"""`laneflow export`: hand a stored plan on to other tools."""

from pathlib import Path
from typing import Annotated

import typer

from .common import AsJson, print_json, progress_display, say


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    plan: Annotated[str, typer.Argument(metavar="PLAN", help="A stored plan's name.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write; for all the CSV tables, a folder.")],
    file_format: Annotated[
        str | None,
        typer.Option("--format", metavar="X", help="json, geojson, gpkg, csv or graphml. By default, FILE's ending."),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only this table. A GeoJSON or CSV file holds one: by default, roads."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a plan as JSON, GeoJSON, GeoPackage, CSV or GraphML."""
    from ..cypher.store import open_store
    from ..planner.present.export.formats import choose_format, write_export

    chosen = choose_format(out, file_format, table)
    with progress_display() as progress:
        with open_store(progress) as store:
            stored = store.load_plan(plan)
        progress(f"Writing {out}")
        tables = write_export(stored.network, stored.record, out, chosen, table, stored.scenario)
    if as_json:
        print_json({"plan": plan, "format": chosen, "out": str(out), "tables": tables, "stale": stored.stale})
    else:
        say(f"Wrote {out}" + (f": {', '.join(tables)}" if tables else ""))
