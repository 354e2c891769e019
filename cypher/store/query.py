"""Running a user's Cypher, or a named query."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from neo4j import Result, Session
from neo4j.exceptions import Neo4jError

from ...planner.errors import InputError
from ..connection import Connection, Runner
from ..library import NamedQuery
from . import headers
from .values import plain

MOST_ROWS = 5_000_000
"""Of an answer that is held in memory."""
PAGE_ROWS = 10_000

Overflow = Callable[[list[str], list[dict[str, Any]]], None]
"""Takes the columns, and a page of rows after which there are more."""


class Answer(NamedTuple):
    columns: list[str]
    rows: list[dict[str, Any]]
    changes: dict[str, int]
    """Neo4j's counts of what was written, such as `properties_set`."""
    stale_plans: tuple[str, ...] = ()
    """The plans that a write has made stale."""


def run_cypher(
    connection: Connection, text: str, parameters: Mapping[str, Any], *, write: bool, overflow: Overflow | None = None
) -> Answer:
    """Without `write` it is the server that refuses a change, so no way of wording one gets through."""
    if write:
        connection.check_room(0)
    with connection.explaining_errors(), connection.session(write=write) as session:
        try:
            result = _send(session, text, parameters)
            columns = list(result.keys())
            rows = (dict(zip(columns, map(plain, record), strict=True)) for record in result)
            page = list(islice(rows, PAGE_ROWS if overflow else MOST_ROWS))
            for following in rows:
                if not overflow:
                    raise InputError(f"The query gives over {MOST_ROWS:,} rows. Narrow it, or add a LIMIT.")
                overflow(columns, page)
                page = [following, *islice(rows, PAGE_ROWS - 1)]
            counts = vars(result.consume().counters)
        except Neo4jError as error:
            if refusal := _refusal(error, connection):
                raise InputError(refusal) from error
            raise
    return Answer(columns, page, {name: count for name, count in counts.items() if count and name[0] != "_"})


def _send(session: Session, text: str, parameters: Mapping[str, Any]) -> Result:
    try:
        return session.run(text, dict(parameters))
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"A parameter cannot be sent to Neo4j: {error}") from error


def named_arguments(run: Runner, query: NamedQuery, given: Mapping[str, Any]) -> dict[str, Any]:
    """A misspelt name would only give no rows, so it is refused. A plan left out is the newest active plan."""
    arguments = query.arguments(given)
    if unnamed := [name for name in ("plan", "network") if name in arguments and arguments[name] is None]:
        if not (plans := headers.every(run, "plan")):
            raise InputError("No plan is stored yet. Make one with `laneflow plan` or `laneflow demo`.")
        newest = ([plan for plan in plans if plan.get("active")] or plans)[-1]
        arguments |= {name: newest["name" if name == "plan" else "network"] for name in unnamed}
    for name in arguments.keys() & {"plan", "other", "network"}:
        headers.require(run, "network" if name == "network" else "plan", arguments[name])
    for name in sorted(arguments.keys() & {"from", "to"}):
        if not run("networks.has_junction", name=arguments["network"], id=arguments[name])[0]["found"]:
            raise InputError(f"Network {arguments['network']!r} has no junction {arguments[name]!r}.")
    if "road" in arguments and not run("plans.has_road", **arguments):
        raise InputError(f"No road has the id, name or number {arguments['road']!r}. Names are as on the map.")
    if "demand" in arguments:
        demands = run("plans.demand_names", plan=arguments["plan"])[0]["names"]
        if arguments["demand"] not in demands:
            near = ", ".join(map(repr, get_close_matches(arguments["demand"], demands, cutoff=0)))
            plan, demand = arguments["plan"], arguments["demand"]
            raise InputError(f"Plan {plan!r} has no demand {demand!r}. The nearest are {near}.")
    return arguments


def _refusal(error: Neo4jError, connection: Connection) -> str | None:
    """The message, where the fault lies with the query and not with the server."""
    code, message = str(error.code), str(error.message)
    if code.endswith("Statement.AccessMode") or "read access mode" in message.lower():
        return "This query would change the database. Pass --write to allow that."
    if connection.address.home and ("ExternalResourceFailed" in code or "URLAccessValidation" in message):
        return "LOAD CSV is switched off: the managed server reads no file and no URL. Use `laneflow import`."
    if code.startswith(("Neo.ClientError.Statement", "Neo.ClientError.Procedure", "Neo.ClientError.Schema")):
        return f"Neo4j refused the query: {message}"
    return None
