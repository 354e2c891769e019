"""`laneflow db`: the managed Neo4j server."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..planner.errors import DatabaseError, InputError
from .common import AsJson, complain, print_json, print_table, progress_display, say

if TYPE_CHECKING:
    from ..cypher.server.home import Home

db = typer.Typer(help="Start, stop, browse, back up and restore the managed Neo4j.", no_args_is_help=True)


def register(app: typer.Typer) -> None:
    app.add_typer(db, name="db")


@db.command()
def start(as_json: AsJson = False) -> None:
    """Start the server. Any command that needs it does so too."""
    from ..cypher import control
    from ..cypher.store import open_store

    with progress_display() as progress:
        open_store(progress).close()
    _print_status(control.status(), as_json)


@db.command()
def stop(as_json: AsJson = False) -> None:
    """Stop the managed server. Its data is kept."""
    from ..cypher import server
    from ..cypher.server.home import Home

    with progress_display() as progress:
        stopped = server.stop(Home.current(), progress)
    if server.external_address():
        complain("The server that NEO4J_URI names is not Laneflow's to stop, and was left alone.")
    if as_json:
        print_json({"running": False, "stopped": stopped})
    else:
        say("The managed Neo4j has stopped." if stopped else "The managed Neo4j was not running.")


@db.command()
def status(as_json: AsJson = False) -> None:
    """Say whether the server is running, and how to connect to it."""
    from ..cypher import control

    found = control.status()
    if as_json or "error" not in found:
        _print_status(found, as_json)
    if "error" in found:
        raise DatabaseError(found["error"])


@db.command()
def browser(
    launch: Annotated[bool, typer.Option("--open/--no-open", help="Open the page in a web browser.")] = True,
    as_json: AsJson = False,
) -> None:
    """Serve Neo4j Browser, and print its address and password."""
    import sys
    import webbrowser
    from urllib.parse import urlencode

    from ..cypher import control

    home = _managed_home("Open that server's own browser")
    with progress_display() as progress:
        control.serve_browser(home, progress)
    found = control.status()
    url = f"{found['browser']}?{urlencode({'dbms': found['uri'].replace('://', '://' + found['username'] + '@')})}"
    if as_json:
        print_json({"browser": url, "uri": found["uri"], "username": found["username"], "password": home.password()})
        return
    print_table(["", ""], [("Neo4j Browser", url), ("Username", found["username"]), ("Password", home.password())])
    if launch and sys.stdout.isatty():
        webbrowser.open(url)


@db.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The file to write, such as laneflow.dump.")],
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite the file.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write the whole database to one file. The server is stopped for it."""
    from ..cypher.backup import back_up

    home = _managed_home("Back that server up with its own neo4j-admin")
    with progress_display() as progress:
        back_up(home, file, replace=replace, progress=progress)
    if as_json:
        print_json({"file": str(file), "bytes": file.stat().st_size})
    else:
        say(f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB).")


@db.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file from `laneflow db backup`.")],
    replace: Annotated[bool, typer.Option("--replace", help="Discard what the database holds now.")] = False,
    as_json: AsJson = False,
) -> None:
    """Put a backup in the place of the database."""
    from ..cypher import backup as backups
    from ..cypher.store import open_store

    home = _managed_home("Restore that server with its own neo4j-admin")
    with progress_display() as progress:
        backups.restore(home, file, replace=replace, progress=progress)
        with open_store(progress) as store:
            held = {f"{what}s": store.names(what) for what in ("network", "plan", "sweep")}
    if as_json:
        print_json(held)
    else:
        say(f"Restored {file}.")
        print_table(["", ""], [(what.capitalize(), ", ".join(names) or "none") for what, names in held.items()])


def _managed_home(instead: str) -> "Home":
    from ..cypher import server
    from ..cypher.server.home import Home

    if server.external_address():
        raise InputError(f"This is for the managed server, but NEO4J_URI is set. {instead}, or unset NEO4J_URI.")
    return Home.current()


def _print_status(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
        return
    if not found["managed"]:
        say(f"Neo4j is running at {found['uri']}, which NEO4J_URI names.")
        return
    state = "stopped" if not found["running"] else "running" if found["uri"] else "starting"
    say(f"The managed Neo4j {found['version']} is {state}.")
    rows = [("Folder", found["folder"])]
    if found["uri"]:
        rows += [("Address", found["uri"]), ("Browser", found["browser"]), ("Process", found["pid"])]
        rows += [("Username", found["username"]), ("Password in", found["password_file"])]
    print_table(["", ""], [row for row in rows if row[1]], indent=2)
