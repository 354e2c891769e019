"""How many lanes a way gives to cars in each direction."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..profiles import Profile, RoadClass
from . import values
from .access import SIDES, word
from .ways import Tags

SHARED = 0.5
"""Each direction's part of a single lane."""

_TWO_CARS_WIDE = 4.0
# A width beyond this many lanes a direction takes in verges, service roads or the other carriageway.
_MOST_DERIVED = 4
# A lane that is this much short of its full width is still driven as a lane.
_SQUEEZE = 0.15


class Lanes(NamedTuple):
    number: float
    source: str


_NONE = Lanes(0.0, "tagged")


def tag_value(tags: Tags, parse: Callable[[str], float | None], unread: set[str], *keys: str) -> float | None:
    """The first of these tags that can be read. Those that cannot are added to `unread`."""
    for key in keys:
        if key in tags:
            if (value := parse(tags[key])) is not None:
                return value
            unread.add(key)
    return None


def tagged_width(tags: Tags, unread: set[str]) -> float | None:
    return tag_value(tags, values.width, unread, "width:carriageway", "width", "est_width")


def car_lanes(tags: Tags, direction: str, kind: RoadClass, profile: Profile, unread: set[str]) -> tuple[Lanes, Lanes]:
    """Along the drawing and against it."""
    total = tag_value(tags, values.lane_count, unread, "lanes") or None
    if total is None and "lanes" in tags:
        unread.add("lanes")
    if total and (through := total - (tag_value(tags, values.lane_count, unread, "lanes:both_ways") or 0)) >= 1:
        total = through
    sides = {side: tag_value(tags, values.lane_count, unread, f"lanes:{side}") for side in SIDES}
    width = tagged_width(tags, unread)
    if direction == "both":
        return _without_bus_lanes(tags, _two_way(tags, total, sides, width, kind, profile), profile)
    if direction == "in turns":
        whole = _one_way(total, None, None, width, kind)
        return whole._replace(number=whole.number / 2), whole._replace(number=whole.number / 2)
    other = SIDES[direction == "forward"]
    against = sides[other] or _reserved(tags, f":{other}", profile) or _has_contraflow_bus_lane(tags)
    lanes = _one_way(total, sides[direction], against, width, kind)
    reserved = _reserved(tags, f":{direction}", profile) or _reserved(tags, "", profile) - (against or 0)
    lanes = lanes._replace(number=max(1.0, lanes.number - max(reserved, 0)))
    return (lanes, _NONE) if direction == "forward" else (_NONE, lanes)


def _one_way(
    total: float | None, own: float | None, against: float | None, width: float | None, kind: RoadClass
) -> Lanes:
    if own:
        return Lanes(max(1, math.floor(own)), "tagged")
    if total:
        return Lanes(max(1, math.floor(total - (against or 0))), "tagged")
    if width:
        return Lanes(max(1, _lanes_in(width, kind) - (against or 0)), "derived")
    return Lanes(kind.one_way_lanes, "assumed")


def _two_way(
    tags: Tags,
    total: float | None,
    sides: dict[str, float | None],
    width: float | None,
    kind: RoadClass,
    profile: Profile,
) -> tuple[Lanes, Lanes]:
    if total and not (width and width < _TWO_CARS_WIDE and total >= 2):
        # Which direction has the odd lane is unknown, and it is often for turning, so neither gets it.
        even = Lanes(total // 2 or SHARED, "tagged")
    elif width:
        even = Lanes(SHARED if width < profile.narrowest_two_way else _lanes_in(width / 2, kind), "derived")
    elif word(tags, "narrow") == "yes":
        even = Lanes(SHARED, "derived")
    else:
        even = Lanes(kind.lanes, "assumed")

    def side(own: float | None, other: float | None) -> Lanes:
        if own is not None:
            return Lanes(own, "tagged")
        if other is not None and total and total - other >= 1:
            return Lanes(math.floor(total - other), "tagged")
        return even._replace(number=max(1, even.number)) if other is not None else even

    forward, backward = sides["forward"], sides["backward"]
    if total == 1 and 0 not in (forward, backward) and None in (forward, backward):
        return even, even
    return side(forward, backward), side(backward, forward)


def _lanes_in(width: float, kind: RoadClass) -> int:
    return min(_MOST_DERIVED, max(1, math.floor(width / kind.lane_width + _SQUEEZE)))


def _without_bus_lanes(tags: Tags, lanes: tuple[Lanes, Lanes], profile: Profile) -> tuple[Lanes, Lanes]:
    """A direction whose every lane is tagged as reserved is closed to cars. A guess never closes one."""
    unsided = math.ceil(_reserved(tags, "", profile) / 2)

    def remaining(own: Lanes, side: str) -> Lanes:
        reserved = _reserved(tags, f":{side}", profile)
        least = 0 if reserved and own.source == "tagged" and own.number >= 1 else min(own.number, 1)
        sided = any(_reserved(tags, f":{each}", profile) for each in SIDES)
        return own._replace(number=max(least, own.number - (reserved if sided else unsided)))

    return remaining(lanes[0], "forward"), remaining(lanes[1], "backward")


def _reserved(tags: Tags, suffix: str, profile: Profile) -> float:
    """The lanes that are kept for buses or otherwise closed to cars, by whichever scheme says most."""
    counts = [values.lane_count(tags.get(f"lanes:{mode}{suffix}", "")) or 0 for mode in ("bus", "psv")]
    counts += [word(tags, f"{mode}:lanes{suffix}").split("|").count("designated") for mode in ("bus", "psv")]
    # Per-lane access lists also hold cycle lanes, which `lanes` does not count.
    cycle_lanes = word(tags, f"bicycle:lanes{suffix}").split("|").count("designated")
    for mode in profile.access_tags:
        closed = sum(entry in profile.denied for entry in word(tags, f"{mode}:lanes{suffix}").split("|"))
        counts.append(closed - cycle_lanes)
    if not suffix:
        kerbs = sum(word(tags, key) == "lane" for key in ("busway", "busway:left", "busway:right"))
        counts.append(kerbs + 2 * (word(tags, "busway:both") == "lane"))
    return max(counts)


def _has_contraflow_bus_lane(tags: Tags) -> bool:
    return any(word(tags, key) == "opposite_lane" for key in ("busway", "busway:left", "busway:right"))
