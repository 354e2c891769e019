"""Whether a way is a road for evacuees at all, and in which directions."""

from ..profiles import Profile
from . import values
from .ways import Tags

SIDES = ("forward", "backward")

_ONEWAY = {"yes": "forward", "true": "forward", "1": "forward", "-1": "backward", "reverse": "backward"}
_ONEWAY |= {"no": "both", "false": "both", "0": "both", "reversible": "in turns", "alternating": "in turns"}
_ALLOWED = frozenset(("yes", "designated", "permissive", "destination", "official", "customers", "discouraged"))
_ONE_WAY_CLASSES = ("motorway", "motorway_link")


def word(tags: Tags, key: str) -> str:
    return tags.get(key, "").strip().lower()


def is_roundabout(tags: Tags) -> bool:
    return not {"roundabout", "circular"}.isdisjoint(values.parts(tags.get("junction", "")))


def road_class(tags: Tags, profile: Profile) -> str:
    """The value of `highway`; of a list, the poorest."""

    def rank(name: str) -> tuple[float, ...]:
        known = profile.classes.get(name)
        return (1, known.open, known.capacity, known.width, known.speed) if known else (0,)

    return min(values.parts(tags["highway"]), key=rank)


def permission(tags: Tags, profile: Profile, side: str | None = None) -> tuple[bool, str] | None:
    """What the most specific access tag says, and that tag's key."""
    for mode in profile.access_tags:
        for key in (f"{mode}:{side}", mode) if side else (mode,):
            entries = set(values.parts(tags.get(key, "")))
            if entries & (_ALLOWED - profile.denied):
                return True, key
            if entries & profile.denied:
                return False, key
    return None


def why_left_out(tags: Tags, highway: str, profile: Profile) -> str | None:
    if highway not in profile.classes:
        return f"highway={highway}"
    if word(tags, "area") == "yes" and profile.counts == "vehicles":
        return "area=yes"
    rulings = [permission(tags, profile, side) for side in SIDES]
    if all(ruling and not ruling[0] for ruling in rulings) and (ruling := rulings[0]):
        return f"{ruling[1]}={word(tags, ruling[1])}"
    # A plain access=yes on a footway speaks of those who may use footways, not of cars.
    if any(ruling and ruling[0] and not ruling[1].startswith("access") for ruling in rulings):
        return None
    if not profile.classes[highway].open or (profile.counts == "people" and word(tags, "motorroad") == "yes"):
        return f"highway={highway}" if not profile.classes[highway].open else "motorroad=yes"
    services = profile.left_out_services.intersection(values.parts(tags.get("service", "")))
    return f"service={min(services)}" if services and highway == "service" else None


def direction(tags: Tags, highway: str, profile: Profile, unread: set[str]) -> str:
    """`forward`, `backward`, `both` or `in turns`."""
    for key in (*(f"oneway:{mode}" for mode in profile.access_tags), "oneway"):
        if key in tags:
            stated = {_ONEWAY.get(part) for part in values.parts(tags[key])}
            # A list is a merged way, which is one-way if any part of it is.
            if found := next((each for each in (*SIDES, "in turns", "both") if each in stated), None):
                return found
            unread.add(key)
    return "forward" if is_roundabout(tags) or highway in _ONE_WAY_CLASSES else "both"
