"""`laneflow sweeps`: list, show and delete the stored sweeps."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from .common import AsJson, SweepFiles, add_group, connected, print_json, print_table, say, when

Name = Annotated[str, typer.Argument(metavar="NAME", help="A stored sweep's name.")]


def register(app: typer.Typer) -> None:
    add_group(app, "sweeps", "List, show or delete the stored sweeps.", list_sweeps, show, delete)


def list_sweeps(as_json: AsJson = False) -> None:
    """List the stored sweeps."""
    with connected() as store:
        sweeps = store.sweeps()
    if as_json:
        print_json(sweeps)
    elif not sweeps:
        say("No sweep is stored. Make one with `laneflow sweep`, on a stored network.")
    else:
        headings = ("Sweep", "Network", "Runs", "Failed", "Made", "State")
        rows = [
            (row["name"], row["network"], f"{row['finished']:,}", f"{row['failed']:,}", when(row), _state(row))
            for row in sweeps
        ]
        print_table(headings, rows, right=headings[2:4])


def show(name: Name, out: SweepFiles = None, as_json: AsJson = False) -> None:
    """Show a sweep: its spread, losses, corridors and runs."""
    from ..planner.studies.sweep.result import Result
    from .sweep_summary import check_files, present

    check_files(out or [])
    with connected() as store:
        sweep, (outline, runs) = store.describe_sweep(name), store.load_sweep(name)
    if not as_json:
        say(f"Sweep {name} on network {sweep['network']}, made {when(sweep)}: {_state(sweep)}")
        if sweep["stale"]:
            say("Its network has been edited, replaced or deleted since. Run it with --replace to take that in.")
        say()
    present(Result.stored(outline, runs), outline.get("whereabouts"), sweep, out or [], as_json=as_json)


def delete(name: Name, as_json: AsJson = False) -> None:
    """Delete a sweep, with all of its runs."""
    with connected() as store:
        store.delete_sweep(name)
    if as_json:
        print_json({"deleted": name})
    else:
        say(f"Deleted sweep {name}.")


def _state(sweep: Mapping[str, Any]) -> str:
    left = sweep["planned"] - sweep["finished"]
    return (f"{left:,} to go" if left else "finished") + ", stale" * sweep["stale"]
