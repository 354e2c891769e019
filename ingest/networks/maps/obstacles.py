"""What keeps an evacuee off a road that is open by its class and its access tags, and what only might.

The rules follow OpenStreetMap's wiki (Barriers, Key:locked) and OSRM's car profile. As there, a barrier that is not
known to be passable blocks.
"""

from collections.abc import Callable

from ..profiles import Profile
from . import values
from .access import permission, word
from .lanes import tag_value
from .ways import Tags

KEYS = (
    r"max(height|width|length|weight)|smoothness|tracktype|4wd_only|impassable|status$|disused$|abandoned$|ford$"
    r"|ice_road|winter_road|seasonal$|tidal$|flood_prone|construction$|hov$"
)
"""A pattern for the keys that are read here."""

_OFF_ROAD = frozenset(("horrible", "very_horrible", "impassable"))
_SOFT = frozenset(("mud", "sand", "grass", "rock", "snow", "ice"))
_SEASONS = ("winter", "summer", "spring", "autumn", "season", "snow", "wet", "monsoon")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def _is_set(tags: Tags, key: str) -> bool:
    return key in tags and not {"", "no"}.issuperset(values.parts(tags[key]))


def why_unusable(tags: Tags, profile: Profile, unread: set[str]) -> str | None:
    """Of a way."""
    if word(tags, "impassable") == "yes" or word(tags, "status") == "impassable":
        return "impassable"
    if unused := next((key for key in ("disused", "abandoned", "ice_road", "winter_road") if _is_set(tags, key)), None):
        return f"{unused}={word(tags, unused)}"
    if profile.counts == "people":
        return None
    if _OFF_ROAD.intersection(values.parts(tags.get("smoothness", ""))) or word(tags, "4wd_only") == "yes":
        return "impassable"
    return _limit_passed(tags, profile, unread)


def _limit_passed(tags: Tags, profile: Profile, unread: set[str]) -> str | None:
    vehicle = profile.vehicle
    limits: dict[str, tuple[float, Callable[[str], float | None], str]] = {
        "maxheight": (vehicle.height, values.width, "too low for a car"),
        "maxwidth": (profile.narrowest, values.width, "too narrow for a car"),
        "maxlength": (vehicle.length, values.width, "too tight for a car"),
        "maxweight": (vehicle.weight, values.weight, "too weak for a car"),
    }
    for stem, (needed, parse, reason) in limits.items():
        for key in (stem, f"{stem}:physical"):
            is_stated = word(tags, key) not in ("", "none", "default", "below_default", "no_sign", "unsigned")
            if needed and is_stated and (tag_value(tags, parse, unread, key) or needed) < needed:
                return reason
    return None


def cautions(tags: Tags, profile: Profile) -> frozenset[str]:
    """Of a way."""
    by_car, surfaces = profile.counts == "vehicles", values.parts(tags.get("surface", ""))
    # A rule for some hours or months may let evacuees in, or keep them out. Only the second is a doubt.
    rules = [word(tags, f"{mode}:conditional") for mode in profile.access_tags]
    rules = [rule for rule in rules if rule.partition("@")[0].strip() in profile.denied]
    is_seasonal = any(each in rule for rule in rules for each in (*_SEASONS, *_MONTHS))
    is_rough = word(tags, "smoothness") == "very_bad" or word(tags, "tracktype") in ("grade4", "grade5")
    found = {
        "flood-prone": _is_set(tags, "flood_prone") or _is_set(tags, "tidal"),
        "ford": _is_set(tags, "ford") or word(tags, "bridge") == "low_water_crossing",
        "movable bridge": word(tags, "bridge") == "movable",
        "restricted": (bool(rules) and not is_seasonal) or (by_car and word(tags, "hov") in ("designated", "only")),
        "roadworks": _is_set(tags, "construction") and word(tags, "construction") not in ("minor", "widening"),
        "rough": by_car and (is_rough or _is_set(tags, "4wd_only") or not _SOFT.isdisjoint(surfaces)),
        "seasonal": _is_set(tags, "seasonal") or is_seasonal,
    }
    return frozenset(caution for caution, holds in found.items() if holds)


def blocks(node_tags: Tags, profile: Profile) -> bool:
    """Whether evacuees cannot pass a node. A key or a low beam stops even those who have the right to."""
    if _limit_passed(node_tags, profile, set()):
        return True
    if (barrier := word(node_tags, "barrier")) in ("", "no"):
        return False
    # People step round or under what stops only vehicles, locked or not.
    can_lock = profile.counts == "vehicles" or barrier.endswith(("gate", "door", "turnstile"))
    if word(node_tags, "locked") == "yes" and can_lock and (barrier != "lift_gate" or profile.counts == "vehicles"):
        return True
    if ruling := permission(node_tags, profile):
        return not ruling[0]
    if barrier in profile.barriers:
        return True
    is_flat_kerb = barrier == "kerb" and (
        word(node_tags, "kerb") in ("lowered", "flush", "no") or word(node_tags, "highway") == "crossing"
    )
    passable = profile.passable_barriers
    return passable is not None and barrier not in passable | profile.gates and not is_flat_kerb


def node_caution(node_tags: Tags, profile: Profile) -> str | None:
    """Of a node that is passed. So one that blocks stands on a crossing, where it is not clear which road it shuts."""
    if _is_set(node_tags, "ford") or word(node_tags, "highway") == "ford":
        return "ford"
    is_gate = word(node_tags, "barrier") in profile.gates and word(node_tags, "locked") != "no"
    return "gate" if is_gate or blocks(node_tags, profile) else None
