"""`laneflow access`: the neighbourhoods with one way out."""

from pathlib import Path
from typing import Annotated

import typer

from ..planner.errors import InputError
from .common import AsJson, complain, print_first_rows, print_json, progress_display, say

_ENDINGS = (".html", ".csv", ".geojson")


def register(app: typer.Typer) -> None:
    app.command()(access)


def access(
    network: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A stored network, or a network file.")
    ] = None,
    population: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where people live: points, polygons or a GeoTIFF.")
    ] = None,
    people: Annotated[str | None, typer.Option(metavar="PROPERTY", help="The property that counts them.")] = None,
    min_junctions: Annotated[int, typer.Option(metavar="N", help="Leave out those with fewer junctions.")] = 1,
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write the map (.html), the list (.csv) or shapes (.geojson). Repeatable."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List and map the neighbourhoods with one way out."""
    from ..ingest.scenarios.reading import population_on
    from ..planner.files import check_output
    from ..planner.studies import access_page
    from ..planner.studies.access import one_way_out
    from .inputs import network_called

    for path in out or ():
        if path.suffix.lower() not in _ENDINGS:
            raise InputError(f"--out {path}: give a name that ends in {', '.join(_ENDINGS[:-1])} or {_ENDINGS[-1]}")
        check_output(path, *(Path(each) for each in (population, network) if each))
    with progress_display() as progress:
        name, roads = network_called(network, progress)
        progress("Finding the neighbourhoods")
        found = one_way_out(roads, population_on(roads, population, people), least=min_junctions)
        for path in out or ():
            access_page.write_access(found, name, path)
    if as_json:
        listed = {"people": found.people, "neighbourhoods": found.neighbourhoods, "warnings": found.warnings}
        print_json({"network": name, **listed})
        return
    say(access_page.headline(found))
    if found.neighbourhoods:
        print_first_rows("The largest first", access_page.table(found))
    for warning in found.warnings:
        complain(f"Warning: {warning}")
    say("\n" + (f"Wrote {', '.join(map(str, out))}." if out else "Add --out access.html for a map."))
