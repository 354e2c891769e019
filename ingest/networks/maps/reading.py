"""What one way's tags mean under a profile: its lanes, capacity and speed in each direction."""

import math
import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..profiles import Profile, RoadClass
from . import access, obstacles, values
from .access import SIDES, word
from .lanes import car_lanes, tag_value, tagged_width
from .ways import Tags

_UNPAVED = frozenset(
    ("unpaved", "gravel", "fine_gravel", "compacted", "dirt", "earth", "ground", "grass", "mud", "sand")
)
_MEANINGFUL = re.compile(
    r"highway$|oneway|junction|lanes|.*:lanes|maxspeed|(est_)?width|narrow|incline|service|area$|bridge$|tunnel$"
    rf"|busway|surface$|motorroad|{obstacles.KEYS}"
)


class Side(NamedTuple):
    """One direction of a way. It has no lanes where it is closed."""

    lanes: float
    capacity: float
    speed: float
    """In km/h."""
    lanes_source: str
    speed_source: str


@dataclass(frozen=True)
class Reading:
    highway: str
    main: bool
    sides: tuple[Side, Side]
    """Along the drawing and against it."""
    reversible: bool
    bridge: bool
    on_ground: bool
    frontage: bool
    cautions: frozenset[str]
    slope: float | None
    """Rise over run along the drawing."""
    slope_is_stated: bool
    unread: tuple[tuple[str, str], ...]
    """Tags whose values made no sense, and were passed over."""
    conditional: bool

    def as_driven(self, *, against: bool) -> Hashable:
        """All that makes a road of it, as someone driving along or against the drawing meets it."""
        sides = tuple(side if side.lanes else None for side in self.sides)
        slope = -self.slope if against and self.slope else self.slope
        kind = (
            self.highway,
            self.reversible,
            self.bridge,
            self.on_ground,
            self.frontage,
            self.cautions,
            self.slope_is_stated,
        )
        return sides[::-1] if against else sides, slope, kind


def read_all(all_tags: list[Tags], profile: Profile) -> tuple[list[Reading | str], list[int]]:
    """The distinct readings, and each way's position among them. A city has few, so each is worked out once."""

    @cache
    def matters(key: str) -> bool:
        return bool(_MEANINGFUL.match(key)) or key.partition(":")[0] in profile.access_tags

    distinct: dict[tuple[tuple[str, str], ...], int] = {}
    positions = [
        distinct.setdefault(tuple(item for item in tags.items() if matters(item[0])), len(distinct))
        for tags in all_tags
    ]
    return [read_tags(dict(items), profile) for items in distinct], positions


def read_tags(tags: Tags, profile: Profile) -> Reading | str:
    """The reading, or the reason why the way is no road."""
    highway = access.road_class(tags, profile)
    unread: set[str] = set()
    if reason := access.why_left_out(tags, highway, profile) or obstacles.why_unusable(tags, profile, unread):
        return reason
    kind, on_foot, cautions = profile.classes[highway], profile.counts == "people", obstacles.cautions(tags, profile)
    # On a main road such a width is a mistake, or the width of one lane.
    if not kind.main and (tagged_width(tags, unread) or math.inf) < profile.narrowest:
        return "too narrow for a car"
    sides = _on_foot(tags, kind, profile, unread) if on_foot else _by_car(tags, highway, profile, unread)
    if not any(side.lanes for side in sides):
        return "no lane open to cars"
    if "rough" in cautions and (most := profile.rough_speed):
        sides = sides[0]._replace(speed=min(sides[0].speed, most)), sides[1]._replace(speed=min(sides[1].speed, most))
    hint = {"up": profile.slopes.unstated, "down": -profile.slopes.unstated}.get(word(tags, "incline"))
    stated = None if hint is not None else tag_value(tags, values.slope, unread, "incline")
    bridge, tunnel = (not {"", "no"}.issuperset(values.parts(tags.get(key, ""))) for key in ("bridge", "tunnel"))
    return Reading(
        highway=highway,
        main=kind.main,
        sides=sides,
        reversible=not on_foot and not access.is_roundabout(tags),
        bridge=bridge,
        on_ground=not (bridge or tunnel),
        frontage=(not tunnel or word(tags, "tunnel") == "building_passage") and word(tags, "motorroad") != "yes",
        cautions=cautions,
        slope=hint if stated is None else stated,
        slope_is_stated=stated is not None,
        unread=tuple((key, tags[key]) for key in sorted(unread)),
        conditional=any(key.endswith(":conditional") for key in tags),
    )


def _by_car(tags: Tags, highway: str, profile: Profile, unread: set[str]) -> tuple[Side, Side]:
    kind = profile.classes[highway]
    lanes = car_lanes(tags, access.direction(tags, highway, profile, unread), kind, profile, unread)
    rulings = [access.permission(tags, profile, side) for side in SIDES]
    counts = [0 if ruling and not ruling[0] else each.number for ruling, each in zip(rulings, lanes, strict=True)]
    if 0 in counts:
        # With nobody coming the other way, a shared lane is a whole one.
        counts = [math.ceil(count) for count in counts]
    sides = []
    for side, count, (_, source) in zip(SIDES, counts, lanes, strict=True):
        keys = f"maxspeed:{side}", "maxspeed", f"maxspeed:lanes:{side}", "maxspeed:lanes"
        speed, speed_source = tag_value(tags, values.speed, unread, *keys), "tagged"
        if speed is None:
            unpaved = profile.unpaved_speed if word(tags, "surface") in _UNPAVED else None
            speed, speed_source = min(kind.speed, unpaved or kind.speed), "assumed"
        sides.append(Side(count, count * kind.capacity, speed, source, speed_source))
    return sides[0], sides[1]


def _on_foot(tags: Tags, kind: RoadClass, profile: Profile, unread: set[str]) -> tuple[Side, Side]:
    """A crowd may fill the whole width in either direction, so there is nothing to reverse."""
    if width := tagged_width(tags, unread):
        source = "tagged"
    elif lanes := tag_value(tags, values.lane_count, unread, "lanes"):
        width, source = lanes * kind.lane_width, "derived"
    else:
        width, source = kind.width, "assumed"
    widths, flows = zip(*profile.flow_by_width, strict=True)
    within_table = min(max(width, widths[0]), widths[-1])
    side = Side(
        1.0, float(np.interp(within_table, widths, flows)) * width / within_table, kind.speed, source, "assumed"
    )
    return side, side
