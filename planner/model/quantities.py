"""Durations and distances as people write them: `90`, `"1 h 30 min"`, `"2 km"`."""

import math
import re
from collections.abc import Mapping

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_STEPS = {"step": 1.0, "steps": 1.0}
_METRES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    "km": 1000.0,
}
_TERM = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*")


def duration(value: object, time_unit: str | None = None) -> float:
    """In seconds or steps. With no `time_unit`, text in either kind of unit is accepted."""
    if time_unit == "step":
        return _amount(value, _STEPS, "the network counts steps, so give a number of steps")
    units = _SECONDS if time_unit else _SECONDS | _STEPS
    return _amount(value, units, 'give a number of seconds, or text such as "90 min" or "1 h 30 min"')


def signed_duration(value: object, time_unit: str | None = None) -> float:
    text = str(value).strip().replace("−", "-")
    return -duration(text[1:], time_unit) if text.startswith("-") else duration(text.removeprefix("+"), time_unit)


def distance(value: object) -> float:
    """In metres."""
    return _amount(value, _METRES, 'give a number of metres, or text such as "500 m" or "2 km"')


def _amount(value: object, units: Mapping[str, float], advice: str) -> float:
    text = str(value).strip().lower()
    try:
        amount = float(text)
    except ValueError:
        terms = _TERM.findall(text)
        known = terms and not _TERM.sub("", text) and all(unit in units for _, unit in terms)
        amount = sum(float(number) * units[unit] for number, unit in terms) if known else math.nan
    if not 0 <= amount < math.inf:
        raise ValueError(f"{value!r} cannot be used: {advice}" + (", not below zero" if amount < 0 else ""))
    return amount
