"""A plan's simulations. Each keeps its record as one of the plan's blobs, and has nodes for users' queries."""

from __future__ import annotations

import json

from ...planner.errors import InputError
from ...planner.simulate.record import SimulationRecord, name_of
from ..connection import Runner
from . import headers
from .journal import Change, get_blob, pack
from .plan_graph import ranked
from .values import properties, to_json


def save(change: Change, plan: str, plan_key: str, record: SimulationRecord) -> str:
    """In one transaction, in place of any of the same name, which it returns."""
    header, name = headers.find(change, "plan", plan), name_of(record)
    if header is None or header["key"] != plan_key:
        raise InputError(f"Plan {plan!r} was replaced or deleted during its simulation, which was not stored.")
    own = {key: value for key, value in record.items() if not isinstance(value, list) or key == "warnings"}
    own |= {"name": name, "seeds": len(record["runs"]), "period": None}
    change("simulations.replace", plan=plan, name=name, blob=_blob(name), properties=properties(own))
    change.put_blob(_blob(name), pack(to_json(record).encode()), owner=plan_key)
    for label, tie, rows in (("Queue", "FORMS", record["queues"]), ("Shortfall", "FINDS", record["shortfalls"])):
        # The junctions of a stale plan may be others of the same id.
        parts = [
            {"properties": row | {"simulation": name}, "ties": [("STANDS_AT", row["junction"])] * (not header["stale"])}
            for row in ranked(rows)
        ]
        where = {"plan": plan, "name": name, "network": header["network"]}
        change("plans.of_a_simulation+create_parts", parts=parts, label=label, type=tie, **where)
    change.decide(None, f"Simulation {plan}:{name} was stored.")
    return name


def load(run: Runner, plan_key: str) -> dict[str, SimulationRecord]:
    names = [row["name"] for row in run("simulations.names", key=plan_key)]
    return {name: json.loads(get_blob(run, plan_key, _blob(name))) for name in names}


def _blob(name: str) -> str:
    return f"simulation {name}"
