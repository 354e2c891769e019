"""The values of single tags. Each parser takes the lowest of a list, and gives None for what it cannot read."""

import math
import re
from collections.abc import Callable

from ...files.numerals import tidy

_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"
_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "km/hr": 1.0, "mph": 1.609344, "knots": 1.852}
_METRES = dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0)
_METRES |= dict.fromkeys(("ft", "feet", "foot", "'"), 0.3048) | {"cm": 0.01}
_TONNES = dict.fromkeys(("", "t", "tonne", "tonnes", "lt"), 1.0) | dict.fromkeys(("st", "ton", "tons"), 0.907185)
_TONNES |= {"kg": 0.001, "lb": 0.000453592, "lbs": 0.000453592}
_WALKING_PACE = 6.0
# Beyond these a value is a slip of the keyboard, or is in some other unit.
_MOST_LANES, _FASTEST, _WIDEST = 20, 200.0, 100.0


def parts(value: str) -> list[str]:
    """The entries of a list such as `50;80` or `70|100`, in lower case."""
    return [part.strip() for part in re.split(r"[;|]", tidy(value).lower())]


def lane_count(value: str) -> float | None:
    """To the half lane below."""
    count = _lowest(value, lambda part: _measure(part, {"": 1.0}), _MOST_LANES, zero=True)
    return count and math.floor(2 * count) / 2


def speed(value: str) -> float | None:
    """In km/h."""
    # In `25;35 mph` the one unit speaks for the whole list.
    units = _KMH | {"": _KMH["mph"]} if re.fullmatch(r"[\d\s;|-]+mph", value.strip().lower()) else _KMH

    def one(part: str) -> float | None:
        if zone := re.fullmatch(r"([a-z]{2}):(?:zone:?)?(\d+)", part):
            return float(zone[2]) * _KMH["mph" if zone[1] in ("gb", "uk", "us") else ""]
        return _WALKING_PACE if part == "walk" else _measure(part, units)

    return _lowest(re.sub(r",\s*(?=\d\d)", ";", value), one, _FASTEST)


def weight(value: str) -> float | None:
    """In tonnes."""
    return _lowest(re.sub(r"(?<=\d),(?=\d{3}\s*(?:lb|kg))", "", value), lambda part: _measure(part, _TONNES), math.inf)


def width(value: str) -> float | None:
    """In metres. It reads any other size too."""

    def one(part: str) -> float | None:
        if imperial := re.fullmatch(rf"(\d+)\s*(?:'|ft)\s*{_NUMBER}\s*(?:\"|''|in)?", part):
            return (float(imperial[1]) + _number(imperial[2]) / 12) * _METRES["ft"]
        return _measure(part, _METRES)

    return _lowest(value.replace("′", "'").replace("″", '"'), one, _WIDEST)


def slope(value: str) -> float | None:
    """Rise over run along the drawing, from a percentage or from degrees."""
    match = re.fullmatch(rf"([-+]?)\s*{_NUMBER}\s*(%|°|)", tidy(value).strip())
    if not match or (match[3] == "°" and _number(match[2]) >= 90):
        return None
    rise = math.tan(math.radians(_number(match[2]))) if match[3] == "°" else _number(match[2]) / 100
    return -rise if match[1] == "-" else rise


def height(value: str) -> float | None:
    """In metres above the sea."""
    text = tidy(value).strip().lower()
    metres = _measure(text.removeprefix("-"), _METRES)
    return -metres if metres and text.startswith("-") else metres


def _lowest(value: str, parse: Callable[[str], float | None], most: float, *, zero: bool = False) -> float | None:
    numbers = [number for number in map(parse, parts(value)) if number is not None]
    return min((number for number in numbers if number <= most and (zero or number > 0)), default=None)


def _measure(text: str, units: dict[str, float]) -> float | None:
    """A number and its unit. Of a range such as `3-4 m`, the lower end."""
    match = re.fullmatch(rf"[~>]?\s*{_NUMBER}(?:\s*-\s*{_NUMBER})?\+?\s*(\D*?)\.?", text)
    if not match or match[3] not in units:
        return None
    return min(_number(each) for each in match.group(1, 2) if each) * units[match[3]]


def _number(text: str) -> float:
    return float(text.replace(",", "."))
