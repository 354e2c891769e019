"""`laneflow query`: Cypher, or a named query, as a table, JSON or CSV."""

import csv
import io
import json
import math
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Annotated, Any

import typer

from ..cypher import library
from ..planner.errors import InputError
from .common import AsJson, TablePrinter, complain, json_text, print_json, print_table, printable, progress_display, say

LONGEST_LIST = 12
"""In a table's cell. JSON and CSV give lists whole."""

Rows = Sequence[dict[str, Any]]


def register(app: typer.Typer) -> None:
    app.command()(query)


def query(
    text: Annotated[str | None, typer.Argument(metavar="CYPHER|NAME", help="Cypher, or a named query.")] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="K=V", help="The value of $K. In Cypher it is read as JSON if it can be, else as text."),
    ] = None,
    write: Annotated[bool, typer.Option("--write", help="Let the query change the database.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV that is safe to open in a spreadsheet.")] = False,
    as_json: AsJson = False,
    listing: Annotated[bool, typer.Option("--list", help="Describe the named queries, or print one's Cypher.")] = False,
) -> None:
    """Run Cypher, or a named query. It is read-only without --write."""
    if as_csv and as_json:
        raise InputError("Give --csv or --json, not both.")
    if listing:
        _describe(text, as_json)
        return
    if not text:
        raise InputError("Give some Cypher in quotes, or a query's name. `laneflow query --list` describes those.")
    named = library.find(text)
    parameters = _parameters(param or [], as_text=named is not None)
    if named:
        named.arguments(parameters)  # A wrong parameter should not wait for the server to start.

    from ..cypher import server

    server.start_in_background()
    from ..cypher.store import open_store

    printer = _Json() if as_json else _Csv() if as_csv else _Table()
    with ExitStack() as display, open_store(progress := display.enter_context(progress_display())) as store:

        def overflow(columns: Sequence[str], rows: Rows) -> None:
            display.close()
            printer.add(columns, rows, last=False)
            sys.stdout.flush()

        progress("Running the query")
        answer = store.answer(text, parameters, write=write, overflow=overflow)
    printer.add(answer.columns, answer.rows, last=True)
    if write:
        changes = ", ".join(f"{name.replace('_', ' ')}: {count:,}" for name, count in answer.changes.items())
        complain(changes.capitalize() + "." if changes else "Nothing was changed.")
    if answer.stale_plans:
        complain(f"Now stale, as made before this edit: {', '.join(answer.stale_plans)}.")


def _parameters(pairs: Sequence[str], *, as_text: bool) -> dict[str, Any]:
    parameters = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        name = name.strip().removeprefix("$")
        if not (name and equals) or name in parameters:
            raise InputError(f"Give each parameter once, as --param name=value, not {pair!r}.")
        try:
            parameters[name] = value if as_text else json.loads(value, parse_constant=str)
        except (ValueError, RecursionError):
            parameters[name] = value
    return parameters


def _describe(name: str | None, as_json: bool) -> None:
    if name and not library.find(name):
        raise InputError("--list takes a query's name, or nothing.")
    queries = [each for each in library.named_queries().values() if not name or each is library.find(name)]
    if as_json:
        print_json([{"name": q.name, "description": q.description, "params": q.parameters} for q in queries])
    elif name:
        say(queries[0].text.rstrip())
    else:
        rows = [
            (q.name, q.description, " ".join(f"[{key}]" if key in q.defaults else key for key in q.parameters))
            for q in queries
        ]
        print_table(["Name", "Answers", "Parameters"], rows)
        say("\nRun one with `laneflow query NAME --param K=V`. `laneflow query NAME --list` prints its Cypher.")


def _jsonable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_jsonable(item) for item in value]
    if isinstance(value, bytes | bytearray):
        return f"<{len(value):,} bytes>"
    return None if isinstance(value, float) and not math.isfinite(value) else value


class _Json:
    """One list, printed a page of rows at a time. Only the last page can be empty, and then it is the only one."""

    def __init__(self) -> None:
        self._before = "["

    def add(self, columns: Sequence[str], rows: Rows, *, last: bool) -> None:
        text = self._before + json_text(_jsonable(rows)).removeprefix("[")
        print(text + "\n" if last else text.removesuffix("\n]"), end="")
        self._before = ","


class _Table:
    def __init__(self) -> None:
        self._table: TablePrinter | None = None

    def add(self, columns: Sequence[str], rows: Rows, *, last: bool) -> None:
        if not columns:
            return
        if self._table is None:
            numeric = [name for name in columns if all(type(row[name]) in (int, float, type(None)) for row in rows)]
            self._table = TablePrinter(columns, right=numeric)
        self._table.add([_cell(row[name]) for name in columns] for row in rows)
        if not rows:
            complain("No rows.")


class _Csv:
    def __init__(self) -> None:
        self._has_heading = False

    def add(self, columns: Sequence[str], rows: Rows, *, last: bool) -> None:
        from ..planner.present.export.sheets import inert

        lines = [
            [cell if type(cell) in (int, float) else _text(cell) for cell in row.values()] for row in _jsonable(rows)
        ]
        if not self._has_heading:
            self._has_heading = True
            lines.insert(0, list(columns))
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", newline="")
        if sys.stdout.isatty():
            # A file or a pipe gets the text as it is stored.
            lines = [[printable(cell) if isinstance(cell, str) else cell for cell in line] for line in lines]
        # Quoted text stays in its cell even where a spreadsheet splits on semicolons.
        csv.writer(sys.stdout, quoting=csv.QUOTE_NONNUMERIC).writerows(map(inert, line) for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2f}".rstrip("0").rstrip(".") if abs(value) >= 100 else f"{value:.6g}"
    if isinstance(value, list):
        more = f", ... ({len(value):,} in all)" if len(value) > LONGEST_LIST else ""
        return ", ".join(map(_cell, value[:LONGEST_LIST])) + more
    return _text(value)


def _text(value: Any) -> str:
    value = _jsonable(value)
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
