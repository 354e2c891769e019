"""Finding a network, a plan or a sweep by its name. Its header is the properties of its node."""

from __future__ import annotations

from difflib import get_close_matches
from itertools import count
from typing import Any, Literal

from ...planner.errors import InputError
from ..connection import Runner

Header = dict[str, Any]
What = Literal["network", "plan", "sweep"]

LONGEST_NAME = 200


def every(run: Runner, what: What) -> list[Header]:
    return [row["header"] for row in run(f"{what}s.headers", name=None)]


def find(run: Runner, what: What, name: str) -> Header | None:
    rows = run(f"{what}s.headers", name=str(name))
    return rows[0]["header"] if rows else None


def require(run: Runner, what: What, name: str) -> Header:
    if header := find(run, what, name):
        return header
    names = [header["name"] for header in every(run, what)]
    if near := get_close_matches(str(name), names, n=1):
        hint = f"Did you mean {near[0]!r}?"
    elif names:
        hint = f"There are: {', '.join(names[:10])}{', ...' if len(names) > 10 else '.'}"
    else:
        hint = f"Make one with `laneflow {'import' if what == 'network' else what}`."
    raise InputError(f"No {what} named {name!r} is stored. {hint}")


def first_free(run: Runner, what: What, name: str) -> str:
    """`wards`, or else `wards-2`, and so on."""
    taken = {header["name"] for header in every(run, what)}
    return next(each for number in count(1) if (each := f"{name}-{number}" if number > 1 else name) not in taken)


def claim(run: Runner, what: What, name: str, *, replace: bool) -> Header | None:
    """Check that something new may take that name, and give what it would replace."""
    if not isinstance(name, str) or not name.strip() or len(name) > LONGEST_NAME or min(name) < " ":
        raise InputError(f"A {what}'s name must be one line of 1 to {LONGEST_NAME} characters, not {name!r:.60}.")
    if (old := find(run, what, name)) and not replace:
        raise InputError(
            f"A {what} named {name!r} is already stored. Choose another name, or add --replace (replace=True)."
        )
    return old
