"""What the columns of a file of road centrelines mean, put as OpenStreetMap's tags."""

import re
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
import shapely

from ....planner.errors import InputError
from ....planner.model.arrays import Ints
from ....planner.model.keys import suggestion
from ....planner.model.scenario import Columns
from ....planner.units import listed
from ...files.grids import fold
from ...files.tables import Table
from ..profiles import load_profile
from . import values
from .ways import Tags

_USUAL = {
    "name": "name fullname stname streetname street roadname rdname stfullname fullstname label",
    "ref": "ref routeno routenum route hwynum roadnum",
    "class": "highway fclass roadclass rdclass streetclass funcclass functionalclass fsystem mtfcc class roadtype type",
    "lanes": "lanes numlanes nlanes nolanes lanecount throughlanes thrulanes totallanes",
    "speed": "maxspeed speedlimit speedlim spdlimit spdlim postedspeed speedmph speedkph speedkmh speed mph kph",
    "direction": "oneway onewaydir dirtravel traveldir trafdir trafficdir flowdir flow direction dir",
}
"""The names that are recognised, without their underscores, the surest first."""
_AS_THEY_ARE = ("bridge", "tunnel", "access", "surface", "junction", "service", "ford", "motor_vehicle", "name:en")

_DIRECTIONS = dict.fromkeys(("ft", "f", "forward", "fromto", "with", "yes", "y", "true", "1", "oneway", "1way"), "yes")
_DIRECTIONS |= dict.fromkeys(("tf", "t", "backward", "tofrom", "against", "reverse", "-1"), "-1")
_DIRECTIONS |= dict.fromkeys(("", "b", "both", "no", "n", "false", "0", "twoway", "2way", "tw", "bidirectional"), "no")
_DIRECTIONS |= {"reversible": "reversible", "alternating": "alternating"}
_COMPASS = {"north": (0, 1), "south": (0, -1), "east": (1, 0), "west": (-1, 0)}
_HEADINGS = {word: step for side, step in _COMPASS.items() for word in (side, f"{side}bound", f"{side[0]}b")}

_CLASS_WORDS = {
    r"ramp|s1630": "motorway_link",
    r"interstate|freeway|motorway|s1100": "motorway",
    r"expressway|trunk": "trunk",
    r"minor arterial|secondary|s1200": "secondary",
    r"arterial|highway|primary": "primary",
    r"collector|tertiary|distributor": "tertiary",
    r"alley|service|private|s1640|s1730|s1740|s1750|s1780": "service",
    r"stair|steps|s1720": "steps",
    r"4wd|track|vehicular trail|s1500": "track",
    r"trail|path|walk|foot|bike|cycle|pedestrian|s1710|s1820|s1830": "path",
    r"proposed|planned|paper|unbuilt|abandoned|ferry|rail": "proposed",
    r"local|residential|neighbou?rhood|s1400": "residential",
}
"""Words of American practice, and the Census Bureau's feature class codes."""
_FUNCTIONAL_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "tertiary", "residential")
"""The Federal Highway Administration's, from 1 to 7."""
_UNKNOWN_CLASS = "unclassified"
_IN_MILES = (
    (-170.0, 51.0, -141.0, 72.0),
    (-161.0, 18.0, -154.0, 23.0),
    (-125.0, 24.0, -66.0, 49.0),
    (-8.0, 49.9, 1.8, 61.0),
)
"""Boxes around the United States and Britain, which hold parts of their neighbours too."""


def tags_of(
    table: Table, lines: Any, feature: Ints, named: Columns, speed_unit: str | None
) -> tuple[list[Tags], list[str]]:
    """For each line, given with its feature's position; and notes on what was read and what was assumed."""
    column, notes = _choose(table, named), list[str]()
    by_feature = {key: table.ids(key).tolist() for key in _AS_THEY_ARE if key in table}
    for key in ("bridge", "tunnel"):
        by_feature[key] = [
            text and ("no" if fold(text) in ("f", "n", "no", "0", "false") else "yes") for text in table.ids(key)
        ]
    by_feature["highway"] = _classes(table, column.get("class"), notes)
    by_feature |= {key: table.ids(column[key]).tolist() for key in ("name", "ref") if key in column}
    if "lanes" in column:
        by_feature["lanes"] = [_number(text) for text in table.texts(column["lanes"])]
    if "speed" in column:
        by_feature["maxspeed"] = _speeds(table, column["speed"], speed_unit, lines[0], notes)
    tags = [{key: cells[at] for key, cells in by_feature.items() if cells[at]} for at in feature.tolist()]
    if "direction" in column:
        for each, oneway in zip(tags, _oneway(table, column["direction"], named, lines, feature), strict=True):
            each |= {"access": "no"} if oneway == "closed" else {"oneway": oneway}
    else:
        for each in tags:
            each["oneway"] = "no"
        notes.append("No column gives the direction of travel, so every road is two-way. Name one under columns.")
    read = ", ".join(f"{key} from {table.heading(name)}" for key, name in column.items())
    lanes = " Lanes count both directions together." * ("lanes" in column)
    unread = [table.heading(name) for name in table.columns if name not in (*column.values(), *_AS_THEY_ARE)]
    first = f"Centrelines, with {read or 'no column that is recognised'}.{lanes}"
    return list(tags), [first + f" Not read: {listed(unread, 12)}." * bool(unread), *notes]


def _choose(table: Table, named: Columns) -> dict[str, str]:
    given, chosen = named.given(), {}
    for key, usual in _USUAL.items():
        if (name := given.get(key)) is not None:
            if fold(name) not in table:
                found, advice = listed(table.headings.values(), 30) or "none", suggestion(name, table.headings.values())
                raise InputError(f"columns.{key} names {name!r}, but the columns of {table.label} are: {found}{advice}")
            chosen[key] = fold(name)
        elif likely := [name for each in usual.split() for name in _called(table, each) if _fits(table, key, name)]:
            chosen[key] = likely[0]
    return chosen


def _called(table: Table, usual: str) -> list[str]:
    """A Shapefile cuts its columns' names to ten letters."""
    bare = {name: name.replace("_", "") for name in table.columns}
    return [name for name in bare if bare[name] == usual or (len(name) == 10 and usual.startswith(bare[name]))]


def _fits(table: Table, key: str, column: str) -> bool:
    """`DIR` is as often the N of N Main St, and `TYPE` its St, as what their names suggest."""
    if key == "direction" and column in ("dir", "direction"):
        words = {_bare(text) for text in table.ids(column)}
        return not words <= {"", "n", "s", "e", "w", "ne", "nw", "se", "sw", *_COMPASS}
    if key == "class" and column == "type":
        return any(_class_of(text, column) for text in set(table.ids(column)))
    return True


def _bare(text: str) -> str:
    return text if text == "-1" else fold(text).replace("_", "")


def _number(text: str) -> str:
    """Files write 0, -1 or 99 for a count that is not known."""
    return "" if re.fullmatch(r"-\d+(\.\d+)?|0(\.0*)?|99+", text) else text


def _classes(table: Table, column: str | None, notes: list[str]) -> list[str]:
    if column is None:
        notes.append(f"No column gives the class of road, so each counts as {_UNKNOWN_CLASS}: none is reversed.")
        return [_UNKNOWN_CLASS] * len(table)
    texts = table.ids(column).tolist()
    meaning = {text: _class_of(text, column) for text in set(texts)}
    if unknown := Counter(text or "blank" for text in texts if not meaning[text]):
        counts = listed([f"{text} ({count:,})" for text, count in unknown.most_common()], 8)
        notes.append(f"Classes that are not known, and count as {_UNKNOWN_CLASS}: {counts}.")
    return [meaning[text] or _UNKNOWN_CLASS for text in texts]


def _class_of(text: str, column: str) -> str:
    if (name := re.sub(r"_grade\d$", "", fold(text))) in _known_classes():
        return name
    if text in tuple("1234567") and column.replace("_", "").startswith(("func", "fsystem")):
        return _FUNCTIONAL_CLASSES[int(text) - 1]
    return next((kind for words, kind in _CLASS_WORDS.items() if re.search(words, name.replace("_", " "))), "")


@cache
def _known_classes() -> set[str]:
    return {*load_profile("general").classes, *load_profile("walking").classes, "construction", "proposed"}


def _speeds(table: Table, column: str, unit: str | None, line: Any, notes: list[str]) -> list[str]:
    texts = [_number(text) for text in table.texts(column)]
    bare = {text for text in texts if re.fullmatch(r"[\d.,]+", text)}
    if unit is None and (stated := re.search(r"mph|kph|kmh|maxspeed", column)):
        unit = "mph" if stated[0] == "mph" else "km/h"
    if unit is None and bare:
        speeds, (lon, lat) = [values.speed(text) or 0.0 for text in bare], shapely.get_coordinates(line)[0]
        is_there = any(west <= lon <= east and south <= lat <= north for west, south, east, north in _IN_MILES)
        # Limits in miles are often odd multiples of 5, and never pass 85.
        in_miles = max(speeds) <= 85 and (is_there or sum(speed % 10 == 5 for speed in speeds) > len(speeds) / 2)
        unit = "mph" if in_miles else "km/h"
        notes.append(
            f"The unit of {table.heading(column)} is not stated, and was taken to be {unit}. State it with speed_unit."
        )
    return [f"{text} {unit}" if text in bare else text for text in texts]


def _oneway(table: Table, column: str, named: Columns, lines: Any, feature: Ints) -> list[str]:
    """Each line's value of the tag, or `closed`."""
    words = [_bare(text) for text in table.ids(column)]
    meaning, used = dict(_DIRECTIONS), set(words)
    if used & {"ft", "tf"} and used & {"", "b", "both"}:
        meaning["n"] = "closed"  # As in Esri's street data, where the other values leave it nothing else to mean.
    if used & {"s", "e", "w"}:
        del meaning["n"]
    if used <= {"t", "f"}:
        meaning |= {"t": "yes", "f": "no"}  # With no value for two-way roads, they are true and false.
    for oneway, texts in (("yes", named.forward), ("-1", named.backward), ("no", named.both)):
        meaning |= dict.fromkeys(map(_bare, texts), oneway)
    headings = _HEADINGS | {side[0]: step for side, step in _COMPASS.items()}
    found = []
    for line, at in zip(lines, feature.tolist(), strict=True):
        if words[at] in meaning:
            found.append(meaning[words[at]])
        elif words[at] in headings:
            start, *_, end = shapely.get_coordinates(line)
            found.append("yes" if np.dot(end - start, headings[words[at]]) >= 0 else "-1")
        else:
            raise table.error(
                at,
                f"{table.heading(column)} is {table.ids(column)[at]!r}, which is no known direction of travel. Give "
                "its meaning with columns.forward, .backward or .both, or name another columns.direction.",
            )
    return found
