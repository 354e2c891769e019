"""The `laneflow` command: it gathers the commands, and turns errors into a message and an exit status."""

import atexit
import gc
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .commands import (
    access,
    compare,
    db,
    demo,
    export,
    importing,
    init,
    networks,
    plan,
    plans,
    query,
    report,
    simulate,
    solve,
    sweep,
    sweeps,
    tradeoff,
    triggers,
    verify,
)
from .commands.common import complain
from .planner.errors import LaneflowError


class _Commands(TyperGroup):
    def invoke(self, context: Any) -> Any:
        """Typer would turn a Ctrl-C into a status, and drop the notes that say what became of the work."""
        try:
            return super().invoke(context)
        except KeyboardInterrupt as interrupt:
            complain(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]))
            raise typer.Exit(130) from None


app = typer.Typer(
    name="laneflow",
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"laneflow {version('laneflow')}")
        raise typer.Exit


@app.callback()
def _laneflow(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Plan a city's quickest evacuation: routes, departure times and lanes to reverse.

    Start with `laneflow demo`.

    Exit status: 0 done; 1 the database or the solver failed, or a plan is faulty; 2 bad input; 3 the plan leaves
    someone stranded or without a shelter; 130 interrupted.
    """


for _command in (
    demo,
    importing,
    init,
    plan,
    solve,
    verify,
    simulate,
    query,
    report,
    export,
    compare,
    tradeoff,
    triggers,
    sweep,
    access,
    networks,
    plans,
    sweeps,
    db,
):
    _command.register(app)


def main() -> None:
    # Street names are in any script, and a console that cannot show one must not lose the plan.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The solvers use the cores themselves, and a pool of BLAS threads only slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and plans make millions of objects that all stay, so frequent searches for garbage find none.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        app()
    except LaneflowError as error:
        complain(f"Error: {error}")
        sys.exit(error.exit_status)
    except OSError as error:
        complain(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}")
        sys.exit(1)
    except MemoryError:
        complain("Error: this machine ran out of memory. Plan a smaller area, or close other programs.")
        sys.exit(1)
