"""What the commands share: options, the progress line, and printing. Results go to stdout, and all else to stderr."""

import json
import math
import re
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..planner.progress import Progress

if TYPE_CHECKING:
    from ..cypher.store import Store
    from ..planner.present.report.page import Table

ROWS_SHOWN = 20
"""Of a page's table, in the terminal."""
LOG_INTERVAL = 2.0
"""Seconds between progress lines where they cannot replace each other, as in a log file."""

_ENDINGS = {".csv", ".docx", ".geojson", ".gpkg", ".graphml", ".html", ".json", ".pdf", ".png", ".toml", ".xlsx"}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise typer.BadParameter("give a number of seconds above 0, such as 300")


def _written_as(ending: str) -> Callable[[Path | None], Path | None]:
    """Refuse a name such as report.pdf, which would hide what the file holds."""

    def check(path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() in _ENDINGS - {ending}:
            raise typer.BadParameter(f"{path} would hold {ending[1:].upper()}; give a name that ends in {ending}")
        return path

    return check


def _fraction(text: str) -> float:
    written = str(text).strip()
    try:
        value = float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1:
        raise typer.BadParameter("give a fraction under 1, such as 0.02, or a percentage, such as 2%")
    return value


AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Replace = Annotated[bool, typer.Option("--replace", help="Replace what is stored under that name.")]
TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", parser=_seconds, help="Stop with the best plan found by then.")
]
Gap = Annotated[
    float,
    typer.Option(metavar="FRACTION", parser=_fraction, help="Stop once the plan is proved this near the best."),
]
PlanFile = Annotated[
    Path | None, typer.Option(metavar="FILE", callback=_written_as(".json"), help="Write the whole plan here, as JSON.")
]
ReportFile = Annotated[Path | None, typer.Option("--report", metavar="F.html", help="Write the plan's report here.")]
PageFile = Annotated[
    Path | None, typer.Option(metavar="FILE", callback=_written_as(".html"), help="Write the page here, as HTML.")
]
SweepFiles = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="Write the page (.html) or the runs (.csv). Repeatable.")
]
StoredNetwork = Annotated[
    str | None, typer.Option(metavar="NAME", help="The stored network, instead of the scenario's.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Processes on this machine. By default one a core.")]
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_GAP = 0.01


def add_group(app: typer.Typer, name: str, about: str, listing: Callable[[bool], None], *verbs: Any) -> None:
    """Add a command with verbs, which lists when it is given none."""
    group = typer.Typer(help=about)

    @group.callback(invoke_without_command=True)
    def list_by_default(context: typer.Context, as_json: AsJson = False) -> None:
        if context.invoked_subcommand is None:
            listing(as_json)
        elif as_json:
            context.default_map = {context.invoked_subcommand: {"as_json": True}}

    group.command("list")(listing)
    for verb in verbs:
        group.command()(verb)
    app.add_typer(group, name=name)


@contextmanager
def connected() -> Iterator["Store"]:
    """The database, with a progress line while it starts."""
    from ..cypher.store import open_store

    with progress_display() as progress, open_store(progress) as store:
        yield store


def when(stored: Mapping[str, Any]) -> str:
    """When a network, a plan or a sweep was stored, in local time."""
    return f"{datetime.fromisoformat(stored['created']).astimezone():%Y-%m-%d %H:%M}"


def file_name(name: str, ending: str) -> str:
    """For a file that is called after a plan or a sweep, whose name may hold any character."""
    return re.sub(r'[\x00-\x1f/\\:*?"<>|]', "-", name) + ending


def say(text: str = "") -> None:
    """Print a result."""
    print(printable(text))


def complain(text: str) -> None:
    """Print an error or a warning."""
    print(printable(text), file=sys.stderr)


def print_json(value: Any) -> None:
    print(json_text(value))


def json_text(value: Any) -> str:
    # Escapes keep the JSON valid where standard output cannot encode a name.
    escaped = (sys.stdout.encoding or "").lower().replace("-", "") != "utf8"
    text = json.dumps(value, indent=2, ensure_ascii=escaped, allow_nan=False)
    # JSON escapes only the control characters below the space, but a terminal obeys the others too.
    return _CONTROL_CHARACTERS.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, right: Collection[str] = (), indent: int = 0
) -> None:
    """Print aligned columns, those named in `right` to the right. No cell is cut short, so the output can be piped."""
    TablePrinter(headings, right=right, indent=indent).add(rows)


class TablePrinter:
    """A table that is printed in parts. A column widens when a later part needs it to."""

    def __init__(self, headings: Sequence[str], *, right: Collection[str] = (), indent: int = 0) -> None:
        self._unprinted = [list(headings)] if any(headings) else []
        self._to_the_right = [heading in right for heading in headings]
        self._widths, self._indent = [0] * len(headings), " " * indent

    def add(self, rows: Iterable[Sequence[object]]) -> None:
        from rich.cells import cell_len

        cells = (["" if cell is None else " ".join(str(cell).split()) for cell in row] for row in rows)
        lines, self._unprinted = [*self._unprinted, *cells], []
        if not lines:
            return
        lengths = [list(map(cell_len, line)) for line in lines]
        self._widths = [max(column) for column in zip(self._widths, *lengths, strict=True)]
        texts = []
        for line, own in zip(lines, lengths, strict=True):
            padded = (
                " " * (width - length) + cell if right else cell + " " * (width - length)
                for cell, length, width, right in zip(line, own, self._widths, self._to_the_right, strict=True)
            )
            texts.append((self._indent + "  ".join(padded)).rstrip())
        say("\n".join(texts))


def print_first_rows(title: str, table: "Table") -> None:
    say(f"\n{title}")
    print_table(table.headings, table.rows[:ROWS_SHOWN], right=table.right, indent=2)
    if len(table.rows) > ROWS_SHOWN:
        say(f"  and {len(table.rows) - ROWS_SHOWN:,} more, which --out and --json list")


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A spinner with the latest line on a terminal; elsewhere, a line now and then. Print results after leaving it."""
    if not sys.stderr.isatty():
        yield _progress_log()
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("Starting", refresh_per_second=6) as status:
        yield lambda message: status.update(Text(printable(message), no_wrap=True, overflow="ellipsis"))


def _progress_log() -> Progress:
    last_printed, last_message = time.monotonic(), ""

    def log(message: str) -> None:
        nonlocal last_printed, last_message
        if time.monotonic() - last_printed >= LOG_INTERVAL * (10 if message == last_message else 1):
            last_printed, last_message = time.monotonic(), message
            complain(message)

    return log


def printable(text: str) -> str:
    """Names come from maps and users, and must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub("\ufffd", text)
