"""What each property of a junction or a road may hold. Users edit them in Cypher, so every value is checked."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...planner.errors import InputError


class Kind(NamedTuple):
    description: str
    types: frozenset[type]
    dtype: type
    allowed: Callable[[np.ndarray], np.ndarray] | None = None


_NUMBERS = frozenset({int, float})
TEXT = Kind("text in quotes", frozenset({str}), object)
FLAG = Kind("true or false, without quotes", frozenset({bool}), bool)
AMOUNT = Kind("a number, 0 or more", _NUMBERS, float, lambda values: np.isfinite(values) & (values >= 0))
LENGTH = Kind("a number of metres, 0 or more", _NUMBERS, float, lambda values: ~(np.isinf(values) | (values < 0)))
DEGREES = Kind("a point({longitude: ..., latitude: ...})", _NUMBERS, float)
TURNS = Kind(
    """text such as '[["w1-1"], ["w2-1", "w3-1"]]'""", frozenset({str}), object, lambda texts: _are_turns(texts)
)

JUNCTION_KINDS = {"id": TEXT, "lon": DEGREES, "lat": DEGREES}
JUNCTION_KINDS |= dict.fromkeys(("map_edge", "through", "edge_guessed", "ferry_slip"), FLAG)
ROAD_KINDS = {
    **dict.fromkeys(("id", "name", "ref", "highway", "lanes_source", "speed_source", "shape"), TEXT),
    **dict.fromkeys(("capacity", "transit_time", "lanes", "cost"), AMOUNT),
    **dict.fromkeys(("names", "cautions", "control"), TEXT),
    **dict.fromkeys(("reversible", "closed", "bridge", "frontage"), FLAG),
    "banned_turns": TURNS,
    "length": LENGTH,
}


def checked(values: Sequence[Any], name: str, kind: Kind, where: Callable[[int], str]) -> np.ndarray:
    """The column as an array. `where` names the junction or road at a position, for the error."""
    if set(map(type, values)) <= kind.types:
        column: np.ndarray = np.array(values, dtype=kind.dtype)
        wrong = np.flatnonzero(~kind.allowed(column)).tolist() if kind.allowed else []
        if not wrong:
            return column
    else:
        wrong = [at for at, value in enumerate(values) if type(value) not in kind.types]
    value, shown = values[wrong[0]], "location" if kind is DEGREES else name
    found = f"no {shown}" if value == [] else f"{shown} = {value!r:.60}"
    others = f" ({len(wrong) - 1:,} more are wrong too)" if len(wrong) > 1 else ""
    raise InputError(f"{where(wrong[0])} has {found}; it must be {kind.description}{others}.")


def check_unique(ids: Sequence[str], what: str, network: str) -> None:
    if len(set(ids)) < len(ids):
        repeated, times = Counter(ids).most_common(1)[0]
        raise InputError(f"Network {network!r} has {times} {what}s with id {repeated!r}; each needs an id of its own.")


def _are_turns(texts: np.ndarray) -> np.ndarray:
    def is_valid(text: str) -> bool:
        try:
            turns = json.loads(text)
        except (ValueError, RecursionError):
            return False
        return isinstance(turns, list) and all(
            isinstance(turn, list) and set(map(type, turn)) == {str} for turn in turns
        )

    return np.array([not text or is_valid(text) for text in texts.tolist()], dtype=bool)
