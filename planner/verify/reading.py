"""Read a plan from any tool: check its shape against `PlanRecord`, and say where it departs from it."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

from ..errors import InputError
from ..model import record as rows

LARGEST_FILE = 2**30

_NEEDED: Mapping[Any, tuple[str, ...]] = {
    rows.PlanRecord: ("routes",),
    rows.RouteRow: ("demand", "nodes", "roads"),
    rows.WaveRow: ("start", "end", "rate"),
    rows.ReversalRow: ("road", "capacity"),
    rows.DemandRow: ("name",),
    rows.RoadRow: ("road",),
    rows.StoredRow: ("demand", "node", "vehicles"),
    rows.PlaceRow: ("name",),
    rows.ArrivalRow: ("time", "vehicles"),
    rows.CaughtRow: ("vehicles",),
    rows.CorridorRow: ("name", "roads"),
    rows.OrderRow: ("demand", "origin", "start", "end", "rate", "vehicles"),
    rows.KeptOpenRow: ("name", "nodes", "roads"),
    rows.SignRow: ("junction",),
    rows.SectorRow: ("place", "vehicles"),
    rows.PostRow: ("junction",),
}
"""Every other key may be left out."""


class _Misshapen(Exception):
    def __init__(self, complaint: str) -> None:
        self.complaint, self.where = complaint, ""


def read_plan(path: Path) -> dict[str, Any]:
    """The plan's known keys, with nulls left out and ids as text."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{path} is over the limit of {LARGEST_FILE >> 30} GB for a plan")
        plan = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except json.JSONDecodeError as error:
        cause = "it ends too soon" if error.pos >= len(error.doc.rstrip()) else error.msg.removesuffix(" at").lower()
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a plan in JSON") from error
    return shaped_plan(plan, str(path))


def shaped_plan(plan: Any, label: str) -> dict[str, Any]:
    """As `read_plan`, of a plan that is already parsed."""
    if isinstance(plan, dict) and plan.get("format", rows.FORMAT) != rows.FORMAT:
        raise InputError(f"{label} is in format {plan['format']!r}, but this version reads format {rows.FORMAT}")
    if isinstance(plan, dict) and "routes" not in plan and "status" in plan:
        raise InputError(f"{label} has no routes. `--json` prints only a summary; write the whole plan with `--out`")
    try:
        return _shaped(plan, rows.PlanRecord)
    except _Misshapen as error:
        raise InputError(f"{label}: {error.where.lstrip('.') or 'the plan'} {error.complaint}") from None


def _shaped(value: Any, shape: Any) -> Any:
    if shape in (float, int):
        if type(value) not in (int, float) or not -1e300 < value < 1e300:
            raise _Misshapen(f"must be a finite number, not {_shown(value)}")
        return float(value)
    if shape is bool:
        if type(value) is not bool:
            raise _Misshapen(f"must be true or false, not {_shown(value)}")
        return value
    if shape is str:
        if type(value) not in (str, int):
            raise _Misshapen(f"must be text, not {_shown(value)}")
        return str(value)
    if is_typeddict(shape):
        if not isinstance(value, dict):
            raise _Misshapen(f"must be an object, not {_shown(value)}")
        if missing := [key for key in _NEEDED.get(shape, ()) if value.get(key) is None]:
            raise _Misshapen(f"has no '{missing[0]}'")
        known = _fields(shape).items()
        return {key: _part(value[key], field, key) for key, field in known if value.get(key) is not None}
    if get_origin(shape) is Literal:
        if value not in get_args(shape):
            raise _Misshapen(f"must be {' or '.join(map(json.dumps, get_args(shape)))}, not {_shown(value)}")
        return value
    if not isinstance(value, list):
        raise _Misshapen(f"must be a list, not {_shown(value)}")
    (item,) = get_args(shape)
    if item is str and set(map(type, value)) <= {str}:
        return value
    return [_part(each, item, number) for number, each in enumerate(value)]


def _part(value: Any, shape: Any, key: str | int) -> Any:
    try:
        return _shaped(value, shape)
    except _Misshapen as error:
        error.where = (f"[{key}]" if isinstance(key, int) else f".{key}") + error.where
        raise


@cache
def _fields(shape: Any) -> dict[str, Any]:
    """Each key's type, without `| None`."""
    return {
        key: next(each for each in get_args(hint) if each is not NoneType)
        if get_origin(hint) in (Union, UnionType)
        else hint
        for key, hint in get_type_hints(shape).items()
    }


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else text[:39] + "…"
