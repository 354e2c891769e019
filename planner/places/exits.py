"""What "outside" means: the first junctions past the areas from which the roads lead on, and the map's edge."""

import math

import numpy as np
import shapely

from ..errors import InputError
from ..model.arrays import Flags, Ints
from ..model.problem import Place, Problem
from .box import OUTSIDE, demand_areas, within
from .reach import Reach
from .roads import MINOR_CLASSES, of_class
from .site import Site, numbered_names
from .spatial_index import Shape

_COMPASS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_WAYS_ON = 3
"""Side streets that reach the window's edge in fewer places than this may be one long dead end."""
_LARGE_SHARE, _LARGE_JUNCTIONS = 0.25, 20


def find_exits(site: Site, roads: Problem, whose: str) -> list[Place]:
    """One place for each street and compass direction by which people can leave."""
    junctions, arcs = site.network.junctions, roads.arcs
    if not (areas := demand_areas(site.scenario)):
        if not junctions.map_edge.any():
            raise InputError(
                f"{whose} has nowhere to go: there is no area to leave, and no main road runs off the map. "
                "Give it a `to`, or add [[destinations]]"
            )
        return _named(site, np.flatnonzero(junctions.map_edge), ~junctions.map_edge)
    index = site.index
    zone = shapely.union_all([index.shape(area) for area in areas])
    shapely.prepare(zone)
    inside = np.zeros(len(junctions), dtype=bool)
    inside[index.junctions_near(zone, site.scenario.safe_distance)] = True
    if not inside.any():
        raise InputError(f"{whose}: there is no junction in the area to be cleared ({index.how_far(zone)})")
    _warn_of_demands_outside(site, zone)
    near = np.ones(len(junctions), dtype=bool) if index.window is None else within(junctions, index.window)
    out = _safe(site, roads, inside, near) | junctions.map_edge
    search = Reach(arcs.tail[arcs.usable], arcs.head[arcs.usable], junctions.through & near & ~out)
    reached = search.from_junctions(np.flatnonzero(inside & ~out))
    exits = np.flatnonzero(reached & out)
    if not len(exits):
        raise InputError(
            f"{whose} has no way out: no open road leads from the area to the network around it, or off the map. "
            "Import a larger map, or add [[destinations]]"
        )
    return _named(site, exits, reached & near & ~out)


def _warn_of_demands_outside(site: Site, zone: Shape) -> None:
    scenario = site.scenario
    for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True):
        if entry.area is None and (entry.to == OUTSIDE or (entry.to is None and not scenario.destinations)):
            if entry.from_ is None:
                start = site.located(entry)
            else:
                start = shapely.Point(site.index.xy[site.junction(entry.from_, f"demand {name!r}")])
            if not shapely.dwithin(zone, start, scenario.safe_distance):
                site.warn("Demands that are outside the areas already, and are sent to the areas' exits", name)


def _safe(site: Site, roads: Problem, inside: Flags, near: Flags) -> Flags:
    """The junctions outside that lead on, with no lane reversed and without coming back in."""
    junctions, tail, head = site.network.junctions, site.network.roads.tail, site.network.roads.head
    outside = ~inside & junctions.through
    seen = (roads.capacity > 0) & (near[tail] | near[head])
    around = seen & outside[tail] & outside[head]
    part = site.index.components(tail[around], head[around], "weak")

    leaving = seen & ~near[head] & outside[head]
    beyond = np.unique(head[leaving])
    leads_on = np.bincount(part[beyond], minlength=len(part)) >= _WAYS_ON
    leads_on[part[head[leaving & ~of_class(site.network.roads.highway, MINOR_CLASSES)]]] = True
    goals = junctions.map_edge & outside
    goals[beyond] |= leads_on[part[beyond]]

    # On a map that ends within the window with no marked edge, only its size tells the main network from a pocket.
    size = np.bincount(part[outside & near], minlength=len(part))
    large = (size >= _LARGE_SHARE * max(size.max(), inside.sum())) & (size >= min(size.max(), _LARGE_JUNCTIONS))
    if not (goals.any() or large.any() or (junctions.map_edge & inside).any()):
        large = size == max(size.max(), 1)
        goals[beyond] = True
    large[part[goals]] = False
    # Not all of such a part is safe: an inbound carriageway only leads back in.
    loop = site.index.components(tail[around], head[around], "strong")
    on_loop = np.bincount(loop)[loop] > 1
    at_end = np.bincount(tail[seen], minlength=len(part)) == 0
    goals |= large[part] & outside & near & (on_loop | at_end | (size[part] == 1))
    return Reach(head[around], tail[around], outside).from_junctions(np.flatnonzero(goals))


def _named(site: Site, exits: Ints, before: Flags) -> list[Place]:
    """Name each exit after the widest road that leads to it."""
    network = site.network
    tail, head = network.roads.tail, network.roads.head
    is_exit = np.zeros(len(before), dtype=bool)
    is_exit[exits] = True
    streets: dict[int, tuple[float, str]] = {}
    for road in np.flatnonzero((is_exit[head] & before[tail]) | (is_exit[tail] & before[head])).tolist():
        junction = int(head[road] if is_exit[head[road]] else tail[road])
        candidate = (network.roads.capacity[road], network.roads.name[road] or network.roads.ref[road])
        streets[junction] = max(streets.get(junction, candidate), candidate)
    places: dict[str, list[int]] = {}
    for junction, side in zip(exits.tolist(), _sides(site, exits), strict=True):
        street = streets.get(junction, (0.0, ""))[1]
        places.setdefault(f"{side} exit{street and ' by '}{street}".strip(), []).append(junction)
    by_id = network.junctions.id.__getitem__
    return [Place(name, np.array(sorted(places[name], key=by_id)), is_exit=True) for name in sorted(places)]


def _sides(site: Site, exits: Ints) -> list[str]:
    if not site.network.has_coordinates:
        return [""] * len(exits)
    index = site.index
    # The map is centred on the areas, where there are any.
    offsets = index.xy[exits] - (np.nanmedian(index.xy, axis=0) if index.window is None else 0.0)
    return [_COMPASS[round(math.atan2(y, x) / (math.pi / 4)) % 8] for x, y in np.nan_to_num(offsets).tolist()]
