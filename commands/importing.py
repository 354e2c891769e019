"""`laneflow import`, `profile` and `overlay`: get a network into the database, and get its figures right."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..planner.errors import InputError
from ..planner.units import counted, distance
from .common import AsJson, Replace, connected, print_json, progress_display, say


def register(app: typer.Typer) -> None:
    app.command("import")(import_network)
    app.command()(profile)
    app.command()(overlay)


def import_network(
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The name to store it under.")],
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SOURCE]",
            help="A network file (OpenStreetMap, centrelines, GraphML, CSV, xlsx, GMNS, MATSim, TNTP); or, to "
            'download its roads, an area file or a place such as "Kathmandu, Nepal".',
        ),
    ] = None,
    bbox: Annotated[
        str | None,
        typer.Option(metavar="WEST,SOUTH,EAST,NORTH", help="Download this box, or cut it out of the map file."),
    ] = None,
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="What to assume where a map is silent: general, nepal, walking or a TOML file. "
            "By default nepal in Nepal, and general elsewhere.",
        ),
    ] = None,
    elevation: Annotated[Path | None, typer.Option(metavar="FILE", help="A GeoTIFF of heights, for slopes.")] = None,
    time_unit: Annotated[
        str | None,
        typer.Option(metavar="s|min|h|step", help="The unit of a table's times; step is a network without units."),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG:N", help="The coordinate system of centrelines, GMNS or MATSim.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=NAME",
            help="For centrelines, the column that holds name, ref, class, lanes, speed or direction; or a value of "
            "the direction that means forward, backward or both. Repeatable.",
        ),
    ] = None,
    speed_unit: Annotated[str | None, typer.Option(metavar="km/h|mph", help="The unit of centrelines' speeds.")] = None,
    capacity_hours: Annotated[
        float | None,
        typer.Option(
            metavar="H", help="The hours of full flow that a model's capacities stand for: about 10 for a day."
        ),
    ] = None,
    lane_capacity: Annotated[
        float | None, typer.Option(metavar="N", help="Vehicles an hour on each lane, in place of a model's capacities.")
    ] = None,
    replace: Replace = False,
    as_json: AsJson = False,
) -> None:
    """Store a map or a table of roads as a network."""
    from ..cypher import server
    from ..cypher.store import open_store
    from ..ingest.networks import importing
    from ..ingest.networks.sources import Options, stated_options
    from ..ingest.networks.summary import summarise

    box = None if bbox is None else importing.parse_box(bbox)
    units = {"speed_unit": speed_unit, "capacity_hours": capacity_hours, "lane_capacity": lane_capacity}
    stated = stated_options(crs=crs, columns=_columns(column) if column else None, **units)
    server.start_in_background()
    with progress_display() as progress:
        network = importing.import_network(source, Options(time_unit, profile, elevation, box, progress, **stated))
        with open_store(progress) as store:
            progress(f"Storing {counted(len(network.roads), 'road')}")
            store.save_network(name, network, replace=replace)
            summary = store.describe_network(name) | summarise(network)
    if as_json:
        print_json(summary)
    else:
        _print_summary(summary)


def profile(
    name: Annotated[str, typer.Argument(metavar="[NAME]", help="general, nepal or walking.")] = "general",
) -> None:
    """Print what is assumed where a map is silent.

    Edit it, and give it to `import --profile`.
    """
    from ..ingest.networks.profiles import profile_text

    say(profile_text(name.lower()).rstrip())


def overlay(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="CSV or xlsx with the column road (or from and to), and capacity, lanes, transit_time or speed.",
        ),
    ],
    network: Annotated[str, typer.Option("--network", metavar="NAME", help="A stored network's name.")],
    as_json: AsJson = False,
) -> None:
    """Lay measured times, capacities and lanes over a stored network."""
    from ..ingest.networks.measured import read_measurements

    with connected() as store:
        columns, notes = read_measurements(table, store.load_network(network))
        if not columns["id"]:
            raise InputError(f"{table} gives no figure for any road.")
        changed = store.update_roads(network, columns)
    if as_json:
        print_json({"network": network, "roads": changed, "notes": notes})
        return
    say(f"Laid measurements over {counted(changed, 'road')} of {network}. The next plan uses them.")
    for note in notes:
        say(f"  {note}")


def _columns(pairs: list[str]) -> dict[str, Any]:
    given: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, name = pair.partition("=")
        if not equals:
            raise InputError(f"--column {pair}: give a key and a name, as in --column lanes=NUM_LANES")
        given.setdefault(key.strip(), []).append(name)
    return {key: names if len(names) > 1 else names[0] for key, names in given.items()}


def _print_summary(summary: Mapping[str, Any]) -> None:
    streets = f", on {distance(summary['length'])} of streets" if summary["length"] else ""
    sizes = f"{counted(summary['junctions'], 'junction')} and {counted(summary['roads'], 'road')}"
    say(f"Stored {summary['name']}: {sizes}{streets}.")
    lines = list(summary["notes"])
    if summary["map_edges"]:
        lines.append(f"Main roads lead off the map at {counted(summary['map_edges'], 'junction')}.")
    if summary["credit"]:
        lines.append(f"Data: {summary['credit']}.")
    for line in lines:
        say(f"  {line}")
    if summary["bbox"]:
        say(f"Next: laneflow plan --network {shlex.quote(summary['name'])} --area AREA.geojson --people 50000")
    else:
        say(f"Next: laneflow init --network {shlex.quote(summary['name'])}")
