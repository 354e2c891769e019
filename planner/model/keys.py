"""Messages about wrong keys, names and values in a scenario."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ValidationError
    from pydantic_core import ErrorDetails

_MOST_FAULTS = 5


def folded(name: str) -> str:
    """A name without its case, spaces and hyphens, for matching it as people type it."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("-", " ").split())


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spellings = {each.casefold(): each for each in known}
    matches = get_close_matches(word.casefold(), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about `word`: the nearest known one, if any is near."""
    match = nearest(word, known)
    return f"; did you mean {match!r}?" if match else ""


def refuse_unknown(keys: Iterable[object], known: Collection[str]) -> None:
    if (key := min(map(str, keys), default=None)) is not None:
        raise ValueError(f"unknown key {key!r}{suggestion(key, known) or '; the keys are ' + ', '.join(known)}")


def explain(error: ValidationError) -> str:
    """Pydantic's findings in the scenario's own words, with entries counted from 1."""
    faults = [_fault(details) for details in error.errors()]
    return "\n".join(faults[:_MOST_FAULTS] + ["and more"] * (len(faults) > _MOST_FAULTS))


def _fault(details: ErrorDetails) -> str:
    place = "".join(f" entry {part + 1}," if isinstance(part, int) else f".{part}" for part in details["loc"])
    place = place.replace(",.", ", ").strip(".,")
    if details["type"] == "value_error":
        cause = str(details["ctx"]["error"])
    elif details["type"] == "missing":
        cause = "it is missing"
    elif details["type"] in ("model_type", "tuple_type"):
        cause = f"it must be a section with keys of its own, not {details['input']!r}"
    else:
        cause = f"{details['msg'].replace('Input should', 'it must')}, not {details['input']!r}"
    return f"{place}: {cause}" if place else cause
